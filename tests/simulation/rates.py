"""The town's own water, sewer and trash rates, and its own arithmetic for them."""

from datetime import date, timedelta
from fractions import Fraction
from math import floor
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

SUPPLIES = ("water", "sewer", "trash")
# Assistance takes this off the water's base charge.
DISCOUNT_PERCENT = 50
# A drought adds this to each CCF of water.
DROUGHT_CENTS = 60


class Prices(NamedTuple):
    base_cents: int
    ccf_cents: int


class Rates:
    def __init__(self, terms):
        """`terms` has each supply's payment terms, as a tariff gives them."""
        self.terms = terms
        self.prices = {supply: {} for supply in SUPPLIES}
        # Each drought's first day, and the day after its last.
        self.droughts = []

    def definition(self, supply, since):
        prices = self.prices[supply][since]
        base = {"code": "base", "kind": "fixed", "label": "Base", "price": _price(prices.base_cents)}
        if supply == "trash":
            return {"charges": [base], "payment": self.terms[supply]}
        use = {"code": "use", "kind": "per_unit", "label": "Use", "quantity": "ccf"}
        inputs = [{"name": "ccf", "measure": "use", "params": {"unit": "ccf"}}]
        charges = [base, {**use, "price": _price(prices.ccf_cents)}]
        if supply == "water":
            inputs.append({"name": "dry", "default": "0", "measure": "drought", "params": {"stage": "1"}})
            drought = {"code": "drought", "label": "Drought", "quantity": "ccf * dry"}
            charges.append({**use, **drought, "price": _price(DROUGHT_CENTS)})
        return {"inputs": inputs, "charges": charges, "payment": self.terms[supply]}

    def cents_for(self, supply, start, end, ccf, assisted_days=0, paused_days=()):
        """Weigh each version's lines by its share of the days, and round each line once."""
        days = (end - start).days
        # A service with no meter is charged by the month.
        months = Fraction(days, 30) if supply == "trash" and not 25 <= days <= 35 else 1
        dates = sorted(self.prices[supply])
        base = 0
        use = 0
        paused = 0
        for since, until in zip(dates, [*dates[1:], date.max], strict=True):
            own_days = max((min(end, until) - max(start, since)).days, 0)
            share = Fraction(own_days, days)
            own_base = _rounded(self.prices[supply][since].base_cents * months * share)
            base += own_base
            if away := sum(max(start, since) <= day < min(end, until) for day in paused_days):
                paused += _rounded(Fraction(own_base * away, own_days))
            use += _rounded(self.prices[supply][since].ccf_cents * ccf * share)
            spells = self.droughts if supply == "water" else ()
            dry = sum(
                max((min(end, until, over) - max(start, since, began)).days, 0) for began, over in spells
            )
            use += _rounded(DROUGHT_CENTS * ccf * Fraction(dry, days))
        discount = _rounded(Fraction(base * DISCOUNT_PERCENT * assisted_days, 100 * days))
        return base + use - discount - paused

    def late_charges(self, unpaid_cents, due_on, day):
        """List the cents of each that a water bill, never paid, has drawn before a day."""
        terms = self.terms["water"]
        share = _rounded(unpaid_cents * Fraction(terms.get("late_percent", 0)) / 100)
        cents = max(share + 100 * int(terms.get("late_flat", 0)), 100 * int(terms.get("late_minimum", 0)))
        grace = timedelta(days=terms.get("grace_days", 0))
        months = 0
        while due_on + relativedelta(months=months) + grace < day:
            months += 1
        return [cents] * (min(months, 1) if terms.get("late_once") else months)


def _rounded(cents):
    return floor(cents + Fraction(1, 2))


def _price(cents):
    return f"{cents // 100}.{cents % 100:02}"
