"""After a restore nobody is chased, and then all the money that the lost days brought is back, once."""

from collections import Counter

from tests.simulation.promises import require
from tests.simulation.words import money

PAID = """
    SELECT account_id, SUM(amount_cents) AS cents FROM billing_ledgerentry
    WHERE kind IN ('payment', 'returned_payment', 'refund') GROUP BY account_id
"""
CHASING = {
    "late charges": "SELECT id FROM billing_ledgerentry WHERE kind = 'late_charge'",
    "notices": "SELECT id FROM billing_notice",
    "reminders": "SELECT id FROM billing_mail WHERE template IN ('payment_reminder', 'past_due')",
}


def paid_by_account(town):
    return Counter({row.account_id: -int(row.cents) for row in town.window.rows(PAID)})


def chasing(town):
    counts = {name: len(town.window.rows(query)) for name, query in CHASING.items()}
    return counts | {"charges to cards": town.counts["autopay debits"]}


def check_paused(town, as_restored):
    for name, count in chasing(town).items():
        require(count == as_restored[name], town, f"There were new {name} straight after a restore.")


def check_money_is_back(town, before):
    after = paid_by_account(town)
    for account_id in sorted({*before, *after}):
        now = after[account_id]
        words = f"They had paid {money(before[account_id])} before a restore, and {money(now)} after it."
        require(now == before[account_id], town.by_id[account_id], words)
