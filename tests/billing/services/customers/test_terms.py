from datetime import date

import pytest

from billing.errors import Refused
from billing.services.customers.terms import set_terms, terms_on
from tests.factories import make_service

pytestmark = pytest.mark.django_db
MARCH = date(2024, 3, 1)


@pytest.fixture
def plant():
    return make_service("standby", unit="kgal", contract_demand_kgal=200)


def test_a_schedule_that_does_not_price_the_cycle_still_takes_one(plant):
    set_terms(plant, {"cycle_months": "12"}, effective_from=MARCH, reason="Read yearly")
    assert terms_on(plant, MARCH)["cycle_months"] == 12


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({"cycle_months": 13}, "13 is not a number of months"), ({"color": "red"}, "color is not a term")],
)
def test_a_term_that_the_schedule_cannot_use_is_refused(plant, terms, cause):
    with pytest.raises(Refused, match=cause):
        set_terms(plant, terms, effective_from=MARCH, reason="Asked for")
