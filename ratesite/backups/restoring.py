"""Loads a backup into an empty database of either kind: all of it or none."""

import json
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Field, JSONField, Model
from tqdm import tqdm

from billing.errors import Refused
from billing.models.outbox import ContextDecoder, Mail
from billing.models.upkeep import TaskRecord
from billing.services.common.bulk import copy_rows
from billing.services.common.task_records import BACKUP
from billing.services.recovery.restores import note_restore
from ratesite.backups.schema import (
    FORMAT,
    KEEPS_DATES,
    MANIFEST,
    Migration,
    applied_migrations,
    stored_fields,
    tables_at,
)
from ratesite.settings.saving import require_settable, save_settings

# What `migrate` fills by itself; the backup's rows replace these.
SEEDED = ["auth_group_permissions", "auth_group", "auth_permission", "django_content_type"]
# What `serve` fills by itself, even in a database with nothing in it.
UPKEEP = ["billing_installation", "billing_taskrecord"]
HOUSEKEEPING = ["django_migrations", "django_session", "ratesite_cache"]


def restore_backup(path: Path, *, is_planned_move: bool = False) -> int:
    """Load a backup, pause collecting unless nothing has happened since, and return the number of rows.

    A backup from an earlier release is loaded as it was, and then migrated.
    """
    try:
        with ZipFile(path) as archive:
            manifest = _manifest(archive)
            migrations = {(app, name) for app, name in manifest["migrations"]}
            models = tables_at(migrations)
            _require_empty()
            require_settable("TIME_ZONE", manifest["time_zone"])
            made_at = datetime.fromisoformat(manifest["made_at"])
            _migrate_to(migrations)
            with transaction.atomic():
                _load_tables(archive, manifest["tables"], models)
                if not is_planned_move:
                    note_restore(models["billing_auditevent"], made_at)
                save_settings({"TIME_ZONE": manifest["time_zone"]})
    except (BadZipFile, zlib.error, EOFError, json.JSONDecodeError, UnicodeError, IntegrityError) as error:
        raise Refused(f"{path} is damaged, or is not a backup ({error}). Nothing was restored.") from error
    except OSError as error:
        raise Refused(f"Cannot restore {path}: {error}.") from error
    # This also installs the triggers that freeze bills and the ledger.
    call_command("migrate", verbosity=0)
    _start_records_afresh(made_at)
    if not manifest.get(KEEPS_DATES):
        _mend_dates_in_mail()
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")
    return sum(table["rows"] for table in manifest["tables"].values())


def _start_records_afresh(made_at: datetime) -> None:
    """The backup's records of tasks and failures are about another machine."""
    TaskRecord.objects.all().delete()
    TaskRecord.objects.create(name=BACKUP, succeeded_at=made_at)


def _mend_dates_in_mail() -> None:
    for mail in Mail.objects.filter(status__in=(Mail.Status.WAITING, Mail.Status.FAILED)):
        text = re.sub(r'"\d{4}-\d\d-\d\d"', r'{"$date": \g<0>}', json.dumps(mail.context, default=str))
        with suppress(ValueError):  # It only looks like a date.
            Mail.objects.filter(pk=mail.pk).update(context=json.loads(text, cls=ContextDecoder))


def _manifest(archive: ZipFile) -> dict[str, Any]:
    manifest = json.loads(archive.read(MANIFEST)) if MANIFEST in archive.namelist() else None
    if not isinstance(manifest, dict) or not manifest.keys() >= {"format", "made_at", "migrations", "tables"}:
        raise BadZipFile("it has no manifest")
    if manifest["format"] != FORMAT:
        raise Refused(f"The backup is from a newer release (format {manifest['format']}); upgrade first.")
    return manifest


def _require_empty() -> None:
    with connection.cursor() as cursor:
        for table in sorted(set(connection.introspection.table_names()) - {*SEEDED, *UPKEEP, *HOUSEKEEPING}):
            cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} LIMIT 1")
            if cursor.fetchone():
                raise Refused(
                    f"The database is not empty ({table} has rows). "
                    "Restore into a new DATA_DIR, or a new DATABASE_URL."
                )


def _migrate_to(migrations: set[Migration]) -> None:
    if applied_migrations() - migrations:
        raise Refused(
            "The backup is from an earlier release: restore into a database that was never migrated."
        )
    executor = MigrationExecutor(connection)
    every_step = executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate([], [step for step in every_step if (step[0].app_label, step[0].name) in migrations])


def _load_tables(archive: ZipFile, tables: dict[str, Any], models: dict[str, type[Model]]) -> None:
    with connection.cursor() as cursor:
        for name in [*SEEDED, *(each for each in UPKEEP if each in models)]:
            cursor.execute(f"DELETE FROM {name}")
        for name, model in tqdm(models.items(), unit=" tables", disable=None, leave=False):
            if name not in tables or f"tables/{name}.jsonl" not in archive.namelist():
                raise BadZipFile(f"it lacks {name}")
            by_name = {field.attname: field for field in stored_fields(model)}
            fields = [by_name[column] for column in tables[name]["columns"]]
            try:
                copy_rows(name, [str(field.column) for field in fields], _rows(archive, name, fields))
            except DataError as error:
                raise Refused(f"{name} has a value that this database refuses: {error}") from error
            if model._base_manager.count() != tables[name]["rows"]:
                raise BadZipFile(f"{name} should have {tables[name]['rows']} rows")
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)


def _rows(archive: ZipFile, name: str, fields: "list[Field[Any, Any]]") -> Iterator[list[Any]]:
    database = transaction.get_connection()

    def prepare(field: "Field[Any, Any]", value: Any) -> Any:
        if value is None and isinstance(field, JSONField) and not field.null:
            return "null"
        return None if value is None else field.get_db_prep_save(field.to_python(value), database)

    with archive.open(f"tables/{name}.jsonl") as lines:
        for line in lines:
            yield list(map(prepare, fields, json.loads(line)))
