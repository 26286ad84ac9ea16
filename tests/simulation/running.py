"""Runs one seed in this process, on a database that is already migrated, and reports how it went."""

import time
import traceback
from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple
from unittest.mock import patch

import time_machine

LINES_OF_HISTORY = 30


class Size(NamedTuple):
    accounts: int
    years: float


class Outcome(NamedTuple):
    seed: int
    seconds: float
    counts: Counter
    # Each in plain words. There are none if every promise was kept.
    failures: list
    # Its days, if it is a twin.
    diary: list


def run_seed(seed, size, *, lines=LINES_OF_HISTORY, keeps_going=False, **as_a_twin):
    from tests.ledger_guard import loud_follow_ups
    from tests.simulation.town import Town

    started = time.perf_counter()
    with time_machine.travel(datetime(2026, 1, 1, tzinfo=UTC), tick=False) as clock:
        town = Town(seed, clock, **as_a_twin)
        crashes = []
        with (
            patch("billing.services.collecting.providers.stripe_checkout.Stripe", lambda: town.cards),
            loud_follow_ups(),
            # The pause lets other writers in, and here there are none.
            patch("billing.tasks.runs.SQLITE_TURN_SECONDS", 0),
        ):
            try:
                town.live(*size, keeps_going=keeps_going)
            except Exception:
                ending = f"Crash on {town.today}, in the product or the town:\n{traceback.format_exc()}"
                crashes.append(_story(town, town.serving or town, town.moment, ending, lines))
    failures = [_story(town, whom, whom.breach.moment, whom.breach.words, lines) for whom in town.wronged]
    diary = town.diary.days if town.diary else []
    return Outcome(seed, time.perf_counter() - started, town.counts, failures + crashes, diary)


def _story(town, whom, last_moment, ending, lines):
    """Tell the latest of a history, with what happened to the whole town meanwhile."""
    own = [event for event in whom.history if event.moment <= last_moment][-lines:]
    first_moment = own[0].moment if own else 0
    meanwhile = [event for event in town.history if first_moment < event.moment <= last_moment]
    events = sorted({*town.history[:2], *whom.history[:1], *own, *meanwhile})
    heading = "The town" if whom is town else f"Account {whom.number}"
    told = [f"  {event.day:%a %Y-%m-%d}  {event.words}" for event in events]
    return "\n".join([f"{heading}, with seed {town.seed}:", *told, ending])
