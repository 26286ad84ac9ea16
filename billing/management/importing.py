"""What the import commands share: their options, progress and report."""

import shutil
import sys
import tempfile
from argparse import ArgumentParser, ArgumentTypeError
from dataclasses import fields
from pathlib import Path
from typing import Any

from django.core.checks import Tags
from django.core.management.base import CommandError
from django.utils import timezone
from tqdm import tqdm

from billing.errors import Refused
from billing.imports import options as choices
from billing.imports.errors import BadValue, FileRefused
from billing.imports.options import Options
from billing.imports.report import Report
from billing.imports.run import KINDS, import_file
from billing.imports.values import words
from billing.management.base import BillingCommand


class ImportCommand(BillingCommand):
    kind: str
    # The other checks load every page's code, which takes a second.
    requires_system_checks = (Tags.models,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("file", help="the file to import; - is standard input")
        add("--correct", action="store_true", help="replace stored values that differ from the file's")
        add("--dry-run", action="store_true", help="report what would happen, and change nothing")
        add("--rejects", type=Path, metavar="FILE", help="take the good rows, and write the bad ones to FILE")
        add(
            "--column",
            action="append",
            default=[],
            metavar="HEADING=COLUMN",
            help="read the file's HEADING, or #3 for its third column, as our COLUMN; HEADING= leaves it out",
        )
        add(
            "--date-order",
            choices=[choices.DAY_FIRST, choices.MONTH_FIRST, choices.YEAR_FIRST, choices.SERIAL],
            help="how to read 01/02/2024 or 010224",
        )
        add("--decimal", choices=[choices.POINT, choices.COMMA], help="the decimal mark")
        add("--encoding", help="the text's encoding, if it is not Unicode or Windows-1252")
        add("--sheet", help="the workbook's sheet")
        add("--member", metavar="NAME", help="the file in a zip that holds several")
        add(
            "--amounts",
            choices=[choices.DOLLARS, choices.CENTS],
            help="what amounts with no decimal point count",
        )
        add(
            "--layout",
            action="append",
            default=[],
            metavar="COLUMN=FIRST-LAST",
            help="for fixed-width text; also lines=START, total_line=START and total=FIRST-LAST",
        )
        add(
            "--confirm-unusual",
            action="store_true",
            help="take early dates, and numbers that differ by leading zeros",
        )

    def add_meter_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add(
            "--meter",
            action="append",
            metavar="[THEIRS=]OURS",
            help="our number for the file's only meter, or for its meter THEIRS",
        )
        add("--unit", type=_unit, help="the unit of values for which the file gives none")
        add("--time-zone", metavar="ZONE", help="the zone of times without an offset, such as UTC")

    def handle(self, *args: Any, **given: Any) -> None:
        path, rejects = Path(given["file"]), given["rejects"] and Path(given["rejects"])
        if rejects and rejects.resolve() == path.resolve():
            raise CommandError("--rejects must not name the file being imported.")
        options = _options(given)
        with tempfile.NamedTemporaryFile() as copy, tqdm(disable=None, unit_scale=True, leave=False) as bar:

            def progress(stage: str, done: int, total: int) -> None:
                bar.desc, bar.n, bar.total = stage, done, total or None
                bar.refresh()

            try:
                # A pipe can be read only once.
                if str(path) == "-" or path.is_fifo():
                    with sys.stdin.buffer if str(path) == "-" else path.open("rb") as pipe:
                        shutil.copyfileobj(pipe, copy)
                    copy.flush()
                    name, path = "standard input", Path(copy.name)
                else:
                    name = path.name
                report = import_file(self.kind, path, options, name=name, rejects=rejects, progress=progress)
            except (FileRefused, Refused) as error:
                raise CommandError(f"{error} Nothing was imported.") from None
        self._tell(report, options, rejects)

    def _tell(self, report: Report, options: Options, rejects: Path | None) -> None:
        for problem in report.in_order():
            self.stderr.write(str(problem))
        bad = f"{report.bad_lines:,} {'line is' if report.bad_lines == 1 else 'lines are'} bad"
        if report.problems and not options.skip_bad_rows:
            raise CommandError(f"{bad}, so nothing was imported. --rejects FILE takes the good rows.")
        counts = f"{report.added:,} added, {report.corrected:,} corrected, {report.unchanged:,} unchanged"
        self.stdout.write(f"{KINDS[self.kind].noun.capitalize()}: {counts}.")
        for note in report.notes:
            self.stdout.write(note)
        if report.problems:
            self.stdout.write(f"{bad}; see {rejects}.")
        if report.marked_bills_stale:
            self.stdout.write("This affects issued bills; `rebill --stale` reissues those that change.")
        if options.dry_run:
            self.stdout.write("This was a dry run: nothing was changed.")


def _options(given: dict[str, Any]) -> Options:
    for pair in given["column"]:
        if "=" not in pair:
            raise CommandError(f"--column {pair}: give it as HEADING=COLUMN.")
    plain = {field.name: given[field.name] for field in fields(Options) if given.get(field.name)}
    pairs = (pair.partition("=") for listed in plain.get("layout", ()) for pair in listed.split(","))
    plain["layout"] = {name.strip(): characters for name, _, characters in pairs}
    return Options(
        today=timezone.localdate(),
        skip_bad_rows=bool(given["rejects"]),
        columns=dict(pair.rpartition("=")[::2] for pair in given["column"]),
        meters=dict(pair.rpartition("=")[::2] for pair in given.get("meter") or []),
        **plain,
    )


def _unit(text: str) -> str:
    try:
        return words.unit(text)
    except BadValue as error:
        raise ArgumentTypeError(str(error)) from None


def minutes(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 1440:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1440")
    return int(text)
