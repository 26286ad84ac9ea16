"""Customers' requests: making, answering and withdrawing them."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.periods import BackwardRead, Reading, Register, advance
from billing.metering.units import plain
from billing.models import Correction, Meter, Read, Service, Utility
from billing.models.requests import CustomerRequest
from billing.services.common import audit
from billing.services.common.locks import lock_accounts, lock_billing_data, of_services
from billing.services.common.mail import queue_mail
from billing.services.common.signals import review_accounts
from billing.services.meters.reads import enter_read

Kind, Status = CustomerRequest.Kind, CustomerRequest.Status
MOST_OPEN = 20
MOST_DAYS_AHEAD = 90


@transaction.atomic
def submit_request(
    service: Service, kind: str, *, actor: User, today: date, **details: Any
) -> CustomerRequest:
    """`details` are the request's own fields. The same request sent twice is kept once."""
    lock_accounts([service.account_id])
    _check(service, kind, today, details)
    waiting = CustomerRequest.objects.open().filter(account=service.account_id)
    if same := waiting.filter(service=service, kind=kind, **details).first():
        return same
    # These must never be turned away: one decides what the customer pays, and one stops a shut-off.
    if waiting.filter(Q(kind=kind) if kind in (Kind.EMERGENCY, Kind.APPEAL) else Q()).count() >= MOST_OPEN:
        raise Refused(_("This account has many requests waiting. Please wait for our answers, or call us."))
    made = CustomerRequest.objects.create(
        account_id=service.account_id, service=service, kind=kind, created_by=actor, **details
    )
    about = "" if kind == Kind.ASSISTANCE else f": {kind}"
    audit.record(
        "request.submitted", f"Request {made.number}{about}.", actor=actor, account_id=made.account_id
    )
    review_accounts([made.account_id], today)
    return made


@transaction.atomic
def answer_request(
    request: CustomerRequest,
    status: str,
    *,
    answer: str = "",
    granted: Mapping[str, object] | None = None,
    actor: User | None,
) -> None:
    """Closing a request mails the customer. A refusal, or the reply to a question, needs an answer.

    `granted` has the figures that templates/mail/granted.txt puts into words.
    """
    answer = answer.strip()
    if not answer and (
        status == Status.DECLINED or (status == Status.DONE and request.kind in (Kind.QUESTION, Kind.APPEAL))
    ):
        raise Refused("Write an answer for the customer.")
    closing = status != Status.IN_REVIEW
    _update(request, actor, status=status, answer=answer, granted=granted, answered_by=actor, closing=closing)
    if closing:
        context: dict[str, object] = {
            "number": request.number,
            "answer": answer,
            "declined": status == Status.DECLINED,
        }
        context["granted"] = granted
        queue_mail(request.account, key=f"request:{request.pk}", template="request_answered", context=context)


@transaction.atomic
def accept_read(
    request: CustomerRequest,
    *,
    closes_period: bool,
    correct: bool = False,
    answer: str = "",
    actor: User,
    today: date,
) -> Correction | None:
    """Records the customer's read and closes the request. Returns the correction if bills are now stale."""
    if request.meter is None or request.day is None or request.reading is None:
        raise Refused("This request holds no read.")
    lock_billing_data(of_services([request.service_id]))
    answer_request(request, Status.DONE, answer=answer, actor=actor)
    # A move or a later read may have come in while the request waited.
    _check_read(Service.objects.get(pk=request.service_id), request.meter, request.day, request.reading)
    stored = request.meter.reads.filter(date=request.day, superseded=False).first()
    return enter_read(
        request.meter,
        request.day,
        request.reading,
        kind=Read.Kind.CUSTOMER,
        closes_period=closes_period or (None if stored else False),
        correct=correct,
        today=today,
        actor=actor,
        reason=f"Sent by the customer in request {request.number}.",
    ).correction


@transaction.atomic
def withdraw_request(request: CustomerRequest, *, actor: User) -> None:
    _update(request, actor, status=Status.WITHDRAWN, closing=True)


def _update(request: CustomerRequest, actor: User | None, *, closing: bool, **fields: Any) -> None:
    still_open = CustomerRequest.objects.open().filter(pk=request.pk)
    if not still_open.update(closed_at=timezone.now() if closing else None, **fields):
        raise Refused(_("This request is already closed."))
    request.refresh_from_db()
    audit.record(
        f"request.{request.status}",
        f"Request {request.number} is {request.status.replace('_', ' ')}.",
        actor=actor,
        account_id=request.account_id,
        reason="" if request.kind == Kind.ASSISTANCE else fields.get("answer", ""),
    )


def _check(service: Service, kind: str, today: date, details: dict[str, Any]) -> None:
    began, ended = details.get("began_at"), details.get("ended_at")
    day = timezone.localdate(began) if began else details.get("day")
    if kind == Kind.STOP:
        return _check_stop(service, details["day"], today)
    if day and day > today:
        raise Refused(_("That date is in the future."))
    if day and (day < service.start or (service.end and day > service.end)):
        raise Refused(_("That date is outside the time that you have had this service."))
    if began and ended and ended <= began:
        raise Refused(_("The end must come after the start."))
    if kind == Kind.READ:
        _check_read(service, details["meter"], details["day"], details["reading"])


def _check_stop(service: Service, day: date, today: date) -> None:
    if service.end:
        raise Refused(_("That service has already ended."))
    if not 0 <= (day - today).days <= MOST_DAYS_AHEAD:
        raise Refused(_("Choose a day in the next %(days)s days.") % {"days": MOST_DAYS_AHEAD})


def _check_read(service: Service, meter: Meter, day: date, reading: Decimal) -> None:
    installed = service.installations.filter(meter=meter, start__lt=day).exclude(end__lte=day).first()
    if not installed or day <= service.start or (service.end and day >= service.end):
        raise Refused(_("That meter was not serving you on that date."))
    if reading >= 10**meter.dials:
        raise Refused(
            _("Your meter shows %(dials)s digits before the decimal point.") % {"dials": meter.dials}
        )
    earlier = meter.reads.filter(
        superseded=False, date__gte=max(installed.start, service.start), date__lt=day
    )
    if last := earlier.exclude(kind=Read.Kind.ESTIMATED).order_by("date").last():
        register = Register(meter.pk, meter.number, meter.unit, meter.dials, meter.multiplier, day, None)
        rollover_percent = Utility.current().rollover_percent
        try:
            advance(register, Reading(last.date, last.reading), Reading(day, reading), rollover_percent)
        except BackwardRead:
            message = _(
                "That is lower than the last read, which was %(reading)s. Please check the meter again."
            )
            raise Refused(message % {"reading": plain(last.reading)}) from None
