"""Every period that services' reads close, billed or not, for the reviews that look back over them."""

from collections.abc import Collection
from datetime import date

from billing.models import Bill, Service, Utility
from billing.services.pipeline.drafting import Work
from billing.services.pipeline.loading import load_services
from billing.services.pipeline.reading import ends_of_periods, find_periods
from tariffs.catalog import published_versions
from tariffs.engine import Version


def all_periods(service_ids: Collection[int], today: date) -> list[Work]:
    utility = Utility.current()
    services = load_services(Service.objects.filter(pk__among=service_ids), since=dict.fromkeys(service_ids))
    return [find_periods(service, today, utility, grace_days=None) for service in services]


def check_reads(service_ids: Collection[int]) -> set[tuple[int, date]]:
    """The meter id and day of each read that came too soon to end a bill."""
    billed = Bill.objects.live().filter(service__among=service_ids)
    billed_ends = set(billed.values_list("service", "end"))
    found = set()
    for service in load_services(
        Service.objects.filter(pk__among=service_ids), since=dict.fromkeys(service_ids)
    ):
        if start := service.opening_day:
            service.rebilled_to = max((end for key, end in billed_ends if key == service.id), default=None)
            ends = {start, *ends_of_periods(service, start)}
            found |= {
                (register.meter_id, day)
                for register in service.registers
                for day, reading in register.readings.items()
                if reading.closes_period and register.serves(day) and day not in ends
            }
    return found


def versions_on(day: date) -> dict[int, Version]:
    """By schedule id; for a schedule that has not begun, its first."""
    return {
        schedule_id: next((v for v in reversed(versions) if v.effective_from <= day), versions[0])
        for schedule_id, versions in published_versions().items()
    }
