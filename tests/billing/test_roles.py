"""Who may use each page of the office and each route of the API. A route that is not listed here fails."""

import re
from collections import defaultdict
from decimal import Decimal

import pytest
from django.contrib.auth.models import Permission
from django.test import Client

from billing.roles import ASSISTANCE, BILLING_CLERK, CUSTOMER_SERVICE, FIELD_STAFF, TARIFF_ADMIN
from billing.services.customers.tokens import create_token
from tests.billing.scenario import open_exceptions, shop
from tests.factories import bill_through, make_account, make_customer, make_staff
from tests.routes import filled, routes

pytestmark = pytest.mark.django_db
CUSTOMER, STRANGER, FORMER_STAFF = "customer", "stranger", "a clerk's login that is no longer staff"
CLERK = {BILLING_CLERK}
HARDSHIP = {ASSISTANCE}
COUNTER = {ASSISTANCE, BILLING_CLERK, CUSTOMER_SERVICE}
ANALYSTS = {BILLING_CLERK, TARIFF_ADMIN}
FIELD = {BILLING_CLERK, FIELD_STAFF}
STAFF = {ASSISTANCE, BILLING_CLERK, CUSTOMER_SERVICE, FIELD_STAFF, TARIFF_ADMIN}
LOGINS = STAFF | {CUSTOMER, FORMER_STAFF}
ANYONE = LOGINS | {STRANGER}


def table(*groups):
    return {route: who for who, listed in groups for route in listed.split()}


PAGES = table(
    (
        STAFF,
        """/ /search/ /accounts/N/ /accounts/N/bills/ /accounts/N/ledger/ /accounts/N/notes/
        /accounts/N/history/ /meters/N/reads/ /bills/N/ /statements/N/ /statements/N/pdf/ /money/accounts/N/
        /contracts/ /contracts/frequency/ /contracts/services/N/ /contracts/proposals/N/ /places/N/
        /past-due/accounts/N/ /past-due/notices/N/pdf/ /orders/ /orders/print/
        /orders/N/ /orders/N/withdraw/ /unsent/ /undo/ /undo/N/ /accounts/N/undo/ /bills/N/undo/""",
    ),
    (
        COUNTER,
        """/accounts/N/people/ /accounts/N/people/new/ /accounts/N/away/
        /accounts/N/contact/ /services/N/move-out/ /services/N/move-in/ /requests/ /requests/N/
        /money/ /money/plans/ /money/discontinuance/ /money/accounts/N/payment/ /money/accounts/N/plan/
        /money/plans/N/cancel/ /money/plans/N/autopay/ /places/N/edit/ /money/online/ /money/accounts/N/fee/
        /money/batches/N/ /money/batches/N/discard/ /money/payments/ /money/payments/N/receipt/
        /past-due/ /past-due/process/ /past-due/batches/N/ /past-due/batches/N/pdf/
        /past-due/batches/N/discard/ /past-due/batches/N/again/ /money/connection/
        /past-due/notices/N/returned/ /past-due/accounts/N/protect/ /past-due/protections/N/end/
        /past-due/cases/N/reconnect/ /orders/N/assign/ /orders/services/N/new/ /orders/start/N/
        /programs/accounts/N/deposit/ /programs/accounts/N/budget/ /programs/accounts/N/budget/leave/
        /money/accounts/N/autopay/ /money/accounts/N/autopay/limit/ /money/accounts/N/autopay/stop/""",
    ),
    (
        ANALYSTS,
        """/record/ /reports/ /reports/register/ /reports/revenue/ /reports/receivables/ /reports/zones/
        /reports/journal/ /reports/close/ /reports/funds/ /reports/cash/ /reports/water/
        /reports/programs/ /reports/programs/budgets/ /reports/programs/assistance/
        /reports/programs/shut-offs/ /books/ /books/accounts/ /books/journals/N/""",
    ),
    (HARDSHIP, "/programs/assistance/ /programs/accounts/N/enroll/ /programs/enrollments/N/end/"),
    (FIELD, "/routes/ /routes/sheet/ /routes/key/"),
    (
        CLERK,
        """/accounts/new/ /accounts/N/services/new/ /services/N/terms/ /meters/N/exchange/
        /services/N/schedule/ /services/N/deduct/ /money/accounts/N/exemption/ /money/fees/N/waive/
        /routes/arrange/ /routes/redate/ /runs/N/message/ /reports/water/produced/
        /past-due/cases/N/approve/ /past-due/approvals/ /programs/accounts/N/deposit/return/
        /past-due/supplies/ /programs/accounts/N/budget/amount/ /services/N/average/
        /meters/N/reads/new/ /meters/N/reads/N/correct/ /meters/N/reads/N/withdraw/
        /accounts/N/rebill/ /bills/N/rebill/ /bills/N/decline/ /bills/N/reconsider/
        /rebills/ /rebills/all/ /rebills/N/ /rebills/previews/N/ /unbilled/ /unbilled/vacant/
        /accounts/N/merge/ /money/payments/N/move/ /money/payments/N/remove/
        /runs/ /runs/new/ /runs/N/ /runs/N/bills/ /runs/N/resume/ /exceptions/ /exceptions/N/
        /money/accounts/N/refund/ /money/accounts/N/adjust/ /money/accounts/N/write-off/
        /money/payments/N/return/ /money/late-charges/N/waive/ /money/bills/N/leak/
        /money/online/N/refund/ /money/payouts/ /money/payouts/N/
        /money/drafts/ /money/drafts/N/download/ /money/drafts/returns/ /money/drafts/N/mistakes/
        /contracts/accounts/N/monthly/ /contracts/services/N/fires/new/ /contracts/fires/N/withdraw/
        /contracts/assessments/N/ /contracts/services/N/emergencies/new/ /contracts/emergencies/N/
        /contracts/flags/N/ /imports/ /imports/N/ /imports/N/bad-rows.csv
        /print/ /print/runs/N/ /print/loose/ /print/files/N/ /print/files/N/download/ /print/mail/
        /print/letters/ /print/letters/pdf/
        /restore/ /restore/ask/ /restore/bank-file/ /restore/payments/N/credit/ /restore/payments/N/dismiss/
        /restore/payments/N/match/ /restore/finish/""",
    ),
)
# Pages that some may read but fewer may send.
SENDERS = {"/accounts/N/": COUNTER, "/contracts/proposals/N/": CLERK, "/reports/close/": CLERK}
SENDERS |= {
    "/books/accounts/": CLERK,
    "/books/journals/N/": CLERK,
    "/past-due/process/": CLERK,
    "/orders/N/": FIELD,
}
API = table(
    (ANYONE, "get:tariffs get:tariffs/N post:quotes"),
    (
        LOGINS,
        """get:accounts get:accounts/N get:services get:services/N get:services/N/usage get:bills get:bills/N
        get:statements get:statements/N get:statements/N/pdf get:ledger get:ledger/N get:accounts/N/standing
        get:payment-attempts get:payment-attempts/N get:autopay get:autopay/N""",
    ),
    (
        COUNTER,
        """patch:accounts/N post:payments post:services/N/move-in post:services/N/move-out
        post:services/N/move-out/preview""",
    ),
    (
        CLERK,
        """post:accounts post:services post:services/N/terms post:reads get:runs post:runs get:runs/N
        post:services/N/schedule post:runs/N/resume post:rebills post:rebills/stale""",
    ),
)


def person(who):
    if who == FORMER_STAFF:
        user = make_staff(BILLING_CLERK)
        user.is_staff = False
        user.save()
        return user
    return make_customer(make_account()) if who == CUSTOMER else make_staff(who)


def test_every_route_is_listed():
    pages = {
        filled(pattern, defaultdict(lambda: "N")) for pattern, _ in routes() if pattern.startswith("staff/")
    }
    assert pages == {f"/staff{page}" for page in PAGES}
    calls = {
        f"{method}:{re.sub(r'[(].*?[)]', 'N', pattern)[7:-1]}"
        for pattern, view in routes()
        if pattern.startswith("api/v1/")
        for method in getattr(view, "actions", ())
        if method != "head"
    }
    assert calls == API.keys()


@pytest.mark.parametrize("who", sorted(LOGINS))
def test_each_page_admits_exactly_its_roles(client, who):
    client.force_login(person(who))
    for page, readers in PAGES.items():
        url = f"/staff{page}".replace("N", "0")
        assert (client.get(url).status_code != 403) == (who in readers), page
        assert (client.post(url).status_code != 403) == (who in SENDERS.get(page, readers)), page


def test_a_stranger_is_sent_to_sign_in(client):
    for page in PAGES:
        for send in (client.get, client.post):
            assert send(f"/staff{page}".replace("N", "0")).url.startswith("/accounts/login/"), page


@pytest.mark.parametrize("who", sorted(ANYONE))
def test_each_api_route_admits_exactly_its_roles(who):
    token = None if who == STRANGER else create_token(person(who), "Tests")
    client = Client(headers={"Authorization": f"Bearer {token}"} if token else {})
    for call, admitted in API.items():
        method, route = call.replace("N", "0").split(":")
        status = getattr(client, method)(f"/api/v1/{route}/", content_type="application/json").status_code
        assert (status not in (401, 403)) == (who in admitted), call


def test_a_login_that_is_no_longer_staff_sees_no_account_by_api():
    make_account()
    for who, count in ((FORMER_STAFF, 0), (TARIFF_ADMIN, 1)):
        client = Client(headers={"Authorization": f"Bearer {create_token(person(who), 'Tests')}"})
        assert len(client.get("/api/v1/accounts/").json()["results"]) == count


def staff_with(client, *names):
    user = make_staff()
    user.user_permissions.set(Permission.objects.filter(codename__in=names))
    client.force_login(user)


def test_a_permission_is_of_no_use_without_the_office(client):
    staff_with(client, "rebill")
    assert client.get("/staff/rebills/").status_code == 403


@pytest.mark.parametrize("fix", ["read", "rollover", "estimate"])
def test_settling_exceptions_gives_no_right_to_change_a_read(client, fix):
    service = shop(0, 400, 300)
    bill_through("2024-03-01")
    staff_with(client, "use_office", "run_billing")
    sent = client.post(f"/staff/exceptions/{open_exceptions()[0].pk}/", {"fix": fix, "reading": 410})
    assert (sent.status_code, service.meter.reads.latest("pk").reading) == (403, Decimal(300))
