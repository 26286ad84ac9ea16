import threading
from queue import SimpleQueue

import pytest
from celery import current_app
from filelock import FileLock

from billing.services.common.queue import enqueue, workers_are_running


@pytest.fixture(autouse=True)
def _no_workers(settings, tmp_path):
    settings.REDIS_URL, settings.EMBEDDED_WORKER_LOCK = "", tmp_path / "worker.lock"


def test_the_embedded_worker_is_running_while_it_holds_its_lock(settings):
    with FileLock(settings.EMBEDDED_WORKER_LOCK):
        assert workers_are_running()
    assert not workers_are_running()


def test_without_workers_a_task_runs_in_a_thread_after_the_commit(
    db, settings, django_capture_on_commit_callbacks
):
    settings.CELERY_TASK_ALWAYS_EAGER, ran = False, SimpleQueue()

    @current_app.task(name="tests.report", shared=False, lazy=False)
    def report(*, word):
        ran.put((word, threading.current_thread()))

    try:
        with django_capture_on_commit_callbacks(execute=True) as waiting:
            enqueue("tests.report", word="done")
        word, thread = ran.get(timeout=60)
    finally:
        current_app.tasks.unregister("tests.report")
    assert (len(waiting), word) == (1, "done")
    assert thread is not threading.current_thread()
