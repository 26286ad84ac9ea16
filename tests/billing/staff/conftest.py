import pytest

from billing.roles import BILLING_CLERK
from billing.services.books.verifying import verify_ledger
from tests.billing.staff.front_desk import Desk
from tests.factories import make_staff
from tests.forms import errors_of, send


@pytest.fixture
def clerk(client, db):
    client.force_login(user := make_staff(BILLING_CLERK))
    yield user
    assert verify_ledger().faults == []


@pytest.fixture
def do(client, django_capture_on_commit_callbacks):
    """Sends a form that must be accepted, runs what it queued, and returns where it leads."""

    def send_form(page, **fields):
        with django_capture_on_commit_callbacks(execute=True):
            response = send(client, page if page.startswith("/") else f"/staff/{page}", **fields)
        assert response.status_code == 302, errors_of(response)
        return response.url

    return send_form


@pytest.fixture
def desk(town):
    return Desk(town)
