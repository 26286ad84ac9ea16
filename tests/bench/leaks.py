"""Measures the leak detector on real hourly reads with injected leaks, beside the usual rule.

    python -m tests.bench.leaks daiad-hourly.csv.gz [--meters tuning|held-out|all] [--seed N]

The file is DAIAD's: meter;day-first time;register in litres;difference. Both rules are asked once a
day, about the days before. Thresholds are tuned with `--meters tuning --seed 1` and nothing else.
"""

import argparse
import csv
import gzip
import math
import random
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from statistics import median

from billing.metering import leaks

LITRES_A_GALLON = 3.785411784
DAY = 86400
EPOCH = date(1970, 1, 1)
LEAK_DAYS = 14
LEAD_DAYS = 45
SIZES = {"0.25 to 1": (0.25, 1), "1 to 3": (1, 3), "3 to 30": (3, 30)}
SHAPES = ("steady", "on and off", "steady, coarse meter")
CUBIC_FOOT = 7.48 * LITRES_A_GALLON


def read_meters(path):
    """Each meter's (time, litres), without repeats. Times are wall-clock, so they are read as UTC."""
    meters = defaultdict(dict)
    with (gzip.open if path.endswith(".gz") else open)(path, "rt", encoding="utf-8-sig") as file:
        for meter, when, register, *_ in list(csv.reader(file, delimiter=";"))[1:]:
            at = datetime.strptime(when, "%d/%m/%Y %H:%M:%S").replace(tzinfo=UTC)
            meters[meter][int(at.timestamp())] = float(register)
    return {meter: sorted(reads.items()) for meter, reads in sorted(meters.items())}


def intervals_of(reads, step=1.0):
    """In gallons, from a register that moves in steps of so many litres. A backward step is a gap."""
    shown = [(at, math.floor(litres / step) * step) for at, litres in reads]
    return [
        (start, end, Decimal(f"{(after - before) / LITRES_A_GALLON:.4f}"))
        for (start, before), (end, after) in pairwise(shown)
        if after >= before
    ]


def inject(reads, start, gallons_an_hour, shape, chance):
    """An on-and-off leak, like a toilet's flapper, runs about 12 hours and then rests about 3."""
    spells, at, end = [], start, start + LEAK_DAYS * DAY
    while at < end:
        length = chance.expovariate(1 / (12 * 3600)) if shape == "on and off" else end - at
        spells.append((at, min(at + length, end)))
        at += length + chance.expovariate(1 / (3 * 3600))
    litres_a_second = gallons_an_hour * LITRES_A_GALLON / 3600
    return [
        (at, litres + litres_a_second * sum(min(at, stop) - begin for begin, stop in spells if begin < at))
        for at, litres in reads
    ]


def detector(intervals):
    """Its episodes, as [day opened, day closed or None]."""
    by_day = defaultdict(list)
    for interval in intervals:
        by_day[interval[0] // DAY].append(interval)
    days = {n: leaks.summarise(EPOCH + timedelta(n), n * DAY, [found]) for n, found in by_day.items()}
    episodes, leak = [], None
    for today in range(min(days, default=0) + 1, max(days, default=0) + 2):
        history = [days[n] for n in range(today - leaks.HISTORY_DAYS, today) if n in days]
        recent = [days[n] for n in range(today - leaks.RECENT_DAYS, today) if n in days]
        if leak:
            now = leaks.follow_leak(leak, recent)
        else:
            now = leaks.find_leak(history) if leaks.could_be_leaking(recent) else None
        if leak and now != leak:
            episodes[-1][1] = today
        if now and now != leak:
            episodes.append([today, None])
        leak = now
    return episodes


def usual_rule(intervals):
    """Over 1 gallon an hour for 24 hours in a row. An episode ends after a day that never meets it."""
    met, run = set(), 0
    for start, end, gallons in intervals:
        if end - start >= 1800:  # A repeated read is no evidence that the flow stopped.
            run = run + end - start if gallons * 3600 > end - start else 0
            if run >= DAY - 1800:
                met.add(start // DAY + 1)
    opened = sorted(day for day in met if day - 1 not in met)
    closed = sorted(day + 1 for day in met if day + 1 not in met)
    return [list(episode) for episode in zip(opened, closed, strict=True)]


RULES = {"Ratesite": detector, "usual rule": usual_rule}


def alerts_within(episodes, first, last):
    return [opened for opened, closed in episodes if opened <= last and (closed is None or closed > first)]


def trial(meters, shape, sizes, chance):
    """Days to each rule's alert, or None. Only where neither rule alerts without the leak."""
    step = CUBIC_FOOT if "coarse" in shape else 1.0
    while True:
        reads = meters[chance.choice(list(meters))]
        start = chance.randrange(reads[0][0] + LEAD_DAYS * DAY, reads[-1][0] - LEAK_DAYS * DAY)
        first, last = start // DAY, start // DAY + LEAK_DAYS
        reads = [read for read in reads if start - LEAD_DAYS * DAY <= read[0] < last * DAY]
        clean = intervals_of(reads, step)
        if not any(alerts_within(rule(clean), first, last) for rule in RULES.values()):
            break
    size = math.exp(chance.uniform(*map(math.log, sizes)))
    leaking = intervals_of(inject(reads, start, size, shape, chance), step)
    return {
        name: [day - first for day in alerts_within(rule(leaking), first, last)]
        for name, rule in RULES.items()
    }


def summary(results, name):
    caught = [result[name] for result in results if result[name]]
    if not caught:
        return "0 | | "
    days, alerts = median(found[0] for found in caught), sum(map(len, caught)) / len(caught)
    return f"{len(caught)} | {days:g} | {alerts:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--meters", choices=["tuning", "held-out", "all"], default="held-out")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--trials", type=int, default=100, help="for each shape and size")
    options = parser.parse_args()
    meters = read_meters(options.path)
    part = {"tuning": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}[options.meters]
    meters = dict(list(meters.items())[part])
    chance = random.Random(options.seed)

    print("| Injected leak | Gallons an hour | Leaks |", end="")
    print("".join(f" {name}: caught | median days | alerts a catch |" for name in RULES))
    everything = []
    for shape in SHAPES:
        for label, sizes in SIZES.items():
            results = [trial(meters, shape, sizes, chance) for _ in range(options.trials)]
            everything += results
            print(f"| {shape} | {label} | {len(results)} |", *(f"{summary(results, n)} |" for n in RULES))
    print(f"| all | | {len(everything)} |", *(f"{summary(everything, name)} |" for name in RULES))

    print("\n| Untouched meter |", *(f"{name}: alerts | days in alert |" for name in RULES))
    for meter, reads in meters.items():
        end = reads[-1][0] // DAY + 2
        found = [rule(intervals_of(reads)) for rule in RULES.values()]
        cells = (f"{len(e)} | {sum((closed or end) - opened for opened, closed in e)} |" for e in found)
        print(f"| {meter[:8]} |", *cells)


if __name__ == "__main__":
    main()
