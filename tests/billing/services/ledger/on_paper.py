"""Ledgers under today's rules, and what is worked out from them, with no database."""

from billing.models.plans import Plan
from billing.services.ledger.dues import Facts, work_out
from billing.services.ledger.entries import Asked
from billing.services.ledger.replay import replayed
from billing.services.ledger.turns import Authority, Turn
from tests.billing.by_hand import on
from tests.billing.services.ledger.unsaved import Ledger

RELEASE_1_2 = {"paid_first": None}


class Paper(Ledger):
    """Water and sewer can lead to a shut-off."""

    def add(self, kind, cents, day, due=None, **fields):
        return super().add(kind, cents, day, due, **{"paid_first": "water,sewer", **fields})

    def pay(self, cents, day, **fields):
        return self.add("payment", -cents, day, **fields)

    def fee(self, cents, day, **fields):
        return self.add("fee", cents, day, supply="other", **fields)

    def deposit(self, cents, day, due):
        return self.add("deposit", cents, day, due, supply="other")

    def on_its_way(self, cents, day, **fields):
        self.pay(cents, day, **fields)
        return self.pop()._replace(id=1000 + cents)

    def unpaid(self):
        """Of each debt, in the order that they were posted."""
        return [debt.unpaid_cents for debt in sorted(replayed(self).debts(), key=lambda debt: debt.entry.id)]

    def standing(self, day, **facts):
        return work_out(Facts(self, **facts), on(day))

    def plan(self, **terms):
        """Agreed on February 1 for 300, as 100 on the first of March, April and May."""
        usual = {
            "agreed_on": on("02-01"),
            "total_cents": 300,
            "instalments": 3,
            "first_due_on": on("03-01"),
            "grace_days": 5,
            "ends_on": on("05-07"),
        }
        return Plan(last_entry_id=len(self), **(usual | terms))


def asked(day, due, last_entry_id=99):
    return Asked(last_entry_id, 7, on(day), on(due))


def naming(entry, cents, **fields):
    return [{"entry": entry.id, "cents": cents, **fields}]


def installment_id(day):
    return -on(day).toordinal()


def autopay(limit=None, provider="stripe"):
    return Authority(provider, limit, on("01-01"))


def turn_of(bill, announced, *, only_its_own=False):
    """For the statement that ends with this bill."""
    return Turn(bill.statement_id, bill.id, bill.posted_on, bill.due_on, announced, only_its_own)


def listed(dues):
    return [(f"{due.day:%m-%d}", due.purpose, due.cents) for due in dues]


def debited(standing):
    return [(f"{debit.day:%m-%d}", debit.cents) for debit in standing.debits]


def pairs(names):
    return [(name["entry"], name["cents"]) for name in names]
