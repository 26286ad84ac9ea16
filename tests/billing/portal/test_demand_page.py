from datetime import UTC, date, datetime

import pytest

from billing.metering.dates import add_months
from billing.models import DemandHistory
from tests.billing.by_hand import issue
from tests.billing.scenario import pump, wholesale_town
from tests.factories import add_intervals, add_reads, bill_through, make_customer, make_service
from tests.pages import look

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _in_july(time_machine):
    time_machine.move_to(datetime(2026, 7, 4, 20, tzinfo=UTC))


def plant(start="2026-07-01"):
    """Its contract is for 240 thousand gallons a day."""
    service = make_service("standby", start=start, unit="kgal", contract={}, contract_demand_kgal=240)
    add_reads(service.meter, {start: 0})
    return service


def demand_of(client, service):
    client.force_login(make_customer(service.account))
    return look(client, f"/services/{service.pk}/demand/")


def test_a_home_has_no_demand_page(client):
    home = make_service()
    client.force_login(make_customer(home.account))
    assert client.get(f"/services/{home.pk}/demand/").status_code == 404


def test_each_day_so_far_stands_against_the_contract(client):
    service = plant()
    add_intervals(service.meter, "2026-07-01", "2026-07-02", value=5000)
    add_intervals(service.meter, "2026-07-03", "2026-07-04", value=9500)
    page = demand_of(client, service)
    assert page.figures == {
        "Highest day of this period": "228 thousand gallons",
        "Contract demand": "240 thousand gallons",
    }
    assert page.texts(".//h2") == ["Your demand is close to its limit", "This period, day by day"]
    assert page.table[:3] == [["Jul 1, 2026", "120"], ["Jul 2, 2026", "–"], ["Jul 3, 2026", "228"]]
    assert page.texts(".//figcaption/span") == ["Your demand (thousand gallons)", "Contract demand: 240"]


def test_before_any_data_there_is_only_the_contract(client):
    page = demand_of(client, plant())
    assert (page.figures, page.find(".//figure")) == ({"Contract demand": "240 thousand gallons"}, [])


def test_the_last_twelve_bills_show_their_demand_oldest_first(client):
    service = plant("2025-06-01")
    bills = [
        issue(
            service,
            350_000,
            add_months(service.start, at),
            add_months(service.start, at + 1),
            snapshot={"inputs": {"peak_day_kgal": str(200 + at)}},
        )
        for at in range(13)
    ]
    page = demand_of(client, service)
    assert [row[1] for row in page.table] == [str(kgal) for kgal in range(201, 213)]
    assert page.table[-1] == ["Jun 1 – Jul 1, 2026", "212", "$3,500.00"]
    assert page.links["Jun 1 – Jul 1, 2026"] == f"/statements/{bills[-1].statement_id}/"


def test_a_ratchet_is_shown_against_bills_and_not_against_days(client, time_machine):
    time_machine.move_to(datetime(2026, 2, 4, 20, tzinfo=UTC))
    town = wholesale_town()
    DemandHistory.objects.create(service=town, period_end=date(2025, 8, 1), demand=30_000)
    add_reads(town.meter, {"2026-01-01": 0, "2026-02-01": 8000})
    bill_through("2026-02-01")
    add_intervals(town.meter, "2026-02-01", "2026-02-03", value=600)
    page = demand_of(client, town)
    assert page.figures["Highest earlier demand"] == "30,000 thousand gallons"
    assert page.texts(".//h2") == ["Demand measured for each bill"]
    assert [row[:2] for row in page.table] == [["Jan 1 – Feb 1, 2026", "21,900"]]  # 500 x 1,440 x 365 / 12


def test_a_pump_has_peaks_and_no_limit(client):
    page = demand_of(client, pump(10))
    assert page.table == [["Mar 1 – Apr 1, 2026", "10", "$240.75"]]
    assert page.texts(".//figcaption/span") == ["Your demand (kVA)"]
