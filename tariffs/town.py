"""What the rates pages ask about the utility that uses them. Billing knows the answers, and installs them."""

from collections.abc import Collection, Mapping
from datetime import date

from tariffs.engine import Version
from tariffs.engine.droughts import Spell
from tariffs.models import TariffVersion
from tariffs.trials import Trial, WinterBills
from tariffs.zones import Zone


class Town:
    """A utility with no zones, droughts or customers."""

    def zones(self) -> list[Zone]:
        return []

    def droughts(self, schedule_id: int) -> list[Spell]:
        return []

    def schedules_served(self, schedule_ids: Collection[int]) -> set[int]:
        """Return those that some service is on, or was."""
        return set()

    def holders(
        self, draft: TariffVersion, old: Version, name: str, choices: Collection[str]
    ) -> dict[str, int]:
        """Count the services that have each choice of an input, from the draft's date on."""
        return {}

    def try_customers(
        self, draft: TariffVersion, old: Version, new: Version, heirs: Mapping[str, str], today: date
    ) -> Trial:
        """Price customers under both versions. `heirs` has the code that each new charge follows."""
        return Trial()

    def winter_bills(self, version: Version, schedule_id: int | None, account: str) -> WinterBills | None:
        """Show one customer's winter average: that account's, or else any with bills."""
        return None


_installed = [Town()]


def town() -> Town:
    return _installed[-1]


def install_town(answers: Town) -> None:
    _installed.append(answers)
