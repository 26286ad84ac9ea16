"""Joining budget billing, setting its amount by hand, and leaving it."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import ImportedBill
from billing.services.programs.budgets import join_budget, leave_budget, offer_for, set_level_amount
from tests.billing.by_hand import WHY, bare_service, on, post, recorded, set_utility
from tests.factories import make_account, make_staff

pytestmark = pytest.mark.django_db
NOW = {"today": on("01-10"), "actor": None}


def with_last_year(account, cents=20000):
    """Billed every two months. With no margin, half of a bill is the level amount."""
    set_utility(offers_budget_billing=True, budget_margin_percent=0)
    service = bare_service(account)
    days = [on(f"2025-{month:02}-01") for month in range(1, 12, 2)]
    for start, end in zip(days, [*days[1:], on("01-01")], strict=True):
        ImportedBill.objects.create(service=service, start=start, end=end, usage=0, total_cents=cents)
    return service


@pytest.fixture
def account():
    return with_last_year(make_account()).account


def shares_of(budget):
    return list(budget.shares.order_by("pk").values_list("monthly_cents", flat=True))


def test_the_preview_asks_two_level_amounts_of_a_two_month_bill(account):
    offer = offer_for(account, on("01-10"))
    assert (offer.monthly_cents, offer.rows[0]) == (10000, (on("2025-03-01"), 20000, 20000, 0))


def test_the_year_is_settled_from_the_day_after_eleven_months(account):
    assert join_budget(account, **NOW).settles_from == on("12-11")


def test_the_amount_that_staff_set_is_shared_as_the_old_one_was(account):
    with_last_year(account, 60000)
    budget = join_budget(account, **NOW)
    set_level_amount(account, Decimal(200), **WHY)
    assert sorted(shares_of(budget)) == [5000, 15000]
    assert recorded("budget.changed") == ["Changed the level amount from $400.00 to $200.00 a month."]


def test_setting_the_same_amount_tells_nobody(account):
    join_budget(account, **NOW)
    set_level_amount(account, Decimal(100), **WHY)
    assert (recorded("budget.changed"), account.mails.count()) == ([], 0)


def test_an_amount_can_be_set_where_the_shares_have_fallen_to_nothing(account):
    budget = join_budget(account, **NOW)
    budget.shares.update(monthly_cents=0)
    set_level_amount(account, Decimal(40), **WHY)
    assert shares_of(budget) == [4000]


def test_an_account_that_is_not_on_it_has_no_amount_to_set_and_nothing_to_settle(account):
    with pytest.raises(Refused, match="not on budget billing"):
        set_level_amount(account, Decimal(40), **WHY)
    assert (leave_budget(account.pk, **NOW), recorded("budget.left")) == (0, [])


def test_leaving_before_any_bill_settles_nothing(account):
    join_budget(account, **NOW)
    assert leave_budget(account.pk, **NOW) == 0
    assert recorded("budget.left") == ["Left budget billing, with $0.00 to settle."]


def test_a_settlement_names_the_clerk_who_ended_the_budget(account):
    join_budget(account, **NOW)
    post(account, "budget", -2500, "01-10")
    clerk = make_staff()
    assert leave_budget(account.pk, today=on("01-11"), actor=clerk) == 2500
    assert account.entries.get(kind="budget_settlement").recorded_by == clerk
