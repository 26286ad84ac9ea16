"""An OWRS file: its metadata and its customer classes."""

import zlib
from collections.abc import Collection
from datetime import date, datetime
from typing import Any

from dateutil import parser as date_parser
from django.utils.text import slugify

from tariffs.contents import ScheduleContent, VersionContent
from tariffs.engine import DefinitionError, TariffError, Version, compile_version
from tariffs.engine.errors import brief
from tariffs.engine.months import PERIOD_WORDS
from tariffs.yaml_reader import at_line

from .frequency import for_any_cycle, months_in_frequency
from .lines import Lines
from .parts import Parts, label_of

# The measure's unit, and how bills write it.
UNITS = {"ccf": ("ccf", "CCF"), "hcf": ("ccf", "CCF"), "kgal": ("kgal", "kgal"), "m3": ("m3", "m³")}
UNITS |= dict.fromkeys(("kilolitre", "kiloliter", "kl"), ("m3", "kL"))
MOST_CLASSES = 100


class OwrsFile:
    def __init__(self, document: Any) -> None:
        if not isinstance(document, dict) or "rate_structure" not in document:
            raise at_line(document, "not an OWRS file: it has no rate_structure")
        self.classes = document["rate_structure"]
        if not isinstance(self.classes, dict) or not 0 < len(self.classes) <= MOST_CLASSES:
            raise at_line(self.classes, f"rate_structure must name 1 to {MOST_CLASSES} customer classes")
        metadata = document.get("metadata")
        self.metadata = metadata if isinstance(metadata, dict) else {}

    def version(self, name: str, *, dated: bool = True) -> Version:
        """One class's rates. If `dated`, the season, month and days come from the period unless given."""
        if name not in self.classes:
            raise TariffError(f"class: {brief(name)} is not one of {', '.join(self.classes)}")
        if not isinstance(self.classes[name], dict) or "bill" not in self.classes[name]:
            raise at_line(self.classes[name], f"{name} has no bill formula")
        parts = Parts(self.classes[name], *self._unit())
        try:
            Lines(parts).add_bill()
            return compile_version(parts.definition(dated=dated), effective_from=date.min)
        except DefinitionError as error:
            problem = error.problems[0]
            source = parts.sources.get(problem.name, self.classes[name])
            raise at_line(source, f"{problem.name or name}: {problem.message}") from None

    def schedules(self, classes: Collection[str] = ()) -> list[ScheduleContent]:
        utility = " ".join(self._fact("utility_name").split())[:120]
        if not utility:
            raise at_line(self.metadata, "metadata needs a utility_name")
        day, found = self._effective_from(), {}
        source = f"OWRS file of {utility}. {self._fact('prop_218_link')[:500]}".strip()
        months = months_in_frequency(self._fact("bill_frequency"))
        note = "The file does not say how often bills go out, so each bill has its fixed charges in full."
        if months:
            period = PERIOD_WORDS[months]
            note = f"Fixed charges and tier limits are per {period}, and follow each bill's length."
        # A name in another script leaves no letters for a code.
        prefix = slugify(utility)[:50] or f"{zlib.crc32(utility.encode()):08x}"
        for name in classes or self.classes:
            try:
                definition = dict(self.version(name).definition)
                if months:
                    fitted = compile_version(for_any_cycle(definition, months), effective_from=day)
                    definition = dict(fitted.definition)
            except TariffError as error:
                others = "; other classes can be loaded by naming them" * (len(self.classes) > 1)
                raise TariffError(f"{error} (in the class {brief(name)}{others})") from None
            code = f"{prefix}-{slugify(name).replace('_', '-')[:49]}"
            if code in found:
                raise at_line(self.classes[name], f"{brief(name)} has nearly the same name as another class")
            version = VersionContent(day, definition, source, note)
            found[code] = ScheduleContent(code, f"{utility}: {label_of(name.lower())[:70]}", [version])
        return list(found.values())

    def _fact(self, name: str) -> str:
        value = self.metadata.get(name, "")
        return (
            "".join(filter(str.isprintable, " ".join(value.split()))).strip()
            if isinstance(value, str)
            else ""
        )

    def _unit(self) -> tuple[str, str]:
        unit = self._fact("bill_unit").lower() or "ccf"
        if unit not in UNITS:
            raise at_line(
                self.metadata["bill_unit"], f"bill_unit: {brief(unit)} is not one of {', '.join(UNITS)}"
            )
        return UNITS[unit]

    def _effective_from(self) -> date:
        written = self._fact("effective_date")[:40]
        try:
            # Two defaults show up a date that lacks a day, month or year.
            first, second = (date_parser.parse(written, default=datetime(2000 + n, n, n)) for n in (1, 3))
            if first == second:
                return first.date()
        except (ValueError, OverflowError):
            pass
        where = self.metadata.get("effective_date", self.metadata)
        raise at_line(where, f"effective_date: “{written}” is not a date such as 2017-07-01")
