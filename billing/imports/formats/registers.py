"""Stamped register reads as intervals."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median_low

from ..errors import FileRefused
from ..report import Report
from .spans import DAY, Point, Span

# A register that steps back and regains its mark within this time was only jittering.
RECOVERY_SECONDS = 14 * DAY


def differences(
    reads: Sequence[Point], capacity: Decimal | None, report: Report
) -> tuple[list[Span], Decimal]:
    """The use between reads, and the register's highest mark at the end.

    Use is counted from the highest mark so far, so a step back and its recovery add nothing. `capacity`
    is the value at which the register returns to zero, if that is known.
    """
    _refuse_unless_register(reads, capacity)
    spans: list[Span] = []
    since, mark = reads[0][:2]
    rises = [after[1] - before[1] for before, after in pairwise(reads) if after[1] > before[1]]
    usual = median_low(rises) if len(rises) > 2 else Decimal(0)
    recovered_at = 0
    for place in range(1, len(reads)):
        at, value, unit, line = reads[place]
        use = value - mark
        if use < 0 and capacity and mark < capacity and (use + capacity) * 10 < capacity:
            use += capacity
            report.remark("Times that a register rolled over", 1)
        elif use < 0:
            recovered_at = recovered_at if recovered_at > place else _recovery(reads, place, mark)
            if recovered_at or -use <= usual:
                report.remark("Small steps back in a register, counted as no use", 1)
                use, value = Decimal(0), mark
            elif spans and spans[-1][1] == since and value >= mark - spans[-1][2]:
                since, _, jump, _, spike_line = spans.pop()
                report.refuse(spike_line, "", f"the register jumps to {mark:f} and then returns to {value:f}")
                use = value - (mark - jump)
            else:
                report.refuse(line, "", f"the register falls from {mark:f} to {value:f} and does not recover")
                since, mark = at, value
                continue
        spans.append((since, at, use, unit, line))
        since, mark = at, value
    return spans, mark


def _refuse_unless_register(reads: Sequence[Point], capacity: Decimal | None) -> None:
    """Use goes up and down. A register steps back seldom and a little, or once past all nines."""
    steps = [(before[1], after) for before, after in pairwise(reads) if after[1] != before[1]]
    falls = [(mark, after) for mark, after in steps if after[1] < mark]
    deep = [after for mark, after in falls if after[1] * 2 < mark and not (capacity and mark * 2 > capacity)]
    values = [read[1] for read in reads]
    is_use = len(deep) * 4 > len(steps) > 2 and max(values) < 20 * max(median_low(values), Decimal(1))
    if (len(falls) > 1 and len(falls) * 2 > len(steps)) or is_use:
        line = falls[0][1][3]
        raise FileRefused(
            f"The register steps back in {len(falls):,} of its {len(steps):,} changes, first on line {line}, "
            "so these look like each interval's use.",
            option="columns",
            advice="If so, say which end of the interval the time is with --stamped.",
        )


def _recovery(reads: Sequence[Point], place: int, mark: Decimal) -> int:
    for later in range(place + 1, len(reads)):
        if reads[later][0] - reads[place][0] > RECOVERY_SECONDS:
            break
        if reads[later][1] >= mark:
            return later
    return 0
