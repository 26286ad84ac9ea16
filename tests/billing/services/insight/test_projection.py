from datetime import date
from decimal import Decimal

import pytest

from billing.models import Meter
from billing.services.insight.projection import project
from billing.services.records.moves import exchange_meter
from tests.billing.scenario import shop
from tests.factories import add_intervals, bill_through

pytestmark = pytest.mark.django_db
TODAY = date(2024, 1, 5)


def test_part_of_a_day_projects_nothing():
    service = shop(0)
    add_intervals(service.meter, "2024-01-01", "2024-01-02", peaks={"2024-01-01 09:00": None})
    assert project(service, TODAY) is None


@pytest.mark.parametrize(("days", "cents"), [(2, None), (3, 55_499)])  # 32.70 + 31 x 2.4 x 7.02
def test_use_shows_at_once_but_a_bill_is_projected_only_from_three_days(days, cents):
    service = shop(0)
    add_intervals(service.meter, "2024-01-01", date(2024, 1, 1 + days), value="74.8")
    projection = project(service, TODAY)
    assert (projection.used * 10, projection.cents) == (17_952 * days, cents)


def test_a_meter_exchanged_before_the_period_has_no_part_in_it():
    service, new = shop(0, 10), Meter(number="NEW", unit="ccf")
    bill_through("2024-02-01")
    on, readings = date(2024, 2, 1), {"last_reading": Decimal(10), "first_reading": Decimal(0)}
    exchange_meter(service.installations.get(), new, on, today=on, **readings)
    add_intervals(new, on, "2024-02-04", value="74.8")
    projection = project(service, date(2024, 2, 4))
    assert [read["meter"] for read in projection.draft.snapshot["reads"]] == ["NEW"]
    assert projection.cents == 52_129  # 32.70 + 29 x 2.4 x 7.02
