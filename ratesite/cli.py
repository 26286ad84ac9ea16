"""The `ratesite` command, which is also `manage.py`."""

import os
import sys

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

from ratesite.gc_tuning import collect_garbage_less_often


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratesite.settings")
    collect_garbage_less_often()
    try:
        settings.INSTALLED_APPS  # noqa: B018  (Django would report a bad setting as an unknown command)
        execute_from_command_line(sys.argv)
    except (ImproperlyConfigured, OperationalError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(f"The database failed: {error}" if isinstance(error, OperationalError) else str(error))
