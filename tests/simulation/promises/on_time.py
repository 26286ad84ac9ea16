"""A resident who pays what they were told, by the date that they were told, is never late."""

from tests.simulation.promises import require
from tests.simulation.words import money, spoken

PROMISE = "They have paid what they were told, on time, since {}"
NEW_ENTRIES = """
    SELECT id, account_id, bill_id, kind, amount_cents, due_on FROM billing_ledgerentry
    WHERE id > %s ORDER BY id
"""
# The product gives these by itself, so no action has put them in the history.
UNASKED_CREDITS = {
    "deposit_return": "as their deposit",
    "deposit_interest": "as interest",
    "late_charge_reversal": "for a late charge",
}
# A rebill's late charge is timed by the bill that it replaced.
FELL_DUE_BEFORE = """
    SELECT entry.id FROM billing_bill AS bill
    JOIN billing_bill AS same ON same.service_id = bill.service_id AND same.start < bill."end"
        AND bill.start < same."end"
    JOIN billing_ledgerentry AS entry ON entry.bill_id = same.id AND entry.kind = 'bill'
    WHERE bill.id = %s AND entry.due_on < %s
"""
REVERSAL = "SELECT id FROM billing_ledgerentry WHERE reverses_id = %s"


class LateCharges:
    def __init__(self, town):
        self._town = town
        self._last_entry = 0
        self._unjudged = []

    def check(self):
        """Wait while a check is in the drop box, since one that was on time takes its late charge back."""
        town = self._town
        entries = town.window.rows(NEW_ENTRIES, self._last_entry)
        self._last_entry = entries[-1].id if entries else self._last_entry
        for entry in entries:
            if credit := UNASKED_CREDITS.get(entry.kind):
                town.note(
                    town.by_id[entry.account_id], f"{money(-entry.amount_cents)} is credited, {credit}."
                )
        charges = self._unjudged + [entry for entry in entries if entry.kind == "late_charge"]
        self._unjudged = [each for each in charges if town.has_check_waiting(town.by_id[each.account_id])]
        for charge in charges:
            if charge not in self._unjudged and not town.window.rows(REVERSAL, charge.id):
                self._judge(town.by_id[charge.account_id], charge)

    def skip(self):
        """Pass over what was posted since the last check."""
        entries = self._town.window.rows(NEW_ENTRIES, self._last_entry)
        self._last_entry = entries[-1].id if entries else self._last_entry

    def forget_lost(self):
        """Go back to the last entry that a restore has left."""
        self._last_entry = 0
        self.skip()
        self._unjudged = [each for each in self._unjudged if each.id <= self._last_entry]

    def _judge(self, customer, charge):
        town = self._town
        what = f"a late charge of {money(charge.amount_cents)} for {spoken(charge.due_on)}"
        town.note(customer, f"They get {what}.", is_change=False)
        town.counts["late charges"] += 1
        was_due = town.window.rows(FELL_DUE_BEFORE, charge.bill_id, str(town.today))
        require(was_due, customer, f"They got {what}, and its bill is not late yet.")
        if since := customer.on_time_since:
            require(charge.due_on <= since, customer, f"{PROMISE.format(since)}, and got {what}.")
            # It is for a day before they caught up, so they have that much more to catch up on.
            town.lapse(customer)


def check_not_chased(customer, what):
    since = customer.on_time_since
    require(not since, customer, f"{PROMISE.format(since)}, and got {what}.")


def check_not_past_due(town, customer, told):
    since = customer.on_time_since
    if since and not town.has_check_waiting(customer) and customer.took_over_on != town.today:
        words = f"{PROMISE.format(since)}, and are told that {money(told.past_due)} is past due."
        require(not told.past_due, customer, words)
