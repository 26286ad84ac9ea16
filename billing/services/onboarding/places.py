"""The cycles, zones and jurisdictions that rows name. A new one is created from the row that names it."""

from datetime import date

from billing.errors import Refused
from billing.models import BillingCycle, PressureZone, TaxJurisdiction, TaxRate
from billing.services.onboarding.changeset import Changeset, shown
from billing.services.onboarding.rows import ServiceRow


class Places:
    """Names match in any letter case."""

    def __init__(self, changes: Changeset) -> None:
        self._changes = changes
        self._cycles = {one.name.casefold(): one for one in BillingCycle.objects.all()}
        zones = list(PressureZone.objects.all())
        self._zones = {getattr(one, name).casefold(): one for name in ("key", "name") for one in zones}
        self._jurisdictions = {one.name.casefold(): one for one in TaxJurisdiction.objects.all()}
        self._percents = {name: [] for name in self._jurisdictions}  # type: ignore[var-annotated]
        for name, percent in TaxRate.objects.values_list("jurisdiction__name", "percent"):
            self._percents[name.casefold()].append(percent)
        self.changed_zones: list[PressureZone] = []

    def cycle(self, row: ServiceRow, start: date) -> BillingCycle | None:
        if not row.cycle:
            return None
        cycle = self._cycles.get(row.cycle.casefold())
        if not cycle:
            cycle = BillingCycle(read_day=start.day)
            self._changes.add(cycle, self._cycles, row.cycle.casefold())
            self._changes.settle(cycle, "name", row.cycle, name="cycle")
        self._changes.settle(cycle, "read_day", row.read_day)
        return cycle

    def zone(self, row: ServiceRow, *, is_priced: bool) -> PressureZone | None:
        if not row.pressure_zone:
            return None
        zone = self._zones.get(row.pressure_zone.casefold())
        if not zone:
            if is_priced and row.elevation_designator is None:
                raise Refused(f"elevation_designator: The new pressure zone {row.pressure_zone} needs one.")
            zone = self._changes.add(PressureZone(), self._zones, row.pressure_zone.casefold())
            self._changes.settle(zone, "name", row.pressure_zone, name="pressure_zone")
        if self._changes.settle(zone, "elevation_designator", row.elevation_designator):
            self._changes.append(self.changed_zones, zone)
        return zone

    def jurisdiction(self, row: ServiceRow, *, since: date) -> TaxJurisdiction | None:
        if not row.tax_jurisdiction:
            return None
        key = row.tax_jurisdiction.casefold()
        jurisdiction = self._jurisdictions.get(key)
        if not jurisdiction:
            if row.tax_percent is None:
                raise Refused(f"tax_percent: The new jurisdiction {row.tax_jurisdiction} needs its rate.")
            jurisdiction = self._changes.add(TaxJurisdiction(), self._jurisdictions, key)
            self._changes.settle(jurisdiction, "name", row.tax_jurisdiction, name="tax_jurisdiction")
            rate = self._changes.add(TaxRate(jurisdiction=jurisdiction, effective_from=since))
            self._changes.settle(rate, "percent", row.tax_percent, name="tax_percent")
            self._changes.put(self._percents, key, [row.tax_percent])
        elif row.tax_percent is not None and row.tax_percent not in self._percents[key]:
            raise Refused(
                f"tax_percent: {jurisdiction} has no rate of {shown(row.tax_percent)}%. "
                "Rates have dates, and are changed in the admin."
            )
        return jurisdiction
