"""What a draft keeps, and how a failure becomes a hold."""

from datetime import date

import pytest

from billing.models import Contract, Service, Utility
from billing.services.pipeline.drafting import draft_bills
from billing.services.pipeline.loading import load_services
from billing.services.pipeline.reading import find_periods
from tests.billing.whole_town import (
    GALLONS,
    add_garden,
    make_home,
    monthly,
    per_thousand,
    publish_town,
)
from tests.factories import add_reads

pytestmark = pytest.mark.django_db
JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def drafted(service):
    [loaded] = load_services(Service.objects.filter(pk=service.pk))
    work = find_periods(loaded, APR, Utility.current(), grace_days=None)
    draft_bills([work], bill_date=APR)
    return work


def test_a_deduction_of_all_the_water_is_billed_and_one_gallon_more_holds_the_rest():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000, 6000, 9000))
    add_reads(add_garden(home), monthly(0, 5000, 6001, 6001))
    work = drafted(home.sewer)
    assert [(draft.period.end, draft.usage) for draft in work.drafts] == [(FEB, 0)]
    assert (work.hold.kind, work.hold.day, work.hold.detail) == ("deduction", MAR, {"excess": "1"})


def test_a_snapshot_marks_only_the_deduct_meters_read():
    home = make_home()
    add_reads(home.meter, monthly(100, 5100))
    add_reads(add_garden(home), monthly(10, 1010))
    [draft] = drafted(home.sewer).drafts
    both = {"unit": "gal", "multiplier": "1", "start": "2026-01-01", "end": "2026-02-01", "kind": "actual"}
    assert draft.snapshot["reads"] == [
        {**both, "meter": "W1", "opening": "100", "closing": "5100", "use": "5000"},
        {**both, "meter": "G1", "opening": "10", "closing": "1010", "use": "1000", "deducted": True},
    ]


@pytest.mark.parametrize(("gallons", "ccf"), [(1496, "2"), (187, "0.25"), (100, "25/187")])
def test_a_measure_is_kept_exactly_as_a_decimal_or_else_as_a_fraction(gallons, ccf):
    publish_town(
        water={
            "inputs": [{**GALLONS, "name": "ccf", "params": {"unit": "ccf"}}],
            "charges": [per_thousand("1", "ccf")],
        }
    )
    home = make_home()
    add_reads(home.meter, monthly(0, gallons))
    assert drafted(home.water).drafts[0].snapshot["inputs"] == {"ccf": ccf}


def test_a_contracts_days_to_pay_apply_to_periods_that_begin_under_it_even_if_none():
    home = make_home()
    Contract.objects.create(service=home.water, start=JAN, end=date(2026, 1, 15), due_days=45)
    Contract.objects.create(service=home.water, start=date(2026, 1, 15), due_days=0)
    add_reads(home.meter, monthly(0, 1000, 2000))
    assert [draft.due_days for draft in drafted(home.water).drafts] == [45, 0]


def test_a_period_is_priced_on_the_terms_of_its_first_day():
    publish_town(
        water={"inputs": [GALLONS, {"name": "rate", "default": "1"}], "charges": [per_thousand("rate")]}
    )
    home = make_home()
    home.water.terms.create(effective_from=FEB, values={"rate": "2"})
    add_reads(home.meter, monthly(0, 1000, 2000))
    assert [draft.quote.cents for draft in drafted(home.water).drafts] == [100, 200]
