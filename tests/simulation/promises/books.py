"""The bank's, the provider's and the drawer's books equal the cash report. A closed month never changes."""

from collections import Counter, defaultdict
from datetime import date

from tests.simulation.people import BANK, CARD, CASH, CHECK
from tests.simulation.promises import require
from tests.simulation.words import cents_of, money

REPORTS = ("cash", "register", "revenue", "journal", "receivables")


def check_cash(town, first, last):
    reported = Counter()
    for row in town.window.report("cash", first, last):
        for method in (BANK, CARD, CASH, CHECK, "Other"):
            reported[date.fromisoformat(row["Date"]), method] += cents_of(row[method])
    kept = defaultdict(list)
    for books in (town.bank.books, town.cards.books, town.drawer):
        for (day, method), amounts in books.days.items():
            if first <= day <= last:
                kept[day, method] += amounts
    for day, method in sorted({*reported, *kept}):
        came = sum(cents for _, cents in kept[day, method])
        parts = ", ".join(f"{money(cents)} from account {number}" for number, cents in kept[day, method])
        words = (
            f"The cash report has {money(reported[day, method])} by {method.lower()} on {day}, "
            f"and {money(came)} really came: {parts or 'no payment'}."
        )
        require(reported[day, method] == came, town, words)


def reports_of(town, first, last):
    return {name: town.window.report(name, first, last) for name in REPORTS}


def check_closed_month(town, first, last):
    for name, rows in reports_of(town, first, last).items():
        before = town.closed_months[first, last][name]
        changed = [row for row in [*before, *rows] if row not in rows or row not in before]
        require(
            rows == before, town, f"The {name} report of {first:%B %Y} changed after closing: {changed[:4]}"
        )
