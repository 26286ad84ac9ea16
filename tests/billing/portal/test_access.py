import re
from datetime import date

import pytest
from django.test import Client

from billing.models.alerts import LeakAlert
from billing.services.customers.requests import submit_request
from billing.services.customers.tokens import create_token
from tests.billing.collecting.paying import set_policy
from tests.billing.collecting.scripted import make_autopay
from tests.billing.scenario import shop
from tests.factories import bill_through, live_bills, make_account, make_customer
from tests.routes import filled, routes

pytestmark = pytest.mark.django_db
PRIVATE = [
    pattern
    for pattern, view in routes()
    if view.__module__.startswith("billing.portal") and "<int:" in pattern
]
SECRET = "Private Person"


@pytest.fixture
def owner():
    service = shop(0, 10, 25, account=make_account(name=SECRET))
    bill_through("2024-03-01")
    user, today, bill = make_customer(service.account), date(2024, 3, 5), live_bills(service)[-1]
    figures = dict.fromkeys(("first_flow", "flow", "usual"), 1)
    create_token(user, "Mine")
    user.account = service.account
    user.ids = {
        "account": service.account_id,
        "service": service.pk,
        "bill": bill.pk,
        "statement": bill.statement_id,
        "alert": LeakAlert.objects.create(
            service=service, kind="night", since=today, raised_on=today, **figures
        ).pk,
        "customer_request": submit_request(service, "monthly", actor=user, today=today).pk,
        "token": user.api_tokens.get().pk,
        "kind": "question",
        "contact": service.account.contacts.create(name=SECRET, phone="+12025550101").pk,
        "absence": service.absences.create(start=today, end=today).pk,
        "payment": make_autopay(service.account, status="scheduled", once_cents=100).pk,
    }
    user.by_prefix = {
        "access/accounts": service.account_id,
        "access/people": user.accesses.get().pk,
        "access/invitations": service.account.pending_accesses.create(
            email="x@example.org", invited_by=user
        ).pk,
    }
    return user


def url(owner, pattern):
    return filled(pattern, {**owner.ids, "pk": owner.by_prefix.get(pattern.partition("/<")[0])})


def test_the_walk_finds_the_routes():
    assert len(PRIVATE) >= 20


@pytest.mark.parametrize("pattern", PRIVATE)
def test_another_customer_and_a_stranger_get_nothing(client, owner, pattern):
    client.force_login(make_customer(make_account()))
    for method in ("get", "post"):
        theirs, strangers = (getattr(who, method)(url(owner, pattern)) for who in (client, Client()))
        assert theirs.status_code in (404, 405) and SECRET not in theirs.text
        assert strangers.status_code == 405 or strangers.url.startswith("/accounts/login/")
    assert 404 in {client.get(url(owner, pattern)).status_code, theirs.status_code}


def test_the_owner_does_reach_those_routes(client, owner):
    set_policy(is_demo=True)
    client.force_login(owner)
    missing = [one for one in PRIVATE if client.get(url(owner, one)).status_code == 404]
    assert missing == ["services/<int:service>/demand/"]  # A shop has no demand charge.


def test_a_viewer_can_change_nothing(client, owner):
    client.force_login(make_customer(owner.account, "viewer"))
    writing = [
        one
        for one in PRIVATE
        if one.startswith("account/") and one.endswith(("dismiss/", "withdraw/", "settings/", "kind>/"))
    ]
    assert [client.post(url(owner, one)).status_code for one in writing] == [403] * 4


def test_a_viewer_sees_none_of_the_owners_own_pages(client, owner):
    set_policy(is_demo=True)
    client.force_login(make_customer(owner.account, "viewer"))
    own = [one for one in PRIVATE if re.search(r"/(settings/.+|messages/|away/|schedule/|alerts/$)", one)]
    assert len(own) == 10
    for pattern in own:
        assert client.get(url(owner, pattern)).status_code in (403, 405), pattern
        assert client.post(url(owner, pattern)).status_code == 403, pattern
    assert client.post(url(owner, "account/<int:account>/alerts/<int:alert>/")).status_code == 403


def test_an_owner_cannot_reach_anothers_rows_through_their_own_account(client, owner):
    mine = make_account()
    client.force_login(make_customer(mine))
    owner.ids["account"] = mine.pk
    nested = [one for one in PRIVATE if one.startswith("account/") and one.count("<int:") == 2]
    assert [client.post(url(owner, one)).status_code for one in nested] == [404] * 6
