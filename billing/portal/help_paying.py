"""What a customer can arrange alone: a plan, budget billing and an application for assistance."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import get_language, gettext_lazy
from django.utils.translation import gettext as _

from billing.documents.content import deferral_sentence
from billing.errors import Refused
from billing.models import Account
from billing.models.assistance import MOST_PEOPLE, Program
from billing.models.plans import Plan
from billing.portal.lookup import Visit, customer_page, visit_account
from billing.portal.request_forms import PlaceForm
from billing.services.ledger.agreements import choose_autopay
from billing.services.ledger.dues import Standing
from billing.services.ledger.level_amounts import deferred_cents
from billing.services.ledger.standing import standing_of
from billing.services.programs import budgets, own_plans
from billing.services.programs.assistance import apply_for, enrolled_on
from billing.templatetags.ratesite import money
from billing.web.money_fields import DollarsField

MOST_INCOME = 10**9
BY_AUTOPAY = gettext_lazy("I authorize autopay to pay each installment, on or after its date")


class AgreementForm(forms.Form):
    expect_cents = forms.IntegerField(widget=forms.HiddenInput)


class PlanForm(AgreementForm):
    count = forms.TypedChoiceField(
        label=gettext_lazy("How many payments?"), coerce=int, widget=forms.RadioSelect
    )
    by_autopay = forms.BooleanField(label=BY_AUTOPAY, required=False)


class PlanAutopayForm(forms.Form):
    by_autopay = forms.BooleanField(label=BY_AUTOPAY, required=False)


class ApplicationForm(PlaceForm):
    program = forms.ModelChoiceField(
        Program.objects.filter(takes_applications=True), label=gettext_lazy("Program"), empty_label=None
    )
    people = forms.IntegerField(
        label=gettext_lazy("People in your household"), min_value=1, max_value=MOST_PEOPLE
    )
    yearly_income = DollarsField(gettext_lazy("Your household's yearly income"), required=False)
    details = forms.CharField(
        label=gettext_lazy("Benefits that you receive, or anything else that we should know"),
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["program"]
        field.label_from_instance = lambda program: program.name_in(get_language())
        self.programs = list(field.queryset)
        asking = [program.asks_income for program in self.programs]
        self.fields["yearly_income"].required = all(asking)
        if not any(asking):
            del self.fields["yearly_income"]

    def clean_yearly_income(self) -> int | None:
        income = self.cleaned_data["yearly_income"]
        program = self.cleaned_data.get("program")
        if not program or not program.asks_income:
            return None
        if income is None or income >= MOST_INCOME:
            raise forms.ValidationError(_("Give the income in dollars, before taxes."))
        return round(income)


def budget_facts(account: Account) -> dict[str, Any]:
    if not (joined := budgets.budget_of(account.pk)):
        return {}
    cents = deferred_cents([account.pk]).get(account.pk, 0)
    return {"budget": joined, "deferred_cents": cents, "deferral": deferral_sentence(cents)}


@customer_page
def overview(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    return visit.render(
        "help", "requests", has_programs=Program.objects.filter(takes_applications=True).exists()
    )


@customer_page
def plan(request: HttpRequest, account: int) -> HttpResponse:
    visit, today = _owners_visit(request, account)
    standing = standing_of(account, today)
    if standing.plan and "expect_cents" not in request.POST:
        return _running_plan(visit, standing, standing.plan.plan)
    offer = own_plans.plan_offer(visit.account, today)
    form = PlanForm(request.POST or None, initial={"expect_cents": offer.cents})
    if not standing.has_autopay:
        del form.fields["by_autopay"]
    field: Any = form.fields["count"]
    words = _("%(count)s payments of about %(amount)s")
    field.choices = [
        (count, words % {"count": count, "amount": money(-(-offer.cents // count))}) for count in offer.counts
    ]

    def act(data: dict[str, Any]) -> str:
        own_plans.set_up_own_plan(visit.account, **data, today=today, actor=visit.user)
        return _("Your plan is set up.")

    return _done(visit, form, act) or visit.render("plan", "requests", form=form, offer=offer)


@customer_page
def budget(request: HttpRequest, account: int) -> HttpResponse:
    visit, today = _owners_visit(request, account)
    offer = budgets.offer_for(visit.account, today)
    facts = budget_facts(visit.account)
    form = AgreementForm(request.POST or None, initial={"expect_cents": offer.monthly_cents})

    def act(data: dict[str, Any]) -> str:
        if "leave" in request.POST:
            budgets.leave_budget(account, today=today, actor=visit.user)
            return _("You have left budget billing.")
        budgets.join_budget(visit.account, **data, today=today, actor=visit.user)
        return _("Budget billing begins with your next bill.")

    return _done(visit, form, act) or visit.render("budget", "requests", form=form, offer=offer, **facts)


@customer_page
def assistance(request: HttpRequest, account: int) -> HttpResponse:
    visit, today = _owners_visit(request, account)
    form = ApplicationForm(visit.account, today, request.POST or None)

    def act(data: dict[str, Any]) -> str:
        service, details = form.request_details()
        details.setdefault("yearly_income", None)
        made = apply_for(service, **details, actor=visit.user, today=today)
        return _("We have your request %(number)s, and will email you our answer.") % {"number": made.number}

    enrollments = enrolled_on(today).filter(account=account).select_related("program")
    return _done(visit, form, act) or visit.render(
        "assistance", "requests", form=form, enrollments=enrollments
    )


def _running_plan(visit: Visit, standing: Standing, agreed: Plan) -> HttpResponse:
    form = PlanAutopayForm(visit.request.POST or None, initial={"by_autopay": bool(agreed.autopay_from)})

    def act(data: dict[str, Any]) -> str:
        choose_autopay(agreed, is_on=data["by_autopay"], today=standing.day, actor=visit.user)
        return _("Your choice is saved.")

    return _done(visit, form, act) or visit.render("plan", "requests", form=form, standing=standing)


def _owners_visit(request: HttpRequest, account: int) -> tuple[Visit, date]:
    visit = visit_account(request, account)
    visit.require_owner()
    return visit, timezone.localdate()


def _done(visit: Visit, form: forms.Form, act: Callable[[dict[str, Any]], str]) -> HttpResponse | None:
    if not form.is_valid():
        return None
    try:
        messages.success(visit.request, act(form.cleaned_data))
    except Refused as refusal:
        messages.error(visit.request, str(refusal))
        return redirect(visit.request.path)
    return redirect("portal:account", visit.account.pk)
