from typing import Any

from django.apps import AppConfig, apps
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate


class RatesiteConfig(AppConfig):
    name = "ratesite"

    def ready(self) -> None:
        connection_created.connect(_tune_planner)
        post_migrate.connect(_pause_after_restore, sender=apps.get_app_config("billing"))


def _pause_after_restore(**_: Any) -> None:
    from billing.services.recovery.restores import begin_noted_recovery
    from ratesite.backups.schema import is_behind

    if not is_behind():
        begin_noted_recovery()


def _tune_planner(connection: Any, **_: Any) -> None:
    """Compiling a short query takes longer than running it. And with the default cost of a spinning disk,
    the planner reads a whole table to find a chunk's thousand accounts.

    These are no start-up options, which PgBouncer refuses. Any that `DATABASE_URL` gives take their place.
    """
    if connection.vendor == "postgresql" and "options" not in connection.settings_dict["OPTIONS"]:
        connection.connection.execute("SET jit = off; SET random_page_cost = 1.1")
