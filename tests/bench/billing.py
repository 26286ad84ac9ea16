"""`make bench ACCOUNTS=100000`: a whole run on PostgreSQL and Redis with two workers, and more."""

import argparse
import time
from datetime import date
from pathlib import Path

from tests.bench.harness import measure_command, peak_megabytes, say, scratch_site, timed
from tests.servers import children_of

USUAL_ACCOUNTS = 2000
STUDY = """
from datetime import date
from billing.services.insight import impact
from tariffs.services import new_draft_from
now = TariffVersion.objects.get(schedule__code="retail")
draft = new_draft_from(now, date(2027, 1, 1), rise_percent=8, charge_codes=["service", "water"])
study = ImpactStudy.objects.create(version=draft, definition=draft.definition, through=date(2026, 7, 20))
impact.run_study(study.pk, 0)
"""


def measure(site, accounts, is_whole_town, beside):
    from billing.models import Run
    from billing.models.impact import ImpactStudy
    from billing.services.issuing.runs import progress_of, start_run
    from tests.bench import city, nights, pages, pdfs, references

    district = city.WHOLE_TOWN_DISTRICT if is_whole_town else city.DISTRICT
    city.build_district(min(accounts, district), is_whole_town=is_whole_town)
    seconds, megabytes = measure_command(site, "shell", "-c", STUDY)
    say(f"Impact: {ImpactStudy.objects.get().result['bills']:,} bills in {seconds:.1f} s, {megabytes} MB")
    city.copy_district(max(1, round(accounts / district)))
    city.add_next_reads()
    city.sql("VACUUM ANALYZE")
    city.sql("CHECKPOINT")
    [(size,)] = city.sql("SELECT pg_size_pretty(pg_database_size(current_database()))")
    before = references.last_ids()
    say(f"Built: {before[references.Bill]:,} earlier bills, {size}")

    workers = [site.start_worker(1) for _ in range(2)]

    def run():
        started = start_run(through=city.THROUGH, today=city.THROUGH)
        while not Run.objects.get(pk=started.pk).finished_at:
            time.sleep(0.1)
        return progress_of(started)

    seconds, done = timed(run)
    after = references.last_ids()
    peak = max(
        peak_megabytes(Path(f"/proc/{pid}/status").read_text()) for one in workers for pid in children_of(one)
    )
    lines = after[references.BillLine] - before[references.BillLine]
    say(
        f"Run: {done.accounts:,} accounts, {done.bills:,} bills, {lines:,} lines, {done.held} held, "
        f"in {seconds:.1f} s; {done.bills / seconds:,.0f} bills/s; largest worker {peak} MB"
    )

    if is_whole_town:
        city.sql("ANALYZE")
        nights.measure()
    city.add_next_reads(last_account=USUAL_ACCOUNTS)
    usual_seconds, usual_bills = timed(references.usual_way, USUAL_ACCOUNTS, city.THROUGH)
    usual = usual_bills / usual_seconds
    say(f"Usual way: {usual:,.0f} bills/s; the run is {done.bills / seconds / usual:.1f} times as fast")

    # In a process of its own, free of the city that this one built.
    say(site.manage("shell", "-v0", "-c", "from tests.bench import pdfs; pdfs.measure()").strip())
    if beside:
        pdfs.measure_beside(beside, site.env)

    urls = [site.start_web(), *([site.start_web(beside)] if beside else [])]
    visits = pages.visits(USUAL_ACCOUNTS + 1)
    few = {kind: asked[:30] for kind, asked in visits.items()}
    pages.measure(urls, few, 4, rounds=1)
    for users in (1, 20):
        say(f"Pages, p95 ms, {users} at once: {pages.measure(urls, visits, users)}")
    city.add_next_reads(USUAL_ACCOUNTS + 1, 300_000)
    second = start_run(through=date(2026, 11, 20), today=date(2026, 11, 20))
    during = pages.measure(urls[:1], few, 1, rounds=1)
    ended = "" if progress_of(second).status == "running" else " (which ended first)"
    say(f"Pages, p95 ms, 1 during a run{ended}: {during}")
    for worker in workers:
        site.kill(worker)

    floor = references.floor_seconds(before, after, site.folder)
    say(f"Floor: {floor:.1f} s; the run takes {seconds / floor:.2f} times that")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accounts", type=int, default=100_000, help="at least 2,500")
    parser.add_argument("--whole-town", action="store_true", help="with sewer, trash, autopay and arrears")
    parser.add_argument("--beside", type=Path, help="another checkout, to make the same pages and PDFs")
    options = parser.parse_args()
    with scratch_site() as site:
        measure(site, options.accounts, options.whole_town, options.beside and options.beside.resolve())
