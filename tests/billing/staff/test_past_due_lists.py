"""The past-due list, its batches of notices, and setting up the process."""

import io

import pytest
from pypdf import PdfReader

from billing.models.past_due import Case, CollectionPolicy, NoticeBatch
from billing.services.past_due.notices import make_batch
from tariffs.models import Schedule
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.office_pages import signed_in, visit
from tests.factories import make_account


@pytest.fixture
def overdue(town):
    """Ready for a shut-off notice today, November 14."""
    town.adopt("texas")
    service = town.billed("2026-10-02")
    town.go_to("11-14")
    return service


def open_case(name, **fields):
    service = bare_service(make_account(name=name))
    return Case.objects.create(account=service.account, service=service, opened_on=on("01-01"), **fields)


@pytest.mark.parametrize(
    ("show", "names"),
    [
        ("", ["Ill", "Sooner", "Later", "Off"]),
        ("notice", ["Later"]),
        ("protected", ["Ill"]),
    ],
)
def test_accounts_are_listed_by_their_next_day_and_can_be_narrowed_to_a_step(town, show, names):
    town.adopt("texas")
    open_case("Off", next_step="reconnect")
    open_case("Later", next_step="notice", next_on=on("01-20"))
    open_case("Sooner", next_step="shut_off", next_on=on("01-10"))
    open_case("Ill", next_step="notice", next_on=on("01-05"), is_protected=True)
    open_case("Paid", closed_on=town.today)
    assert visit(town.clerk, "past-due/", show=show).titles("Accounts, by what is next") == names


def test_the_five_latest_batches_always_include_one_that_has_not_gone_out(town):
    town.adopt("texas")
    unsent, _, *latest = (
        NoticeBatch.objects.create(kind="notice", dated_on=town.today, given_on=on(day))
        for day in (None, "01-02", "01-03", "01-04", "01-05", "01-06")
    )
    assert visit(town.clerk, "past-due/").titles("Latest batches") == [
        f"Shut-off notices, batch {batch.pk}" for batch in [*reversed(latest), unsent]
    ]


def test_notices_are_made_and_then_recorded_as_mailed(town, overdue):
    page = visit(town.clerk, "past-due/").send(kind="notice")
    batch = NoticeBatch.objects.get()
    assert (page.path, page.buttons[0]) == (f"/staff/past-due/batches/{batch.pk}/", "They are in the mail")
    assert page.send().messages == [f"Shut-off notices, batch {batch.pk}: recorded as mailed."]
    assert batch.notices.get().given_on == on("11-14")


def test_door_hangers_are_recorded_as_posted(town):
    town.adopt("california")
    batch = NoticeBatch.objects.create(kind="hanger", dated_on=town.today)
    page = visit(town.clerk, f"past-due/batches/{batch.pk}/")
    assert page.buttons[0] == "They are on the doors"
    assert page.send().messages == [f"Door hangers, batch {batch.pk}: recorded as posted."]


def test_a_batch_with_no_notices_has_no_pdf(town):
    batch = NoticeBatch.objects.create(kind="notice", dated_on=town.today)
    assert signed_in(town.clerk).get(f"/staff/past-due/batches/{batch.pk}/pdf/").status_code == 404


def test_one_notice_opens_in_the_browser_with_no_blank_backs(town, overdue):
    notice = make_batch("notice", **town.now).notices.get()
    notice.letters = notice.letters[:1] * 2
    notice.save()
    answer = signed_in(town.clerk).get(f"/staff/past-due/notices/{notice.pk}/pdf/")
    assert answer["Content-Disposition"] == f'inline; filename="notice-{notice.pk}.pdf"'
    assert len(PdfReader(io.BytesIO(answer.content)).pages) == 2


def test_a_process_is_first_chosen_and_afterwards_replaced(town):
    form = visit(town.clerk, "past-due/process/")
    assert form.buttons[0] == "Use this process"
    done = form.send(state="texas")
    assert done.messages == ["The process is in place. Check its figures, and choose its fees."]
    assert (done.texts("//main//h2"), done.buttons[0]) == (["Texas"], "Replace the days and limits")


def test_a_schedule_that_does_not_say_what_it_is_for_is_taken_for_water(town):
    schedule = town.home().schedule
    Schedule.objects.update(supplies="")
    form = visit(town.clerk, "past-due/supplies/")
    assert "Your process shuts off" not in form.text
    assert form.form.xpath(f".//select[@name='schedule_{schedule.pk}']/option[@selected]/@value") == ["water"]
    assert form.send().messages == ["What each schedule is for is confirmed."]
    assert Schedule.objects.values_list("supplies", "charge_supplies").get(code="water") == ("water", None)


def test_a_schedule_and_one_of_its_charges_are_given_supplies_that_the_page_then_shows(town):
    name = f"schedule_{town.home().schedule_id}"
    visit(town.clerk, "past-due/supplies/").send({name: "sewer", f"{name}_base": "trash"})
    values = visit(town.clerk, "past-due/supplies/").values
    assert (values[name], values[f"{name}_base"], values[f"{name}_use"]) == ("sewer", "trash", "")


@pytest.mark.parametrize(("supplies", "named"), [(["water", "sewer"], "water, sewer"), ([], "nothing")])
def test_the_page_of_supplies_says_what_the_process_shuts_off_for(town, supplies, named):
    town.adopt("texas")
    CollectionPolicy.objects.update(shut_off_supplies=supplies)
    assert f"Your process shuts off for: {named}." in visit(town.clerk, "past-due/supplies/").text
