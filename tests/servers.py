"""The product's real processes, on loopback ports and a data folder of their own."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from celery import Celery
from redis import Redis

ROOT = Path(__file__).parent.parent
OURS = ("DJANGO_", "DATABASE_URL", "REDIS_URL", "DATA_DIR", "TIME_ZONE", "PYTHONPATH")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def database_url(name):
    """Another database on the server that DATABASE_URL names."""
    server = urlsplit(os.environ.get("DATABASE_URL") or "postgres://")
    return f"postgres://{server.netloc}/{name}" + (f"?{server.query}" if server.query else "")


def wait_until(condition, seconds=90):
    deadline, error = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if result := condition():
                return result
        except Exception as failure:
            error = failure
        time.sleep(0.1)
    raise AssertionError(f"Still not so after {seconds} s; last error: {error!r}")


def fetch(url, **headers):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, headers=headers), timeout=30) as response:
        return response.read().decode()


class Site:
    def __init__(self, folder, command=(sys.executable, ROOT / "manage.py"), **settings):
        self.folder, self.command, self.processes = Path(folder), command, []
        self.folder.mkdir(exist_ok=True)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(OURS)}
        self.env = {**inherited, "DATA_DIR": str(self.folder / "data"), **settings}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            self.kill(process)

    def manage(self, *arguments, stdin=""):
        command = [*self.command, *map(str, arguments)]
        done = subprocess.run(
            command, env=self.env, cwd=self.folder, input=stdin, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr + done.stdout
        return done.stdout

    def start(self, *command, cwd=ROOT):
        with open(self.folder / "log", "a") as log:
            process = subprocess.Popen(
                list(map(str, command)), env=self.env, cwd=cwd, stdout=log, stderr=log, start_new_session=True
            )
        self.processes.append(process)
        return process

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def log(self):
        return (self.folder / "log").read_text()

    def serve(self, command="serve"):
        (self.folder / "log").write_text("")
        server = self.start(*self.command, command, "--port", "0", cwd=self.folder)
        wait_until(lambda: "Serving on" in self.log() or server.poll() is not None, 240)
        assert server.poll() is None, self.log()
        self.url = re.search(r"Serving on (\S+)/", self.log())[1]
        return server

    def start_redis(self):
        url = self.env.setdefault("REDIS_URL", f"redis://127.0.0.1:{free_port()}/0")
        self.redis = self.start(
            "redis-server", "--bind", "127.0.0.1", "--port", urlsplit(url).port, "--save", "", cwd=self.folder
        )
        wait_until(Redis.from_url(url).ping)

    def start_worker(self, concurrency=2):
        node = f"worker{len(self.processes)}@test"
        worker = self.start(
            sys.executable, "-m", "celery", "-A", "ratesite", "worker", "-c", concurrency, "-n", node
        )
        with self._celery() as celery:
            wait_until(lambda: celery.control.ping([node], timeout=0.5))
        return worker

    def start_beat(self):
        return self.start(sys.executable, "-m", "celery", "-A", "ratesite", "beat")

    def start_web(self, checkout=None):
        """Another checkout needs its own `make install`."""
        self.url = f"http://127.0.0.1:{free_port()}"
        python = checkout / ".venv/bin/python" if checkout else sys.executable
        options = ("-c", "python:ratesite.webserver", "--bind", self.url[7:])
        self.start(python, "-m", "gunicorn", *options, cwd=checkout or ROOT)
        wait_until(lambda: fetch(f"{self.url}/readyz"))
        return self.url

    def send(self, task, **arguments):
        with self._celery() as celery:
            celery.send_task(task, kwargs=arguments)

    def _celery(self):
        return Celery(broker=self.env["REDIS_URL"], set_as_current=False)


def children_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]
