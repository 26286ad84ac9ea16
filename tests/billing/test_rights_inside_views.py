"""The rights that a page checks beyond its guard. A function that checks one and is not listed here fails.

Each case is tried by staff with every right, and by staff with every right but that one.
"""

import ast
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from billing.models import LedgerEntry
from billing.models.assistance import Program
from billing.models.deposits import Deposit
from billing.models.fees import Fee
from billing.models.orders import ServiceOrder
from billing.models.past_due import Case, Protection
from billing.services.customers.requests import submit_request
from billing.services.orders.ordering import make_order
from billing.services.past_due.protections import protect
from billing.services.programs.assistance import apply_for, enroll
from tariffs.models import TariffVersion
from tests.billing.owing.test_shut_offs import shut_off
from tests.billing.scenario import open_exceptions
from tests.factories import make_staff
from tests.forms import send
from tests.servers import ROOT


class Right(NamedTuple):
    where: str
    permissions: list
    # Tries it through the page, and says whether it worked.
    works: Callable


class SignedIn(Client):
    """It signs in for each request, since the town's clock leaps past the end of a session."""

    def __init__(self, user):
        super().__init__()
        self._user = user

    def request(self, **request):
        self.force_login(self._user)
        return super().request(**request)


RIGHTS = []
# These are the guards themselves, which `test_roles` and `portal/test_access` try on every route.
GUARDS = """
    api.access.has_permission api.access.visible portal.lookup.visit_account staff.access.guarded
    web.permissions.require
"""
# These only choose a link, a count or the next page. The page that they lead to has its own guard.
SIGNPOSTS = """
    admin.versions.page_after_publishing portal.accounts.list_accounts
    signin.adapters.get_login_redirect_url
    staff.corrections.act staff.navigation.office_links staff.reports.cash.cash
    staff.views.exceptions.exception staff.views.home._payment_tasks staff.views.home._steps
    staff.views.home._problems
    staff.views.home._tasks staff.views.rebill_checks._page_of staff.views.undo._own_page
"""
# These have tests of their own, beside their subjects.
TRIED_ELSEWHERE = """
    admin.tokens.has_revoke_permission api.rates.schedules_for api.services._move_out
    api.access.only_read services.undoing.undoing._require_rebill staff.views.undo._page
"""


def needs(*permissions, where):
    def register(works):
        RIGHTS.extend(Right(each, list(permissions), works) for each in where.split())
        return works

    return register


@needs("adjust_balances", where="staff.past_due.accounts.reconnect")
def waive_a_reconnection_fee(town, client):
    shut_off(town)
    send(client, f"/staff/past-due/cases/{Case.objects.get().pk}/reconnect/", reason="Asked", is_free="on")
    return ServiceOrder.objects.get(kind="reconnect").is_free


@needs("adjust_balances", where="staff.programs.views.deposit")
def record_a_deposit_as_already_paid(town, client):
    url = f"/staff/programs/accounts/{town.home().account_id}/deposit/"
    send(client, url, amount="150", paid_before_on="2025-06-01")
    return Deposit.objects.get().brought_over


@needs("adjust_balances", where="staff.money.actions.fee")
def change_a_fees_amount(town, client):
    fee = Fee.objects.create(name="Trip", amount=25)
    send(
        client, f"/staff/money/accounts/{town.home().account_id}/fee/", fee=fee.pk, amount="1", reason="Asked"
    )
    return LedgerEntry.objects.get().amount_cents == 100


@needs("serve_customers", "work_in_field", where="staff.orders.views.act")
def withdraw_an_order_that_is_no_shut_off(town, client):
    order = make_order(town.home(), "reread", due_on=town.today, actor=None)
    send(client, f"/staff/orders/{order.pk}/withdraw/", reason="Not needed")
    return not ServiceOrder.objects.get().is_open


@needs("see_hardship", where="staff.past_due.accounts.end_protection")
def end_a_medical_certificate(town, client):
    certificate = protect(town.home().account, "medical", through=town.today, **town.now)
    client.post(f"/staff/past-due/protections/{certificate.pk}/end/")
    return Protection.objects.get().ended


@needs("see_hardship", where="staff.past_due.accounts.account")
def read_a_medical_certificate(town, client):
    account = town.home().account
    protect(account, "medical", through=town.today, note="On dialysis", **town.now)
    return "On dialysis" in client.get(f"/staff/past-due/accounts/{account.pk}/").text


@needs("see_hardship", where="staff.programs.views.programs_of")
def see_who_has_assistance(town, client):
    account = town.home().account
    enroll(
        account, Program.objects.create(name="Lifeline"), people=1, start=town.today, through=None, actor=None
    )
    return "Lifeline" in client.get(f"/staff/money/accounts/{account.pk}/").text


@needs("see_hardship", where="staff.requests.views._readable")
def answer_an_application_for_assistance(town, client):
    program = Program.objects.create(name="Lifeline")
    asked = apply_for(town.home(), program, people=1, yearly_income=9000, details="", **town.now)
    client.post(f"/staff/requests/{asked.pk}/", {"outcome": "declined", "answer": "No."})
    asked.refresh_from_db()
    return not asked.is_open


@needs("correct_data", where="staff.requests.views.answer")
def accept_a_customers_read(town, client):
    home = town.home()
    town.on("01-20")
    asked = submit_request(home, "read", meter=home.meter, day=town.today, reading=Decimal(7), **town.now)
    client.post(f"/staff/requests/{asked.pk}/", {"outcome": "closing_read"})
    return home.meter.reads.filter(reading=7).exists()


def fix_a_backward_read(town, client, **fix):
    home = town.home()
    town.bill(2, home)
    town.bill(3, home, ccf=-5)
    return client.post(f"/staff/exceptions/{open_exceptions()[0].pk}/", fix), home


@needs("correct_data", where="staff.views.exceptions._fix")
def correct_a_read_that_holds_a_bill(town, client):
    _, home = fix_a_backward_read(town, client, fix="read", reading=30, reason="Mistyped")
    return home.meter.reads.filter(reading=30).exists()


@needs("correct_data", where="staff.views.exceptions._rollover_page")
def see_the_bill_of_a_rollover(town, client):
    page, _ = fix_a_backward_read(town, client, fix="rollover")
    return "Did the register roll over?" in page.text


def upload(client, kind):
    file = SimpleUploadedFile("file.csv", b"account,meter,amount,reading,date\n1,1,50.00,5,2026-01-01\n")
    return client.post("/staff/imports/", {"kind": kind, "file": file})


@needs("take_payments", where="staff.uploads.views._require_kind")
def upload_payments(town, client):
    return upload(client, "payments").status_code == 302


@needs("adjust_balances", where="staff.uploads.views._require_kind")
def upload_deposits(town, client):
    return upload(client, "deposits").status_code == 302


@needs("correct_data", where="staff.uploads.views.upload")
def correct_reads_from_a_file(town, client):
    return "correct" in client.get(upload(client, "reads").url).context["form"].fields


@needs("rebill", where="services.records.moves.move_out")
def move_out_before_an_issued_bill(town, client):
    home = town.home()
    town.bill(2, home)
    fields = {"on": "2026-01-20", f"reading_{home.meter.pk}": "9"}
    page = send(client, f"/staff/services/{home.pk}/move-out/", **fields)
    return "staff/previewed_form.html" in [template.name for template in page.templates]


@needs("take_payments", "view_reports", where="staff.views.home.home")
def see_the_days_cash(town, client):
    town.pay(town.home(), "123.45")
    return "$123.45" in client.get("/staff/").text


for name in ("impact", "impact_csv", "stale"):

    @needs("view_reports", where=f"admin.versions.{name}")
    def see_customers_from_a_tariff(town, client, name=name):
        version = TariffVersion.objects.get(schedule__code="water")
        return client.get(f"/admin/tariffs/tariffversion/{version.pk}/{name}/").status_code != 403


def checks_of_rights():
    """Name each innermost function that calls `can`, `require` or `has_perm`."""
    for path in (ROOT / "billing").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT / "billing").with_suffix("").parts)
        names = {}
        for function in ast.walk(ast.parse(path.read_text())):
            if isinstance(function, ast.FunctionDef):
                names.update(
                    {node: function.name for node in ast.walk(function) if isinstance(node, ast.Call)}
                )
        for call, name in names.items():
            if (
                getattr(call.func, "id", "") in ("can", "require")
                or getattr(call.func, "attr", "") == "has_perm"
            ):
                yield f"{module}.{name}"


def test_every_check_of_a_right_is_listed():
    listed = {right.where for right in RIGHTS}.union(
        GUARDS.split(), SIGNPOSTS.split(), TRIED_ELSEWHERE.split()
    )
    assert set(checks_of_rights()) == listed


@pytest.mark.parametrize("has_it", [True, False])
@pytest.mark.parametrize("right", RIGHTS, ids=lambda right: f"{right.works.__name__} in {right.where}")
def test_it_works_with_its_right_and_not_without(town, right, has_it):
    user = make_staff()
    user.user_permissions.set(Permission.objects.exclude(codename__in=[] if has_it else right.permissions))
    assert right.works(town, SignedIn(user)) == has_it
