"""Runs the real product day by day in a simulated town, and exits 1 on a broken promise."""

import argparse
import os
import sys
import time
from collections import Counter
from functools import partial
from multiprocessing import get_context

import django

from ratesite.gc_tuning import collect_garbage_less_often
from tests.simulation.old_faults import FAULTS, put_back
from tests.simulation.running import LINES_OF_HISTORY, Size, run_seed


def at_least(least, kind=int):
    def number(text):
        if not least <= kind(text) < 10**9:
            raise argparse.ArgumentTypeError(f"must be {least} or more")
        return kind(text)

    return number


def parse_options():
    parser = argparse.ArgumentParser(prog="make simulate", description=__doc__)
    parser.add_argument("--seed", type=at_least(0), default=1)
    parser.add_argument("--seeds", type=at_least(1), default=1, help="run so many, from --seed on")
    parser.add_argument("--accounts", type=at_least(1), default=50)
    parser.add_argument("--years", type=at_least(0.1, float), default=2)
    parser.add_argument("--workers", type=at_least(1), default=os.cpu_count())
    parser.add_argument("--history", type=at_least(1), default=LINES_OF_HISTORY, metavar="LINES")
    parser.add_argument(
        "--keep-going", action="store_true", help="report each account's first broken promise"
    )
    parser.add_argument("--put-back", choices=FAULTS, metavar="FAULT", help="one of those in old_faults.py")
    return parser.parse_args()


def run(options, empty, seed):
    from tests.simulation.databases import copy_of

    with copy_of(empty):
        size = Size(options.accounts, options.years)
        return run_seed(seed, size, lines=options.history, keeps_going=options.keep_going)


def main():
    options = parse_options()
    if options.put_back:
        put_back(options.put_back)
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.simulation.settings"
    django.setup()
    collect_garbage_less_often()
    from tests.simulation.databases import migrated_database

    size = f"--accounts {options.accounts} --years {options.years:g}"
    size += f" --put-back {options.put_back}" if options.put_back else ""
    started = time.monotonic()
    counts = Counter()
    failed = []
    with migrated_database() as empty, get_context("fork").Pool(options.workers, maxtasksperchild=1) as pool:
        seeds = range(options.seed, options.seed + options.seeds)
        for outcome in pool.imap_unordered(partial(run, options, empty), seeds):
            counts += outcome.counts
            if outcome.failures:
                failed.append(outcome.seed)
                replay = f'To replay it: make simulate ARGS="--seed {outcome.seed} {size}"'
                print("", *outcome.failures, replay, sep="\n\n", end="\n\n")
            else:
                print(f"Seed {outcome.seed} kept every promise, in {outcome.seconds:.0f} seconds.")
            sys.stdout.flush()
    print("It did: " + "; ".join(f"{name} {count:,}" for name, count in sorted(counts.items())) + ".")
    if failed:
        sys.exit(f"A promise was broken with seed {', '.join(map(str, sorted(failed)))}.")
    lived = options.seeds * options.accounts * options.years
    minutes = (time.monotonic() - started) / 60
    print(f"{lived:,g} account-years passed in {minutes:.1f} minutes, at {lived / minutes:.0f} a minute.")


if __name__ == "__main__":
    main()
