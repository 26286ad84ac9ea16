"""A scratch database with the product's settings, and timing."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import django
import psycopg

from tests.servers import ROOT, Site, database_url


@contextmanager
def scratch_database():
    name = f"ratesite_bench_{os.getpid()}"
    with psycopg.connect(database_url("postgres"), autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield database_url(name)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def scratch_site():
    with (
        scratch_database() as url,
        tempfile.TemporaryDirectory() as folder,
        Site(folder, DATABASE_URL=url) as site,
    ):
        site.start_redis()
        site.manage("migrate"), site.manage("load_tariffs")
        os.environ.update(site.env, DJANGO_SETTINGS_MODULE="ratesite.settings")
        django.setup()
        yield site


def timed(action, *arguments):
    started = time.perf_counter()
    result = action(*arguments)
    return time.perf_counter() - started, result


def measure_command(site, *arguments):
    """Seconds, start-up included, and peak memory in MB."""
    # The child reports its own peak, since the one that the kernel keeps for it starts at this process's.
    program = (
        "import atexit, sys; from ratesite.cli import main; "
        "atexit.register(lambda: print(open('/proc/self/status').read())); main()"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    seconds, status = timed(lambda: subprocess.check_output(command, env=site.env, cwd=ROOT, text=True))
    return seconds, peak_megabytes(status)


def peak_megabytes(status):
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 // 10**6


def say(text):
    print(text, flush=True)
