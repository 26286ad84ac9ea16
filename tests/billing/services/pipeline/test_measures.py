"""Each measure, on a schedule that charges one dollar for each unit of it."""

from datetime import date
from decimal import Decimal

import pytest

from billing.metering.dates import add_months
from billing.models import DemandHistory, Meter
from billing.services.issuing import fixes
from billing.services.pipeline.explaining import lines_in
from billing.services.records.moves import exchange_meter
from tests.billing.scenario import assert_settled, open_exceptions, open_kinds
from tests.factories import (
    add_intervals,
    add_meter,
    add_reads,
    bill_through,
    live_bills,
    make_service,
    totals,
)
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
TODAY = date(2024, 12, 1)


def charging(measure, params, **item):
    return {
        "inputs": [{"name": "figure", "measure": measure, "params": params, **item}],
        "charges": [{"code": "it", "kind": "per_unit", "label": "It", "quantity": "figure", "price": "1"}],
    }


def measured(measure, params, unit="gal", **item):
    publish_schedule("measured", charging(measure, params, **item))
    return make_service("measured", unit=unit, dials=8)


def january(service, **details):
    add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 100}, **details)
    bill_through("2024-02-01")


def explanation(service):
    return live_bills(service)[-1].lines.get().explanation


def test_an_average_is_of_the_last_whole_season_and_a_newcomer_gets_the_default():
    service = measured(
        "average_use", {"unit": "gal", "season_start": "01-01", "season_end": "02-29"}, default="7"
    )
    add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 50, "2024-03-01": 120, "2024-04-01": 400})
    bill_through("2024-04-01")
    assert totals(service) == ["7.00", "7.00", "60.00"]
    assert "averaged 60 gallons in 30 days" in explanation(service)


def test_two_versions_may_measure_one_input_differently():
    service = measured("use", {"unit": "gal"})
    publish_schedule("measured", charging("use", {"unit": "kgal"}), since="2024-01-21")
    add_reads(service.meter, {"2024-01-01": 0, "2024-01-31": 3000})
    bill_through("2024-01-31")
    assert totals(service) == ["2001.00"]  # 20 days of 3,000 and 10 of 3
    assert_settled("2024-01-31")


def test_meters_are_counted_at_the_periods_end():
    service = measured("meter_count", {})
    add_reads(add_meter(service, unit="gal"), {"2024-01-01": 0, "2024-02-01": 0})
    add_reads(service.meter, {"2024-01-01": 0})
    new = Meter(number="NEW", unit="gal")
    placed = service.installations.get(meter=service.meter)
    exchange_meter(
        placed, new, date(2024, 1, 20), last_reading=Decimal(0), first_reading=Decimal(0), today=TODAY
    )
    add_reads(new, {"2024-02-01": 0})
    bill_through("2024-02-01")
    assert totals(service) == ["2.00"]


def test_demand_registers_in_place_together_add_up_and_a_replacement_does_not():
    service = measured("peak_rate", {"unit": "kVA", "minutes": "15", "register": "true"}, unit="kWh")
    add_reads(
        add_meter(service, unit="kWh", multiplier=2), {"2024-01-01": 0, "2024-02-01": 0}, demand=Decimal(5)
    )
    add_reads(service.meter, {"2024-01-01": 0, "2024-01-10": 0}, demand=Decimal(30))
    new = Meter(number="NEW", unit="kWh")
    placed = service.installations.get(meter=service.meter)
    exchange_meter(
        placed, new, date(2024, 1, 10), last_reading=Decimal(0), first_reading=Decimal(0), today=TODAY
    )
    add_reads(new, {"2024-02-01": 0}, demand=Decimal(20))
    bill_through("2024-02-01")
    assert totals(service) == ["40.00"]
    assert "demand register showed 40 kVA on February 1, 2024" in explanation(service)


@pytest.mark.parametrize(
    ("measure", "params", "total", "words"),
    [
        ("peak_day", {"unit": "gal"}, "323.00", "highest day was January 9, 2024"),
        ("peak_rate", {"unit": "gpm", "minutes": "60"}, "5.00", "10:00–11:00 on January 9, 2024"),
    ],
)
def test_a_gap_that_staff_accept_is_billed_on_the_data_there_is(measure, params, total, words):
    service = measured(measure, params)
    add_intervals(
        service.meter, "2024-01-01", "2024-02-01", peaks={"2024-01-09 10:00": 300, "2024-01-20 03:00": None}
    )
    january(service)
    fixes.accept(open_exceptions()[0], today=TODAY, actor=None, reason="An hour at night")
    assert totals(service) == [total]
    assert words in explanation(service) and "data is missing" in explanation(service)


def test_a_figure_that_staff_enter_stands_in_for_lost_data():
    service = measured("peak_day", {"unit": "gal"})
    january(service)
    [exception] = open_exceptions()
    with pytest.raises(fixes.Refused, match="zero or more"):
        fixes.override_measure(exception, Decimal(-1), today=TODAY, actor=None, reason="Typo")
    with pytest.raises(fixes.Refused, match="not about a meter's read"):
        fixes.supply_read(exception, Decimal(1), today=TODAY, actor=None)
    fixes.override_measure(exception, Decimal("12.5"), today=TODAY, actor=None, reason="From the logbook")
    assert (totals(service), open_kinds()) == (["12.50"], [])
    assert "our staff entered 12.5 gallons" in explanation(service)


@pytest.mark.parametrize(("optional", "total"), [("true", "7.00"), ("false", "0.00")])
def test_a_meter_that_recorded_nothing_gives_the_default_or_no_demand(optional, total):
    service = measured("peak_rate", {"unit": "gpm", "minutes": "15", "optional": optional}, default="7")
    january(service)
    for exception in open_exceptions():
        fixes.accept(exception, today=TODAY, actor=None, reason="No logger")
    assert totals(service) == [total]


def test_intervals_too_long_for_an_optional_peak_leave_the_default():
    service = measured("peak_rate", {"unit": "gpm", "minutes": "15", "optional": "true"}, default="7")
    add_intervals(service.meter, "2024-01-01", "2024-02-01")
    january(service)
    assert totals(service) == ["7.00"]


@pytest.mark.parametrize(("first_end", "total"), [("2023-10-01", "5.00"), ("2023-10-02", "9.00")])
def test_a_ratchet_reaches_back_its_months_and_no_further(first_end, total):
    definition = charging("highest_earlier", {"of": "own", "months": "3"})
    publish_schedule("ratchet", {**definition, "formulas": [{"name": "own", "formula": "1"}]})
    service = make_service("ratchet")
    for end, demand in ((first_end, 9), ("2023-12-01", 5), ("2024-01-01", 2)):
        DemandHistory.objects.create(service=service, period_end=end, demand=demand)
    january(service)
    assert totals(service) == [total]


def test_read_dates_that_drift_bring_no_extra_bill_into_a_ratchets_reach():
    definition = charging("highest_earlier", {"of": "own", "months": "3"})
    publish_schedule("ratchet", {**definition, "formulas": [{"name": "own", "formula": "1"}]})
    service = make_service("ratchet")
    DemandHistory.objects.create(service=service, period_end="2023-10-02", demand=9)
    for months in range(3):
        DemandHistory.objects.create(
            service=service, period_end=add_months(date(2023, 11, 1), months), demand=5
        )
    january(service)
    assert totals(service) == ["5.00"]
    assert "before April 1, 2024" in explanation(service), "of equal demands, the latest"


def test_a_meter_in_the_wrong_kind_of_unit_or_a_schedule_with_no_rates_is_held():
    wrong = measured("use", {"unit": "gal"}, unit="kWh")
    publish_schedule("unpublished", None)
    unpriced = make_service("unpublished")
    for service in (wrong, unpriced):
        january(service)
    assert [(each.kind, each.message) for each in open_exceptions()] == [
        ("pricing", "kWh cannot be converted to gallons."),
        ("pricing", "The service's schedule has no published version."),
    ]


def test_lines_stay_in_english_if_the_bill_no_longer_prices_the_same():
    service = measured("use", {"unit": "gal"})
    january(service)
    [bill] = live_bills(service)
    assert "por unidad" in lines_in(bill, "es")[0].explanation
    for figure in ("99", "no number"):
        bill.snapshot["inputs"]["figure"] = figure
        assert "each" in lines_in(bill, "es")[0].explanation
