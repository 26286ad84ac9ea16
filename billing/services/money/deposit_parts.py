"""Charging a deposit's monthly parts, on time or when paid ahead. The caller holds the account's lock."""

from datetime import date, timedelta

from billing.metering.dates import add_months
from billing.models import LedgerEntry
from billing.models.deposits import Deposit, DepositRule
from billing.models.kinds import Kind
from billing.models.ledger import NamedDebt
from billing.money import dollars, format_money
from billing.services.common.mail import queue_mail, reachable_by_mail
from billing.services.ledger.balances import open_items
from billing.services.ledger.debts import name_debts
from billing.services.ledger.door import post


def next_part_on(deposit: Deposit) -> date:
    return add_months(deposit.required_on, deposit.parts_charged)


def charge_next_part(deposit: Deposit, rule: DepositRule, today: date) -> LedgerEntry:
    """Charge it. For a customer whom no mail reaches, the next statement gives its date."""
    number = deposit.parts_charged + 1
    # One that is charged early, because it is partly paid ahead, keeps its own month.
    asked_on = max(today, next_part_on(deposit))
    is_mailed = Deposit.objects.filter(reachable_by_mail(), pk=deposit.pk).exists()
    part = LedgerEntry(
        account_id=deposit.account_id,
        kind=Kind.DEPOSIT,
        amount_cents=deposit.part_cents[number - 1],
        posted_on=today,
        due_on=asked_on + timedelta(days=rule.days_to_pay) if is_mailed else None,
        reference=f"{deposit.reference}{number}",
        memo=f"Part {number} of {deposit.parts}, of ${dollars(deposit.cents):,}" if deposit.parts > 1 else "",
    )
    post([part], today=today, actor_id=None, why=None)
    deposit.parts_charged = number
    deposit.save(update_fields=["parts_charged"])
    return part


def mail_part(part: LedgerEntry, *, is_paid_ahead: bool = False) -> None:
    context = {
        "why": "deposit_ahead" if is_paid_ahead else "deposit",
        "amount": format_money(part.amount_cents),
    }
    queue_mail(part.account, key=part.reference, template="amount_changed", context=context)


def parts_paid_by(account_id: int, cents: int, *, today: date) -> list[NamedDebt]:
    """Name the parts that a payment for the deposit pays, and charge any later ones that it reaches."""
    names = name_debts((debt for debt in open_items(account_id) if debt.origin.kind == Kind.DEPOSIT), cents)
    left = cents - sum(name["cents"] for name in names)
    deposit = Deposit.objects.filter(account=account_id, returned_on=None).first()
    while deposit and left > 0 and deposit.parts_charged < deposit.parts:
        part = charge_next_part(deposit, DepositRule.current(), today)
        names.append(NamedDebt(entry=part.pk, cents=min(part.amount_cents, left)))
        left -= part.amount_cents
        if left < 0:
            mail_part(part, is_paid_ahead=True)
    return names
