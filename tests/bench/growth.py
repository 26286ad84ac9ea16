"""`python -m tests.bench.growth`: the same work after ten years and one, and for 500 services and 50."""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager

import django
import psycopg

from tests.servers import ROOT, database_url

TOWNS = {
    "1_year": "build_town(500, years=1)",
    "10_years": "build_town(500, years=10)",
    "50_services": "build_landlord(50)",
    "500_services": "build_landlord(500)",
}
# A kept town's bank numbers are sealed with it.
KEY = "for the benchmark only, whose customers are all invented"


def on_server(statement):
    with psycopg.connect(database_url("postgres"), autocommit=True) as server:
        return server.execute(statement).rowcount


def manage(url, *arguments):
    command = [sys.executable, ROOT / "manage.py", *arguments, "-v0"]
    subprocess.run(command, env={**os.environ, "DATABASE_URL": url}, cwd=ROOT, check=True)


def build(url, town):
    manage(url, "migrate")
    manage(url, "shell", "-c", f"from tests.bench import history; history.{TOWNS[town]}")


@contextmanager
def on_postgres(town, *, keep):
    """Yield the name of a copy of the town, which is built unless an earlier run kept it."""
    built = f"ratesite_{town}"
    copy = f"{built}_{os.getpid()}"
    try:
        if not on_server(f"SELECT FROM pg_database WHERE datname = '{built}'"):
            on_server(f"CREATE DATABASE {copy}")
            build(database_url(copy), town)
            on_server(f"ALTER DATABASE {copy} RENAME TO {built}")
        on_server(f"CREATE DATABASE {copy} TEMPLATE {built}")
        manage(database_url(copy), "migrate")
        yield copy
    finally:
        for name in [copy] if keep else [copy, built]:
            on_server(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


def on_sqlite(town, folder):
    path = f"{folder}/{town}.sqlite3"
    build(f"sqlite:///{path}", town)
    return path


def main(options):
    towns = ("1_year", "10_years") if options.by == "age" else ("50_services", "500_services")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.environ.update(DATA_DIR=folder, SECRET_KEY=KEY, DJANGO_SETTINGS_MODULE="ratesite.settings")
        if options.sqlite:
            names = [on_sqlite(town, folder) for town in towns]
            os.environ["DATABASE_URL"] = f"sqlite:///{names[0]}"
        else:
            names = [stack.enter_context(on_postgres(town, keep=options.keep)) for town in towns]
            os.environ["DATABASE_URL"] = database_url(names[0])
        django.setup()
        from tests.bench.side_by_side import Pair, by_age, by_services

        (by_age if options.by == "age" else by_services)(Pair(names, options.only, options.rounds))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("by", choices=("age", "services"))
    parser.add_argument("--keep", action="store_true", help="keep the built towns for the next time")
    parser.add_argument("--sqlite", action="store_true")
    parser.add_argument("--only", default="", help="measure only the work whose name matches this pattern")
    parser.add_argument("--rounds", type=int, default=6)
    main(parser.parse_args())
