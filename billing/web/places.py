"""The public calculator asks where a customer lives, rather than for the figure that follows from it."""

from django.utils import timezone

from billing.metering.units import plain
from billing.models import PressureZone, TaxRate


def zones() -> list[tuple[str, str]]:
    return _by_value(
        [
            (str(zone.elevation_designator), zone.name)
            for zone in PressureZone.objects.order_by("elevation_designator", "name")
        ]
    )


def jurisdictions() -> list[tuple[str, str]]:
    begun = TaxRate.objects.filter(effective_from__lte=timezone.localdate()).order_by("effective_from")
    current = dict(begun.values_list("jurisdiction__name", "percent"))
    return _by_value([(plain(percent), name) for name, percent in sorted(current.items())])


def _by_value(places: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Places that pay the same are one choice, so that the one picked stays picked."""
    names: dict[str, list[str]] = {}
    for value, name in places:
        names.setdefault(value, []).append(name)
    return [(value, ", ".join(alike)) for value, alike in names.items()]
