"""Records that a customer is away, with the orders and the pause that they asked for."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months, days_between, spoken
from billing.models import Service, Utility
from billing.models.absences import Absence, Pause
from billing.models.customers import ServiceQuerySet
from billing.models.fees import Fee
from billing.models.orders import ServiceOrder
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail
from billing.services.orders.ordering import ENDED_BY, withdraw_order
from tariffs.engine.supplies import TRASH, WATER

Kind = ServiceOrder.Kind
OPEN = ServiceOrder.Status.OPEN
DAY = timedelta(days=1)
# The crew needs so long to plan a visit.
NOTICE_DAYS = 2
BACK_EARLY = "The customer's time away was ended."


def absences_of(account_id: int, today: date) -> QuerySet[Absence]:
    """Return those under way or to come."""
    running = Absence.objects.filter(service__account=account_id, service__end=None)
    return running.filter(Q(every_year=True) | Q(end__gt=today)).select_related("service").order_by("start")


def water_at(place: Service) -> QuerySet[Service]:
    """Return the services that a turn-off would close. A fire line stays on."""
    is_fire = Q(terms__superseded=False, terms__values__service_type="fire")
    supplied = _at(place).with_own_meter().filter(schedule__supplies__in=(WATER, ""))
    return supplied.exclude(pk__in=Service.objects.filter(is_fire, account=place.account_id))


def trash_at(place: Service) -> QuerySet[Service]:
    """Return the services that a pause would reach: trash alone, or trash on a bill with other things."""
    with_others = [each.pk for each in _at(place).select_related("schedule") if _bills_trash_too(each)]
    alone = _at(place).filter(schedule__supplies=TRASH, installations=None)
    return _at(place).filter(Q(pk__in=alone.values("pk")) | Q(pk__in=with_others))


def turn_off_fee() -> Fee | None:
    return Fee.objects.filter(occasion=Fee.Occasion.TURN_OFF, in_use=True).first()


@transaction.atomic
def go_away(absence: Absence, *, today: date, actor: User) -> Absence:
    """Save a time away. The same one sent twice is kept once."""
    place = absence.service
    lock_accounts([place.account_id])
    place.refresh_from_db()
    fields = ("start", "end", "every_year", "tells_of_flow", "address", "turns_off", "pauses_trash")
    if same := place.absences.filter(**{name: getattr(absence, name) for name in fields}).first():
        return same
    _check_dates(absence, today)
    _check_offered(absence, today)
    absence.recorded_by = actor
    absence.save()
    for service in water_at(place) if absence.turns_off else ():
        _order(service, Kind.TURN_OFF, absence)
    for service in trash_at(place) if absence.pauses_trash else ():
        _order(service, Kind.PAUSE, absence)
        service.pauses.create(start=absence.start, end=absence.end)
    description = f"Away from {place.address} from {spoken(absence.start)} to {spoken(absence.end)}."
    audit.record("absence.recorded", description, actor=actor, account_id=place.account_id)
    fee = turn_off_fee() if absence.turns_off else None
    context = {name: getattr(absence, name) for name in fields} | {"fee": fee and f"${fee.amount:,}"}
    context |= {
        "mailing_address": " ".join(absence.address.split()),
        "address": place.address or place.number,
    }
    queue_mail(place.account, key=f"away:{absence.pk}", template="away", context=context)
    return absence


@transaction.atomic
def come_back(absence: Absence, *, today: date, actor: User) -> None:
    """Call off a time away, or end it today. Days that have passed stay as they were, so no bill changes."""
    place = absence.service
    lock_accounts([place.account_id])
    if not absences_of(place.account_id, today).filter(pk=absence.pk).exists():
        return
    if today < absence.end:
        _end_orders(absence, today, actor)
        pauses = Pause.objects.filter(service__in=_at(place), start=absence.start, end=absence.end)
        pauses.filter(start__gte=today).delete()
        pauses.update(end=today)
    stored = Absence.objects.filter(pk=absence.pk)
    if absence.start >= today:
        stored.delete()
    else:
        stored.update(end=min(absence.end, today), every_year=False)
    description = f"No longer away from {place.address}, from {spoken(max(today, absence.start))} on."
    event = audit.record("absence.ended", description, actor=actor, account_id=place.account_id)
    may_be_off = absence.turns_off and absence.start <= today < absence.end
    context = {"day": today, "address": place.address or place.number, "turns_off": may_be_off}
    queue_mail(place.account, key=f"away-ended:{event.pk}", template="away_ended", context=context)


def _at(place: Service) -> ServiceQuerySet:
    here = Q(premises=place.premises_id) if place.premises_id else Q(pk=place.pk)
    return Service.objects.filter(here, account=place.account_id, end=None).order_by("pk")


def _bills_trash_too(service: Service) -> bool:
    """Say whether its last bill charged for trash. Before its first, that its rates do is enough."""
    codes = [code for code, supply in (service.schedule.charge_supplies or {}).items() if supply == TRASH]
    last = service.bills.live().order_by("end").last() if codes else None
    return last.lines.filter(code__in=codes, amount_cents__gt=0).exists() if last else bool(codes)


def _check_dates(absence: Absence, today: date) -> None:
    if absence.service.end:
        raise Refused(_("That service has already ended."))
    if absence.end <= absence.start:
        raise Refused(_("The end must come after the start."))
    if absence.end <= today:
        raise Refused(_("The day that you are back must be after today."))
    if absence.start > add_months(today, 12) or absence.end >= add_months(absence.start, 12):
        raise Refused(_("A time away must start within a year, and last less than a year."))
    others = absences_of(absence.service.account_id, today).filter(service__in=_at(absence.service))
    days = list(days_between(today, add_months(today, 24))) if others else []
    if any(other.covers(day) and absence.covers(day) for other in others for day in days):
        raise Refused(_("You have already told us about some of those days. End that time away first."))


def _check_offered(absence: Absence, today: date) -> None:
    if not absence.turns_off and not absence.pauses_trash:
        return
    utility = Utility.current()
    place = absence.service
    if absence.turns_off and not (utility.offers_turn_off and water_at(place).exists()):
        raise Refused(_("We cannot turn the water off at this address for a time away."))
    if absence.pauses_trash and not (utility.offers_trash_pause and trash_at(place).exists()):
        raise Refused(_("We cannot pause trash at this address."))
    if absence.start < today + NOTICE_DAYS * DAY:
        raise Refused(_("A turn-off or a pause needs %(days)s days' notice.") % {"days": NOTICE_DAYS})
    if (absence.end - absence.start).days < utility.least_days_away:
        raise Refused(
            _("A turn-off or a pause lasts at least %(days)s days.") % {"days": utility.least_days_away}
        )
    kinds = [*[Kind.TURN_OFF] * absence.turns_off, *[Kind.PAUSE] * absence.pauses_trash]
    orders = ServiceOrder.objects.filter(service__in=_at(place), status=OPEN)
    if orders.filter(kind__in=[*kinds, *(ENDED_BY[kind] for kind in kinds)]).exists():
        raise Refused(_("One turn-off or pause is arranged already. Ask for the next when that is over."))


def _order(service: Service, kind: Kind, absence: Absence) -> None:
    instructions = f"The customer is away from {spoken(absence.start)} to {spoken(absence.end)}."
    for each, due_on in ((kind, absence.start), (ENDED_BY[kind], absence.end)):
        service.orders.create(
            kind=each, due_on=due_on, instructions=instructions, created_by=absence.recorded_by
        )


def _end_orders(absence: Absence, today: date, actor: User) -> None:
    """What has not been done is withdrawn. What has is to be put back at once."""
    orders = ServiceOrder.objects.filter(service__in=_at(absence.service), status=OPEN)
    for kind in [*[Kind.TURN_OFF] * absence.turns_off, *[Kind.PAUSE] * absence.pauses_trash]:
        for order in orders.filter(kind=kind):
            withdraw_order(order, reason=BACK_EARLY, today=today, actor=actor, tells_customer=False)
        orders.filter(kind=ENDED_BY[kind]).update(due_on=today)
