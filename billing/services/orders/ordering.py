"""Making, assigning and withdrawing service orders. A shut-off is made only by approving it."""

from datetime import date

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, Service
from billing.models.absences import Absence
from billing.models.orders import ServiceOrder
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail

Kind = ServiceOrder.Kind
Status = ServiceOrder.Status
BY_HAND = (Kind.REREAD, Kind.EXCHANGE, Kind.MOVE_OUT, Kind.MOVE_IN)
# For a time away: the order that ends what each begins.
ENDED_BY: dict[str, str] = {Kind.TURN_OFF: Kind.TURN_ON, Kind.PAUSE: Kind.RESUME}


def field_staff() -> QuerySet[User]:
    allowed = Q(groups__permissions__codename="work_in_field") | Q(user_permissions__codename="work_in_field")
    return (
        User.objects.filter(allowed | Q(is_superuser=True), is_active=True, is_staff=True)
        .distinct()
        .order_by("email")
    )


@transaction.atomic
def make_order(
    service: Service,
    kind: str,
    *,
    due_on: date,
    actor: User | None,
    instructions: str = "",
    assigned_to: User | None = None,
    arriving: Account | None = None,
    forwarding_address: str = "",
) -> ServiceOrder:
    """A move-in is ordered on the service of whoever is there before."""
    if kind not in BY_HAND:
        raise Refused("A shut-off or a reconnection is ordered from the account's past-due page.")
    lock_accounts([service.account_id])
    service.refresh_from_db()
    if service.end and kind != Kind.MOVE_IN:
        raise Refused(f"This service ended on {service.end}.")
    if (kind == Kind.MOVE_IN) != bool(arriving):
        raise Refused("A move-in, and no other order, needs the account of whoever is moving in.")
    if kind in (Kind.REREAD, Kind.EXCHANGE) and not service.installations.filter(end=None).exists():
        raise Refused("This service has no meter.")
    if same := service.orders.filter(kind=kind, status=Status.OPEN).first():
        raise Refused(f"{same} is already open for that. Change or withdraw it instead.")
    order = service.orders.create(
        kind=kind,
        due_on=due_on,
        instructions=instructions,
        assigned_to=assigned_to,
        arriving=arriving,
        forwarding_address=forwarding_address,
        created_by=actor,
    )
    description = f"{order}: {order.get_kind_display().lower()}, due on {due_on}."
    audit.record("order.made", description, actor=actor, account_id=service.account_id)
    return order


@transaction.atomic
def assign(order: ServiceOrder, to: User | None, *, due_on: date | None = None, actor: User | None) -> None:
    _hold_open(order)
    order.assigned_to = to
    if due_on and order.kind != Kind.SHUT_OFF:
        order.due_on = due_on
    order.save(update_fields=["assigned_to", "due_on"])
    description = f"{order} is for {to or 'anyone'}, due on {order.due_on}."
    audit.record("order.assigned", description, actor=actor, account_id=order.service.account_id)


@transaction.atomic
def withdraw_order(
    order: ServiceOrder, *, reason: str, today: date, actor: User | None, tells_customer: bool = True
) -> None:
    """Withdraw an open order. For a turn-off or a pause, that calls it off, and the customer is told."""
    reason = audit.require_reason(reason)
    _hold_open(order)
    order.status = Status.WITHDRAWN
    order.closed_on = today
    order.closed_by = actor
    order.outcome = reason
    order.save()
    account_id = order.service.account_id
    audit.record(
        "order.withdrawn",
        f"Withdrew {str(order).lower()}.",
        actor=actor,
        account_id=account_id,
        reason=reason,
    )
    if order.kind in ENDED_BY:
        _call_off(order, today, actor, tells_customer=tells_customer)


def _call_off(order: ServiceOrder, today: date, actor: User | None, *, tells_customer: bool) -> None:
    """What was never begun needs no ending, and pickup that goes on is charged for from today."""
    service = order.service
    if ending := service.orders.filter(kind=ENDED_BY[order.kind], status=Status.OPEN).first():
        withdraw_order(ending, reason=f"{order} was withdrawn.", today=today, actor=actor)
    place = Q(service=service) | Q(service__premises=service.premises_id or 0)
    away = Absence.objects.filter(place, service__account=service.account_id, end__gt=today)
    away.update(**{"turns_off" if order.kind == Kind.TURN_OFF else "pauses_trash": False})
    pauses = service.pauses.filter(end__gt=today)
    if tells_customer:
        context = {
            "is_pause": order.kind == Kind.PAUSE,
            "address": service.address or service.number,
            # Billing goes by the customer's dates, and staff may have moved the order's.
            "day": max(today, min((each.start for each in pauses), default=today)),
        }
        queue_mail(service.account, key=f"called-off:{order.pk}", template="away_called_off", context=context)
    pauses.filter(start__gte=today).delete()
    pauses.update(end=today)


def _hold_open(order: ServiceOrder) -> None:
    lock_accounts([order.service.account_id])
    order.refresh_from_db()
    if not order.is_open:
        raise Refused(f"{order} is no longer open.")
