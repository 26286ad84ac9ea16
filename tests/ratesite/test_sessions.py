from datetime import timedelta

import pytest
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.utils import timezone

from ratesite.sessions import SessionStore

pytestmark = pytest.mark.django_db


def test_a_session_from_djangos_own_store_is_read_until_it_expires():
    earlier = db.SessionStore()
    earlier["who"] = 7
    earlier.create()
    assert SessionStore(earlier.session_key)["who"] == 7
    Session.objects.update(expire_date=timezone.now() - timedelta(seconds=1))
    assert "who" not in SessionStore(earlier.session_key)


@pytest.mark.parametrize("key", ["a" * 32, "abcdefgh\0"])
def test_a_key_that_a_visitor_made_up_is_not_adopted(key):
    session = SessionStore(key)
    session["who"] = 7
    session.save()
    assert Session.objects.get().session_key != key
