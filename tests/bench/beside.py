"""`python -m tests.bench.beside FOLDER`: a run and a customer's pages, turn about with another checkout.

Both work on one database. Each run is in one process, and is rolled back once its constraints are checked.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from statistics import median, quantiles

from tests.bench.harness import say, scratch_site, timed
from tests.servers import ROOT, fetch

PAGES = ("home", "statement", "usage", "why", "activity")
ROUNDS = 7
# A run's time swings by more than the difference that is looked for.
RUN_ROUNDS = 20
RUN = """
import time
from datetime import date
from django.db import connection, transaction
from billing.services.common.bulk import batches
from billing.services.issuing.billing import bill_accounts
from ratesite.gc_tuning import collect_garbage_less_often
collect_garbage_less_often()
started = time.perf_counter()
for ids in batches(Account.objects.order_by("pk").values_list("pk", flat=True), 500):
    with transaction.atomic():
        assert bill_accounts(ids, through=date(2026, 9, 20), today=date(2026, 9, 20)).bills
        connection.check_constraints()
        transaction.set_rollback(True)
print(time.perf_counter() - started)
"""


def run_seconds(checkout, site):
    command = [sys.executable, "manage.py", "shell", "-v0", "-c", RUN]
    return float(subprocess.check_output(command, env=site.env, cwd=checkout, text=True))


def page_seconds(url, visit):
    path, cookie = visit
    return timed(lambda: fetch(url + path, Cookie=cookie))[0]


def compare(name, turns):
    ours, theirs = (median(each) for each in zip(*turns, strict=True))
    low, ratio, high = quantiles(first / second for first, second in turns)
    say(f"{name}: {ours:.4g} s beside {theirs:.4g} s; the median turn takes {ratio:.2f} times as long")
    say(f"Half of the turns are between {low:.2f} and {high:.2f}")


def compare_runs(site, other):
    from tests.bench import city

    turns = []
    for turn in range(RUN_ROUNDS):
        seconds = {}
        for checkout in (other, ROOT) if turn % 2 else (ROOT, other):
            city.sql("VACUUM ANALYZE")
            seconds[checkout] = run_seconds(checkout, site)
        turns.append([seconds[ROOT], seconds[other]])
    compare("Run", turns)


def compare_pages(site, other):
    from tests.bench import city, pages

    urls = [site.start_web(), site.start_web(other)]
    by_kind = pages.visits(1)
    city.sql("VACUUM ANALYZE")
    for kind in PAGES:
        visits = by_kind[kind]
        turns = [[page_seconds(url, visit) for url in urls] for _ in range(ROUNDS + 1) for visit in visits]
        compare(kind.capitalize(), turns[len(visits) :])
    answered = sum("You save" in fetch(urls[0] + path, Cookie=cookie) for path, cookie in by_kind["what if"])
    say(f"What-if finds a saving for {answered} of {pages.VISITORS} accounts")
    say("The 95th percentile in ms: " + pages.measure(urls, {"what if": by_kind["what if"]}, users=1))


def measure(site, other, accounts, pages_only):
    from tests.bench import city

    city.build_district(city.WHOLE_TOWN_DISTRICT, is_whole_town=True)
    city.copy_district(round(accounts / city.WHOLE_TOWN_DISTRICT))
    city.add_next_reads()
    if not pages_only:
        compare_runs(site, other)
    compare_pages(site, other)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--accounts", type=int, default=10_000, help="a multiple of 2,500")
    parser.add_argument("--pages-only", action="store_true")
    options = parser.parse_args()
    with scratch_site() as site:
        measure(site, options.checkout.resolve(), options.accounts, options.pages_only)
