from datetime import date

import pytest

from billing.services.issuing.rebilling import stale_scope
from tests.billing.services.onboarding.rows import billed, new, record, refusal, same, service

pytestmark = pytest.mark.django_db
START, END, LATER = date(2024, 1, 1), date(2029, 1, 1), date(2034, 1, 1)


def contracts():
    return list(service().contracts.order_by("start").values_list("start", "end"))


def test_a_contract_figure_implies_a_contract_from_the_services_start():
    record(new(schedule="standby", terms={"contract_demand_kgal": 200}))
    assert contracts() == [(START, None)]


def test_a_contract_must_end_after_it_starts():
    assert refusal(new(contract_end=START)).startswith("contract_end: The contract must end after it starts")


def test_a_contract_that_starts_as_the_last_ends_is_a_renewal():
    record(new(contract_end=END))
    assert record(same(contract_start=END, contract_end=LATER)).added == 1
    assert contracts() == [(START, END), (END, LATER)]
    assert refusal(same(contract_start=date(2025, 1, 1)), correct=True) == (
        "contract_start: None of the service's contracts starts on 2025-01-01."
    )


def test_another_start_within_the_only_contract_corrects_it():
    record(new(contract_end=END))
    row = same(contract_start=date(2024, 2, 1))
    assert refusal(row) == "contract_start: The stored value is 2024-01-01, not 2024-02-01."
    record(row, correct=True)
    assert contracts() == [(date(2024, 2, 1), END)]


def test_a_contracts_dates_make_bills_stale_but_its_reference_does_not():
    billed(contract_end=END)
    assert record(same(contract_start=START, contract_reference="C-7")).corrected == 1
    assert (service().contracts.get().reference, stale_scope()) == ("C-7", {})
    record(same(contract_end=LATER), correct=True)
    assert list(stale_scope()) == [service().pk]
