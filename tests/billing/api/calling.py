"""What the tests of the API share."""

from billing.roles import BILLING_CLERK
from tests.billing.api.test_api import Api
from tests.factories import make_staff


def as_clerk():
    return Api(make_staff(BILLING_CLERK))


def faults_of(response):
    """What a wrong request was told, by field."""
    assert response.status_code == 400, response.text
    return response.json()["error"]["fields"]
