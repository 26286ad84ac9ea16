from typing import Any

from django.apps import AppConfig
from django.core.management import call_command
from django.db.models.signals import post_migrate


class LoginsConfig(AppConfig):
    """Apart from billing, so that tariffs can refer to a user without depending on billing."""

    name = "billing.logins"
    label = "logins"

    def ready(self) -> None:
        post_migrate.connect(_create_rate_limit_table, sender=self)


def _create_rate_limit_table(using: str, **_: Any) -> None:
    call_command("createcachetable", database=using, verbosity=0)
