"""All that the checks may see: pages, papers and reports, and the rows that the office lists as they are."""

import csv
import re
from collections import namedtuple
from functools import cache
from io import StringIO
from typing import NamedTuple

import pypdfium2
from django.db import connection
from django.test import Client
from lxml import html

from tests.simulation.words import Told, read, read_stub


class Paper(NamedTuple):
    statement: Told
    stub: Told


class Window:
    def __init__(self, town, clerk, token):
        self._town = town
        self._clerk = clerk
        self._api = Client(headers={"Authorization": f"Bearer {token}"})
        self._browser = Client()
        self._sign_ins = {}

    def home(self, customer):
        return self._told(self._page(customer.login, f"/account/{customer.id}/"), "due")

    def pay_page(self, customer):
        return self._told(self._page(customer.login, customer.pay_path), "due")

    def office(self, customer):
        return self._told(self._page(self._clerk, f"/staff/money/accounts/{customer.id}/"), "figure")

    def standing(self, customer):
        return _ok(self._api.get(f"/api/v1/accounts/{customer.id}/standing/")).json()

    def statement(self, customer, statement_id):
        page = self._page(customer.login, f"/statements/{statement_id}/")
        return read(_text(page.find_class("home")[0][0]), self._town.today)

    def paper(self, statement_id):
        response = _ok(self._api.get(f"/api/v1/statements/{statement_id}/pdf/"))
        front = pypdfium2.PdfDocument(response.getvalue())[0].get_textpage().get_text_bounded()
        top, _, stub = re.split("(?i)(payment stub)", " ".join(front.split()), maxsplit=1)
        return Paper(read(top, self._town.today), read_stub(stub))

    def report(self, name, first, last):
        path = f"/staff/reports/{name}/?start={first}&through={last}&csv"
        return list(csv.DictReader(StringIO(self._get(self._clerk, path).getvalue().decode("utf-8-sig"))))

    def rows(self, query, *values):
        with connection.cursor() as cursor:
            cursor.execute(query, values)
            row = _row_type(tuple(column[0] for column in cursor.description))
            return [row(*each) for each in cursor.fetchall()]

    def _told(self, page, part):
        """Read the card that holds the amounts and dates."""
        card = page.find_class(part)[0].xpath("ancestor-or-self::*[contains(@class, 'card')]")[-1]
        return read(_text(card), self._town.today)

    def _page(self, login, path):
        return html.fromstring(self._get(login, path).text)

    def _get(self, login, path):
        """Sign in again whenever the last sign-in has expired."""
        self._browser.cookies = self._sign_ins.setdefault(login.pk, type(self._browser.cookies)())
        response = self._browser.get(path) if self._browser.cookies else None
        if not response or not response.wsgi_request.user.is_authenticated:
            self._browser.cookies.clear()
            self._browser.force_login(login)
            response = self._browser.get(path)
        return _ok(response)


def _ok(response):
    assert response.status_code == 200, f"{response.request['PATH_INFO']} answered {response.status_code}."
    return response


def _text(element):
    return " ".join(element.itertext())


@cache
def _row_type(names):
    return namedtuple("Row", names, rename=True)
