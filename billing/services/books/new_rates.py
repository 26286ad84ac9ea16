"""Gives what a newly published version adds its place: discounts and funds for charges, and zones."""

from typing import Any

from billing.models import PressureZone
from billing.models.assistance import Benefit
from billing.models.books import BookAccount
from billing.services.books.chart import charge_source
from tariffs.engine.measures import ZONE
from tariffs.models import TariffVersion
from tariffs.removals import heirs_of


def place_new_charges(version: TariffVersion, **_: Any) -> None:
    """Give each charge that follows another the same discounts, fund and ledger account."""
    schedule_id = version.schedule_id
    heirs = heirs_of(version)
    for benefit in Benefit.objects.select_for_update() if heirs else ():
        added = [
            f"{schedule_id}:{code}"
            for code, old in heirs.items()
            if f"{schedule_id}:{old}" in benefit.charges
        ]
        if added:
            benefit.charges = list(dict.fromkeys([*benefit.charges, *added]))
            benefit.save(update_fields=["charges"])
    for code, old in heirs.items():
        if placed := BookAccount.objects.filter(source=charge_source(schedule_id, old)).first():
            same = {"number": placed.number, "fund_id": placed.fund_id}
            BookAccount.objects.get_or_create(source=charge_source(schedule_id, code), defaults=same)


def add_named_zones(version: TariffVersion, **_: Any) -> None:
    """Add the pressure zones that a version prices and the utility does not have yet."""
    for item in version.definition.get("inputs", ()):
        if item.get("measure") == ZONE:
            known = {name.casefold() for zone in PressureZone.objects.all() for name in (zone.key, zone.name)}
            for name in item.get("choices", ()):
                if name.casefold() not in known and len(name) <= PressureZone.LONGEST_NAME:
                    PressureZone.objects.create(name=name)
