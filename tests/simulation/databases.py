"""Gives each seed an empty database of its own. The one that `DATABASE_URL` names is never opened."""

import os
import shutil
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

import psycopg
from django.conf import settings
from django.core.management import call_command
from django.db import connection

from tests.servers import ROOT, database_url

KEPT = ROOT / ".simulation_cache"
_templates = []


@contextmanager
def migrated_database():
    """Start from the last SQLite database that had these migrations, since they take a while."""
    migrations = sorted(
        path for app in ("billing", "tariffs") for path in (ROOT / app).rglob("migrations/*.py")
    )
    digest = sha256(b"".join(path.read_bytes() for path in migrations)).hexdigest()
    kept = KEPT / f"{digest[:20]}.sqlite3"
    is_sqlite = connection.vendor == "sqlite"
    with _database("empty", template=kept if is_sqlite and kept.exists() else None) as name:
        call_command("migrate", verbosity=0)
        connection.close()
        if is_sqlite and not kept.exists():
            KEPT.mkdir(exist_ok=True)
            Path(shutil.copy(name, KEPT)).replace(kept)
        yield name


def copy_of(name):
    _templates.append(name)
    return _database("town", template=name)


def empty_again():
    """Put an empty database in the place of the town's, as on a new machine."""
    name = connection.settings_dict["NAME"]
    connection.close()
    if connection.vendor == "sqlite":
        shutil.copy(_templates[-1], name)
    else:
        _on_server(f"DROP DATABASE {name} WITH (FORCE)")
        _on_server(f"CREATE DATABASE {name} TEMPLATE {_templates[-1]}")


@contextmanager
def _database(purpose, template=None):
    name = f"ratesite_{purpose}_{os.getpid()}"
    if connection.vendor == "sqlite":
        name = str(Path(settings.DATA_DIR) / name)
        if template:
            shutil.copy(template, name)
    else:
        _on_server(f"CREATE DATABASE {name}" + (f" TEMPLATE {template}" if template else ""))
    connection.settings_dict["NAME"] = name
    try:
        yield name
    finally:
        connection.close()
        if connection.vendor == "sqlite":
            Path(name).unlink(missing_ok=True)
        else:
            _on_server(f"DROP DATABASE {name} WITH (FORCE)")


def _on_server(statement):
    with psycopg.connect(database_url("postgres"), autocommit=True) as server:
        server.execute(statement)
