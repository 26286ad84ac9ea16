"""Freezes `money_town` as a checkout makes it: `python -m tests.ratesite.make_money_release 1.2 FOLDER`."""

import sqlite3
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.servers import Site

TOWN = Path(__file__).with_name("money_town.py")
FROZEN = Path(__file__).with_name("releases") / "money"


def run(site, function):
    return site.manage("shell", "-v0", "-c", f"import runpy; runpy.run_path({str(TOWN)!r})[{function!r}]()")


if __name__ == "__main__":
    version, checkout = sys.argv[1:]
    command = (sys.executable, Path(checkout).resolve() / "manage.py")
    with tempfile.TemporaryDirectory() as folder, Site(folder, command) as site:
        database = site.folder / "data/ratesite.sqlite3"
        site.manage("migrate")
        run(site, "build")
        figures = run(site, "figures")
        sqlite3.connect(database).execute("PRAGMA wal_checkpoint(TRUNCATE)")
        FROZEN.mkdir(exist_ok=True)
        with zipfile.ZipFile(FROZEN / f"{version}.zip", "x", zipfile.ZIP_DEFLATED) as archive:
            archive.write(database, database.name)
            archive.writestr("figures.json", figures)
