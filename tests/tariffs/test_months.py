"""Charges stated per month follow the period's length. The totals are worked by hand from the rates."""

from datetime import date, timedelta

import pytest
from django.core.management import call_command

from tariffs.catalog import published_versions
from tariffs.engine import price
from tariffs.models import Schedule, TariffVersion
from tariffs.services import load_shipped

pytestmark = pytest.mark.django_db
CONTROLLER = {"demand_method": "controller", "controller_gpm": "500"}
PUMP = {"usage_kwh": "1000", "demand_kva": "60", "transformer_kva": "10"}
IDLE = {"usage_kwh": "0", "demand_kva": "0", "transformer_kva": "150"}


@pytest.mark.parametrize(
    ("code", "days", "inputs", "lines"),
    [
        ("wholesale", 15, {**CONTROLLER, "usage_kgal": "1500"}, ["1390.50", "1426.22", "782.55"]),
        ("wholesale", 25, {**CONTROLLER, "usage_kgal": "1500"}, ["2781.00", "2852.43", "782.55"]),
        ("wholesale", 15, {**CONTROLLER, "usage_kgal": "6000"}, ["1390.50", "1426.22", "2608.50", "485.10"]),
        ("wholesale", 6, {"max_daily_demand_gal": "0", "usage_kgal": "0"}, ["748.80"]),
        ("wholesale", 62, {**CONTROLLER, "usage_kgal": "0", "cycle_months": 2}, ["5562.00", "5704.86"]),
        ("pumping", 35, PUMP, ["109.15", "62.95", "789.60"]),
        ("pumping", 36, PUMP, ["130.98", "62.95", "947.52"]),
        ("pumping", 12, IDLE, ["43.66", "46.34"]),
    ],
)
def test_monthly_charges_follow_the_days(code, days, inputs, lines):
    load_shipped()
    start = date(2026, 3, 1)
    versions = published_versions()[Schedule.objects.get(code=code).pk]
    assert [
        str(line.amount) for line in price(versions, start, start + timedelta(days), inputs).lines
    ] == lines


def test_updates_add_a_draft_only_where_a_shipped_version_differs(capsys):
    older = Schedule.objects.create(code="pumping", name="Pumping")
    definition = {"charges": [{"code": "grid_access", "kind": "fixed", "label": "Grid", "price": "109.15"}]}
    older.versions.create(effective_from=date(2026, 1, 1), definition=definition, status="published")
    call_command("load_tariffs")
    assert not TariffVersion.objects.filter(status="draft").exists()
    for _ in range(2):
        call_command("load_tariffs", "--updates")
    assert [draft.schedule.code for draft in TariffVersion.objects.filter(status="draft")] == ["pumping"]
