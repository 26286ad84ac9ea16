"""Adds up repriced bills, keeping only what does not grow with their number."""

import heapq
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from billing.services.insight.impact.repricing import Repriced

MOST_AFFECTED = 20
# The bands of the chart, as percentage changes.
EDGES = (-10, -5, 0, 2.5, 5, 7.5, 10, 15, 25)
BANDS = (
    *("Down over 10%", "Down 5–10%", "Down under 5%", "No change", "Up under 2.5%", "Up 2.5–5%"),
    *("Up 5–7.5%", "Up 7.5–10%", "Up 10–15%", "Up 15–25%", "Up 25% or more"),
)
UNCHANGED = 3
PERCENTILES = (("Low", 10), ("Median", 50), ("High", 90))


@dataclass
class AccountYear:
    id: int
    number: str
    name: str
    group: str
    bills: int = 0
    before: int = 0
    after: int = 0


class Tally:
    def __init__(self) -> None:
        self.bills = 0
        self.bands = [0] * len(BANDS)
        self.charges: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0])
        # By class, then by size of bill: how many, and their sums before and after.
        self.sizes: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0, 0, 0]))
        # The same, by class and likeness.
        self.alike: dict[tuple[str, str], dict[int, list[int]]] = defaultdict(
            lambda: defaultdict(lambda: [0, 0, 0])
        )
        self.affected: list[AccountYear] = []

    def add_block(self, bills: Iterable[Repriced]) -> list[AccountYear]:
        accounts: dict[int, AccountYear] = {}
        alike: Counter[Any] = Counter()
        for account, group, priced in bills:
            year = accounts.get(account[0]) or accounts.setdefault(account[0], AccountYear(*account, group))
            year.bills += 1
            year.before += priced.before
            year.after += priced.after
            alike[group, priced] += 1
        for (group, priced), count in alike.items():
            self.bills += count
            self.bands[_band(priced.before, priced.after)] += count
            size = self.sizes[group][_size(priced.before)]
            of_its_kind = self.alike[group, priced.likeness][_size(priced.before)]
            for at, value in enumerate((1, priced.before, priced.after)):
                size[at] += value * count
                of_its_kind[at] += value * count
            for side, charges in enumerate((priced.charges_before, priced.charges_after)):
                for code, cents in charges:
                    self.charges[group, code][side] += cents * count
        years = [accounts[key] for key in sorted(accounts)]
        changed = [year for year in (*self.affected, *years) if year.after != year.before]
        self.affected = heapq.nlargest(MOST_AFFECTED, changed, key=lambda year: abs(year.after - year.before))
        return years

    def result(self, labels: Mapping[str, str]) -> dict[str, Any]:
        order, classes = list(labels), []
        for group, sizes in sorted(self.sizes.items()):
            bills, before, after = map(sum, zip(*sizes.values(), strict=True))
            codes = sorted((code for name, code in self.charges if name == group), key=order.index)
            charges = [_row(labels[code], *self.charges[group, code]) for code in codes]
            name = group.replace("_", " ").capitalize() or "No class"
            likeness = self._commonest(group)
            typical = {"typical": _typical(self.alike[group, likeness]), "likeness": likeness}
            classes.append({**_row(name, before, after), "bills": bills, "charges": charges, **typical})
        return {
            **_row("All", sum(row["before"] for row in classes), sum(row["after"] for row in classes)),
            "bills": self.bills,
            "classes": classes,
            "bands": list(zip(BANDS, self.bands, strict=True)),
            "affected": [
                {**asdict(year), **_row(year.name, year.before, year.after)} for year in self.affected
            ],
        }

    def _commonest(self, group: str) -> str:
        """Typical bills come from one kind, so that low and high differ in use and in nothing else."""
        counts = {
            likeness: sum(size[0] for size in sizes.values())
            for (name, likeness), sizes in self.alike.items()
            if name == group
        }
        return max(sorted(counts), key=lambda likeness: (bool(likeness), counts[likeness]))


def _row(label: str, before: int, after: int) -> dict[str, Any]:
    percent = (
        f"{(after - before) * 100 / abs(before):+.1f}%".replace("-", "−")
        if before
        else "new"
        if after
        else ""
    )
    return {
        "label": label,
        "before": before,
        "after": after,
        "difference": after - before,
        "percent": percent,
    }


def _band(before: int, after: int) -> int:
    if before == after:
        return UNCHANGED
    percent = (after - before) * 100 / abs(before) if before else after * 100
    return bisect_right(EDGES, percent) + (after > before)


def _size(cents: int) -> int:
    """To three significant digits."""
    return round(cents, min(0, 3 - len(str(abs(cents)))))


def _typical(sizes: Mapping[int, list[int]]) -> list[dict[str, Any]]:
    rows, total = [], sum(size[0] for size in sizes.values())
    for label, percentile in PERCENTILES:
        passed = 0
        for _, (count, before, after) in sorted(sizes.items()):
            passed += count
            if passed * 100 >= total * percentile:
                rows.append(_row(label, round(before / count), round(after / count)))
                break
    return rows
