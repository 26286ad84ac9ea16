"""Finds the tier that a bill reaches, and how far its use is from the tiers on either side."""

from bisect import bisect_left
from fractions import Fraction
from typing import NamedTuple

from billing.metering.units import WATER
from billing.services.pipeline.drafting import Draft, with_use
from tariffs.catalog import published_versions
from tariffs.engine import Line, TariffError, price

MOST_GALLONS = 10**9


class Tiers(NamedTuple):
    """Each tier is the line that a bill would have for it. Use below the first priced tier has none."""

    current: Line | None
    above: Line | None
    gallons_left: int
    below: Line | None
    gallons_over: int


def tiers_of(draft: Draft, language: str) -> Tiers | None:
    """Search by pricing, which holds for limits by day, by household or by formula. None with no tiers."""
    versions = published_versions()[draft.schedule_id]
    start, end, _spans = draft.period

    def tier_at(gallons: int) -> Line | None:
        inputs = with_use(versions, draft.snapshot["inputs"], Fraction(gallons), WATER)
        quote = price(versions, start, end, inputs, language=language, explain=False, strict=False)
        tiered = [line for line in quote.lines if line.block]
        same_charge = (line for line in tiered if line.code == tiered[0].code)
        return max(same_charge, key=lambda line: (line.block, line.version), default=None)

    def number_at(gallons: int) -> int:
        line = tier_at(gallons)
        return line.block if line else 0

    used = round(draft.usage)
    try:
        number = number_at(used)
        first = bisect_left(range(used), number, key=number_at)
        following = bisect_left(range(MOST_GALLONS), number + 1, lo=used, key=number_at)
        above = tier_at(following) if following < MOST_GALLONS else None
        below = tier_at(first - 1) if first else None
        found = Tiers(tier_at(used), above, following - 1 - used, below, used - first + 1)
    except TariffError:
        return None
    return found if above or below else None
