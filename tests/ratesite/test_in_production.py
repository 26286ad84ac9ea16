"""The product behind the real nginx and PgBouncer, and beside its own long work."""

import fcntl
import getpass
import os
import re
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import urlsplit

import psycopg
import pytest
import requests

from tests.ratesite.test_deployment import write_certificate
from tests.ratesite.town import billed, first_day
from tests.servers import ROOT, Site, database_url, fetch, free_port, wait_until

pytestmark = pytest.mark.slow
STAFF_COOKIE = """
from django.test import Client
from tests.logins import add_second_factor
boss = User.objects.get()
add_second_factor(boss)
client = Client()
client.force_login(boss)
session = client.session
session["second_factor"] = boss.authenticator_set.get().pk
session.save()
print(session.session_key)
"""
HELD_IMPORT = """
import time
from datetime import date
from pathlib import Path
from billing.imports.options import Options
from billing.imports.run import WRITING, import_file
def hold(*_):
    Path("held").touch()
    time.sleep(600)
hook = {{"finish": hold}} if {at_the_end} else {{"progress": lambda stage, *_: stage == WRITING and hold()}}
import_file("reads", Path("reads.csv"), Options(today=date.today()), **hook)
"""


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(f"{name} is missing")


def browser_of_staff(site):
    visitor = requests.Session()
    visitor.trust_env = False
    visitor.cookies["sessionid"] = site.manage("shell", "-v0", "-c", STAFF_COOKIE).strip()
    return visitor


def test_the_nginx_example_serves_https_and_takes_a_large_upload(tmp_path):
    write_certificate(pem := tmp_path / "site.pem")
    secure, plain = free_port(), free_port()
    url = f"https://localhost:{secure}"
    with Site(tmp_path, SITE_URL=url) as site:
        first_day(site)
        site.start_web()
        example = re.sub(r"/etc/ssl/\S+pem", str(pem), (ROOT / "deploy/nginx.conf").read_text())
        for old, new in (
            ("water.example.org", "localhost"),
            ("listen 80", f"listen 127.0.0.1:{plain}"),
            ("listen 443", f"listen 127.0.0.1:{secure}"),
            ("http://127.0.0.1:8000", site.url),
        ):
            example = example.replace(old, new)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        scratch = "".join(f"{kind}_temp_path {tmp_path / kind};" for kind in kinds)
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
            f" http {{ access_log off; {scratch}\n{example} }}"
        )
        site.start(program("nginx"), "-e", "stderr", "-c", tmp_path / "nginx.conf")
        staff = browser_of_staff(site)
        staff.verify = str(pem)
        page = wait_until(lambda: staff.get(f"{url}/staff/imports/"))
        assert "max-age" in page.headers["Strict-Transport-Security"] and not page.history
        moved = staff.get(f"http://localhost:{plain}/rates/", allow_redirects=False)
        assert moved.headers["Location"] == "https://localhost/rates/"
        fields = {"kind": "reads", "csrfmiddlewaretoken": staff.cookies["csrftoken"]}
        large = {"file": ("reads.csv", b"meter,date,reading\n" + b"M1,2024-03-15,20\n" * 2_000_000)}
        sent = staff.post(page.url, fields, files=large, headers={"Origin": url})
        assert sent.status_code == 200 and re.search(r"/staff/imports/\d+/", sent.url)
        assert staff.post(f"{url}/accounts/login/", fields, files=large).status_code == 413


@pytest.fixture
def database():
    name = f"ratesite_pooled_{os.getpid()}"
    with psycopg.connect(database_url("postgres"), autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        yield f"dbname={name} host={server.info.host} port={server.info.port} user={server.info.user}" + (
            f" password={server.info.password}" if server.info.password else ""
        )
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.mark.postgres
def test_everything_works_through_pgbouncer_pooling_transactions(tmp_path, database):
    port = free_port()
    (tmp_path / "pgbouncer.ini").write_text(
        f"[databases]\nwater = {database}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
        "unix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
        # As if every transaction got another connection, which on a busy site it does.
        "server_reset_query = DISCARD ALL\nserver_reset_query_always = 1\n"
    )
    url = f"postgres://{getpass.getuser()}@127.0.0.1:{port}/water"
    with Site(tmp_path, DATABASE_URL=url) as site:
        not_root = ["-u", "nobody"] if os.geteuid() == 0 else []
        site.start(program("pgbouncer"), *not_root, tmp_path / "pgbouncer.ini")
        wait_until(lambda: psycopg.connect(url).close() is None)
        first_day(site)
        site.manage("run_bills", "--through", "2024-02-15")
        assert len(billed(site)) == 3
        site.manage("backup", "backup.zip")
        site.start_web()
        everything = {"csv": "1", "start": "2024-01-01", "through": "2099-01-01"}
        register = browser_of_staff(site).get(f"{site.url}/staff/reports/register/", params=everything)
        assert register.text.count("Café") == 3


def test_a_killed_import_leaves_nothing_and_holds_nothing_up(tmp_path):
    with Site(tmp_path) as site:
        first_day(site, accounts=200)
        days = [f"2024-{month:02}-{day:02}" for month in (3, 4) for day in range(1, 16)]
        rows = (f"M{meter},{day},{10 + at}\n" for meter in range(200) for at, day in enumerate(days))
        (tmp_path / "reads.csv").write_text("meter,date,reading\n" + "".join(rows))
        for at_the_end in (False, True):
            held = HELD_IMPORT.format(at_the_end=at_the_end)
            importing = site.start(*site.command, "shell", "-c", held, cwd=tmp_path)
            wait_until((tmp_path / "held").exists)
            site.kill(importing)
            (tmp_path / "held").unlink()
        assert "6,000 added" in site.manage("import_reads", "reads.csv")
    assert not list((tmp_path / "data").glob("*-copy"))


def test_mail_goes_out_while_the_worker_for_long_tasks_is_taken_up(tmp_path):
    queue = """
from billing.services.common.mail import queue_mail
from billing.services.common.queue import enqueue
from billing.services.issuing.runs import start_run
from datetime import date
Account.objects.update(email="ann@example.org")
start_run(through=date(2024, 2, 15), today=date.today())
queue_mail(Account.objects.first(), key="test", template="deposit_returned", context={"amount": "$5.00"})
enqueue("billing.send_mail")
"""
    with Site(tmp_path, BILLING_CHUNK_SIZE="1") as site:
        first_day(site, accounts=6)
        site.serve()
        # An import's lock, for which each of the run's chunks waits.
        lock = open(tmp_path / "data/ratesite.sqlite3-import", "a")  # noqa: SIM115
        fcntl.flock(lock, fcntl.LOCK_EX)
        running = "from billing.services.common.queue import *; print(workers_are_running())"
        wait_until(lambda: "True" in site.manage("shell", "-c", running))
        site.manage("shell", "-c", queue)
        wait_until(lambda: any("$5.00" in path.read_text() for path in (tmp_path / "data/mail").iterdir()))
        assert not billed(site)
        lock.close()
        wait_until(lambda: len(billed(site)) == 6)


def test_a_web_process_whose_threads_are_all_held_leaves_new_requests_to_the_other(tmp_path):
    with Site(tmp_path) as site, ExitStack() as stalled:
        site.manage("migrate")
        site.start_web()
        for _ in range(7):
            visitor = stalled.enter_context(socket.create_connection(("127.0.0.1", urlsplit(site.url).port)))
            visitor.sendall(b"GET /healthz HTTP/1.1\r\n")
        with ThreadPoolExecutor(8) as pool:
            assert len(set(pool.map(fetch, [f"{site.url}/healthz"] * 40))) == 1
