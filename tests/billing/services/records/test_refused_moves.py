from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Account, Meter, Service
from billing.services.records.moves import exchange_meter, move_in, move_out
from tests.billing.scenario import shop
from tests.factories import make_account

pytestmark = pytest.mark.django_db
FEBRUARY, TODAY = date(2024, 2, 1), date(2024, 2, 20)


def exchange(placed, meter, on=date(2024, 2, 10)):
    return exchange_meter(placed, meter, on, last_reading=Decimal(15), first_reading=Decimal(0), today=TODAY)


def test_a_service_ends_once():
    service = shop(0, 10)
    move_out(service, FEBRUARY, {}, today=TODAY)
    with pytest.raises(Refused, match="already ended on 2024-02-01"):
        move_out(service, TODAY, {service.meter.pk: Decimal(12)}, today=TODAY)


@pytest.mark.parametrize(
    ("on", "cause"), [(date(2024, 2, 21), "is in the future"), (TODAY, "Give the reading of meter")]
)
def test_a_move_out_needs_a_day_on_which_the_meter_was_read(on, cause):
    with pytest.raises(Refused, match=cause):
        move_out(shop(0, 10), on, {}, today=TODAY)
    assert Service.objects.get().end is None


def test_a_move_out_cannot_come_before_an_exchange():
    service = shop(0, 10)
    exchange(service.installations.get(), Meter(number="NEW", unit="ccf"))
    with pytest.raises(Refused, match="installed or removed after 2024-02-01"):
        move_out(service, FEBRUARY, {}, today=TODAY)


def test_nobody_moves_in_before_the_move_out():
    with pytest.raises(Refused, match="Record the move-out"):
        move_in(shop(0, 10), make_account(), FEBRUARY, {}, number="NEXT", today=TODAY)


def test_a_move_in_under_a_taken_number_leaves_no_new_account():
    old = shop(0, 10)
    move_out(old, FEBRUARY, {}, today=TODAY)
    with pytest.raises(Refused, match="already exists"):
        move_in(
            old, Account(number="A2", name="Bo", address="x"), FEBRUARY, {}, number=old.number, today=TODAY
        )
    assert Account.objects.count() == 1


def test_a_meter_is_exchanged_once_and_for_another_of_its_kind():
    service = shop(0, 10)
    placed, spare = service.installations.get(), Meter.objects.create(number="SPARE", unit="gal")
    with pytest.raises(Refused, match="must be another meter"):
        exchange(placed, service.meter)
    with pytest.raises(Refused, match="in kWh cannot replace one in ccf"):
        exchange(placed, Meter(number="POWER", unit="kWh"))
    assert exchange(placed, spare).meter == spare
    with pytest.raises(Refused, match="left this service on 2024-02-10"):
        exchange(placed, Meter(number="THIRD", unit="ccf"))
