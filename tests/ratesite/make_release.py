"""Freezes a small database for the upgrade test: `python -m tests.ratesite.make_release 1.0`.

Add one whenever a release has new migrations, and never replace an old one.
"""

import sqlite3
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.ratesite.town import first_day
from tests.servers import Site

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Site(folder) as site:
        data = site.folder / "data"
        first_day(site)
        site.manage(
            "import_intervals",
            "-",
            stdin="meter,start,end,quantity,unit\nM0,2024-01-20 00:00,2024-01-20 01:00,1.5,gal\n",
        )
        site.manage("run_bills", "--through", "2024-02-15")
        site.manage("import_payments", "-", stdin="account,date,amount,reference\n00000,2024-02-20,50,P1\n")
        site.manage("import_reads", "--correct", "-", stdin="meter,date,reading\nM0,2024-02-15,9\n")
        site.manage("rebill", "--stale", "--reason", "Misread")
        site.manage("import_reads", "--correct", "-", stdin="meter,date,reading\nM1,2024-02-15,7\n")
        site.manage("backup", data / "backup.zip")
        (data / "bills.csv").write_text(site.manage("export_bills"))
        sqlite3.connect(data / "ratesite.sqlite3").execute("PRAGMA wal_checkpoint(TRUNCATE)")
        with zipfile.ZipFile(
            Path(__file__).with_name("releases") / f"{sys.argv[1]}.zip", "x", zipfile.ZIP_DEFLATED
        ) as archive:
            for name in ("ratesite.sqlite3", "settings.env", "backup.zip", "bills.csv"):
                archive.write(data / name, name)
