"""Over an account's life, all is billed once, and money paid equals that less what was forgiven."""

from collections import Counter
from fractions import Fraction

from tests.simulation.people import CARD
from tests.simulation.promises import require
from tests.simulation.promises.autopay import LEAST_CENTS
from tests.simulation.rates import SUPPLIES
from tests.simulation.words import cents_of, money

BILLS = """
    SELECT id, start, "end", usage, total_cents FROM billing_bill
    WHERE service_id = %s AND status = 'issued' ORDER BY start
"""
LINES = "SELECT code, quantity FROM billing_billline WHERE bill_id = %s"
ENTRIES = "SELECT kind, amount_cents, memo FROM billing_ledgerentry WHERE account_id = %s ORDER BY id"
CHARGED = ("fee", "fee_reversal", "late_charge", "late_charge_reversal", "adjustment")
FORGIVEN = ("leak_adjustment", "write_off", "final_write_off", "recovery", "deposit_interest")


def check_life(town, customer):
    """Call it once they have moved out, paid what they were asked and been refunded any credit."""
    left = cents_of(town.window.standing(customer)["balance"])
    # A few cents that no card can be charged wait for a statement that never comes.
    is_too_little = customer.autopay == CARD and 0 < left < LEAST_CENTS
    words = f"They have left and paid all that was asked, and the balance is {money(left)}."
    require(not left or is_too_little, customer, words)
    billed = sum(_billed(town, stay, schedule) for stay in customer.stays for schedule in stay.services)
    entries = town.window.rows(ENTRIES, customer.id)
    totals = Counter()
    for entry in entries:
        totals[entry.kind] += entry.amount_cents
    fees = sum(totals[kind] for kind in CHARGED)
    forgiven = -sum(totals[kind] for kind in FORGIVEN)
    paid = customer.paid_cents
    words = (
        f"They paid {money(paid)} for {money(billed)} of service and {money(fees)} of fees, "
        f"of which {money(forgiven)} was forgiven."
    )
    require(paid + left == billed + fees - forgiven, customer, words)
    require(forgiven >= 0, customer, f"More was recovered than was forgiven, by {money(-forgiven)}.")
    recovered = sum(entry.amount_cents for entry in entries if entry.memo.startswith("Credit set against"))
    words = f"{money(recovered)} of their money went to debts that were written off for good."
    require(recovered <= -totals["write_off"], customer, words)


def _billed(town, stay, schedule):
    customer = stay.customer
    place = stay.place
    what = f"{schedule.capitalize()} at {place.address}"
    bills = town.window.rows(BILLS, stay.services[schedule])
    starts = [*(bill.start for bill in bills), stay.end]
    ends = [stay.start, *(bill.end for bill in bills)]
    for start, end in zip(starts, ends, strict=True):
        require(start == end, customer, f"{what} is billed up to {end}, and then from {start}.")
    units = {bill.id: Fraction(str(bill.usage)) / place.gallons_a_unit for bill in bills}
    if schedule != "trash":
        used = place.units_between(stay.start, stay.end)
        words = f"{what} is billed for {float(sum(units.values()))} units, and {used} were used."
        # A bill keeps its use to a thousandth of a gallon, and an estimate is settled by days.
        require(abs(sum(units.values()) - used) < 0.001, customer, words)
    for bill in bills:
        if schedule in SUPPLIES:
            _check_price(town, stay, schedule, bill, units[bill.id])
        else:
            _check_measures(town, stay, bill)
    return sum(bill.total_cents for bill in bills)


def _check_price(town, stay, supply, bill, ccf):
    assisted_from = stay.assisted_from if supply == "water" else None
    days = max((bill.end - max(assisted_from, bill.start)).days, 0) if assisted_from else 0
    paused = stay.paused_days if supply == "trash" else ()
    cents = town.rates.cents_for(supply, bill.start, bill.end, ccf, days, paused)
    words = (
        f"The {supply} bill to {bill.end} at {stay.place.address} is {money(bill.total_cents)}, "
        f"and its rates give {money(cents)}."
    )
    require(bill.total_cents == cents, stay.customer, words)


def _check_measures(town, stay, bill):
    billed = Counter()
    for line in town.window.rows(LINES, bill.id):
        billed[line.code] += float(line.quantity)
    for code, quantity in stay.place.quantities(bill.start, bill.end).items():
        words = f"The bill to {bill.end} has {billed[code]} of {code}, and should have {float(quantity)}."
        require(abs(billed[code] - quantity) < 0.01, stay.customer, words)
