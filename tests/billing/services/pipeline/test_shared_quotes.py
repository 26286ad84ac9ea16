"""Equal bills are priced and put into words once. Those that only look equal are not."""

import gc

import pytest

from billing.models import Bill
from billing.services.pipeline.loading import ServiceData
from tests.billing.scenario import shop
from tests.billing.services.pipeline.metered import drafted
from tests.billing.services.pipeline.unsaved import register, service
from tests.billing.whole_town import GALLONS, fixed, per_thousand, winter_sewer
from tests.factories import add_reads, bill_through, live_bills, make_service
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
# Of 31, 31 and 28 days.
PERIODS = [("2026-01-01", "2026-02-01"), ("2026-07-01", "2026-08-01"), ("2026-02-01", "2026-03-01")]


def quotes(schedule):
    neighbors = [
        service(register({start: 0, end: 1000}, start=start), id=at, start=start, schedule_id=schedule.pk)
        for at, (start, end) in enumerate(PERIODS)
    ]
    return [item.drafts[0].quote for item in drafted(*neighbors)]


@pytest.mark.parametrize(
    ("price", "cents"),
    [
        ("days", [3100, 3100, 2800]),
        ("month", [100, 700, 200]),
        ("1 + season_days('07-11', '09-30')", [100, 2200, 100]),
    ],
)
def test_periods_of_one_length_cost_the_same_unless_the_tariff_asks_when_they_lie(price, cents):
    january, july, _ = found = quotes(
        publish_schedule("water", {"inputs": [GALLONS], "charges": [fixed(price)]})
    )
    assert [quote.cents for quote in found] == cents
    assert (january is july) == (price == "days")


def test_an_explanation_may_be_all_that_asks_when_the_period_lies():
    charge = fixed("5", explanation="For month {month}.")
    found = quotes(publish_schedule("water", {"inputs": [GALLONS], "charges": [charge]}))
    assert [quote.lines[0].explanation for quote in found] == ["For month 1.", "For month 7.", "For month 2."]


def test_a_period_across_a_change_of_rates_is_split_on_its_own_days():
    publish_schedule("water", {"inputs": [GALLONS], "charges": [per_thousand("31")]})
    schedule = publish_schedule("water", {"inputs": [GALLONS], "charges": [per_thousand("62")]}, "2026-07-11")
    # In July, 10 days at $1 and 21 at $2.
    assert [quote.cents for quote in quotes(schedule)] == [3100, 5200, 3100]


def test_equal_bills_each_get_their_own_lines():
    services = [shop(0, 10) for _ in range(3)]
    bill_through("2024-02-01")
    for each in services:
        [bill] = live_bills(each)
        assert [(line.position, line.amount_cents) for line in bill.lines.all()] == [(0, 3270), (1, 7020)]


def test_equal_averages_are_each_explained_by_their_own_bills():
    publish_schedule("sewer", winter_sewer(season_start="01-01", season_end="02-29"))
    homes = [make_service("sewer", unit="gal", dials=9) for _ in range(2)]
    for home, february in zip(homes, (1000, 3000), strict=True):
        reads = {"2024-01-01": 0, "2024-02-01": february, "2024-03-01": 4000, "2024-04-01": 5000}
        add_reads(home.meter, reads)
    bill_through("2024-04-01")
    first, second = (live_bills(home)[-1].lines.get() for home in homes)
    assert first.amount_cents == second.amount_cents == 400
    assert "(1,000; 3,000)" in first.explanation and "(3,000; 1,000)" in second.explanation


def test_what_billing_loaded_is_freed_without_a_search_for_garbage():
    """That search took a sixth of a worker's time. An idle meter has its history loaded."""
    shop(0, 10, 10)
    bill_through("2024-02-01")
    gc.collect()
    before = sum(type(each) is ServiceData for each in gc.get_objects())
    gc.disable()
    try:
        bill_through("2024-03-01")
        assert sum(type(each) is ServiceData for each in gc.get_objects()) == before
    finally:
        gc.enable()
    assert Bill.objects.count() == 2
