"""Answers what the rates pages ask about this utility."""

from collections.abc import Collection, Mapping
from datetime import date

from django.utils import timezone

from billing.models import PressureZone, Service
from billing.models.droughts import spells_of
from billing.services.customers.search import clean_text
from billing.services.insight.impact.sampling import count_holders
from billing.services.insight.impact.trying import try_on_customers
from billing.services.insight.winter_bills import winter_bills
from billing.services.past_due.supplies import schedules_in_use
from tariffs.engine import Version
from tariffs.engine.droughts import Spell
from tariffs.models import TariffVersion
from tariffs.town import Town
from tariffs.trials import Trial, WinterBills
from tariffs.zones import Zone


class BilledTown(Town):
    def zones(self) -> list[Zone]:
        return [Zone(zone.key, zone.name, zone.elevation_designator) for zone in PressureZone.objects.all()]

    def droughts(self, schedule_id: int) -> list[Spell]:
        return spells_of(schedule_id)

    def schedules_served(self, schedule_ids: Collection[int]) -> set[int]:
        return set(schedules_in_use().filter(pk__in=schedule_ids).values_list("pk", flat=True))

    def holders(
        self, draft: TariffVersion, old: Version, name: str, choices: Collection[str]
    ) -> dict[str, int]:
        return count_holders(draft.schedule_id, draft.effective_from, old, name, choices)

    def try_customers(
        self, draft: TariffVersion, old: Version, new: Version, heirs: Mapping[str, str], today: date
    ) -> Trial:
        return try_on_customers(draft.schedule_id, old, new, heirs, since=draft.effective_from, today=today)

    def winter_bills(self, version: Version, schedule_id: int | None, account: str) -> WinterBills | None:
        services = Service.objects.filter(end=None)
        if number := clean_text(account):
            services = services.filter(account__number=number)
        own = services.filter(schedule=schedule_id) if schedule_id else services
        return winter_bills(version, own if own.exists() else services, timezone.localdate())
