"""Takes the days of a pause off a bill's charges for trash."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from billing.metering.dates import days_between
from billing.models.absences import Pause
from billing.money import format_money
from tariffs.engine import Line, Quote, Version
from tariffs.engine.numbers import Exact, product_in_cents
from tariffs.prepared import prepared

KIND = "pause"


class Paused(NamedTuple):
    start: date
    end: date


class Share(NamedTuple):
    days: int
    all_days: int


# By a version's key.
Shares = Mapping[int, Share]


def pauses_by_service(service_ids: Collection[int]) -> dict[int, list[Paused]]:
    found = defaultdict(list)
    for service_id, start, end in _pauses(service_ids) if service_ids else ():
        found[service_id].append(Paused(start, end))
    return dict(found)


def paused_days(pauses: Sequence[Paused], start: date, end: date) -> int:
    return sum(any(each.start <= day < each.end for each in pauses) for day in days_between(start, end))


def shares_by_version(
    pauses: Sequence[Paused], in_force: Sequence[Version], start: date, end: date
) -> Shares:
    """Count the paused days, and all the days, under each version."""
    shares = {}
    for version in in_force:
        first, after = version.part_of(start, end, in_force)
        shares[version.key] = Share(paused_days(pauses, first, after), (after - first).days)
    return shares


def with_pause(quote: Quote, shares: Shares, language: str, going_on: Sequence[Line] = ()) -> Quote:
    """Take the paused days off each charge, in a line of its own so that each fund bears its share.

    `going_on` has the lines that the bill would have without trash, so that a tax falls by its part on trash.
    """
    charged: Counter[tuple[int, str]] = Counter()
    for line in quote.lines:
        charged[line.version, line.code] += line.cents
    for line in going_on:
        charged[line.version, line.code] -= line.cents
    last_lines = {(line.version, line.code): line for line in (*going_on, *quote.lines)}
    with translation.override(language):
        lines = [
            _line(last_lines[version, code], cents, *shares[version])
            for (version, code), cents in charged.items()
            if cents and shares[version].days
        ]
    return Quote((*quote.lines, *lines), quote.cents + sum(line.cents for line in lines), quote.remembered)


def _line(charge: Line, cents: int, days: int, all_days: int) -> Line:
    quantity = Exact(days)
    price = Exact(-cents, 100 * all_days)
    figures = {"charge": charge.label, "amount": format_money(cents), "days": days, "all_days": all_days}
    return charge._replace(
        block=0,
        kind=KIND,
        label=_("%(charge)s, paused") % figures,
        exact_quantity=quantity,
        unit=_("day"),
        exact_price=price,
        cents=product_in_cents(quantity, price),
        explanation=_("You paused it for %(days)s of the %(all_days)s days that %(amount)s covers.")
        % figures,
        evidence=(),
    )


@prepared
def _pauses(service_ids: Collection[int]) -> QuerySet[Pause, tuple[int, date, date]]:
    return Pause.objects.filter(service__among=service_ids).values_list("service", "start", "end")
