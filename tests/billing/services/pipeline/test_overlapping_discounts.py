"""Discounts on different charges, each held to what the others left of its own."""

import pytest

from billing.services.pipeline.discounts import with_discounts
from tariffs.catalog import published_versions
from tariffs.engine import price
from tests.billing.by_hand import on
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
APRIL = (on("04-01"), on("05-01"))


def dollars_off(amount, code):
    names = {"program": 1, "name": "Help", "name_es": ""}
    return {
        **names,
        "codes": [code],
        "percent": "0",
        "amount": amount,
        "days": 30,
        "within_own_charges": True,
    }


@pytest.mark.parametrize(("first", "taken"), [("19.99", [-1999, -1, -500]), ("0.01", [-1, -1999, -500])])
def test_a_second_discount_takes_just_what_is_left_of_its_charge_to_the_cent(first, taken):
    charges = [{"code": code, "kind": "fixed", "label": code, "price": "20"} for code in ("base", "meter")]
    schedule = publish_schedule("flat", {"charges": charges})
    quote = price(published_versions()[schedule.pk], *APRIL, {})
    discounts = [dollars_off(first, "base"), dollars_off("20", "base"), dollars_off("5", "meter")]
    assert [line.cents for line in with_discounts(quote, discounts, *APRIL, "en").lines[2:]] == taken
