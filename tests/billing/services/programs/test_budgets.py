from datetime import date
from decimal import Decimal

import pytest

from billing.documents.content import notices_of, summary_of
from billing.documents.loading import load_records
from billing.errors import Refused
from billing.metering.dates import add_months
from billing.models import ImportedBill, Utility
from billing.models.budgets import Budget
from billing.services.books.programs import deferred_by_account
from billing.services.books.verifying import verify_ledger
from billing.services.collecting.debits import next_debit
from billing.services.collecting.enrolling import ON_PAPER, Draft, enroll_bank
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.overdue import ageing
from billing.services.programs.budgets import join_budget, leave_budget, offer_for
from billing.services.records import moves
from tests.billing.collecting.paying import BANK, set_policy
from tests.billing.scenario import (
    assert_settled,
    bill_monthly,
    owed_by_due_date,
    pay,
    rebill_stale,
    shop_in_2026,
)
from tests.factories import add_reads, bill_through, day, make_customer, make_service
from tests.forms import send, text_of

pytestmark = pytest.mark.django_db


def on(when):
    return {"today": day(when), "actor": None}


def with_last_year(service, months=12):
    """Eleven bills of $100 and one of $160 average $105. With 5%, and rounded up, that is $111."""
    Utility(pk=1, offers_budget_billing=True).save()
    for ago in range(months):
        end = add_months(service.start, -ago)
        cents = 10000 if ago else 16000
        ImportedBill.objects.create(
            service=service, start=add_months(end, -1), end=end, usage=0, total_cents=cents
        )
    return service


def leveled(*readings):
    service = with_last_year(shop_in_2026(*readings))
    join_budget(service.account, expect_cents=11100, **on("2026-01-10"))
    return service


def deferred():
    return sum(row.cents for row in deferred_by_account(date(2030, 1, 1)))


def test_the_offer_shows_last_year_as_it_would_have_gone():
    offer = offer_for(with_last_year(shop_in_2026(0)).account, date(2026, 1, 10))
    assert offer.rows[0][1:] == (10000, 11100, -1100) and offer.rows[-1][1:] == (16000, 11100, -7200)


def test_joining_needs_a_year_of_bills_nothing_past_due_and_the_amount_that_was_shown():
    with pytest.raises(Refused, match="about a year"):
        join_budget(with_last_year(shop_in_2026(0), months=9).account, **on("2026-01-10"))
    service = with_last_year(shop_in_2026(0, 10))
    with pytest.raises(Refused, match="has changed"):
        join_budget(service.account, expect_cents=11000, **on("2026-01-10"))
    bill_monthly(2)
    with pytest.raises(Refused, match="past due"):
        join_budget(service.account, **on("2026-02-24"))
    Utility.objects.update(offers_budget_billing=False)
    with pytest.raises(Refused, match="do not offer"):
        join_budget(service.account, **on("2026-02-10"))


def test_each_statement_asks_the_level_amount_beside_the_real_charges():
    service = leveled(0, 10, 40)
    bill_monthly(2, 3)
    assert owed_by_due_date(service) == {"2026-02-23": 11100, "2026-03-23": 11100}
    cutoffs = [date(2026, 2, 23), date(2026, 3, 23)]
    assert ageing([service.account_id], as_of=date(2026, 3, 5), cutoffs=cutoffs)[service.account_id] == (
        22200,
        [0, 11100],
    )
    [record] = load_records([service.account.statements.latest("pk")])
    assert summary_of(record)["rows"][2:] == [
        ("New charges", "$243.30"),
        ("Budget billing difference", "−$132.30"),
    ]
    assert "level amount is $111.00. So far your real charges are $124.20 more" in notices_of(record)[-1][1]
    assert record.standing.past_due_cents == 11100 and deferred() == 12420
    assert_settled("2026-03-01")


@pytest.mark.parametrize("demand", [0, 10])
def test_late_charges_and_autopay_follow_the_level_amount(demand):
    well = with_last_year(make_service("pumping", start="2026-03-01", unit="kWh", transformer_kva=1))
    add_reads(well.meter, {"2026-03-01": 0, "2026-04-01": 0}, demand=Decimal(demand))
    join_budget(well.account, **on("2026-03-10"))
    post_late_charges(date(2026, 3, 10))
    bill_through("2026-04-01")
    post_late_charges(date(2026, 4, 23))
    post_late_charges(date(2026, 4, 24))
    assert "the $111.00 of bill" in well.account.entries.get(kind="late_charge").memo
    set_policy()
    draft = Draft(BANK, "Ann", ON_PAPER, "A form.", date(2026, 4, 2))
    assert (
        next_debit(enroll_bank(well.account, draft, is_carried_over=True, **on("2026-04-02"))).most_cents
        == 11100
    )


def test_the_twelfth_statement_settles_the_year_and_sets_the_next_amount():
    service = leveled(0)
    for month in range(1, 14):
        read_on = add_months(service.start, month)
        add_reads(service.meter, {read_on: 20 * month})
        bill_through(read_on)
    statements = list(service.account.statements.order_by("pk"))
    asked = [each.due_cents - each.previous_cents for each in statements]
    # Twelve bills of $173.10, against twelve of $111; then $173.10 and 5%, rounded up.
    assert asked == [11100] * 11 + [11100 + 12 * 6210, 18200]
    assert deferred() == -890 and service.account.mails.get().context == {"amount": "$182.00"}
    assert_settled("2027-02-01")


@pytest.mark.parametrize("change", [{"2026-02-01": 15}, {"2026-02-16": 25}])
def test_a_rebill_changes_what_is_deferred_and_not_what_is_asked(change):
    service = leveled(0, 10, 40)
    bill_monthly(2, 3)
    add_reads(service.meter, {**change, "2026-03-01": 50}, correct=True, closes_period=True)
    done = rebill_stale("2026-03-10")
    assert done.difference_cents > 0 == done.balance_change_cents
    assert owed_by_due_date(service) == {"2026-02-23": 11100, "2026-03-23": 11100}
    assert deferred() == 12420 + done.difference_cents
    assert_settled("2026-03-01")


def test_leaving_settles_and_a_later_rebill_is_owed_outright():
    service = leveled(0, 30)
    bill_monthly(2)
    assert [leave_budget(service.account_id, **on("2026-02-10")) for _ in range(2)] == [13230, 0]
    assert owed_by_due_date(service) == {"2026-02-23": 11100, "9999-12-31": 13230}
    add_reads(service.meter, {"2026-02-01": 20}, correct=True)
    assert rebill_stale("2026-02-12").balance_change_cents == -7020
    assert balance_cents(service.account_id) == 17310 and deferred() == 0
    assert_settled("2026-02-01")


@pytest.mark.parametrize(("left_on", "reading"), [("2026-04-01", 30), ("2026-02-01", 10)])
def test_after_a_move_out_the_customer_has_paid_just_the_real_charges(left_on, reading):
    service = leveled(0, 10, 20)
    bill_monthly(2, 3)
    pay(service, "222", "2026-03-05")
    moves.move_out(service, day(left_on), {service.meter.pk: Decimal(reading)}, **on("2026-04-01"))
    assert service.account.statements.latest("pk").due_cents == 1029 * reading - 22200 and deferred() == 0
    assert_settled("2026-04-01")


def test_verifying_notices_a_budget_that_ended_unsettled():
    leveled(0, 10)
    bill_monthly(2)
    Budget.objects.update(left_on=date(2026, 3, 1))
    [fault] = verify_ledger().faults
    assert "-$8.10 unsettled" in fault


def test_a_customer_joins_and_leaves_online(client, time_machine):
    time_machine.move_to("2026-01-10 20:00")
    service = with_last_year(shop_in_2026(0))
    client.force_login(make_customer(service.account))
    url = f"/account/{service.account_id}/help/budget/"
    assert "Jan 2026 $160.00 $111.00" in text_of(client.get(url))
    send(client, url)
    assert "Budget billing $111.00 a month" in text_of(client.get("/"))
    send(client, url, leave="")
    assert Budget.objects.get().left_on == date(2026, 1, 10)
