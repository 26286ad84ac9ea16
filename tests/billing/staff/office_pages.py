"""Signs in to the office, opens its pages and reads its downloads."""

import csv
import io
from datetime import datetime, time

from django.test import Client
from django.utils import timezone

from billing.roles import BILLING_CLERK
from tests.billing.by_hand import on
from tests.factories import make_staff
from tests.pages import Page


def open_office(client, clock, day):
    clock.move_to(timezone.make_aware(datetime.combine(on(day), time(12))).timestamp())
    client.force_login(make_staff(BILLING_CLERK))


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def visit(user, page, **query):
    """Opens /staff/`page` in a new session, so that a test may move its clock between visits."""
    return Page(signed_in(user).get(f"/staff/{page}", query, follow=True))


def lines_of(download):
    return _decoded(download).splitlines()


def csv_rows(user, page):
    """Returns the rows of a download, without its headings."""
    text = _decoded(signed_in(user).get(f"/staff/{page}"))
    return list(csv.reader(io.StringIO(text)))[1:]


def _decoded(download):
    return download.getvalue().decode("utf-8-sig")
