from datetime import date

import pytest

from billing.models import DemandHistory
from billing.models.outbox import Mail
from billing.services.insight.demand import demand_of, warn_of_demand
from tests.billing.scenario import wholesale_town
from tests.factories import add_intervals, add_reads, bill_through, make_service

pytestmark = pytest.mark.django_db
TODAY = date(2024, 7, 3)


def plant():
    service = make_service("standby", start="2024-07-01", unit="kgal", contract={}, contract_demand_kgal=240)
    add_reads(service.meter, {"2024-07-01": 0})
    return service


@pytest.mark.parametrize(
    ("gallons", "over"), [(8999, []), (9000, [False]), (10_000, [False]), (10_001, [True])]
)
def test_a_warning_comes_at_nine_tenths_of_the_contract_and_above_it(gallons, over):
    add_intervals(plant().meter, "2024-07-01", TODAY, value=gallons)  # 10,000 an hour is the contract.
    warn_of_demand(TODAY)
    assert [mail.context["over"] for mail in Mail.objects.all()] == over


def test_without_interval_data_only_the_contract_is_known():
    demand = demand_of(plant(), None, TODAY)
    assert (demand.limit, demand.current, demand.warning) == (240, None, "")


def test_without_interval_data_the_ratchet_comes_from_the_last_bill():
    town = wholesale_town()
    DemandHistory.objects.create(service=town, period_end=date(2025, 8, 1), demand=30_000)
    assert demand_of(town, None, date(2026, 1, 5)).limit is None
    add_reads(town.meter, {"2026-01-01": 0, "2026-02-01": 8000})
    bill_through("2026-02-01")
    assert demand_of(town, None, date(2026, 2, 5)).limit == 30_000
