"""Print files and the mail that failed."""

import pytest
from django.utils import timezone

from billing.models import Run, Statement
from billing.models.outbox import Mail
from billing.models.printing import PrintFile
from billing.roles import BILLING_CLERK
from tests.billing.by_hand import on
from tests.billing.staff.office_pages import signed_in, visit
from tests.factories import make_account, make_staff


@pytest.fixture
def printer(db):
    return make_staff(BILLING_CLERK)


def run_with_a_statement(*, is_finished=True):
    day = on("02-02")
    days = dict.fromkeys(["period_end", "issued_on", "due_on"], day)
    cents = {f"{name}_cents": 0 for name in ("previous", "payments", "adjustments", "charges", "due")}
    run = Run.objects.create(through=day, bill_date=day, finished_at=timezone.now() if is_finished else None)
    Statement.objects.create(account=make_account(), run=run, last_entry_id=0, **days, **cents)
    return run


def file_page(town, **fields):
    return visit(town.clerk, f"print/files/{PrintFile.objects.create(two_sided=True, **fields).pk}/")


def test_the_20_latest_finished_runs_wait_to_be_printed(printer):
    runs = [run_with_a_statement() for _ in range(21)]
    run_with_a_statement(is_finished=False)
    links = [link for link in visit(printer, "print/").hrefs if "/runs/" in link]
    assert links == [f"/staff/print/runs/{run.pk}/" for run in reversed(runs[1:])]


def test_a_run_is_printed_on_both_sides_and_afterwards_leads_to_its_file(printer):
    page = f"print/runs/{run_with_a_statement().pk}/"
    form = visit(printer, page)
    assert "Statements to print: 1." in form.text
    made = form.send()
    assert "US letter, both sides" in made.text
    assert made.path == visit(printer, page).path == f"/staff/print/files/{PrintFile.objects.get().pk}/"


def test_a_file_that_is_being_built_shows_its_progress_and_has_no_download_yet(town):
    page = file_page(town, statements=3)
    assert "0 of 3 laid out." in page.text
    assert "Build again" not in page.text
    assert signed_in(town.clerk).get(f"{page.path}download/").url == page.path


def test_a_file_that_stopped_can_be_built_again_on_one_side(town):
    page = file_page(town, error="The disk was full.")
    assert page.buttons[0] == "Build again"
    page.form.inputs["two_sided"].checked = False
    rebuilt = page.send()
    assert "State Building" in rebuilt.text
    assert "US letter, one side" in rebuilt.text


def test_a_finished_file_is_saved_under_its_number(town, django_capture_on_commit_callbacks):
    town.bill(2, town.home())
    with django_capture_on_commit_callbacks(execute=True):
        visit(town.clerk, "print/loose/").send()
    file = PrintFile.objects.get()
    assert visit(town.clerk, f"print/files/{file.pk}/").buttons[0] == "Change sides"
    answer = signed_in(town.clerk).get(f"/staff/print/files/{file.pk}/download/")
    assert answer["Content-Disposition"] == f'attachment; filename="statements-{file.pk}.pdf"'
    assert int(answer["Content-Length"]) == len(answer.getvalue())


def test_failed_mail_is_listed_with_its_cause_and_tried_again_on_request(town):
    Mail.objects.create(
        account=make_account(), key="one", template="plan", status="failed", error="No such box"
    )
    page = visit(town.clerk, "print/mail/")
    assert page.cells[0][1:] == ["Plan", "Jan 1, 2026", "No such box"]
    done = page.send()
    assert done.messages == ["Mails to be tried again: 1."]
    assert "No mail has failed." in done.text
