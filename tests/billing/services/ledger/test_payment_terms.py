"""Due dates, late charges of each kind, exemptions, and where part payments go."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.errors import Refused
from billing.models import Holiday, Statement, Utility
from billing.services.ledger.allocation import Allocation, Owed
from billing.services.ledger.exemptions import end_exemption, exempt
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.overdue import ageing
from billing.services.money.payments import return_payment
from tests.billing.scenario import late_cents, owed_by_due_date, pay
from tests.billing.whole_town import add, fixed, publish_town, row
from tests.factories import bill_through, day

WHY = {"reason": "Asked", "actor": None}


def trash(*bill_dates, **payment):
    """$100 a month, billed on these days."""
    publish_town(trash={"charges": [fixed("100")], "payment": payment})
    service = add(row("1", "trash"))
    for today in bill_dates or ["2026-02-02"]:
        bill_through(today, today=today)
    return service


def sweep(*days):
    for today in days:
        post_late_charges(day(today))


@pytest.mark.parametrize(
    ("today", "terms", "due_on"),
    [
        ("2026-02-02", {"due_day": 15}, "2026-02-15"),
        ("2026-02-08", {"due_day": 15}, "2026-02-15"),
        ("2026-02-09", {"due_day": 15}, "2026-03-15"),
        ("2026-02-02", {"due_day": 15, "due_days": 20}, "2026-03-15"),
        ("2026-02-02", {"due_day": 31}, "2026-02-28"),
        # February 14, 2026 is a Saturday, and the 16th and 17th are holidays here.
        ("2026-02-02", {"due_day": 14, "working_day": True}, "2026-02-18"),
        ("2026-02-02", {"due_day": 13, "working_day": True}, "2026-02-13"),
        ("2026-02-02", {"due_days": 19, "working_day": True}, "2026-02-23"),
    ],
)
def test_the_due_date(db, today, terms, due_on):
    Holiday.objects.create(date=date(2026, 2, 16), name="Presidents' Day")
    Holiday.objects.create(date=date(2020, 2, 17), name="Founders' Day", every_year=True)
    Holiday.objects.create(date=date(2025, 2, 18), name="A snow day")
    trash(today, **terms)
    assert Statement.objects.get().due_on == day(due_on)


@pytest.mark.parametrize(
    ("terms", "cents"),
    [
        ({"late_percent": 10}, [1000, 1000, 1000]),
        ({"late_percent": 10, "late_once": True}, [1000]),
        ({"late_flat": "7.50"}, [750, 750, 750]),
        ({"late_flat": 5, "late_percent": "1.5", "late_once": True}, [650]),
        ({"late_flat": 5, "grace_days": 5}, [500, 500]),
    ],
)
def test_late_charges_from_a_due_date_of_february_15_to_april_20(db, terms, cents):
    service = trash(due_day=15, **terms)
    sweep("2026-02-16", "2026-04-20", "2026-04-20")
    assert late_cents(service) == cents


@pytest.mark.parametrize(("paid_on", "cents"), [("2026-02-20", []), ("2026-02-21", [500])])
def test_grace_ends_with_its_last_day(db, paid_on, cents):
    service = trash(due_day=15, late_flat=5, grace_days=5)
    sweep("2026-02-20")
    pay(service, "100", paid_on)
    sweep("2026-02-22")
    assert late_cents(service) == cents


def test_an_exemption_takes_back_its_days_charges_and_ends_without_reviving_them(db):
    service = trash(due_day=15, late_flat=5)
    sweep("2026-03-20")
    exempt(service.account, start=date(2026, 3, 1), today=date(2026, 3, 20), **WHY)
    assert late_cents(service) == [500, 500, -500]
    with pytest.raises(Refused, match="already has"):
        exempt(service.account, start=date(2026, 9, 1), today=date(2026, 3, 20), **WHY)
    sweep("2026-04-20")
    end_exemption(service.account, today=date(2026, 5, 15), **WHY)
    sweep("2026-05-20")
    assert late_cents(service) == [500, 500, -500, 500]
    with pytest.raises(Refused, match="no exemption"):
        end_exemption(service.account, today=date(2026, 5, 20), **WHY)


@pytest.mark.parametrize(
    ("order", "owed", "late"),
    [
        ("oldest", {"2026-03-15": 8000}, [1000, 800]),
        ("current", {"2026-02-15": 8000}, [1000, 800]),
        ("pro_rata", {"2026-02-15": 4000, "2026-03-15": 4000}, [1000, 400, 400]),
    ],
)
def test_a_part_payment_goes_where_the_utility_says(db, order, owed, late):
    Utility.objects.create(pk=1)
    Utility.objects.update(payment_order=order)
    service = trash("2026-02-02", "2026-03-02", due_day=15, late_percent=10)
    pay(service, "120", "2026-03-10")
    assert owed_by_due_date(service) == owed
    [aged] = ageing([service.account_id], as_of=date(2026, 3, 12), cutoffs=[date(2026, 3, 12)]).values()
    assert aged.overdue == [owed.get("2026-02-15", 0)]
    sweep("2026-03-16")
    assert late_cents(service) == late


def test_paying_only_the_current_bill_draws_the_old_ones_late_charge_and_a_return_undoes_the_payment(db):
    Utility.objects.create(pk=1)
    Utility.objects.update(payment_order="current")
    service = trash("2026-02-02", "2026-03-02", due_day=15, late_flat=5, grace_days=20, late_once=True)
    pay(service, "100", "2026-03-03")
    sweep("2026-03-04", "2026-03-09")
    assert late_cents(service) == [500]
    return_payment(service.account.entries.get(kind="payment"), today=date(2026, 3, 10), **WHY)
    assert owed_by_due_date(service)["2026-03-15"] == 10000


def test_changing_the_order_leaves_earlier_payments_where_they_went(db):
    service = trash("2026-02-02", "2026-03-02", due_day=15)
    pay(service, "60", "2026-03-10")
    Utility(pk=1, payment_order="current").save()
    assert owed_by_due_date(service) == {"2026-02-15": 4000, "2026-03-15": 10000}
    pay(service, "30", date.today(), "P2")
    assert owed_by_due_date(service) == {"2026-02-15": 4000, "2026-03-15": 7000}


days = st.dates(date(2026, 1, 1), date(2026, 1, 9))
cents = st.integers(1, 500)


@given(
    st.lists(st.builds(Owed, days, days, st.booleans(), cents), max_size=8),
    st.lists(st.tuples(days, cents), max_size=6),
    st.sampled_from(["oldest", "current", "pro_rata"]),
)
def test_no_order_loses_or_makes_a_cent(charges, credits, order):
    allocation = Allocation(credits, lambda on: order)
    for charge in charges:
        allocation.add(charge)
    allocation.advance(date.max)
    assert all(0 <= unpaid <= charge.cents for unpaid, charge in zip(allocation.unpaid, charges, strict=True))
    assert sum(allocation.unpaid) == max(0, sum(each.cents for each in charges) - sum(c for _, c in credits))
