"""A home that fell behind and keeps a plan. Autopay pays part of its new bill, so it has two due dates."""

from datetime import date
from decimal import Decimal
from functools import partial

from billing.demo import habits
from billing.demo.town import Town
from billing.models import Account
from billing.nacha.records import BankAccount
from billing.services.collecting.enrolling import ON_PAPER, SIGNED, Draft, enroll_bank
from billing.services.ledger.agreements import agree_plan
from billing.services.money.payments import NewPayment, record_payment

MONTHLY = Decimal(50)
LIMIT_CENTS = 4000


def stage(town: Town) -> None:
    account = town.account("Example Has A Plan", login="plan")
    town.meter(town.service(account), habits.seasonal(town.chance, 160, 220), dials=4)
    town.stops_paying[account.pk] = town.days_ago(110)
    # After the bill before last was due, and before the last was issued.
    day = town.days_ago(14)
    town.on(day, partial(_arrange, town, account, day))


def _arrange(town: Town, account: Account, day: date) -> None:
    agree_plan(account, monthly=MONTHLY, first_due_on=day, reason="Out of work.", today=day, actor=town.clerk)
    record_payment(NewPayment(account.pk, MONTHLY, day, "", "cash"), today=day, actor=town.clerk)
    draft = Draft(BankAccount("123456780", "4400123456"), account.name, ON_PAPER, SIGNED, day, LIMIT_CENTS)
    enroll_bank(account, draft, today=day, actor=town.clerk)
