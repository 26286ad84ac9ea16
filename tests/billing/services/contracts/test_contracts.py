"""Each expected total is worked by hand from the published prices, in the comment beside it."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.metering.dates import add_months
from billing.models import DemandHistory, Emergency, TaxJurisdiction
from billing.models.reviews import FrequencyCandidate
from billing.services.contracts import contract_reviews as reviews
from billing.services.contracts.frequency import bill_monthly, review_frequency
from billing.services.customers.terms import terms_on
from billing.services.issuing import rebilling
from tariffs.models import TariffVersion
from tariffs.services import new_draft_from, publish, save_draft
from tests.billing.scenario import assert_settled, open_exceptions, open_kinds
from tests.factories import (
    add_intervals,
    add_meter,
    add_reads,
    bill_through,
    day,
    live_bills,
    make_service,
    totals,
)

pytestmark = pytest.mark.django_db
APPROVED = {"board_approved_on": date(2009, 1, 1), "end": date(2019, 7, 1)}


def monthly(service, months, each):
    add_reads(service.meter, {add_months(service.start, n): n * each for n in range(months + 1)})
    return add_months(service.start, months)


def wholesale(start="2009-07-01", contract=APPROVED, **terms):
    return make_service("wholesale", start=start, unit="kgal", dials=8, contract=contract, **terms)


def standby(start="2024-07-01", **terms):
    return make_service(
        "standby", start=start, unit="kgal", dials=8, contract={}, contract_demand_kgal=200, **terms
    )


def pump(contract=None, **terms):
    return make_service(
        "pumping",
        start="2026-03-01",
        unit="kWh",
        dials=8,
        contract=contract,
        **{"transformer_kva": 50, **terms},
    )


def explanation(bill, code):
    return bill.lines.filter(code=code).first().explanation


def test_a_controller_is_billed_on_its_setting_and_due_in_15_days():
    town = wholesale(demand_method="controller", controller_gpm=1000)
    bill_through(monthly(town, 1, 20_000), today="2009-08-03")
    # 43,800 kgal of demand: 2,781.00 + 8,101.86. Water: 5,217.00 + 4,851.00.
    assert totals(town) == ["20950.86"]
    assert live_bills(town)[0].statement.due_on == date(2009, 8, 18)


def test_a_controllers_recorded_flow_wins_and_the_contract_sets_the_due_date():
    town = wholesale(contract={**APPROVED, "due_days": 30}, demand_method="controller", controller_gpm=1000)
    add_intervals(town.meter, "2009-07-01", "2009-08-01", minutes=15, value=7500)
    bill_through(monthly(town, 1, 20_000), today="2009-08-03")
    # 500 gpm is 21,900 kgal: 2,781.00 + 2,852.43, and 10,068.00 of water.
    assert totals(town) == ["15701.43"]
    assert live_bills(town)[0].statement.due_on == date(2009, 9, 2)


def test_an_evening_peak_holds_for_eleven_months_and_a_correction_follows_it():
    town = wholesale(demand_method="recorded")
    peaks = {"2009-07-15 17:00": 15_000, "2009-07-16 15:45": 30_000, "2009-10-05 17:00": 90_000}
    add_intervals(town.meter, "2009-07-01", "2010-08-01", minutes=15, value=1500, peaks=peaks)
    bill_through(end := monthly(town, 13, 4500))
    # 0.7 x 1,440 x 1,000 gpm is 30,660 kgal: 7,733.20, and 2,347.65 of water. Then the minimum.
    assert totals(town) == ["10080.85"] * 12 + ["3744.00"]
    first, second, *_ = live_bills(town)
    assert "17:00–17:15 on July 15, 2009" in explanation(first, "demand")
    assert "ended on August 1, 2009" in explanation(second, "demand")
    assert "before July 1, 2010" in explanation(second, "demand")

    add_intervals(town.meter, "2009-07-15", "2009-07-16", minutes=15, value=1500, correct=True)
    assert len(rebilling.rebill(rebilling.stale_scope(), reason="Bad data", today=end).changes) == 12
    # The highest day is now 172,500 gallons, 5,246.875 kgal: 1,459.16 + 2,347.65.
    assert totals(town) == ["3806.81"] * 12 + ["3744.00"]
    assert_settled(end)


def test_opening_demand_history_feeds_the_ratchet():
    town = wholesale("2009-11-01", demand_method="recorded")
    DemandHistory.objects.create(service=town, period_end=date(2009, 8, 1), demand=30_000)
    bill_through(monthly(town, 1, 8000))
    assert totals(town) == ["11748.60"]  # 2,781.00 + 4,794.00 + 4,173.60


@pytest.mark.parametrize(
    ("contract", "cause"),
    [
        (None, "needs a contract"),
        ({"end": date(2019, 1, 1)}, "board"),
        ({**APPROVED, "end": date(2014, 6, 30)}, "five years"),
    ],
)
def test_a_wholesale_contract_must_be_in_order(contract, cause):
    town = wholesale(contract=contract, demand_method="controller", controller_gpm=1000)
    bill_through(monthly(town, 1, 1))
    assert totals(town) == [] and cause in open_exceptions()[0].message


def test_a_gap_that_could_hide_the_peak_holds_the_bill_until_it_is_filled():
    town = wholesale(demand_method="recorded")
    add_intervals(
        town.meter, "2009-07-01", "2009-08-01", minutes=15, value=1500, peaks={"2009-07-15 17:00": None}
    )
    bill_through(end := monthly(town, 1, 4500))
    assert (totals(town), open_kinds()) == ([], ["interval_gap"])
    add_intervals(
        town.meter, "2009-07-15", "2009-07-16", minutes=15, value=1500, peaks={"2009-07-15 17:00": 15_000}
    )
    bill_through(end)
    assert (totals(town), open_kinds()) == (["10080.85"], [])


def test_standby_bills_the_variance_the_excess_two_meters_and_the_toll():
    plant = standby(toll_percent=2)
    second = add_meter(plant, unit="kgal", dials=8)
    add_intervals(plant.meter, "2024-07-01", "2024-08-01", value=3000, peaks={"2024-07-09 10:00": 103_000})
    add_intervals(second, "2024-07-01", "2024-08-01", value=2000)
    add_reads(second, {"2024-07-01": 0, "2024-08-01": 1500})
    bill_through(monthly(plant, 1, 2320))
    # 260.60 + 3,858.20 + 2,914.00 + 10 x 87.45 + 10 x 174.89 = 9,656.20, and 2% of it.
    assert totals(plant) == ["9849.32"]
    assert "July 9, 2024" in explanation(live_bills(plant)[0], "excess_demand")


def test_standby_off_peak_needs_no_data_and_charges_five_percent_of_arrears():
    plant = standby("2024-01-01")
    monthly(plant, 2, 100)
    bill_through("2024-02-01")
    bill_through("2024-03-01")
    assert totals(plant) == ["3145.30", "3302.57"]  # 130.30 + 101.00 + 2,914.00; then 157.27 more


def reviewed(daily_peaks, **terms):
    plant = standby(**terms)
    peaks = {f"{on} 10:00": kgal * 1000 - 23 * 5000 for on, kgal in daily_peaks.items()}
    add_intervals(plant.meter, "2024-07-01", "2024-11-01", value=5000, peaks=peaks)
    monthly(plant, 4, 3700)
    reviews.review_contracts(date(2024, 11, 1))
    return plant


@pytest.mark.parametrize(
    ("peaks", "proposed"),
    [
        ({"2024-07-09": 220, "2024-08-09": 225}, [225]),
        ({"2024-07-09": 220, "2024-07-19": 225}, []),
        ({"2024-07-09": 219, "2024-08-09": 239}, []),
        ({"2024-07-09": 240}, [240]),
        ({"2024-10-09": 400}, []),
    ],
)
def test_a_higher_contract_demand_is_proposed_by_the_schedules_test(peaks, proposed):
    assert [one.proposed for one in reviewed(peaks).demand_proposals.all()] == proposed


def test_an_accepted_proposal_takes_effect_from_its_date():
    plant, today = reviewed({"2024-07-09": 240}), date(2024, 11, 1)
    reviews.accept_proposal(
        plant.demand_proposals.get(), effective_from=today, reason="July", today=today, actor=None
    )
    assert [str(terms_on(plant, on)["contract_demand_kgal"]) for on in (date(2024, 10, 31), today)] == [
        "200",
        "240",
    ]
    reviews.review_contracts(today)
    assert plant.demand_proposals.get().status == "accepted"


def test_a_declined_proposal_does_not_come_back():
    plant = reviewed({"2024-07-09": 240})
    reviews.decline_proposal(plant.demand_proposals.get(), reason="Once only", actor=None)
    reviews.review_contracts(date(2024, 11, 2))
    assert plant.demand_proposals.get().status == "declined"


@pytest.mark.parametrize(("notified", "status"), [(True, "lapsed"), (False, "open")])
def test_a_notified_emergency_is_left_out_of_the_test_but_billed(notified, status):
    plant, began = reviewed({"2024-07-09": 240}), timezone.make_aware(datetime(2024, 7, 9, 9))
    emergency = Emergency(
        service=plant,
        nature="Well failed",
        estimated_kgal=120,
        began_at=began,
        ended_at=began + timedelta(hours=3),
        notified_at=began if notified else None,
    )
    reviews.save_emergency(emergency, now=began + timedelta(days=115), actor=None)
    assert plant.demand_proposals.get().status == status
    bill_through("2024-08-01")
    assert live_bills(plant)[0].lines.get(code="excess_demand").amount == Decimal("5246.70")  # 30 x 174.89


def test_use_beyond_the_contract_is_flagged_in_any_season():
    plant = reviewed({"2024-10-09": 201}, annual_volume_kgal=11_100)
    assert sorted(plant.curtailment_flags.values_list("kind", "day")) == [
        ("annual", date(2024, 10, 1)),
        ("daily", date(2024, 10, 9)),
    ]


def test_pumping_takes_demand_from_15_minutes_and_tax_from_the_jurisdiction():
    county = TaxJurisdiction.objects.create(name="County")
    county.rates.create(effective_from=date(2026, 1, 1), percent=4)
    well = pump(place={"tax_jurisdiction": county})
    add_intervals(
        well.meter,
        "2026-03-01",
        "2026-04-01",
        minutes=15,
        value=10,
        unit="kVAh",
        peaks={"2026-03-08 03:00": 25},
    )
    bill_through(monthly(well, 1, 20_000))
    assert totals(well) == ["2791.52"]  # 109.15 + 1,259.00 + 1,316.00, and 4%
    assert "03:00–03:15 on March 8, 2026" in explanation(live_bills(well)[0], "demand")


def idle(well, demand=0):
    add_reads(well.meter, {"2026-03-01": 0, "2026-04-01": 0}, demand=Decimal(demand))
    bill_through("2026-04-01")
    return totals(well)


@pytest.mark.parametrize(
    ("terms", "demand", "total"),
    [
        ({}, 0, "127.50"),
        ({"transformer_kva": 150}, 0, "225.00"),
        ({"contract_minimum": 300}, 0, "300.00"),
        ({}, 10, "240.75"),
    ],
)
def test_pumping_pays_the_highest_minimum_or_its_demand_register(terms, demand, total):
    assert idle(pump(**terms), demand) == [total]


def test_the_power_cost_adjustment_comes_on_top_of_the_minimum():
    well = pump()
    draft = new_draft_from(TariffVersion.objects.get(schedule__code="pumping"), date(2026, 3, 1))
    settings = [
        {**one, "value": "12"} if one["name"] == "power_cost" else one for one in draft.definition["settings"]
    ]
    save_draft(draft, {**draft.definition, "settings": settings, "examples": []})
    publish(draft)
    assert idle(well) == ["139.50"]


@pytest.mark.parametrize(("approved", "billed"), [(None, []), (date(2026, 2, 1), ["127.50"])])
def test_a_large_single_phase_motor_needs_approval(approved, billed):
    assert idle(pump({"single_phase_motor_hp": 11, "motor_approved_on": approved})) == billed


def test_large_accounts_move_to_monthly_billing_with_no_gap():
    shops = [make_service(customer_class="other", cycle_months=2) for _ in range(3)]
    for shop, used in zip(shops, (500, 100, 2), strict=True):
        add_reads(shop.meter, {"2024-01-01": 0, "2024-03-01": used})
    bill_through("2024-03-01")
    review_frequency(today := day("2024-03-20"))
    found = FrequencyCandidate.objects.order_by("account").values_list("required", "average_cents")
    assert list(found) == [(True, 178_770), (False, 38_370)]  # (65.40 + 7.02 a CCF) / 2

    bill_monthly(shops[0].account, reason="Above $1,500", today=today, actor=None)
    add_reads(shops[0].meter, {"2024-05-01": 1000, "2024-06-01": 1250})
    bill_through("2024-06-01")
    assert totals(shops[0]) == ["3575.40", "3575.40", "1787.70"]
    assert_settled("2024-06-01")
