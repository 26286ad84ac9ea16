"""A totals row is a control total: the amounts above it must add up to it."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from billing.money import format_money

from ..errors import FileRefused


class Amount(NamedTuple):
    line: int
    cents: int
    # False for a row that is left out, such as a declined payment, which a total may or may not count.
    counts: bool = True


def check_totals(totals: Sequence[Amount], amounts: Sequence[Amount]) -> None:
    """Each may be that of the whole file, or of the rows since any earlier total."""
    lines = [amount.line for amount in amounts]
    views = [
        [0, *accumulate(amount.cents * amount.counts for amount in amounts)],
        [0, *accumulate(amount.cents for amount in amounts)],
        [0, *accumulate(amount.cents if amount.counts else -abs(amount.cents) for amount in amounts)],
    ]
    earlier = [{0} for _ in views]
    start = 0
    for total in totals:
        end = bisect_left(lines, total.line)
        if not any(
            total.cents == sums[-1] or sums[end] - total.cents in before
            for sums, before in zip(views, earlier, strict=True)
        ):
            found = views[0][end] - views[0][start] if end > start else views[0][-1]
            raise FileRefused(
                f"Line {total.line} gives a total of {format_money(total.cents)}, but the rows come to "
                f"{format_money(found)}. A row is missing or wrong."
            )
        for sums, before in zip(views, earlier, strict=True):
            before.add(sums[end])
        start = end
