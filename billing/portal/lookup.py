"""The one permission lookup. Every customer page finds what it shows through these functions.

What belongs to someone else is "not found", exactly as if it did not exist.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import never_cache

from billing.logins.actors import actor
from billing.logins.models import User
from billing.models import Account, AccountAccess, Bill, Service, Statement, Utility
from billing.web.permissions import USE_OFFICE, can
from tariffs.prepared import prepared

View = Callable[..., HttpResponseBase]
Record = TypeVar("Record")


@dataclass(frozen=True)
class Visit:
    """A login's visit to an account that it may see."""

    request: HttpRequest
    account: Account
    can_write: bool
    has_others: bool
    # Staff see what the customer sees, and can change nothing here.
    by_staff: bool = False

    @property
    def user(self) -> User:
        return actor(self.request)

    @property
    def is_reader(self) -> bool:
        """Whether the account was shared with them, so that the owner's own affairs are not shown."""
        return not self.can_write and not self.by_staff

    def posted(self) -> QueryDict | None:
        """Return what a form sent, which only an owner may do."""
        if self.request.method != "POST":
            return None
        self.require_owner()
        return self.request.POST

    def require_owner(self) -> None:
        if not self.can_write:
            raise PermissionDenied

    def render(self, template: str, section: str, **context: Any) -> HttpResponse:
        context.update(visit=self, account=self.account, section=section)
        return render(self.request, f"portal/{template}.html", context)


def customer_page(view: View) -> View:
    @wraps(view)
    def page(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with Utility.read_once() if request.method == "GET" else nullcontext():
            return view(request, *args, **kwargs)

    return never_cache(login_required(page))


def accesses(request: HttpRequest) -> QuerySet[AccountAccess]:
    return AccountAccess.objects.filter(user=actor(request)).select_related("account")


def owned_ids(request: HttpRequest) -> QuerySet[AccountAccess, int]:
    return accesses(request).filter(role=AccountAccess.Role.OWNER).values_list("account", flat=True)


def visit_account(request: HttpRequest, pk: int) -> Visit:
    access: Any = _access_to.first(pk, actor(request).pk)
    if not access:
        if not can(request, USE_OFFICE):
            raise Http404
        return Visit(
            request, get_object_or_404(Account, pk=pk), can_write=False, has_others=False, by_staff=True
        )
    return Visit(request, access.account, access.role == AccountAccess.Role.OWNER, access.has_others)


def visit_service(request: HttpRequest, pk: int) -> tuple[Visit, Service]:
    service = _found(_service.first(pk))
    return visit_account(request, service.account_id), service


def visit_statement(request: HttpRequest, pk: int) -> tuple[Visit, Statement]:
    statement = _found(_statement.first(pk))
    return visit_account(request, statement.account_id), statement


def visit_bill(request: HttpRequest, pk: int) -> tuple[Visit, Bill]:
    bill = _found(_bill.first(pk))
    return visit_account(request, bill.statement.account_id), bill


def _found(record: Record | None) -> Record:
    if record is None:
        raise Http404
    return record


@prepared
def _access_to(account_id: int, user_id: int) -> QuerySet[AccountAccess]:
    own = AccountAccess.objects.filter(user=user_id)
    others = Exists(own.exclude(account=account_id))
    return own.filter(account=account_id).select_related("account").annotate(has_others=others)


@prepared
def _service(pk: int) -> QuerySet[Service]:
    return Service.objects.filter(pk=pk).select_related("schedule")


@prepared
def _statement(pk: int) -> QuerySet[Statement]:
    return Statement.objects.filter(pk=pk)


@prepared
def _bill(pk: int) -> QuerySet[Bill]:
    return Bill.objects.filter(pk=pk).select_related("statement", "schedule")
