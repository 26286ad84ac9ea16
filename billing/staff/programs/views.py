"""An account's deposit and budget billing."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import Account
from billing.models.deposits import MOST_PARTS, DepositRule
from billing.money import dollars, format_money
from billing.services.ledger.level_amounts import deferred_cents
from billing.services.programs import budgets, deposits
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm, ReasonForm, date_field
from billing.staff.pages import form_page, posted
from billing.web.money_fields import DollarsField
from billing.web.permissions import can

# A level amount so many times higher or lower is likely a slipped decimal point.
ODD_FACTOR = 3


class DepositForm(OfficeForm):
    amount = DollarsField("Amount")
    parts = forms.IntegerField(label="Monthly parts", min_value=1, max_value=MOST_PARTS)
    paid_before_on = date_field(
        "Already paid on",
        required=False,
        help_text="Only for one paid under your earlier system. Nothing is charged.",
    )
    interest_paid_through = date_field(
        "Its interest was paid through", required=False, help_text="Only if your earlier system paid any."
    )


class LevelForm(ReasonForm):
    field_order = ["amount"]
    amount = DollarsField("Level amount a month")
    confirmed = forms.BooleanField(
        label="I checked, and it is right", required=False, widget=forms.HiddenInput
    )


class JoinForm(OfficeForm):
    expect_cents = forms.IntegerField(widget=forms.HiddenInput)


def programs_of(request: HttpRequest, account: Account, today: date) -> dict[str, Any]:
    """For the account's pages."""
    deposit = deposits.deposit_of(account.pk)
    budget = budgets.budget_of(account.pk)
    enrollments = (
        account.enrollments.exclude(through__lt=today).select_related("program", "premises").order_by("start")
    )
    return {
        "held": deposits.holdings([deposit], today)[0] if deposit else None,
        "budget": budget,
        "deferred_cents": deferred_cents([account.pk]).get(account.pk, 0) if budget else 0,
        "enrollments": enrollments if can(request, "billing.see_hardship") else (),
    }


@staff_can("billing.take_payments")
def deposit(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()
    rule = DepositRule.current()
    amount = deposits.amount_by_rule(rule, list(account.services.filter(end=None)), today)
    form = DepositForm(**posted(request), initial={"amount": amount, "parts": rule.parts})
    if not can(request, "billing.adjust_balances"):
        del form.fields["paid_before_on"]
        del form.fields["interest_paid_through"]

    def act(data: dict[str, Any]) -> str:
        made = deposits.require_deposit(account, **data, today=today, actor=actor(request))
        return f"The deposit of {format_money(made.cents)} is recorded."

    intro = "Each part is charged to the account, and can be paid in any way."
    return _page(request, account, form, act, title="Require a deposit", submit="Require it", intro=intro)


@staff_can("billing.adjust_balances")
def return_deposit(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: dict[str, Any]) -> str:
        held = deposits.return_deposit(
            pk, reason=data["reason"], today=timezone.localdate(), actor=actor(request)
        )
        if not held:
            return "No deposit is held."
        cents = held.paid_cents + held.interest_cents
        return f"{format_money(cents)} is credited." if cents else "The deposit is canceled."

    intro = (
        "What was paid of it is credited to the account, with its interest. The rest is no longer asked for."
    )
    form = ReasonForm(**posted(request))
    title = "Return or cancel the deposit"
    return _page(request, account, form, act, title=title, submit="End the deposit", intro=intro)


@staff_can("billing.take_payments")
def budget(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()
    offer = budgets.offer_for(account, today)

    def act(data: dict[str, Any]) -> str:
        joined = budgets.join_budget(account, **data, today=today, actor=actor(request))
        return f"Budget billing begins with the next bill, at {format_money(joined.monthly_cents)} a month."

    return _page(
        request,
        account,
        JoinForm(**posted(request), initial={"expect_cents": offer.monthly_cents}),
        act,
        title="Budget billing",
        intro=offer.obstacle,
        submit=f"Join at {format_money(offer.monthly_cents)} a month",
        template="staff/programs/budget.html",
        offer=offer,
    )


@staff_can("billing.adjust_balances")
def level_amount(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    joined = budgets.budget_of(pk)
    form = LevelForm(**posted(request), initial={"amount": joined and dollars(joined.monthly_cents)})

    def act(data: dict[str, Any]) -> str:
        now = dollars(joined.monthly_cents) if joined else data["amount"]
        if not data["confirmed"] and not now / ODD_FACTOR <= data["amount"] <= now * ODD_FACTOR:
            form.fields["confirmed"].widget = forms.CheckboxInput()
            raise Refused(f"That is far from the ${now:,} a month that it is now. Confirm it if it is right.")
        budgets.set_level_amount(account, data["amount"], reason=data["reason"], actor=actor(request))
        return f"From the next bill, the level amount is ${data['amount']:,.2f} a month."

    suggested = format_money(budgets.offer_for(account, timezone.localdate()).monthly_cents)
    intro = f"It holds until the year is settled. Last year's use at today's rates suggests {suggested}."
    return _page(request, account, form, act, title="Set the level amount", submit="Set it", intro=intro)


@staff_can("billing.take_payments")
def leave_budget(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    cents = deferred_cents([pk]).get(pk, 0)

    def act(_: dict[str, Any]) -> str:
        budgets.leave_budget(pk, today=timezone.localdate(), actor=actor(request))
        return "Budget billing has ended."

    intro = f"{format_money(abs(cents))} will be {'charged' if cents > 0 else 'credited'} to settle it."
    intro = intro if cents else "There is nothing to settle."
    form = OfficeForm(**posted(request))
    return _page(
        request, account, form, act, title="Leave budget billing", submit="Leave and settle", intro=intro
    )


def _page(request: HttpRequest, account: Account, form: forms.Form, act: Any, **page: Any) -> HttpResponse:
    return form_page(
        request, form, act, back=reverse("money:account", args=[account.pk]), account=account, **page
    )
