"""Setup's front page, roles, and the shipped schedules as examples."""

from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.db import connection
from django.db.models import CheckConstraint
from django.test import Client

from billing.admin.base import ReadOnlyAdmin
from billing.logins.models import User
from billing.models import Utility
from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE, PURPOSES, ROLES, TARIFF_ADMIN
from billing.services.books.chart import all_sources
from billing.services.records.readiness import setup_steps
from billing.web.setup_site import JOBS
from tariffs.models import Schedule, TariffVersion
from tariffs.services import load_shipped
from tests.billing.whole_town import fixed
from tests.factories import make_account, make_customer, make_service, make_staff
from tests.pages import errors_of, look, send
from tests.tariffs.publishing import publish_schedule


@pytest.fixture(autouse=True)
def _administrator(client, db):
    client.force_login(make_staff(is_superuser=True))


def role(name):
    return Group.objects.get(name=name).pk


def offered(client):
    """Returns whether retail is on the public list, the new customer's form, the books and the checklist."""
    return [
        "Retail water" in look(client, "/rates/").text,
        "Retail water" in look(client, "/staff/accounts/new/").text,
        any(source.group.startswith("Retail") for source in all_sources()),
        next(step.is_done for step in setup_steps(Utility.current()) if step.name == "rates"),
    ]


def test_every_page_of_setup_has_a_job_and_a_line(client):
    listed = {entry.model for entries in JOBS.values() for entry in entries}
    assert listed == {
        model._meta.model_name for model in apps.get_models() if admin.site.is_registered(model)
    }
    page = look(client, "/admin/")
    assert page.texts(".//h2") == list(JOBS)
    assert page.figures["Roles"] == "What each kind of staff member may do."
    assert page.link("Roles") == "/admin/auth/group/"


def test_a_role_sees_only_its_own_jobs(client):
    client.force_login(make_staff(TARIFF_ADMIN))
    assert list(look(client, "/admin/").figures) == ["Rates", "Rate schedules", "Drought stages"]


def test_each_role_says_what_it_may_do(client):
    assert PURPOSES.keys() == ROLES.keys()
    Group.objects.create(name="Intern").permissions.set(
        Group.objects.get(name=CUSTOMER_SERVICE).permissions.all()[:1]
    )
    listing = look(client, "/admin/auth/group/")
    assert "Cannot change rates." in listing.text and "Intern May " in listing.text
    login = look(client, "/admin/logins/user/add/")
    assert "Billing clerk. Does what" in login.text
    assert "group" not in (listing.text + login.text).lower()


def test_a_role_makes_its_user_staff_and_losing_it_ends_that(client):
    passwords = dict.fromkeys(("password1", "password2"), "a long new password")
    send(client, "/admin/logins/user/add/", passwords, email="new@example.org", groups=role(BILLING_CLERK))
    user = User.objects.get(email="new@example.org")
    assert user.is_staff
    page = f"/admin/logins/user/{user.pk}/change/"
    assert "Uncheck their roles too" in errors_of(send(client, page, is_staff=[]))["is_staff"][0]
    send(client, page, groups=[])
    assert not User.objects.get(pk=user.pk).is_staff


def test_editing_a_customers_login_does_not_make_it_staff(client):
    user = make_customer(make_account())
    user.groups.add(role(BILLING_CLERK))
    assert send(client, f"/admin/logins/user/{user.pk}/change/", name="New Name").status_code == 302
    assert not User.objects.get(pk=user.pk).is_staff


def test_no_constraint_that_a_form_can_break_is_told_by_its_name():
    unworded = [
        rule.name
        for model in apps.get_models()
        if admin.site.is_registered(model)
        and not isinstance(admin.site.get_model_admin(model), ReadOnlyAdmin)
        for rule in model._meta.constraints
        if isinstance(rule, CheckConstraint) or rule.condition or rule.expressions
        if rule.violation_error_message == rule.default_violation_error_message
    ]
    # These rest on a row's id or a version's status, which no form has.
    assert set(unworded) == {
        "one_utility",
        "one_deposit_rule",
        "one_collection_policy",
        "one_published_version_a_date",
    }


def test_examples_are_left_out_until_a_service_uses_one(client):
    load_shipped(as_examples=True)
    assert offered(client) == [False] * 4
    assert "only an example" in look(client, "/rates/retail/").text
    make_service("retail")
    assert offered(client) == [True] * 4
    assert "only an example" not in look(client, "/rates/retail/").text
    assert "Wholesale" not in look(client, "/rates/").text


def test_an_example_is_adopted_by_a_button_and_stays_adopted(client):
    load_shipped(as_examples=True)
    version = TariffVersion.objects.get(schedule__code="retail")
    client.get(f"/admin/tariffs/tariffversion/{version.pk}/adopt/")
    viewer = Client()
    viewer.force_login(user := make_staff())
    user.user_permissions.set(
        Permission.objects.filter(codename__in=["view_tariffversion", "change_tariffversion"])
    )
    assert viewer.post(f"/admin/tariffs/tariffversion/{version.pk}/adopt/").status_code == 403
    assert offered(client) == [False] * 4
    send(client, f"/admin/tariffs/tariffversion/{version.pk}/change/")
    load_shipped(as_examples=True)
    assert offered(client) == [True] * 4


@pytest.mark.parametrize(("has_own_rates", "examples"), [(True, 4), (False, 0)])
def test_an_upgrade_makes_examples_only_beside_a_utilitys_own_rates(has_own_rates, examples):
    load_shipped()
    publish_schedule("own", {"charges": [fixed("9")]} if has_own_rates else None)
    import_module("tariffs.migrations.0006_mark_examples").mark_examples(
        apps, SimpleNamespace(connection=connection)
    )
    assert Schedule.objects.filter(is_example=True).count() == examples


def test_contracts_appear_when_there_are_some(client):
    def shown():
        return [
            '"/staff/contracts/"' in client.get("/staff/search/").text,
            "Contracts" in look(client, "/admin/").figures,
        ]

    load_shipped(as_examples=True)
    assert shown() == [False, False]
    make_service("retail", contract={})
    assert shown() == [True, True]
