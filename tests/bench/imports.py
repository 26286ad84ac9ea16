"""`python -m tests.bench.imports`: a city's files through the import commands, on PostgreSQL."""

import argparse
import sys
import tempfile
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from random import Random

import psycopg

from tests.bench.harness import measure_command, say, scratch_database, scratch_site, timed
from tests.servers import ROOT, Site

METERS, READS_EACH, HOURLY_METERS, HOURS = 100_000, 10, 6945, 720


def services(chance, meters=METERS):
    yield "account,name,address,service,schedule,start,meter,unit,customer_class,meter_size,cycle_months\n"
    for n in range(meters):
        yield f"{n:07},Customer {n},{n} Wren Lane,S{n},retail,2025-01-15,M{n},ccf,single_family,5/8,1\n"


def reads(chance, meters=METERS):
    yield "meter,date,reading\n"
    for month in range(1, READS_EACH + 1):
        for n in range(meters):
            yield f"M{n},2025-{month:02}-15,{month * 30 + chance.randrange(30)}\n"


def intervals(chance, meters=HOURLY_METERS):
    """Hour by hour, the order that is hardest to group by meter and day."""
    yield "meter,start,end,quantity,unit\n"
    times = [f"{datetime(2025, 6, 1) + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in range(HOURS + 1)]
    for hour in range(HOURS):
        for n in range(meters):
            yield f"M{n},{times[hour]},{times[hour + 1]},{chance.randrange(600) / 10},gal\n"


def varied_services(chance, meters=METERS):
    """Thousands of kinds of customer, with balances, and one in twenty moved out."""
    yield (
        "account,name,email,address,service,schedule,start,end,meter,unit,dials,"
        "customer_class,meter_size,cycle_months,cycle,read_day,opening_balance\n"
    )
    for n in range(meters):
        start = f"20{chance.randrange(24):02}-{chance.randint(1, 12):02}-{chance.randint(13, 28)}"
        end = "2024-11-15" if chance.random() < 0.05 else ""
        [kind] = chance.choices(["single_family", "multi_family", "other"], [88, 5, 7])
        [size] = chance.choices(["5/8", "3/4", "1", "1-1/2", "2"], [60, 20, 15, 3, 2])
        day = chance.randint(1, 20)
        yield (
            f'{n:07},Customer {n},c{n}@example.org,"{n} Wren Lane, Example Valley, CA 90000",S{n},retail,'
            f"{start},{end},M{n},{chance.choice(['ccf', 'ccf', 'gal'])},{chance.choice([4, 6, 7])},"
            f"{kind},{size},1,Day {day},{day},{chance.randrange(20_000) / 100:.2f}\n"
        )


def measure_each_kind():
    with scratch_site() as site:
        for rows, count in (
            (services, METERS),
            (reads, METERS * READS_EACH),
            (intervals, HOURLY_METERS * HOURS),
        ):
            with open(path := site.folder / "file.csv", "w") as file:
                file.writelines(rows(Random(748)))
            seconds, megabytes = measure_command(site, f"import_{rows.__name__}", path)
            say(f"{count:,} {rows.__name__}: {seconds:.1f} s, {megabytes} MB")


def measure_first_run(accounts=20_000):
    """A new town's first run, straight after its import and after an ANALYZE, turn about."""
    for is_analyzed in (False, True) * 2:
        with (
            scratch_database() as url,
            tempfile.TemporaryDirectory() as folder,
            Site(folder, DATABASE_URL=url) as site,
        ):
            site.manage("migrate"), site.manage("load_tariffs")
            for rows in (services, reads):
                lines = islice(rows(Random(748), accounts), 2 * accounts + 1)
                (site.folder / "file.csv").write_text("".join(lines))
                site.manage(f"import_{rows.__name__}", "file.csv")
            if is_analyzed:
                with psycopg.connect(url, autocommit=True) as database:
                    database.execute("ANALYZE")
            seconds = timed(site.manage, "run_bills", "--through", "2025-02-15")[0]
            say(f"First run, after {'ANALYZE' if is_analyzed else 'the import alone'}: {seconds:.1f} s")


def seconds_to_import(rows, python, checkout):
    with (
        scratch_database() as url,
        tempfile.TemporaryDirectory() as folder,
        Site(folder, (python, checkout / "manage.py"), DATABASE_URL=url) as site,
    ):
        site.manage("migrate"), site.manage("load_tariffs")
        (site.folder / "file.csv").write_text("".join(rows(Random(748))))
        return timed(site.manage, "import_services", "file.csv")[0]


def measure_beside(checkout):
    """Ours goes before and after, as the machine's speed drifts."""
    ours = (sys.executable, ROOT)
    for rows in (services, varied_services):
        turns = (ours, (checkout / ".venv/bin/python", checkout), ours)
        before, theirs, after = (seconds_to_import(rows, *turn) for turn in turns)
        times = 2 * theirs / (before + after)
        taken = f"{before:.1f} s and {after:.1f} s beside {theirs:.1f} s"
        say(f"{rows.__name__}: {taken}; {times:.2f} times as fast")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="another checkout, to import the same services")
    parser.add_argument("--first-run", action="store_true", help="time the run that follows an import")
    options = parser.parse_args()
    if options.beside:
        measure_beside(options.beside.resolve())
    elif options.first_run:
        measure_first_run()
    else:
        measure_each_kind()
