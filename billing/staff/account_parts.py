"""The lists on an account's page, each by the account's id."""

from django.db.models import QuerySet

from billing.models import (
    AccountAccess,
    AuditEvent,
    Bill,
    BillingException,
    Note,
    Premises,
    Service,
)
from billing.models.alerts import LeakAlert
from billing.models.orders import ServiceOrder
from billing.services.common.staleness import marked_bills
from tariffs.prepared import prepared

RECENT = 6
PLACES_SHOWN = 200
# Actions that the account's page already shows, as ledger entries or as reads.
IN_THE_LEDGER = r"^(payment\.recorded|late_charge\.posted|fee\.charged|read\.entered)$"


def notes(account_id: int) -> QuerySet[Note]:
    return Note.objects.filter(account=account_id).select_related("author").order_by("-pk")


def events(account_id: int) -> QuerySet[AuditEvent]:
    return AuditEvent.objects.filter(account=account_id).select_related("actor", "part_of").order_by("-pk")


@prepared
def recent_notes(account_id: int) -> QuerySet[Note]:
    return notes(account_id)[:RECENT]


@prepared
def recent_events(account_id: int) -> QuerySet[AuditEvent]:
    return events(account_id).exclude(action__regex=IN_THE_LEDGER)[:RECENT]


@prepared
def last_metered_bill(account_id: int) -> QuerySet[Bill, int]:
    metered = Bill.objects.live().on_own_meter().filter(service__account=account_id)
    return metered.order_by("-end", "pk").values_list("pk", flat=True)[:1]


@prepared
def open_orders(account_id: int) -> QuerySet[ServiceOrder]:
    orders = ServiceOrder.objects.filter(service__account=account_id, status=ServiceOrder.Status.OPEN)
    return orders.order_by("due_on", "pk")


@prepared
def running_leaks(account_id: int) -> QuerySet[LeakAlert]:
    return LeakAlert.objects.filter(service__account=account_id, ended_on=None).order_by("pk")


@prepared
def open_exceptions(account_id: int) -> QuerySet[BillingException]:
    found = BillingException.objects.filter(account=account_id, status=BillingException.Status.OPEN)
    return found.order_by("pk")[:RECENT]


@prepared
def owned_places(account_id: int) -> QuerySet[Premises]:
    return Premises.objects.filter(owner=account_id).order_by("street", "unit")[:PLACES_SHOWN]


@prepared
def logins(account_id: int) -> QuerySet[AccountAccess]:
    return AccountAccess.objects.filter(account=account_id).select_related("user").order_by("pk")


def stale_bill_ids(account_id: int) -> set[int]:
    # In two steps, because for a join the planner may begin with every mark.
    return set(_marked_bill_ids(_service_ids(account_id)))


@prepared
def _service_ids(account_id: int) -> QuerySet[Service, int]:
    return Service.objects.filter(account=account_id).values_list("pk", flat=True)


@prepared
def _marked_bill_ids(service_ids: list[int]) -> QuerySet[Bill, int]:
    return marked_bills().filter(service__among=service_ids).values_list("pk", flat=True)
