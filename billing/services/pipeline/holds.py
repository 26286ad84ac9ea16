"""Why a service's bill waits, and the exceptions list that shows it to staff."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from billing.metering.periods import BackwardRead, MissingRead, ReadFault
from billing.metering.units import plain
from billing.models import BillingException
from billing.services.pipeline.loading import ServiceData
from tariffs.prepared import prepared

Kind, Status = BillingException.Kind, BillingException.Status


class Hold(Exception):
    def __init__(
        self, kind: str, day: date, message: str, meter_id: int | None = None, **detail: Any
    ) -> None:
        super().__init__(message)
        self.kind, self.day, self.message, self.meter_id, self.detail = kind, day, message, meter_id, detail

    @classmethod
    def for_read(cls, fault: ReadFault) -> "Hold":
        meter_id = fault.register.meter_id if fault.register else None
        if isinstance(fault, BackwardRead) and fault.opening.as_billed:
            message = (
                f"{fault} The bill before closed on {plain(fault.opening.value)}, and has not been "
                "rebilled since its read changed."
            )
            return cls(Kind.OVERLAP, fault.day, message, meter_id)
        kind = Kind.MISSING_READ if isinstance(fault, MissingRead) else Kind.BACKWARD_READ
        if fault.register and (fault.register.shared or fault.register.deducted):
            # Only a meter's own service estimates it.
            return cls(kind, fault.day, str(fault), meter_id, borrowed=True)
        return cls(kind, fault.day, str(fault), meter_id)


def accepted_exceptions(service_ids: Collection[int], kind: str) -> dict[tuple[int, date], dict[str, Any]]:
    """The details of what staff accepted, by service and date."""
    accepted = BillingException.objects.filter(service__among=service_ids, kind=kind, status=Status.ACCEPTED)
    rows = accepted.order_by("pk").values_list("service", "date", "detail")
    return {(service_id, day): detail for service_id, day, detail in rows}


def update_exceptions(
    services: Sequence[ServiceData], holds: Sequence[tuple[ServiceData, Hold]], *, through: date, rebill: bool
) -> None:
    """Lists each new hold once, and clears the listed ones that billing through this date got past."""
    current = {(service.id, hold.kind, hold.day): (service, hold) for service, hold in holds}
    cleared, changed = [], []
    noticed = set()
    # Once a service has ended, no later day is left to bill.
    ended = {service.id for service in services if service.end and service.end <= through}
    for exception in _open_exceptions([service.id for service in services]):
        detail = exception.detail
        if still := current.pop((exception.service_id, exception.kind, exception.date), None):
            hold = still[1]
            if (hold.message, hold.detail) != (exception.message, detail) and rebill == ("rebill" in detail):
                exception.message, exception.detail, exception.meter_id = (
                    hold.message,
                    hold.detail,
                    hold.meter_id,
                )
                changed.append(exception)
        elif exception.kind in BillingException.NOTICES:
            noticed.add((exception.service_id, exception.kind))
        elif rebill == ("rebill" in detail) and (
            exception.date <= through or exception.kind == Kind.ERROR or exception.service_id in ended
        ):
            cleared.append(exception.pk)
    BillingException.objects.bulk_update(changed, ["message", "detail", "meter"])
    if cleared:
        still_open = BillingException.objects.filter(pk__among=cleared, status=Status.OPEN)
        still_open.update(status=Status.CLEARED, settled_at=timezone.now())
    BillingException.objects.bulk_create(
        BillingException(
            account_id=service.account_id,
            service_id=service.id,
            meter_id=hold.meter_id,
            kind=hold.kind,
            date=hold.day,
            message=hold.message,
            detail=hold.detail,
        )
        for service, hold in current.values()
        if (service.id, hold.kind) not in noticed
    )


@prepared
def _open_exceptions(service_ids: Collection[int]) -> QuerySet[BillingException]:
    return BillingException.objects.filter(service__among=service_ids, status=Status.OPEN)
