import pytest

from tests.billing.rates.sheets import Analyst


@pytest.fixture
def analyst(client, town):
    """The day is January 1, 2026, and the books must reconcile at the end."""
    return Analyst(client)
