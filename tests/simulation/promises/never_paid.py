"""A resident who has paid nothing has just the late charges that the town's terms call for."""

from tests.simulation.promises import require
from tests.simulation.words import money

ENTRIES = """
    SELECT entry.kind, entry.amount_cents, entry.due_on, schedule.code FROM billing_ledgerentry AS entry
    LEFT JOIN billing_bill AS bill ON bill.id = entry.bill_id
    LEFT JOIN tariffs_schedule AS schedule ON schedule.id = bill.schedule_id
    WHERE entry.account_id = %s
"""
ONLY_CHARGES = {"bill", "late_charge", "fee", "deposit"}
# Each of these can hold a late charge off.
EXCUSES = ("billing_plan", "billing_autopay", "billing_paymentattempt", "billing_customerrequest")


def check_late_charges(town, customer):
    """Call it after a night that was not missed."""
    if customer.payments or town.has_check_waiting(customer):
        return
    entries = town.window.rows(ENTRIES, customer.id)
    water = [entry for entry in entries if entry.code == "water"]
    charged = sorted(entry.amount_cents for entry in water if entry.kind == "late_charge")
    called_for = sorted(
        cents
        for entry in water
        if entry.kind == "bill"
        for cents in town.rates.late_charges(entry.amount_cents, entry.due_on, town.today)
    )
    if not charged + called_for or {entry.kind for entry in entries} - ONLY_CHARGES:
        return
    if not any(
        town.window.rows(f"SELECT id FROM {name} WHERE account_id = %s", customer.id) for name in EXCUSES
    ):
        town.counts["comparisons of late charges"] += 1
        words = f"Their late charges are {_listed(charged)}, and the terms give {_listed(called_for)}."
        require(charged == called_for, customer, words)


def _listed(amounts):
    return ", ".join(map(money, amounts)) or "none"
