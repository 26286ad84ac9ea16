"""Whatever goes wrong unattended is said on Today, by `health`, to a monitor and by mail."""

import shutil
import smtplib
import sqlite3
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import StringIO
from unittest.mock import patch

import pytest
import time_machine
from django.core.mail.backends import locmem
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.test import Client
from django.utils import timezone

from billing.models import Account
from billing.models.upkeep import Installation, TaskRecord
from billing.services.common.mail import queue_mail
from billing.services.common.task_records import BACKUP, BACKUP_PROOF, START, note_failure, note_success
from billing.services.health.checks import find_problems
from billing.services.health.keys import note_keys, note_keys_saved
from billing.services.health.machine import has_wal_fix
from billing.services.health.warning import Watch
from billing.services.ledger import late_charges
from ratesite.celery import app
from tests.billing.staff.office_pages import visit
from tests.factories import make_staff

MB = 10**6


@pytest.fixture
def site(town, settings, monkeypatch):
    """All is well with it, at noon on January 1."""
    settings.BACKUP_DIR_IS_CHOSEN = settings.SQLITE_IS_PATCHED = True
    app.loader.import_default_modules()
    town.first = town.home()
    town.admin = make_staff(is_superuser=True)
    town.free = lambda megabytes: monkeypatch.setattr(
        shutil, "disk_usage", lambda _: type("Usage", (), {"free": megabytes * MB})
    )
    town.free(10_000)

    def on(day, *, but=()):
        """Go to that day, with every other task having just run."""
        type(town).on(town, day)
        for name in {BACKUP, *(each["task"] for each in settings.CELERY_BEAT_SCHEDULE.values())} - set(but):
            note_success(name)

    town.later = on
    note_keys_saved()
    on("01-01")
    return town


def run(task, **arguments):
    """Run it as a worker does, which tells of a failure and does not raise it."""
    app.tasks[task].apply(kwargs=arguments, throw=False)


def titles():
    return [each.title for each in find_problems()]


def health():
    said = StringIO()
    try:
        call_command("health", stdout=said)
    except CommandError:
        return 1, said.getvalue()
    return 0, said.getvalue()


def assert_told_everywhere(site, mailoutbox, subject, *words):
    mailoutbox.clear()
    Watch().look()
    [mail] = mailoutbox
    status, said = health()
    for text in (visit(site.clerk, "").text, said, mail.body):
        assert all(each in text for each in words), text
    ready, well = (Client().get(path) for path in ("/readyz", "/statusz"))
    assert (status, mail.to, well.status_code) == (1, [site.admin.email], 503)
    assert ready.json()["needs_a_person"] == [subject]


def test_when_all_is_well_nothing_is_said(site, mailoutbox):
    Watch().look()
    made = "The last backup was made on Jan 1, 2026, at 12:00 PM."
    assert (health(), mailoutbox) == ((0, f"{made}\nNothing needs a person.\n"), [])
    note_success(BACKUP_PROOF)
    assert f"{made} One was last proved on Jan 1" in visit(site.clerk, "").text
    assert Client().get("/statusz").json()["status"] == "ok" and not visit(site.admin, "").marked("problem")


def test_no_worker(site, mailoutbox):
    site.on("01-11")
    note_success(BACKUP)
    assert_told_everywhere(
        site, mailoutbox, "tasks", "work has stopped", "Since Jan 1, 2026, at 12:00 PM", "Restart"
    )
    assert Client().get("/readyz").status_code == 200


def test_a_new_site_is_given_an_hour_to_run_its_first_task(site):
    TaskRecord.objects.exclude(name=BACKUP).delete()
    assert titles() == ["Background work has never run"]
    note_success(START)
    assert titles() == []
    with time_machine.travel(timezone.now() + timedelta(minutes=61)):
        assert titles() == ["Background work has stopped"]


@pytest.mark.parametrize(
    ("task", "label", "in_time", "late"),
    [
        ("billing.send_mail", "send mail", "01-01", "01-02"),
        ("billing.post_late_charges", "post late charges", "01-02", "01-03"),
        ("billing.review_frequency", "review billing frequency", "01-08", "01-09"),
    ],
)
def test_one_task_that_no_longer_runs(site, task, label, in_time, late):
    site.later(in_time, but=[task])
    assert titles() == []
    site.later(late, but=[task])
    assert [each.cause for each in find_problems()] == [f"Not run: {label}."]
    run(task)
    assert titles() == []


def test_one_block_of_accounts_that_fails_while_the_others_succeed(site, mailoutbox):
    task = "billing.post_late_charges_in_block"
    for day in ("01-02", "01-03", "01-04"):
        site.later(day)
        with patch.object(late_charges, "post_late_charges_in_block", side_effect=KeyError("Ann Example")):
            run(task, first_account_id=0)
        run(task, first_account_id=1000)
    assert_told_everywhere(
        site, mailoutbox, "tasks", "“post late charges” is failing", "Since Jan 2", "KeyError"
    )
    assert "Ann" not in health()[1]
    run(task, first_account_id=0)
    assert titles() == []


def test_a_failure_of_work_that_never_comes_again_is_forgotten(site):
    note_failure("billing.make_journal", "Broken.", "journal_id=1")
    assert titles() == ["The task “make journal” is failing"]
    site.later("01-04")
    assert titles() == []


def test_mail_down_for_ten_days(site, mailoutbox):
    site.first.account.email = "ann@example.org"
    site.first.account.save()
    queue_mail(site.first.account, key="one", template="autopay_stopped")
    refused = smtplib.SMTPAuthenticationError(535, b"Wrong password")
    with patch.object(locmem.EmailBackend, "send_messages", side_effect=refused):
        for day in ("01-02", "01-12"):
            site.later(day)
            run("billing.send_mail")
        Watch().look()
    assert_told_everywhere(
        site, mailoutbox, "mail", "Email is not going out", "Since Jan 2", "Wrong password"
    )
    site.later("01-13")
    run("billing.send_mail")
    assert titles() == []


def test_a_sign_ins_mail_that_fails_is_noticed_too(site):
    with patch.object(locmem.EmailBackend, "send_messages", side_effect=ConnectionRefusedError):
        Client().post("/accounts/password/reset/", {"email": site.admin.email})
    assert titles() == ["Email is not going out"]
    Client().post("/accounts/password/reset/", {"email": site.clerk.email})
    assert titles() == []


def test_a_mail_that_cannot_be_written_fails_alone(site, mailoutbox):
    Account.objects.update(email="ann@example.org")
    queue_mail(site.first.account, key="bad", template="autopay_started", context={"first_due_on": "text"})
    queue_mail(site.first.account, key="good", template="autopay_stopped")
    run("billing.send_mail")
    assert len(mailoutbox) == 1 and "Mail that could not be sent 1" in visit(site.clerk, "").text


def test_stripes_key_rolled_for_twenty_days(site, mailoutbox, stripe_stand_in):
    key = stripe_stand_in.secret_key
    stripe_stand_in.secret_key = "sk_test_rolled"
    for day in ("01-02", "01-22"):
        site.later(day)
        run("billing.catch_up_payments")
    assert_told_everywhere(site, mailoutbox, "payments", "does not accept STRIPE_SECRET_KEY", "Since Jan 2")
    stripe_stand_in.secret_key = key
    run("billing.catch_up_payments")
    assert titles() == []


def test_an_old_backup(site, mailoutbox, settings):
    site.later("01-02", but=[BACKUP])
    assert titles() == []
    site.later("01-03", but=[BACKUP])
    assert_told_everywhere(site, mailoutbox, "backup", "No new backup has been made", "Since Jan 1")
    settings.BACKUPS = False
    assert titles() == []


def test_backups_that_were_never_made_or_fail_or_fail_their_test(site):
    TaskRecord.objects.filter(name=BACKUP).delete()
    assert titles() == ["No backup has been made"]
    note_failure(BACKUP, "No room.")
    note_failure(BACKUP_PROOF, "Damaged.")
    assert titles() == ["Backups are failing", "A backup failed its test"]


def test_a_disk_that_fills(site, mailoutbox):
    site.free(499)
    assert_told_everywhere(site, mailoutbox, "disk", "nearly full", "499 MB free")
    assert Client().get("/readyz").status_code == 200
    site.free(9)
    answer = Client().get("/readyz")
    assert (answer.status_code, answer.json()["disk"], titles()) == (503, "full", ["The disk is full"])


def test_the_admins_are_told_once_a_day_of_a_lasting_fault_and_once_that_it_is_over(site, mailoutbox):
    site.free(9)
    watch = Watch()
    with patch.object(Installation.objects, "update_or_create", side_effect=OperationalError("disk is full")):
        watch.look()
        watch.look()
    assert len(mailoutbox) == 1
    site.later("01-03")
    watch.look()
    Watch().look()
    assert len(mailoutbox) == 2 and "Since Jan" in health()[1]
    site.free(10_000)
    watch.look()
    watch.look()
    assert [each.subject for each in mailoutbox[2:]] == ["Water Utility: Ratesite is well again"]


def test_a_passing_fault_is_not_mailed(site, mailoutbox):
    note_failure("billing.send_mail", "Locked.")
    Watch().look()
    assert mailoutbox == [] and health()[0] == 1


def test_risks_go_once_to_administrators_alone_and_alarm_no_monitor(site, mailoutbox, settings, monkeypatch):
    settings.BACKUP_DIR_IS_CHOSEN = settings.SQLITE_IS_PATCHED = False
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 51, 2))
    Installation.objects.update(keys_are_saved=False)
    count = 2 + (connection.vendor == "sqlite")
    assert len(visit(site.admin, "").marked("problem")) == count and not visit(site.clerk, "").marked(
        "problem"
    )
    Watch().look()
    site.later("01-09")
    Watch().look()
    assert (len(mailoutbox), health()[0], Client().get("/statusz").status_code) == (1, 1, 200)
    assert ("3.51.3" in mailoutbox[0].body) == (connection.vendor == "sqlite")


def test_which_sqlites_have_the_fix():
    fixed = [(3, 51, 3), (3, 53, 0), (3, 44, 6), (3, 50, 7)]
    assert all(map(has_wal_fix, fixed))
    assert not any(map(has_wal_fix, [(3, 51, 2), (3, 52, 0), (3, 40, 1), (3, 44, 5), (3, 45, 9), (3, 50, 6)]))


def test_the_wrong_key_names_the_accounts_that_it_cannot_read(site, mailoutbox, settings):
    note_keys()
    key = settings.SECRET_KEY
    settings.SECRET_KEY = "another"
    assert "QR codes" in health()[1]
    settings.SECRET_KEY = key
    site.on_autopay(site.first)
    settings.SECRET_KEY = "another"
    assert_told_everywhere(site, mailoutbox, "key", f"account {site.first.account.number}", "load_key")


def test_mail_that_is_only_written_to_files_is_a_risk_on_a_public_site(site, settings):
    note_success("mail server")
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    assert titles() == []
    settings.SITE_IS_LOCAL = False
    assert titles() == ["Customers' email reaches nobody"]


def test_the_outside_monitor_is_pinged_only_while_nothing_is_urgent(site, settings, caplog):
    pings = []

    class Monitor(BaseHTTPRequestHandler):
        def do_GET(self):
            pings.append(self.path)
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Monitor) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.HEALTH_PING_URL = f"http://127.0.0.1:{server.server_port}/secret"
        Watch().look()
        site.free(9)
        Watch().look()
        server.shutdown()
    site.free(10_000)
    Watch().look()
    assert pings == ["/secret"] and "did not answer" in caplog.text and "secret" not in caplog.text
