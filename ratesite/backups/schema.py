"""A backup is a zip file that either database can write or read:

manifest.json      the format, time zone and migrations, and each table's columns and row count
tables/NAME.jsonl  a JSON array for each row
"""

from typing import Any

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import Field, Model

from billing.errors import Refused

FORMAT = 1
MANIFEST = "manifest.json"
# Not in the manifest of release 1.5 or before, which wrote the dates in a mail as text.
KEEPS_DATES = "keeps_dates"
Migration = tuple[str, str]


def applied_migrations() -> set[Migration]:
    return set(MigrationLoader(connection).applied_migrations)


def is_behind() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def tables_at(migrations: set[Migration]) -> dict[str, type[Model]]:
    """The models as those migrations leave them, by table. Sessions are left out."""
    loader = MigrationLoader(connection)
    if unknown := sorted(set(migrations) - set(loader.disk_migrations or ())):
        raise Refused(f"The data is from a newer release (migration {'.'.join(unknown[0])}); upgrade first.")
    state = loader.project_state([node for node in loader.graph.nodes if node in migrations])
    return {
        model._meta.db_table: model
        for model in state.apps.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy and model._meta.app_label != "sessions"
    }


def stored_fields(model: type[Model]) -> "list[Field[Any, Any]]":
    return [field for field in model._meta.local_fields if field.column and not field.generated]
