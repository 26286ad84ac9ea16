"""Tries a seeded sample of small faults, and lists those that no test notices."""

import argparse
import os
import random
import time
from collections import Counter
from functools import partial
from itertools import islice

from tests.mutants import ROOT, target_files
from tests.mutants.faults import places
from tests.mutants.reach import load_reach
from tests.mutants.running import load_libraries, start_fork
from tests.mutants.trials import CAUGHT, SURVIVED, TIMED_OUT, UNDECIDED, Trials


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument(
        "only", nargs="*", metavar="PATH[:LINE]", help="try every fault in these folders, files or lines"
    )
    parser.add_argument("--sample", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--give-up-after", type=float, metavar="SECONDS", help="of tests for each fault, which then is a miss"
    )
    return parser.parse_args()


def mutants_at(location):
    start, _, line = location.partition(":")
    found = [place for path in target_files() if path.startswith(start) for place in places(path)]
    there = (mutant for place in found for mutant in place if not line or mutant.line == int(line))
    if mutants := [mutant for mutant in there if mutant.compiles()]:
        return mutants
    raise SystemExit(f"There is no fault to make at {location}.")


def sampled(size, seed):
    every_place = [place for path in target_files() for place in places(path)]
    chance = random.Random(seed)
    chance.shuffle(every_place)
    sound = ([mutant for mutant in place if mutant.compiles()] for place in every_place)
    chosen = list(islice(filter(None, sound), size))
    print(f"Trying {len(chosen):,} of {len(every_place):,} places, with seed {seed}.")
    return [chance.choice(place) for place in chosen]


def main():
    options, started = parse_options(), time.monotonic()
    os.chdir(ROOT)
    mutants = [mutant for location in options.only for mutant in mutants_at(location)]
    mutants = sorted(set(mutants or sampled(options.sample, options.seed)))
    load_libraries()
    trials = Trials(load_reach(), options.give_up_after)
    workers = [start_fork(partial(trials.run, mutants[n :: options.workers])) for n in range(options.workers)]
    counts = Counter(outcome for wait in workers for outcome in wait().values())
    for outcome in (CAUGHT, SURVIVED, TIMED_OUT, *([UNDECIDED] if options.give_up_after else [])):
        print(f"{outcome}: {counts[outcome]:,}")
    if not options.only:
        print(f"Score: {'at least ' if counts[UNDECIDED] else ''}{counts[CAUGHT] / len(mutants):.1%}")
    print(f"Took {(time.monotonic() - started) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
