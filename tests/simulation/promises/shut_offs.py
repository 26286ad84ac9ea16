"""No water is off, and no order is open, against the state's rules. None is turned on for nothing."""

from datetime import date, timedelta
from typing import NamedTuple

import holidays

from tests.simulation.promises import require
from tests.simulation.promises.on_time import check_not_chased
from tests.simulation.words import cents_of, money, spoken


class Law(NamedTuple):
    code: str
    least_cents: int
    days_overdue: int = 0
    notice_days: int = 0
    notice_business_days: int = 0
    hanger_business_days: int = 0
    # Every bill here goes to a post office box, so every home may have tenants.
    posting_days: int = 0
    has_winter: bool = False


LAWS = {
    "california": Law("CA", 5000, days_overdue=60, notice_business_days=7, hanger_business_days=5),
    "texas": Law("TX", 2500, notice_days=10),
    "wisconsin": Law("WI", 2500, notice_days=10, posting_days=5, has_winter=True),
}
OPEN_ORDERS = "SELECT kind, service_id, due_on FROM billing_serviceorder WHERE status = 'open'"
ENTRIES_SINCE = "SELECT kind, amount_cents FROM billing_ledgerentry WHERE account_id = %s AND id > %s"
WRITE_OFFS = ("write_off", "final_write_off")


def check_water(town):
    orders = town.window.rows(OPEN_ORDERS)
    if town.timetable.is_down:
        # An earlier day's shut-off then lapses when anyone opens the orders, so nobody can see it open.
        orders = [each for each in orders if each.kind != "shut_off" or str(each.due_on) >= str(town.today)]
    ordered = {(order.kind, town.by_service[order.service_id]) for order in orders}
    for kind, stay in ordered:
        if kind == "shut_off":
            _check_shut_off(town, stay)
        elif kind == "reconnect":
            _check_reconnection(town, stay)
    for stay in town.dry_stays():
        if ("reconnect", stay) not in ordered and stay.customer.changed_at > town.water_checked_at:
            _check_still_off(town, stay)
    town.water_checked_at = town.moment


def check_notice(town, stay):
    customer = stay.customer
    law = LAWS[town.state]
    notice = stay.notices[-1]
    is_too_soon = _is_too_recent(law, notice, notice.shut_off_on)
    require(
        not is_too_soon,
        customer,
        f"A notice that gives {spoken(notice.shut_off_on)} counts, though it is too soon.",
    )
    words = "They have always paid for their water and sewer, and got a shut-off notice."
    require(not customer.has_always_paid_for_water, customer, words)


def _check_shut_off(town, stay):
    customer = stay.customer
    law = LAWS[town.state]
    today = town.today
    check_not_chased(customer, "a shut-off order")
    notice = stay.last_notice("notice")
    hanger = stay.last_notice("hanger")
    require(notice, customer, "A shut-off is ordered with no notice.")
    if not notice:
        return
    obstacles = {
        "they have moved out": stay.end,
        "it is a fire line": getattr(stay.place, "is_fire_line", False),
        "the office is closed today or tomorrow": _business_days(law, today, today + timedelta(days=2)) < 2,
        "the notice gave a later day": today < notice.shut_off_on,
        "the notice is too recent": _is_too_recent(law, notice, today),
        "the tenants' door was not posted in time": law.posting_days
        and (not hanger or (today - hanger.given_on).days <= law.posting_days),
        "it is winter, and the water heats the home": law.has_winter
        and getattr(stay.place, "heats_with_water", False)
        and not (4, 15) < (today.month, today.day) < (11, 1),
        "no door hanger went up in time": law.hanger_business_days
        and (not hanger or _days_of_warning(law, hanger, today) < law.hanger_business_days),
        "they have paid the notice's amount": _has_paid(customer, notice),
        "enough is on its way": _has_paid(customer, notice, customer.pending_cents),
        "a request awaits its answer": customer.open_requests,
        "a medical certificate protects them": customer.protected_through >= today,
        "too little is overdue for water and sewer there": _overdue(town, stay, law.days_overdue)
        < law.least_cents,
    }
    for words, is_true in obstacles.items():
        require(not is_true, customer, f"A shut-off is ordered at {stay.place.address}, though {words}.")


def _check_reconnection(town, stay):
    if stay.off_after_entry is None or stay.was_promised_water:
        return
    entries = town.window.rows(ENTRIES_SINCE, stay.customer.id, stay.off_after_entry)
    is_earned = any(entry.amount_cents < 0 and entry.kind not in WRITE_OFFS for entry in entries)
    require(is_earned, stay.customer, f"A reconnection is ordered at {stay.place.address} for nothing.")


def _check_still_off(town, stay):
    customer = stay.customer
    stays_off = f"The water stays off at {stay.place.address}"
    require(not stay.was_promised_water, customer, f"{stays_off}, despite their plan or certificate.")
    notice = stay.last_notice("notice")
    if any(entry.kind in WRITE_OFFS for entry in town.window.rows(ENTRIES_SINCE, customer.id, 0)):
        return  # What they have paid since may have been for a deposit, which is written off last.
    words = f"{stays_off}, though they paid the {money(notice.cents)} of {spoken(notice.given_on)}'s notice."
    require(not _has_paid(customer, notice), customer, words)
    words = f"{stays_off}, though no water or sewer is overdue there, nor any fee from before the notice."
    require(_overdue(town, stay, 0) or _owes_fee_in(town, customer, notice), customer, words)


def _owes_fee_in(town, customer, notice):
    """A notice asks for overdue fees too, and its whole amount turns the water back on."""
    items = town.window.standing(customer)["open_items"]
    return any(
        item["kind"] == "fee" and item["due_on"] and item["due_on"] < str(notice.given_on) for item in items
    )


def _has_paid(customer, notice, pending_cents=0):
    """With notices at two places, a payment may have been for the other."""
    every = filter(None, (stay.last_notice("notice") for stay in customer.stays))
    return customer.paid_since(notice.moment, by_hand=True) + pending_cents >= sum(
        each.cents for each in every
    )


def _overdue(town, stay, days):
    return sum(
        cents_of(item["unpaid"])
        for item in town.window.standing(stay.customer)["open_items"]
        if item["supply"] in ("water", "sewer")
        and item["address"] == stay.place.address
        and item["due_on"]
        and (town.today - date.fromisoformat(item["due_on"])).days > days
    )


def _is_too_recent(law, notice, day):
    is_too_few = (day - notice.given_on).days <= law.notice_days
    return is_too_few or _days_of_warning(law, notice, day) < law.notice_business_days


def _days_of_warning(law, notice, today):
    return _business_days(law, notice.given_on + timedelta(days=1), today)


def _business_days(law, start, end):
    closed = holidays.US(subdiv=law.code)
    days = (start + timedelta(days=number) for number in range((end - start).days))
    return sum(day.weekday() < 5 and day not in closed for day in days)
