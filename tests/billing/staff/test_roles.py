from collections import defaultdict

import pytest
from django.test import Client

from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE, TARIFF_ADMIN
from tests.factories import make_account, make_customer, make_staff
from tests.routes import filled, routes

pytestmark = pytest.mark.django_db
OFFICE = {
    filled(pattern, defaultdict(int)): view for pattern, view in routes() if pattern.startswith("staff/")
}


def test_strangers_and_customers_get_nothing_from_any_route(client):
    client.force_login(make_customer(make_account()))
    assert len(OFFICE) > 60
    for url in OFFICE:
        for method in ("get", "post"):
            assert getattr(client, method)(url).status_code == 403, url
            assert getattr(Client(), method)(url).url.startswith("/accounts/login/"), url


@pytest.mark.parametrize("role", [CUSTOMER_SERVICE, BILLING_CLERK, TARIFF_ADMIN])
def test_each_route_admits_exactly_the_roles_with_its_permission(client, role):
    client.force_login(user := make_staff(role))
    for url, view in OFFICE.items():
        for method, permission in view.staff_permissions.items():
            refused = getattr(client, method.lower())(url).status_code == 403
            assert refused != user.has_perms([permission, view.staff_permissions["GET"]]), (method, url)


@pytest.mark.parametrize("role", [CUSTOMER_SERVICE, TARIFF_ADMIN])
def test_only_a_clerk_bills_corrects_or_forgives(client, role):
    client.force_login(make_staff(role))
    for page in (
        "runs/new",
        "rebills/all",
        "meters/1/reads/new",
        "services/1/terms",
        "money/accounts/1/write-off",
        "imports",
    ):
        assert client.post(f"/staff/{page}/").status_code == 403
