"""Writes a backup of one moment, while the site goes on working."""

import json
import os
import tempfile
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.db import connection, transaction
from django.db.models import JSONField, Model
from django.utils import timezone
from tqdm import tqdm

from billing.errors import Refused
from ratesite.backups.schema import (
    FORMAT,
    KEEPS_DATES,
    MANIFEST,
    applied_migrations,
    stored_fields,
    tables_at,
)

DRAFT_PREFIX = ".backup-"


def write_backup(path: Path) -> int:
    """Returns the number of rows. The file appears only when it is whole, readable by its owner alone."""
    if path.exists():
        raise Refused(f"{path} exists already; give the backup a new name.")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=DRAFT_PREFIX) as folder:
            draft = Path(folder, path.name)
            draft.touch(mode=0o600)
            with draft.open("wb") as file:
                with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
                    rows = _write_database(archive)
                file.flush()
                os.fsync(file.fileno())
            draft.rename(path)
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from error
    return rows


def _write_database(archive: ZipFile) -> int:
    # From before the first row is read, since a restore asks what has happened after it.
    made_at = timezone.now()
    with _one_moment():
        migrations = applied_migrations()
        if not migrations:
            raise Refused("The database is not set up, so there is nothing to back up.")
        models = tqdm(tables_at(migrations).items(), unit=" tables", disable=None, leave=False)
        tables = {name: _write_table(archive, name, model) for name, model in models}
    manifest = {
        "format": FORMAT,
        "made_at": made_at.isoformat(),
        KEEPS_DATES: True,
        "time_zone": settings.TIME_ZONE,
        "migrations": sorted(migrations),
        "tables": tables,
    }
    archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
    return sum(table["rows"] for table in tables.values())


def _write_table(archive: ZipFile, name: str, model: type[Model]) -> dict[str, Any]:
    fields = stored_fields(model)
    columns = [field.attname for field in fields]
    # What a field's decoder has made of its JSON, such as a date, must go back to that JSON.
    decoded = [(at, each) for at, each in enumerate(fields) if isinstance(each, JSONField) and each.decoder]
    encode = json.JSONEncoder(default=_as_text, separators=(",", ":")).encode
    rows = 0
    with TextIOWrapper(archive.open(f"tables/{name}.jsonl", "w", force_zip64=True), "ascii") as lines:
        for row in model._base_manager.order_by("pk").values_list(*columns).iterator(500):
            values = list(row)
            for at, field in decoded:
                values[at] = json.loads(json.dumps(values[at], cls=field.encoder))
            lines.write(encode(values) + "\n")
            rows += 1
    return {"columns": columns, "rows": rows}


def _as_text(value: object) -> str:
    """As each field's `to_python` reads it back."""
    return b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


@contextmanager
def _one_moment() -> Iterator[None]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield
        else:
            # `atomic` would take the write lock, and stop the site for as long as this takes.
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")
