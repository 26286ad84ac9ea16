"""Which notices are made, and what is kept of them."""

from billing.models.past_due import Case, Notice
from billing.services.past_due.notices import confirm_batch, make_batch
from billing.services.past_due.situations import situations_today
from tests.billing.by_hand import on, recorded
from tests.billing.past_due.wisconsin import billed_home, give_notice_at, two_places
from tests.factories import make_account


def test_a_batch_has_only_the_places_that_were_chosen(town):
    _, second = two_places(town)
    batch = give_notice_at(town, second)
    assert [notice.case.service for notice in batch.notices.all()] == [second]


def test_the_record_of_actions_says_when_each_notice_went_out(town):
    billed_home(town)
    town.give("notice", "02-25")
    assert recorded("notice.given") == ["Shut-off notice for $100.00 went out on 2026-02-25."]


def test_a_reminder_is_emailed_where_it_can_be_and_otherwise_waits_to_be_printed(town):
    town.adopt("california")
    emailed = town.home()
    on_paper = town.home(account=make_account(email=""))
    town.bill(2, emailed, on_paper)
    town.go_to("03-01")
    assert [(notice.case.service, notice.given_on) for notice in Notice.objects.all()] == [
        (emailed, on("03-01"))
    ]
    assert dict(Case.objects.values_list("service", "next_step")) == {
        emailed.pk: "notice",
        on_paper.pk: "reminder",
    }


def test_a_customer_has_been_told_a_shut_off_day_only_once_the_notice_has_gone_out(town):
    home = billed_home(town)
    town.go_to("02-25")
    batch = make_batch("notice", **town.now)
    assert situations_today(home.account_id, town.today)[0].told_shut_off_on is None
    confirm_batch(batch, town.today, **town.now)
    assert situations_today(home.account_id, town.today)[0].told_shut_off_on == on("03-09")
