from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.backends.signals import connection_created
from django.db.models import CharField, ForeignKey, IntegerField
from django.db.models.signals import post_migrate


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        from billing.services.books.new_rates import add_named_zones, place_new_charges
        from billing.services.common.bulk import Among, AmongTexts
        from billing.services.common.signals import entries_posted, standing_changed
        from billing.services.common.staleness import on_version_published
        from billing.services.common.waiting import on_connection_created
        from billing.services.money.settling import on_entries_posted
        from billing.services.past_due.reviewing import on_standing_changed
        from billing.signin import receivers, second_factor  # noqa: F401  (they connect to signals)
        from billing.web import places
        from billing.web.town import BilledTown
        from tariffs.calculator import PLACES
        from tariffs.signals import version_published
        from tariffs.town import install_town

        IntegerField.register_lookup(Among)
        ForeignKey.register_lookup(Among)
        CharField.register_lookup(AmongTexts)
        PLACES.update(elevation_designator=places.zones, tax_percent=places.jurisdictions)
        install_town(BilledTown())
        for receiver in (place_new_charges, add_named_zones, on_version_published):
            version_published.connect(receiver)
        entries_posted.connect(on_entries_posted)
        standing_changed.connect(on_standing_changed)
        connection_created.connect(on_connection_created)
        post_migrate.connect(_finish_migrating, sender=self)


def _finish_migrating(using: str, **_: Any) -> None:
    from billing.roles import create_roles
    from billing.search_index import install_search_indexes
    from billing.triggers import install_triggers

    install_triggers(connections[using])
    install_search_indexes(connections[using])
    if "auth_group" in connections[using].introspection.table_names():
        create_roles(using)
