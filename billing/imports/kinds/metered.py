from typing import Any

from .base import Importer
from .lookup import KnownMeter, MeterNames


class MeterImporter(Importer):
    """For rows that are grouped by the file's own name for a meter."""

    def prepare(self, keys: list[str]) -> None:
        self._meters = MeterNames(self.options.meters, keys)

    def known_meters(self, groups: dict[str, list[Any]]) -> dict[str, KnownMeter]:
        """The rows of any other meter are refused."""
        meters, unknown = self._meters.find(groups)
        for theirs, cause in unknown.items():
            self.report.refuse_all((row[0] for row in groups[theirs]), self.heading("meter"), cause)
        return meters
