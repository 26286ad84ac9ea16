"""Opens the office on a fixed day, and reads its tables, choices and downloads."""

from datetime import datetime, time

from django.utils import timezone
from lxml import html

from billing.roles import BILLING_CLERK
from tests.billing.by_hand import on
from tests.factories import make_staff


def open_office(client, clock, day):
    clock.move_to(timezone.make_aware(datetime.combine(on(day), time(12))).timestamp())
    client.force_login(make_staff(BILLING_CLERK))


def found(response, path):
    """The text of each element or attribute at that XPath."""
    parts = html.fromstring(response.text).xpath(path)
    return [_words(part) for part in parts]


def table_of(response, number=1):
    """Its rows from the headings to the totals, with a | between cells."""
    rows = html.fromstring(response.text).xpath(f"(//table)[{number}]//tr")
    return ["|".join(map(_words, row)) for row in rows]


def links_of(response, within="//main"):
    return {_words(link): link.get("href") for link in html.fromstring(response.text).xpath(f"{within}//a")}


def choices_of(response, name):
    return found(response, f"//select[@name='{name}']/option")


def value_of(response, name):
    return html.fromstring(response.text).xpath(f"//main//*[@name='{name}']")[0].value or ""


def lines_of(download):
    return download.getvalue().decode("utf-8-sig").splitlines()


def has_next_page(response):
    return bool(found(response, "//a[@rel='next']"))


def _words(part):
    return " ".join((part if isinstance(part, str) else part.text_content()).split())
