"""How far a rebill reaches: its date, the limits in months, and a last read that moved."""

from datetime import date, timedelta

import pytest

from billing.models import Utility
from billing.services.meters.reads import withdraw_read
from billing.services.pipeline.redrafting import redraft
from tests.billing.whole_town import make_home, monthly
from tests.factories import add_reads, bill_through

pytestmark = pytest.mark.django_db
JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def billed_home(*readings):
    home = make_home()
    add_reads(home.meter, monthly(*readings))
    bill_through(APR)
    return home


def differences(found, service):
    return [change.difference_cents for change in found.changes if change.service_id == service.pk]


@pytest.mark.parametrize(("since", "cents"), [(FEB, [400, -400]), (FEB + timedelta(days=1), [])])
def test_a_rebill_begins_with_the_bill_that_ends_on_its_date(since, cents):
    home = billed_home(0, 5000, 9000)
    add_reads(home.meter, {FEB: 6000}, correct=True)
    assert differences(redraft({home.water.pk: since}, APR), home.water) == cents


@pytest.mark.parametrize(
    ("limit", "reading", "today", "cents", "kept"),
    [
        ("back_billing_months", 6000, date(2026, 4, 1), [400], []),
        ("back_billing_months", 6000, date(2026, 4, 2), [], ["back_billing"]),
        ("back_billing_months", 4000, date(2027, 1, 1), [-400], []),
        ("refund_months", 4000, date(2026, 4, 30), [-400], []),
        ("refund_months", 4000, date(2026, 5, 1), [], ["refund"]),
        ("refund_months", 6000, date(2027, 1, 1), [400], []),
    ],
)
def test_each_limit_ends_on_its_exact_day_and_works_one_way(limit, reading, today, cents, kept):
    home = billed_home(0, 5000)
    utility = Utility.current()
    setattr(utility, limit, 3)
    utility.save()
    add_reads(home.meter, {FEB: reading}, correct=True)
    found = redraft({home.water.pk: JAN}, today)
    assert (differences(found, home.water), [each.cause for each in found.kept]) == (cents, kept)


@pytest.mark.parametrize(("today", "ends"), [(date(2026, 3, 4), [date(2026, 3, 4)]), (date(2026, 3, 3), [])])
def test_every_last_bill_follows_a_read_that_moved_later_once_its_day_has_come(today, ends):
    home = billed_home(0, 5000, 9000)
    withdraw_read(home.meter.reads.get(date=MAR), reason="Wrong day", actor=None)
    add_reads(home.meter, {"2026-03-04": 9000})
    changes = redraft({home.water.pk: MAR}, today).changes
    for service in home[:3]:
        assert [each.new.period.end for each in changes if each.new and each.service_id == service.pk] == ends


def test_followers_come_into_the_scope_only_when_their_leader_changes():
    home = billed_home(0, 5000, 9000)
    assert redraft({home.water.pk: MAR}, APR).scope == {home.water.pk: MAR}
    add_reads(home.meter, {MAR: 8000}, correct=True)
    found = redraft({home.water.pk: MAR, home.trash.pk: JAN}, APR)
    assert found.scope == {home.water.pk: MAR, home.sewer.pk: MAR, home.trash.pk: JAN}
    assert [differences(found, service) for service in home[:3]] == [[-400], [-300], []]


def test_only_followers_that_were_asked_for_are_said_to_wait_for_a_held_leader():
    home = billed_home(0, 5000, 9000)
    add_reads(home.meter, {MAR: 900000}, correct=True)
    found = redraft({home.water.pk: MAR, home.sewer.pk: MAR}, APR)
    assert (found.waiting, found.changes) == ({home.sewer.pk}, [])


def test_a_final_bill_beyond_the_limit_on_back_billing_is_kept_like_any_other():
    home = make_home(end=FEB)
    add_reads(home.meter, monthly(0, 5000))
    bill_through(FEB)
    utility = Utility.current()
    utility.back_billing_months = 1
    utility.save()
    add_reads(home.meter, {FEB: 6000}, correct=True)
    found = redraft({home.water.pk: JAN}, APR)
    assert (found.changes, [each.cause for each in found.kept]) == ([], ["back_billing"])


def test_a_rebill_does_not_bill_a_new_read_after_the_last_bill():
    home = billed_home(0, 5000, 9000)
    add_reads(home.meter, {APR: 12000})
    assert redraft({home.water.pk: JAN}, APR).changes == []
