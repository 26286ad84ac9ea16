import errno
import os
import shutil
import socket
import sys
import time
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandParser
from django.db import connection
from django.utils import timezone

from billing.errors import Refused
from billing.services.common.task_records import START, note_success
from ratesite.backups.schema import applied_migrations, is_behind
from ratesite.backups.writing import write_backup
from ratesite.management.base import OperatorCommand, sole_use_of_data
from ratesite.serving.supervisor import Child, supervise
from ratesite.settings.environment import DATA_DIR, PACKAGE_DIR

LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Command(OperatorCommand):
    help = "Migrates, then runs the web server, the workers, the timetable and the backups until stopped."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="The address to listen on (%(default)s).")
        parser.add_argument("--port", type=int, default=8000, help="%(default)s unless given; 0 takes any.")

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        with sole_use_of_data(), _listen(host, port) as listener:
            self._migrate()
            self.warn_of_wrong_key()
            note_success(START)
            # The workers write it anew, and would die on one that a full disk or a power cut had left empty.
            shutil.rmtree(DATA_DIR / "queue-control", ignore_errors=True)
            connection.close()
            host, self.port = listener.getsockname()[:2]
            self.host = LOOPBACK_FOR.get(host, host)
            self.address = f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"
            self.announced = False
            supervise(_children(listener, self.address), self._announce_once_up)

    def _migrate(self) -> None:
        if connection.vendor == "sqlite" and applied_migrations() and is_behind():
            path = DATA_DIR / f"before-upgrade-{timezone.localtime():%Y%m%d-%H%M%S}.zip"
            write_backup(path)
            self.stdout.write(f"Upgrading the database; it was backed up to {path}.")
        call_command("migrate", verbosity=0)

    def _announce_once_up(self) -> None:
        if not self.announced and _answers(self.host, self.port):
            self.announced = True
            self.stdout.write(f"Serving on {self.address}/ (Ctrl-C stops it).")
            if not settings.EMAIL_HOST:
                self.stdout.write(f"Mail is not sent, but written to {settings.EMAIL_FILE_PATH}.")
            self.stdout.flush()


def _listen(host: str, port: int) -> socket.socket:
    """The socket is opened here, so that visitors wait rather than fail while the web server restarts."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not 0 <= port <= 65535:
        raise Refused(f"{port} is not a port: give a number up to 65535.")
    # A server that was just killed takes a moment to let go of its port.
    patience = time.monotonic() + 3
    while True:
        try:
            return socket.create_server((host, port), family=family)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise Refused(f"Cannot listen on {host} port {port}: {error.strerror}.") from error
            if time.monotonic() > patience:
                raise Refused(f"Port {port} is in use; choose another with --port.") from error
            time.sleep(0.2)


def _children(listener: socket.socket, address: str) -> list[Child]:
    environment = {**os.environ, "SITE_URL": os.environ.get("SITE_URL") or address}
    # Whoever starts the server chooses its user; Celery's warning about root would bury the address.
    environment.setdefault("PYTHONWARNINGS", "ignore:You're running the worker with superuser")
    # gunicorn and Celery import from the folder they start in, which may hold another copy of Ratesite.
    folder, environment["DATA_DIR"] = PACKAGE_DIR.parent, str(DATA_DIR)
    if connection.vendor == "sqlite":
        environment["DATABASE_URL"] = f"sqlite:///{quote(os.path.abspath(connection.settings_dict['NAME']))}"
    python = [sys.executable, "-m"]
    web = [*python, "gunicorn", "-c", "python:ratesite.webserver", "--graceful-timeout=5"]
    celery = [*python, "celery", "--quiet", "-A", "ratesite"]
    worker = [*celery, "worker", "--without-mingle", "--without-gossip"]
    # Two threads, as SQLite has one writer and more gain little.
    threads = ["--pool=threads", "--concurrency=2"]
    prompt = [*threads, f"--queues={settings.PROMPT_QUEUE}", "--hostname=prompt@%h"]
    return [
        Child(
            "web server", [*web, f"--bind=fd://{listener.fileno()}"], environment, folder, [listener.fileno()]
        ),
        Child(
            "worker",
            [*worker, "--queues=celery", *([] if settings.REDIS_URL else threads)],
            environment,
            folder,
        ),
        Child("worker for mail and payments", [*worker, *prompt], environment, folder),
        Child("timetable", [*celery, "beat"], environment, folder),
        Child("upkeep", [*python, "ratesite", "upkeep"], environment, folder),
    ]


def _answers(host: str, port: int) -> bool:
    try:
        with closing(HTTPConnection(host, port, timeout=1)) as probe:
            probe.request("GET", "/healthz", headers={"Connection": "close"})
            return probe.getresponse().status == 200
    except (OSError, HTTPException):
        return False
