import csv
import io
from datetime import date, timedelta

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from billing.models import Bill, BillingCycle, Run
from billing.services.issuing import chunks
from billing.services.issuing.chunks import work_on_chunk
from billing.services.issuing.runs import (
    progress_of,
    resume_run,
    resume_stalled_runs,
    start_due_cycles,
    start_run,
    wait_for,
)
from billing.services.pipeline.previews import preview_of
from tests.billing.scenario import assert_settled, open_exceptions, shop
from tests.factories import add_reads, bill_through, make_account, make_staff, totals

pytestmark = pytest.mark.django_db(transaction=True)
FEB, MAR = date(2024, 2, 1), date(2024, 3, 1)


@pytest.fixture(autouse=True)
def small_chunks(settings):
    settings.BILLING_CHUNK_SIZE, settings.REDIS_URL = 3, ""


def command(*arguments):
    output = io.StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def test_a_run_bills_every_chunk_once():
    for _ in range(7):
        shop(0, 10)
    run = start_run(through=FEB, today=FEB)
    progress = progress_of(run)
    assert (progress.status, progress.bills, progress.total_cents) == ("finished", 7, 7 * 10290)
    assert [work_on_chunk(chunk.pk) for chunk in run.chunks.all()] == [False] * 3
    assert_settled(FEB)


def test_an_account_that_breaks_the_write_is_listed_and_the_rest_are_billed():
    first, broken, last = shop(0, 10), shop(0, 10**10, dials=11, multiplier=10**8), shop(0, 10)
    progress = progress_of(start_run(through=FEB, today=FEB))
    assert (progress.status, progress.held) == ("finished", 1)
    assert totals(first) == totals(last) == ["102.90"]
    assert [exception.service_id for exception in open_exceptions()] == [broken.pk]


def test_a_run_whose_messages_were_lost_is_queued_again():
    service = shop(0, 10)
    start_run(through=FEB, today=FEB, queue=False)
    assert resume_stalled_runs() == 0
    Run.objects.update(queued_at=timezone.now() - timedelta(minutes=5))
    assert resume_stalled_runs() == 1
    assert totals(service) == ["102.90"]
    assert Run.objects.get().finished_at


def test_the_timetable_starts_each_cycle_once_and_makes_up_a_missed_day():
    cycle = BillingCycle.objects.create(name="North", read_day=1, bill_after_days=3)
    inside = shop(0, 10, 20, place={"cycle": cycle})
    outside = shop(0, 10, 20, place={"cycle": BillingCycle.objects.create(name="South", automatic=False)})
    assert start_due_cycles(date(2024, 2, 4)) == []
    wait_for(start_run(through=date(2024, 1, 2), today=FEB))
    assert [len(start_due_cycles(day)) for day in (date(2024, 2, 4), date(2024, 3, 3))] == [1, 0]
    assert [run.through for run in start_due_cycles(date(2024, 3, 9))] == [date(2024, 3, 4)]
    assert (len(totals(inside)), totals(outside)) == (2, [])


def test_a_preview_compares_classes_with_their_last_bills():
    services = [shop(0, 10, 20), shop(0, 10, 60), shop(0, 10, 5), shop(0, 10, 20)]
    bill_through(FEB)
    preview = preview_of(start_run(through=MAR, today=MAR, preview=True))
    [row] = preview.classes
    assert (row.customer_class, row.bills, row.total_cents, row.last_cents) == ("other", 3, 58950, 30870)
    assert [outlier["service"] for outlier in preview.outliers] == [services[1]]
    assert [hold["service"] for hold in preview.holds] == [services[2]]
    assert Bill.objects.count() == 4


def test_the_commands_bill_rebill_export_and_verify():
    service = shop(0, 10, account=make_account(number="=1+1"))
    assert "Would issue 1 bills" in command("run_bills", "--through", "2024-02-01", "--dry-run")
    assert "Issued 1 bills for $102.90" in command("run_bills", "--through", "2024-02-01")
    add_reads(service.meter, {FEB: 5}, correct=True)
    assert "$102.90 -> $67.80" in command("rebill", "--stale", "--reason", "Misread", "--dry-run")
    assert "Rebilled 1 bills" in command("rebill", "--stale", "--reason", "Misread")
    assert "Rebilled 0" in command("rebill", "--account", "=1+1", "--from", "2024-01-01", "--reason", "Again")
    rows = list(csv.DictReader(io.StringIO(command("export_bills"))))
    assert [(row["account"], row["total"], row["status"]) for row in rows] == [
        ("'=1+1", "102.90", "reversed"),
        ("'=1+1", "67.80", "issued"),
    ]
    assert "Customers owe $67.80" in command("verify_ledger")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("run_bills", "--through", "May"), "not a date"),
        (("run_bills", "--through", "2024-02-01", "--cycle", "West"), "no billing cycle"),
        (("run_bills", "--through", "2199-01-01", "--estimate"), "future"),
        (("run_bills", "--through", "9999-12-31"), "after 2199"),
        (("rebill", "--account", "9", "--from", "2024-01-01", "--reason", "x"), "no account '9'"),
        (("rebill", "--account", "9", "--reason", "x"), "--from"),
        (("rebill", "--stale", "--reason", " "), "reason"),
    ],
)
def test_a_command_names_what_is_wrong(arguments, cause):
    with pytest.raises(CommandError, match=cause):
        command(*arguments)


def test_a_chunk_that_fails_as_a_whole_stops_the_run_until_staff_resume_it(monkeypatch):
    service = shop(0, 10)
    run = start_run(through=FEB, today=FEB, queue=False)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(chunks, "_isolating", lambda *_: 1 / 0)
        chunks.work_on_chunk(run.chunks.get().pk)
    assert (progress_of(run).status, run.chunks.get().error) == (
        "failed",
        "ZeroDivisionError: division by zero",
    )
    resume_run(run, actor=make_staff())
    assert (progress_of(run).status, totals(service)) == ("finished", ["102.90"])


def test_a_previews_list_of_bills_is_dropped_after_a_week():
    shop(0, 10)
    old, recent = (start_run(through=FEB, today=FEB, preview=True) for _ in range(2))
    Run.objects.filter(pk=old.pk).update(started_at=timezone.now() - timedelta(days=7, minutes=1))
    Run.objects.filter(pk=recent.pk).update(started_at=timezone.now() - timedelta(days=6, hours=23))
    start_run(through=FEB, today=FEB, preview=True)
    assert [run.previewed_bills.count() for run in (old, recent)] == [0, 1]


def test_a_previews_outliers_are_twice_or_half_the_usual_and_fifty_dollars_away():
    # The usual bill is $102.90; then $208.20, $201.18, $46.74, $53.76 and $383.70.
    services = [shop(0, 10, 10 + use) for use in (25, 24, 2, 3, 50)]
    small = shop(0, 0, 7)  # $81.84 against $32.70
    bill_through(FEB)
    run = start_run(through=MAR, today=MAR, preview=True)
    assert [row["service"] for row in preview_of(run).outliers] == [services[4], services[0], services[2]]
    listed = run.previewed_bills.get(service=small)
    assert (listed.total_cents, listed.usual_cents, listed.first, listed.estimated) == (
        8184,
        3270,
        False,
        False,
    )
