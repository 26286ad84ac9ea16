from datetime import UTC, date, datetime, timedelta

import pytest

from billing.errors import Refused
from billing.models import Emergency
from billing.services.contracts import contract_reviews as reviews
from billing.services.contracts.frequency import bill_monthly
from tests.factories import add_intervals, add_reads, make_service

pytestmark = pytest.mark.django_db
TODAY, NOW, HOUR = date(2024, 7, 3), datetime(2024, 7, 3, 20, tzinfo=UTC), timedelta(hours=1)


@pytest.fixture
def plant():
    """Takes 240 thousand gallons a day on a contract for 200."""
    plant = make_service("standby", start="2024-07-01", unit="kgal", contract={}, contract_demand_kgal=200)
    add_reads(plant.meter, {"2024-07-01": 0})
    add_intervals(plant.meter, "2024-07-01", TODAY, value=10_000)
    reviews.review_contract(plant, TODAY)
    return plant


def test_a_flag_is_settled_once(plant):
    flag = plant.curtailment_flags.get()
    reviews.settle_flag(flag, curtail=False, note="Spare capacity", actor=None)
    with pytest.raises(Refused, match="already settled"):
        reviews.settle_flag(flag, curtail=True, note="No capacity", actor=None)
    assert plant.curtailment_flags.get().status == "allowed"


def test_a_declined_proposal_cannot_be_accepted(plant):
    proposal = plant.demand_proposals.get()
    reviews.decline_proposal(proposal, reason="Once only", actor=None)
    with pytest.raises(Refused, match="already decided"):
        reviews.accept_proposal(proposal, effective_from=TODAY, reason="July", today=TODAY, actor=None)


@pytest.mark.parametrize(("ended", "cause"), [(NOW + HOUR, "in the future"), (NOW - HOUR, "must end after")])
def test_an_emergencys_times_must_be_possible(plant, ended, cause):
    emergency = Emergency(
        service=plant, nature="Burst", estimated_kgal=5, began_at=NOW - HOUR, ended_at=ended
    )
    with pytest.raises(Refused, match=cause):
        reviews.save_emergency(emergency, now=NOW, actor=None)


def test_a_schedule_without_contract_demand_is_not_reviewed():
    home = make_service()
    add_intervals(home.meter, "2024-07-01", TODAY, value=10_000)
    reviews.review_contract(home, TODAY)
    assert not home.demand_proposals.exists() and not home.curtailment_flags.exists()


def test_a_monthly_account_is_not_moved_to_monthly_billing():
    with pytest.raises(Refused, match="billed monthly already"):
        bill_monthly(make_service().account, reason="Asked", today=TODAY, actor=None)
