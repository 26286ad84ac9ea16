from datetime import date

import pytest

from billing.errors import Refused
from billing.services.common.staleness import marked_bills
from billing.services.customers.schedules import change_schedule, schedules_of
from billing.services.issuing.rebilling import account_scope, rebill
from tests.billing.scenario import assert_settled, rebill_stale
from tests.billing.whole_town import GALLONS, START, fixed, make_home, monthly, per_thousand
from tests.factories import add_reads, bill_through, live_bills, totals
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
MARCH, TODAY = date(2026, 3, 1), date(2026, 6, 1)
SHOPS = {"inputs": [GALLONS, {"name": "units"}], "charges": [fixed("50 * units"), per_thousand("5")]}


@pytest.fixture
def home():
    home = make_home()
    add_reads(home.meter, monthly(0, 1000, 2000, 3000, 4000))
    bill_through("2026-04-01")
    return home


def move(service, schedule, on, **terms):
    return change_schedule(service, schedule, effective_from=on, terms=terms, reason="Now a shop")


def test_a_change_from_march_leaves_january_and_february_alone(home):
    move(home.water, publish_schedule("shops", SHOPS), MARCH, units=1)
    assert [bill.start for bill in marked_bills()] == [MARCH]
    rebill(account_scope(home.account.pk), today=TODAY, reason="Everything")
    bill_through("2026-05-01")
    assert totals(home.water) == ["14.00", "14.00", "55.00", "55.00"]
    assert [bill.schedule.code for bill in live_bills(home.water)] == ["water", "water", "shops", "shops"]
    assert_settled("2026-05-01")


def test_a_correction_of_the_earlier_schedule_still_reaches_its_bills(home):
    move(home.water, publish_schedule("shops", SHOPS), MARCH, units=1)
    rebill_stale(TODAY)
    publish_schedule("water", {"inputs": [GALLONS], "charges": [fixed("11"), per_thousand("4")]})
    rebill_stale(TODAY)
    assert totals(home.water) == ["15.00", "15.00", "55.00"]


def test_a_change_on_the_wrong_date_is_undone_by_changing_back(home):
    water, shops = home.water.schedule, publish_schedule("shops", SHOPS)
    move(home.water, shops, date(2026, 2, 1), units=1)
    move(home.water, water, date(2026, 2, 1))
    assert schedules_of(home.water) == {START: water.pk}
    assert rebill_stale(TODAY).changes == []


@pytest.mark.parametrize(
    ("which", "definition", "since", "cause"),
    [
        ("water", SHOPS, "2000-01-01", "units: Other needs it"),
        ("water", {"charges": [fixed("1")]}, "2026-04-01", "no published rates for 2026-03-01"),
        ("trash", {"inputs": [GALLONS], "charges": [per_thousand("1")]}, "2000-01-01", "has no meter"),
        (
            "water",
            {"inputs": [{**GALLONS, "params": {"unit": "kWh"}}], "charges": [per_thousand("1")]},
            "2000-01-01",
            "bills kWh",
        ),
    ],
)
def test_a_schedule_that_does_not_fit_changes_nothing(home, which, definition, since, cause):
    service = getattr(home, which)
    with pytest.raises(Refused, match=cause):
        move(service, publish_schedule("other", definition, since), MARCH)
    service.refresh_from_db()
    assert (service.schedule.code, service.earlier_schedules.count()) == (which, 0)
