"""Accounts, services, terms and opening balances, from rows."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Account, AuditEvent, Correction, LedgerEntry, Meter, Service
from billing.services.customers.terms import terms_on
from billing.services.onboarding import Onboarding
from tests.billing.scenario import rebill_stale
from tests.billing.services.onboarding.rows import SHOP, TODAY, billed, new, record, refusal, same, service
from tests.factories import totals

pytestmark = pytest.mark.django_db
JANUARY, FEBRUARY, MARCH = (date(2024, month, 1) for month in (1, 2, 3))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"name": None}, "name: The new account A1 needs a name."),
        ({"schedule": None}, "schedule: A new service needs one."),
        ({"start": None}, "start: A new service needs one."),
        ({"end": JANUARY}, "end: The service must end after it starts, on 2024-01-01."),
        ({"schedule": "sewer"}, "schedule: 'sewer' is not one of pumping, retail, standby, wholesale."),
        ({"language": "fr"}, "language: fr is not one of en, es."),
        ({"email": "ana"}, "email: 'ana' is not allowed."),
        ({"unit": "kWh"}, "unit: The schedule bills CCF, not kWh."),
        ({"terms": {**SHOP, "color": "red"}}, "color: This is not a term"),
        ({"terms": {**SHOP, "usage_ccf": 5}}, "usage_ccf: This is not a term"),
        ({"terms": {**SHOP, "meter_size": "7"}}, "meter_size: "),
        ({"terms": {**SHOP, "meter_size": ""}}, "meter_size: The service's schedule needs it."),
        ({"opening_balance_cents": -(10**12)}, "opening_balance: -10000000000.00 is too large."),
        ({"opening_balance_cents": 1, "balance_date": date(2024, 6, 2)}, "balance_date: 2024-06-02 is in"),
    ],
)
def test_a_bad_row_is_refused_by_its_field_and_leaves_nothing(fields, cause):
    assert refusal(new(**fields)).startswith(cause)
    assert (Account.objects.count(), Service.objects.count(), Meter.objects.count()) == (0, 0, 0)


def test_without_a_published_schedule_the_cause_says_what_to_do():
    [(_, cause)] = Onboarding(today=TODAY).record([new()]).refused
    assert "Run load_tariffs" in cause


def test_a_refused_row_does_not_spoil_the_next_for_the_same_account():
    outcome = record(new(name="Wrong", unit="kWh"), new(name="Right"))
    assert ([index for index, _ in outcome.refused], outcome.added) == ([0], 1)
    assert (Account.objects.get().name, Meter.objects.get().unit) == ("Right", "ccf")


def test_the_same_row_again_changes_nothing():
    row = new(opening_balance_cents=500, multiplier=Decimal("10.0"))
    first, second = record(row), record(row)
    assert (first.added, second.added, second.corrected, second.unchanged) == (1, 0, 0, 1)
    assert LedgerEntry.objects.get().amount_cents == 500


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"name": "Bo"}, "name: Another row gives Ana, not Bo."),
        ({"terms": {"meter_size": "1"}}, "meter_size: Another row gives 5/8, not 1."),
        ({"opening_balance_cents": 600}, "opening_balance: Another row gives the account 5.00, not 6.00."),
        ({"account": "A2", "name": "Bo"}, "service: S1 belongs to account A1."),
    ],
)
def test_two_rows_of_a_service_must_agree(fields, cause):
    assert record(new(opening_balance_cents=500), same(meter="M2", unit="ccf", **fields)).refused == [
        (1, cause)
    ]


def test_rows_that_repeat_an_opening_balance_post_it_once():
    outcome = record(new(opening_balance_cents=500), new(meter="M2", opening_balance_cents=500))
    assert outcome.added == 2
    assert list(LedgerEntry.objects.values_list("amount_cents", "posted_on")) == [(500, TODAY)]


def test_a_corrected_opening_balance_posts_the_difference():
    record(new(opening_balance_cents=500))
    row = same(opening_balance_cents=320)
    assert refusal(row) == "opening_balance: The stored value is 5.00, not 3.20."
    assert record(row, correct=True).corrected == 1
    assert list(LedgerEntry.objects.order_by("pk").values_list("amount_cents", flat=True)) == [500, -180]


def test_an_empty_field_is_filled_but_a_stored_one_needs_correcting():
    record(new())
    assert record(same(phone="555-0100")).corrected == 1
    assert refusal(same(name="Bo")) == "name: The stored value is Ana, not Bo."
    record(same(name="Bo"), correct=True)
    assert list(Account.objects.values_list("name", "phone")) == [("Bo", "555-0100")]
    assert [
        event.description for event in AuditEvent.objects.filter(action="account.imported").order_by("pk")
    ] == [
        "An import changed phone from empty to 555-0100.",
        "An import changed name from Ana to Bo.",
    ]


def test_an_earlier_start_takes_the_meter_the_contract_and_the_terms_along():
    record(new(contract_reference="C1"), same(meter="M2", unit="ccf", meter_start=MARCH))
    december = date(2023, 12, 1)
    record(same(start=december), correct=True)
    assert [one.start for one in service().installations.order_by("start")] == [december, MARCH]
    assert service().contracts.get().start == december
    assert terms_on(service(), december)["meter_size"] == "5/8"


def test_a_later_start_keeps_the_terms():
    record(new())
    record(same(start=FEBRUARY), correct=True)
    assert service().installations.get().start == FEBRUARY
    assert terms_on(service(), FEBRUARY)["meter_size"] == "5/8"


def test_an_unbilled_service_on_another_schedule_drops_its_old_terms():
    record(new())
    record(same(schedule="standby", terms={"contract_demand_kgal": 200}), correct=True)
    assert service().schedule.code == "standby"
    assert {name: str(value) for name, value in terms_on(service(), JANUARY).items()} == {
        "contract_demand_kgal": "200"
    }


def test_a_billed_service_keeps_its_start():
    billed()
    assert refusal(same(start=FEBRUARY), correct=True) == (
        "start: The service has bills, so this stays 2024-01-01."
    )


def test_an_end_among_the_billed_days_needs_correcting_and_takes_back_the_later_bill():
    billed()
    assert (
        refusal(same(end=FEBRUARY)) == "end: This changes what is stored behind the bills up to 2024-03-01."
    )
    assert service().end is None
    record(same(end=FEBRUARY), correct=True)
    rebill_stale(TODAY)
    assert totals(service()) == ["102.90"]


def test_an_end_at_the_last_bill_frees_the_meter_and_touches_no_bill():
    billed()
    outcome = record(same(end=MARCH))
    assert (outcome.corrected, outcome.correction) == (1, None)
    assert service().installations.get().end == MARCH


def test_a_corrected_term_reprices_the_bills():
    billed()
    row = same(terms={"meter_size": "1"})
    assert refusal(row) == "meter_size: The stored value is 5/8, not 1."
    assert record(row, correct=True).correction == Correction.objects.get()
    rebill_stale(TODAY)
    assert totals(service()) == ["119.60"] * 2  # 49.40 + 70.20


def test_a_term_and_a_multiplier_corrected_together_are_one_correction():
    billed()
    outcome = record(same(meter="M1", multiplier=Decimal(2), terms={"meter_size": "1"}), correct=True)
    assert outcome.correction == Correction.objects.get()
    rebill_stale(TODAY)
    assert totals(service()) == ["189.80"] * 2  # 49.40 + 20 x 7.02


def test_a_file_of_many_schedules_may_hold_terms_that_one_lacks():
    record()
    onboarding = Onboarding(today=TODAY, other_terms_allowed=True)
    assert onboarding.record([new(terms={**SHOP, "transformer_kva": 50})]).added == 1
    assert onboarding.terms_left_out == {("transformer_kva", "retail"): 1}
    assert "transformer_kva" not in terms_on(service(), JANUARY)
