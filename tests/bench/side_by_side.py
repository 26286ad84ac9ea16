"""Does the same work in a smaller town and a larger one, turn about, in this one process."""

import re
import time
import tracemalloc
from datetime import timedelta
from functools import partial

from django.db import connection, reset_queries, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext

from billing.metering.dates import add_months
from billing.models import Account
from billing.services.books.month_journals import journal_rows
from billing.services.issuing.runs import start_run, wait_for
from billing.services.issuing.unbilled import unbilled_counts
from tests.bench import history, nights
from tests.bench.city import sql
from tests.bench.harness import say, timed
from tests.bench.history import NOW, on
from tests.factories import make_customer, make_staff

# The first day after October's bills fall due.
LATE_DAY = NOW.replace(day=24)
# In time by check, on autopay, and often late.
VISITORS = (4, 11, 10, 20, 30)
OWN_PAGES = (
    *("/account/{account}/", "/account/{account}/statements/", "/account/{account}/activity/"),
    *("/account/{account}/help/", "/statements/{statement}/", "/services/{service}/usage/"),
)
OFFICE_PAGES = (
    *("/staff/accounts/{account}/", "/staff/accounts/{account}/ledger/", "/staff/money/accounts/{account}/"),
    "/staff/past-due/accounts/{account}/",
)
TOWN_PAGES = (
    *("/staff/", "/staff/past-due/", "/staff/money/discontinuance/", "/staff/reports/"),
    *(
        f"/staff/reports/{name}/"
        for name in ("register", "revenue", "receivables", "funds", "cash", "journal")
    ),
)


class Pair:
    def __init__(self, database_names, only, rounds):
        self.names = database_names
        self.only = only
        self.rounds = rounds

    def each(self, work):
        results = []
        for name in self.names:
            connection.close()
            connection.settings_dict["NAME"] = name
            results.append(work())
        return results

    def compare(self, name, work, *, writes=True):
        """Give the best time of the rounds, and the peak of Python's memory. What it writes is undone."""
        if not re.search(self.only, name):
            return
        once = partial(rolled_back, work) if writes else work
        turns = [self.each(lambda: min(timed(once)[0] for _ in range(self.rounds // 2))) for _ in range(2)]
        small, large = map(min, zip(*turns, strict=True))
        less, more = self.each(partial(peak_bytes, once))
        say(
            f"{name}: {small * 1000:,.0f} and {large * 1000:,.0f} ms, {large / small:.2f} times; "
            f"{less / 1e6:.1f} and {more / 1e6:.1f} MB, {more / less:.2f} times"
        )

    def compare_pages(self, paths, make_visits):
        visits = dict(zip(self.names, self.each(make_visits), strict=True))

        def visit(path):
            for client, ids in visits[connection.settings_dict["NAME"]]:
                response = client.get(path.format(**ids), SERVER_NAME="localhost")
                assert response.status_code == 200, path
            return len(response.content)

        def weigh(path):
            reset_queries()
            with CaptureQueriesContext(connection) as queries:
                size = visit(path)
            return f"{len(queries)} queries, {size / 1000:,.0f} kB"

        for path in paths:
            self.compare(path, partial(visit, path), writes=False)
            if len(visits[self.names[0]]) == 1 and re.search(self.only, path):
                say(f"    {' and '.join(self.each(partial(weigh, path)))}")


def by_age(pair):
    pair.each(history.work_the_quiet_nights)
    pair.each(partial(history.read_meters, NOW))
    pair.each(tidy)
    with on(NOW):
        pair.compare("September's journal", partial(journal_rows, add_months(NOW, -1), NOW))
    today = NOW + timedelta(days=1)
    with on(today):
        pair.compare("A run", lambda: wait_for(start_run(through=NOW, today=today, queue=False)))
    pair.each(partial(history.run_bills, NOW))
    pair.each(tidy)
    pair.compare("Payments", partial(history.pay_in_time, NOW))
    pair.each(partial(history.pay_in_time, NOW))
    pair.compare("A bank file", partial(history.draft, NOW))
    pair.each(partial(history.draft, NOW))
    pair.each(partial(history.work_a_night, LATE_DAY - timedelta(days=1)))
    pair.each(tidy)
    with on(LATE_DAY):
        for name, task in {**nights.TASKS, "unbilled": unbilled_counts}.items():
            pair.compare(f"Nightly, {name}", partial(task, LATE_DAY))
        pair.each(partial(history.work_a_night, LATE_DAY))
        pair.each(tidy)
        pair.compare_pages(OWN_PAGES, partial(visits_of, VISITORS))
        pair.compare_pages(OFFICE_PAGES, partial(visits_of, VISITORS, as_staff=True))
        pair.compare_pages(TOWN_PAGES, partial(visits_of, VISITORS[:1], as_staff=True))


def by_services(pair):
    pair.each(tidy)
    with on(LATE_DAY):
        for name in ("late charges", "past due"):
            task = partial(nights.TASKS[name], LATE_DAY)
            pair.compare(f"Nightly, {name}", task)
            small, large = pair.each(partial(longest_transaction, task))
            say(f"    Longest transaction: {small:.2f} and {large:.2f} s")
            pair.each(tidy)
        pair.compare_pages(OWN_PAGES[:1], partial(visits_of, [1]))
        pair.compare_pages(OFFICE_PAGES, partial(visits_of, [1], as_staff=True))


def visits_of(account_ids, *, as_staff=False):
    visits = []
    for account in Account.objects.filter(pk__in=account_ids):
        client = Client()
        client.force_login(make_staff(is_superuser=True) if as_staff else make_customer(account))
        ids = {"statement": account.statements.latest("pk").pk, "service": account.services.earliest("pk").pk}
        visits.append((client, {"account": account.pk, **ids}))
    return visits


def tidy():
    sql("VACUUM ANALYZE" if connection.vendor == "postgresql" else "PRAGMA optimize")


def rolled_back(work):
    with transaction.atomic():
        work()
        transaction.set_rollback(True)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def longest_transaction(work):
    """Return its seconds, which are the most that a payment can have waited for the work."""
    began = []
    lengths = [0.0]

    def watch(execute, *arguments):
        if connection.in_atomic_block and not began:
            began.append(time.perf_counter())
            transaction.on_commit(lambda: lengths.append(time.perf_counter() - began.pop()))
        return execute(*arguments)

    with connection.execute_wrapper(watch):
        work()
    return max(lengths)
