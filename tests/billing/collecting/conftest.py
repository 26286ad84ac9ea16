import pytest

from tests.billing.collecting.paying import billed


@pytest.fixture
def service(db):
    return billed()


@pytest.fixture
def deliver(client, stripe_stand_in, django_capture_on_commit_callbacks):
    """Sends these events to the webhook, or else every one so far."""

    def send(*events, **signing):
        with django_capture_on_commit_callbacks(execute=True):
            return [
                stripe_stand_in.send(client, each, **signing)
                for each in events or stripe_stand_in.all("event")
            ]

    return send
