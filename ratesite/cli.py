"""The `ratesite` command, which is also `manage.py`."""

import os
import sys

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

from ratesite.full_disk import is_out_of_room
from ratesite.gc_tuning import collect_garbage_less_often


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratesite.settings")
    collect_garbage_less_often()
    try:
        settings.INSTALLED_APPS  # noqa: B018  (Django would report a bad setting as an unknown command)
        execute_from_command_line(sys.argv)
        sys.stdout.flush()
    except (ImproperlyConfigured, OperationalError, OSError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(_cause_of(error))
    finally:
        _drop_unwritten_output()


def _cause_of(error: Exception) -> str:
    if is_out_of_room(error):
        return "The disk is full, so this could not be finished. Make room, and run it again."
    return f"The database failed: {error}" if isinstance(error, OperationalError) else str(error)


def _drop_unwritten_output() -> None:
    """Python would try to write it once more as it exits, and report that as a fault of its own."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
