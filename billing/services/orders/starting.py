"""Requests to start service, from people who may not be customers yet."""

from datetime import date

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.addresses import PostalAddress
from billing.errors import Refused
from billing.logins.models import User
from billing.models import Service
from billing.models.orders import ServiceOrder
from billing.models.requests import StartRequest
from billing.services.common import audit
from billing.services.common.mail import queue_mail
from billing.services.customers.requests import MOST_DAYS_AHEAD
from billing.services.customers.search import find_services
from billing.services.orders.ordering import make_order
from billing.services.records.accounts import open_account

PLACES_OFFERED = 10


def ask_to_start(asked: StartRequest, *, today: date) -> StartRequest:
    """The same request sent twice is kept once. Nothing is mailed, as the address is unproven."""
    if not 0 <= (asked.start - today).days <= MOST_DAYS_AHEAD:
        raise Refused(_("Choose a day in the next %(days)s days.") % {"days": MOST_DAYS_AHEAD})
    fields = ("name", "email", "phone", "address", "start", "message", "account")
    if same := StartRequest.objects.filter(
        closed_at=None, **{name: getattr(asked, name) for name in fields}
    ).first():
        return same
    asked.save()
    return asked


def services_near(address: str) -> list[Service]:
    """The latest main service at each place that the address could mean."""
    ids = find_services(PostalAddress.parse(address).street, 20 * PLACES_OFFERED)
    found = Service.objects.filter(pk__in=ids).select_related("account").order_by("-start", "pk")
    latest: dict[int, Service] = {}
    for service in found:
        latest.setdefault(service.premises_id or -service.pk, service)
    return list(latest.values())[:PLACES_OFFERED]


@transaction.atomic
def accept_start(asked: StartRequest, previous: Service, *, due_on: date, actor: User) -> ServiceOrder:
    details = {"name": asked.name, "email": asked.email, "phone": asked.phone, "language": asked.language}
    account = asked.account or open_account({**details, "address": previous.address}, actor=actor)
    order = make_order(previous, ServiceOrder.Kind.MOVE_IN, due_on=due_on, arriving=account, actor=actor)
    _close(asked, f"{order}, for account {account.number}.", actor)
    context = {"address": previous.address, "on": due_on, "reference": asked.number}
    queue_mail(account, key=f"start:{asked.pk}", template="service_starting", context=context)
    return order


@transaction.atomic
def close_start(asked: StartRequest, *, reason: str, actor: User) -> None:
    _close(asked, audit.require_reason(reason), actor)


def _close(asked: StartRequest, outcome: str, actor: User) -> None:
    if not StartRequest.objects.filter(pk=asked.pk, closed_at=None).update(
        closed_at=timezone.now(), outcome=outcome
    ):
        raise Refused("This request was already dealt with.")
    audit.record("start.answered", f"{asked}: {outcome}", actor=actor, account_id=asked.account_id)
