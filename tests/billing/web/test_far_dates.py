"""No date field takes a year that cannot be reckoned with, and one that is stored already stops nothing."""

import pkgutil
from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django import forms
from django.conf import settings
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.test import RequestFactory
from rest_framework import serializers

import billing
import tariffs
from billing.api.fields import Strict
from billing.models import Contract, Holiday, MeterInstallation, Service, TaxJurisdiction, TaxRate
from billing.models.assistance import Benefit, Program
from billing.models.deposits import DepositRate, DepositRule
from billing.models.past_due import CollectionPolicy
from billing.services.programs.assistance import enroll
from ratesite.celery import app
from tests.billing.staff.office_pages import signed_in, visit
from tests.factories import make_staff
from tests.pages import Page

FAR = ["9999-12-31", "0001-01-01"]


def descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]


def ours(kind):
    for package in (billing, tariffs):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    return [each for each in descendants(kind) if each.__module__.startswith(("billing.", "tariffs."))]


def admin_forms():
    request = RequestFactory().get("/")
    request.user = make_staff(is_superuser=True)
    for model, page in admin.site._registry.items():
        if page.has_change_permission(request):
            yield page.get_form(request)
            yield from (inline(model, admin.site).get_formset(request).form for inline in page.inlines)


def takes(clean, typed, refusal):
    try:
        clean(typed)
    except refusal:
        return False
    return True


@pytest.mark.parametrize("typed", FAR)
def test_no_form_takes_it(db, typed):
    declared = [(form, form.base_fields) for form in ours(forms.BaseForm)]
    fields = [
        (f"{form.__name__}.{name}", field)
        for form, own in [*declared, *((form, form.base_fields) for form in admin_forms())]
        for name, field in own.items()
        if isinstance(field, forms.DateField | forms.DateTimeField)
    ]
    assert {"CollectionPolicyForm.paused_through", "BenefitForm.through"} <= dict(fields).keys()
    assert [name for name, field in fields if takes(field.clean, typed, ValidationError)] == []


@pytest.mark.parametrize("typed", FAR)
def test_nor_does_the_api(typed):
    dates = serializers.DateField | serializers.DateTimeField
    fields = [
        field for shape in ours(Strict) for field in shape().fields.values() if isinstance(field, dates)
    ]
    assert len(fields) > 5
    assert [each for each in fields if takes(each.run_validation, typed, serializers.ValidationError)] == []


def test_the_pause_is_refused_on_its_page(town):
    town.adopt("texas")
    page = Page(signed_in(make_staff(is_superuser=True)).get("/admin/billing/collectionpolicy/1/change/"))
    assert "2199-12-31" in page.send(paused_through="9999-12-31").errors["paused_through"][0]


def store(town, home, far):
    """Put it wherever an earlier release's Setup pages would have."""
    is_ahead = far > town.today
    CollectionPolicy.objects.update(paused_through=far)
    Holiday.objects.create(date=far, name="Far", every_year=True)
    DepositRate.objects.create(rule=DepositRule.objects.get_or_create(pk=1)[0], start=far, percent=1)
    place = TaxJurisdiction.objects.create(name="County")
    TaxRate.objects.create(jurisdiction=place, effective_from=far, percent=1)
    span = {"start": home.start, "end": far} if is_ahead else {"start": far, "end": date(2040, 1, 1)}
    Contract.objects.create(service=home, board_approved_on=far, motor_approved_on=far, **span)
    program = Program.objects.create(name="Help")
    charges = [f"{home.schedule_id}:base"]
    Benefit.objects.create(
        program=program, percent=Decimal(50), charges=charges, start=span["start"], through=span["end"]
    )
    enroll(home.account, program, start=town.today, through=None, people=1, actor=town.clerk)
    if is_ahead:
        Service.objects.update(end=far)
        MeterInstallation.objects.update(end=far)


@pytest.mark.parametrize("far", [date.max, date.min, date(2199, 12, 31)])
def test_one_that_is_stored_stops_no_payment_page_run_or_night(town, far):
    town.adopt("california")
    home = town.home()
    town.bill(2, home)
    town.go_to("05-20")
    store(town, home, far)
    town.bill(6, home)
    app.loader.import_default_modules()
    for entry in settings.CELERY_BEAT_SCHEDULE.values():
        app.tasks[entry["task"]]()
    town.night("06-03")
    town.pay(home, 10)
    assert home.bills.count() == 2 and "past due" in town.page(home).lower()
    for path in (
        "",
        "past-due/",
        *(f"{part}accounts/{home.account_id}/" for part in ("", "money/", "past-due/")),
    ):
        assert visit(town.clerk, path).heading
    assert town.page(home, f"/services/{home.pk}/usage/")


def test_a_benefit_can_be_ended_on_the_last_day_allowed(town):
    home = town.home()
    town.bill(2, home)
    store(town, home, date.max)
    program = Program.objects.get()
    page = Page(signed_in(make_staff(is_superuser=True)).get(f"/admin/billing/program/{program.pk}/change/"))
    page.send({"benefits-0-through": "2199-12-31"})
    assert Benefit.objects.get().through == date(2199, 12, 31)
