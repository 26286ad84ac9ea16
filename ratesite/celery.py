import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from celery import Celery, states
from celery.signals import setup_logging, task_postrun, worker_init
from django.conf import settings
from filelock import FileLock, Timeout

from ratesite.gc_tuning import collect_garbage_less_often

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratesite.settings")

# Celery puts the current folder first on the path, and it may hold another copy of Ratesite.
_path = [*sys.path, str(Path(__file__).resolve().parent.parent)]
app = Celery("ratesite")
sys.path[:] = _path
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
worker_init.connect(collect_garbage_less_often)


@setup_logging.connect
def keep_djangos_logging(**_: Any) -> None:
    """With a receiver connected, Celery leaves logging alone."""


@worker_init.connect
def announce_embedded_worker(sender: Any, **_: Any) -> None:
    """Holds the lock that tells other processes that queued tasks will be run."""
    if not settings.REDIS_URL:
        sender.embedded_lock = FileLock(settings.EMBEDDED_WORKER_LOCK)
        with suppress(Timeout):  # another worker holds it
            sender.embedded_lock.acquire(timeout=1)


@task_postrun.connect
def record_outcome(task: Any, kwargs: dict[str, Any], retval: Any, state: str, **_: Any) -> None:
    """Note each task's success or failure, for the health checks."""
    from billing.services.common.task_records import describe_error, note_failure, note_success

    # One block of accounts may fail while the others succeed.
    part = " ".join(f"{name}={value}" for name, value in sorted((kwargs or {}).items()))
    if state == states.SUCCESS:
        note_success(task.name, part)
    elif state == states.FAILURE:
        note_failure(task.name, describe_error(retval), part)
