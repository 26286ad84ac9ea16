"""Doing the day's tasks again changes nothing."""

from tests.simulation.promises import require

# What a customer or a clerk would notice, each row with its account where it has one.
LISTS = {
    "ledger entries": "SELECT account_id, id, kind FROM billing_ledgerentry ORDER BY id DESC LIMIT 1",
    "statements": "SELECT account_id, id FROM billing_statement ORDER BY id DESC LIMIT 1",
    "mail": "SELECT account_id, id, template FROM billing_mail ORDER BY id DESC LIMIT 1",
    "payments": "SELECT account_id, id, state FROM billing_paymentattempt ORDER BY id DESC LIMIT 20",
    "cases": "SELECT account_id, id, next_step, next_on, cents FROM billing_case WHERE closed_on IS NULL",
    "exceptions": "SELECT account_id, id, kind FROM billing_billingexception WHERE status = 'open'",
    "deposits": "SELECT account_id, id, parts_charged FROM billing_deposit WHERE returned_on IS NULL",
    "orders": "SELECT NULL AS account_id, id, kind FROM billing_serviceorder WHERE status = 'open'",
    "notices": "SELECT NULL AS account_id, id, kind FROM billing_notice ORDER BY id DESC LIMIT 1",
    "runs": "SELECT NULL AS account_id, id FROM billing_run ORDER BY id DESC LIMIT 1",
}


def check_again(town, tasks):
    before = _lists(town)
    for task in tasks:
        town.timetable.tick(task)
    for name, rows in _lists(town).items():
        for row in sorted(rows - before[name] or before[name] - rows, key=str):
            words = f"Doing the day's tasks again changed the {name}: {row}."
            customer = town.by_id.get(row.account_id)
            # A card that was declined this morning is news to the night's earlier tasks.
            require(customer and customer.failed_on == town.today, customer or town, words)


def _lists(town):
    return {name: set(town.window.rows(query)) for name, query in LISTS.items()}
