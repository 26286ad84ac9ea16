"""Finds what is wrong with the machine: its disks, and its SQLite."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.db import connection

from billing.services.health.problem import Problem

MB = 10**6
FULL_BYTES = 10 * MB
LOW_BYTES = 500 * MB
# The fix of the "WAL-reset bug" is in every release from the first, and in some earlier lines from these.
SQLITE_FIXED = (3, 53, 0)
SQLITE_ALSO_FIXED = ((3, 44, 6), (3, 50, 7), (3, 51, 3))
FREE_SPACE = "Delete other files from that disk, or make it larger. Do not delete Ratesite's own files."


def is_disk_full() -> bool:
    return any(free < FULL_BYTES for free in _free_bytes().values())


def disk_problems() -> Iterator[Problem]:
    # An import works on a copy of SQLite's file, and so does the proof of a backup.
    wanted = max(LOW_BYTES, 2 * database_bytes())
    folder, free = min(_free_bytes().items(), key=lambda pair: pair[1])
    if free < FULL_BYTES:
        yield Problem("disk", "The disk is full", FREE_SPACE, cause=f"{folder} has no room to save in.")
    elif free < wanted:
        cause = f"{folder} has {free // MB:,} MB free, and should have {wanted // MB:,} MB."
        yield Problem("disk", "The disk is nearly full", FREE_SPACE, cause=cause)


def sqlite_problems() -> Iterator[Problem]:
    is_fixed = settings.SQLITE_IS_PATCHED or has_wal_fix(sqlite3.sqlite_version_info)
    if connection.vendor == "sqlite" and not is_fixed:
        yield Problem(
            "sqlite",
            "This machine's SQLite has a rare fault that can damage the database",
            "Run Ratesite on a Python that has SQLite 3.51.3 or later, or move to PostgreSQL. "
            "If your system's maker has added the fix, set SQLITE_IS_PATCHED=true.",
            cause=f"It is version {sqlite3.sqlite_version}.",
            is_urgent=False,
        )


def has_wal_fix(version: tuple[int, ...]) -> bool:
    return version >= SQLITE_FIXED or any(
        version[:2] == each[:2] and version >= each for each in SQLITE_ALSO_FIXED
    )


def database_bytes() -> int:
    """Return the size of SQLite's file. PostgreSQL's disk cannot be seen from here."""
    with suppress(OSError):
        return _database_file().stat().st_size if connection.vendor == "sqlite" else 0
    return 0


def _database_file() -> Path:
    return Path(connection.settings_dict["NAME"])


def _free_bytes() -> dict[Path, int]:
    folders = [settings.DATA_DIR, *([_database_file().parent] if connection.vendor == "sqlite" else [])]
    return {folder: shutil.disk_usage(folder).free for folder in folders}
