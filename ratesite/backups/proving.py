"""Proves a backup, by restoring it into a database of its own and verifying the ledger there."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from django.conf import settings

from billing.errors import Refused
from billing.services.health.machine import FULL_BYTES
from ratesite.settings.environment import PACKAGE_DIR

# The copy must reach nothing that the real site does.
CUT_OFF = ("DATABASE_URL", "REDIS_URL", "STRIPE_", "EMAIL_", "BACKUP", "HEALTH_", "DJANGO_")
# A restored database is at most about so many times its backup.
GROWTH = 20


def prove_backup(path: Path) -> None:
    """Refuse a backup that does not restore, or whose books do not reconcile."""
    folder = settings.DATA_DIR / "backup-proof"
    shutil.rmtree(folder, ignore_errors=True)
    if shutil.disk_usage(settings.DATA_DIR).free < FULL_BYTES + GROWTH * path.stat().st_size:
        raise Refused(f"{settings.DATA_DIR} has no room in which to restore {path.name}.")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(CUT_OFF)}
    environment.update(DATA_DIR=str(folder), SECRET_KEY=settings.SECRET_KEY, TIME_ZONE=settings.TIME_ZONE)
    try:
        for arguments in (["restore", "--planned-move", str(path)], ["verify_ledger"]):
            command = [sys.executable, "-m", "ratesite", *arguments]
            done = subprocess.run(
                command, env=environment, cwd=PACKAGE_DIR.parent, capture_output=True, text=True
            )
            if done.returncode:
                said = done.stderr.rpartition("CommandError: ")[2]
                raise Refused(f"{path.name}: {' '.join(said.split()) or 'the test was cut off.'}")
    finally:
        shutil.rmtree(folder, ignore_errors=True)
