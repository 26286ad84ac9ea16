"""Gives a new payment the debts that its payer meant, where the dates alone would not."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from billing.models.kinds import Kind
from billing.models.ledger import NamedDebt
from billing.services.ledger.dues import meant_by, work_out
from billing.services.ledger.entries import Entry
from billing.services.ledger.plans import running_plans_of
from billing.services.ledger.standing import PENDING_ID, load_facts


class Paying(NamedTuple):
    account_id: int
    cents: int
    day: date


def debts_meant(payments: Mapping[int, Paying], today: date) -> dict[int, list[NamedDebt]]:
    """Name debts for those payments whose accounts have a plan, under the same keys. Hold their locks."""
    if not payments:
        return {}
    planned = {
        plan.account_id for plan in running_plans_of({each.account_id for each in payments.values()}, today)
    }
    accounts = load_facts(planned, today) if planned else {}
    meant = {}
    for key, (account_id, cents, day) in payments.items():
        if facts := accounts.get(account_id):
            # What is on its way may be this very payment.
            facts.pending = [each for each in facts.pending if each.debts]
            standing = work_out(facts, today)
            if standing.plan and (names := meant_by(standing, cents)):
                meant[key] = names
                paid = Entry(PENDING_ID, Kind.PAYMENT, -cents, day, None, None, None, None, None)
                facts.pending = [*facts.pending, paid._replace(debts=names, paid_first="")]
    return meant
