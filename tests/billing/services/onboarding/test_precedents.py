"""A customer who is copied from the first of their kind ends up as if taken row by row."""

from datetime import date
from decimal import Decimal
from random import Random

import pytest
from django.db import transaction

from billing import models
from billing.services.common.conveyor import copying_ahead
from billing.services.onboarding import Onboarding, ServiceRow, precedents
from tariffs.services import load_shipped
from tests.billing.services.onboarding.rows import SHOP, TODAY, new, service
from tests.billing.whole_town import GALLONS, fixed, per_thousand, publish_town
from tests.factories import make_staff

pytestmark = pytest.mark.django_db
KEYS = {
    models.Account: "number",
    models.Premises: "key",
    models.Service: "number",
    models.Meter: "number",
    models.BillingCycle: "name",
    models.PressureZone: "name",
    models.TaxJurisdiction: "name",
}
UNKEYED = (models.ServiceTerms, models.MeterInstallation, models.LedgerEntry, models.Contract)
# For each field: what a sound row may hold, and what only an odd or a wrong one does.
VARIETY = {
    "name": ([], [None, "", "Someone Else", "N" * 201]),
    "email": ([None, "a@example.org", ""], ["nobody"]),
    "phone": ([None, "555-0100"], ["5" * 41]),
    "mailing_address": ([None, "PO Box 1", ""], ["B" * 301]),
    "language": ([None, "es"], ["fr", ""]),
    "paperless": ([None, True, False], [True, False]),
    "opening_balance_cents": ([None, 0, 4510, -250], [10**12, 7]),
    "balance_date": ([None, date(2024, 3, 1)], [date(2030, 1, 1), date(2024, 4, 1)]),
    "start": ([date(2023, 9, 1), date(2024, 1, 5), date(2001, 1, 1)], [None]),
    "billed_through": ([None, date(2024, 2, 1)], [date(1999, 1, 1), date(2030, 1, 1)]),
    "meter_start": ([None, date(2024, 1, 9)], [date(1990, 1, 1)]),
    "route": ([None, "North"], ["R" * 61]),
    "route_order": ([None, 4], [-1]),
    "account": ([], ["A1", "A" * 41]),
    "service": ([], ["W1", "W60", "S" * 41]),
    "address": ([], [None, "", "1 Oak Street", "60 OAK ST", "O" * 301]),
    "meter": ([], [None, "M1", "M60", "M" * 61]),
    "meter_role": ([], ["shared", "deduct", "own"]),
    "end": ([], [date(2024, 5, 1)]),
    "owner_account": ([], ["A2", "A61"]),
    "due_days": ([], [30]),
    "multiplier": ([], [Decimal(10), Decimal(0)]),
    "cycle": ([], ["East"]),
}


@pytest.fixture(autouse=True)
def rates():
    load_shipped()
    publish_town(
        routed={
            "inputs": [GALLONS, {"name": "route_order"}],
            "charges": [fixed("route_order"), per_thousand("5")],
        }
    )


def customer(chance, n):
    own = {name: chance.choice(sound) for name, (sound, _) in VARIETY.items() if sound}
    first = ServiceRow(f"A{n}", f"W{n}", name=f"Customer {n}", address=f"{n} Oak St", **own)
    metered = first._replace(meter=f"M{n}", unit="gal")
    flat = first._replace(
        service=f"T{n}", schedule="trash", opening_balance_cents=None, address=f"{n} Oak Street"
    )
    rows = chance.choice(
        [
            [metered._replace(schedule="retail", terms=SHOP, pressure_zone="Hill", elevation_designator=3)],
            [metered._replace(schedule="routed", route_order=n)],
            [metered._replace(schedule="water", terms={"meter_size": "1"}, cycle="West", dials=7), flat],
            [
                metered._replace(service=f"S{n}", schedule="sewer", meter_role="shared"),
                flat,
                metered._replace(schedule="water", tax_jurisdiction="County", tax_percent=Decimal(5)),
            ],
        ]
    )
    if chance.random() < 0.3:
        at = chance.randrange(len(rows))
        name = chance.choice(list(VARIETY))
        rows[at] = rows[at]._replace(**{name: chance.choice(VARIETY[name][1])})
    return rows


def everything():
    """Every stored value, with numbers in place of ids."""
    found = {}
    for model in (*KEYS, *UNKEYED):
        names = [
            f"{field.name}__{KEYS[field.related_model]}" if field.related_model in KEYS else field.name
            for field in model._meta.concrete_fields
            if field.name not in ("id", "signup_code", "recorded_at")
        ]
        found[model] = sorted(model.objects.values_list(*names), key=repr)
    return found


def tried(batches, actor):
    with transaction.atomic(), copying_ahead():
        onboarding = Onboarding(today=TODAY, actor=actor, other_terms_allowed=True)
        outcomes = [(onboarding.record(rows), onboarding.waiting_for_meters) for rows in batches]
        result = outcomes, onboarding.terms_left_out, onboarding.second_customers, everything()
        transaction.set_rollback(True)
    return result


@pytest.mark.parametrize("seed", range(4))
def test_a_town_with_every_kind_of_oddity_comes_out_the_same_either_way(seed, monkeypatch):
    chance = Random(seed)
    batches = [
        [row for n in range(first, first + 150) for row in customer(chance, n)] for first in (1, 151, 301)
    ]
    batches = [batches[0][:90], batches[0][90:] + batches[1], batches[2]]
    actor = make_staff()
    taken = []
    take = Onboarding._take
    monkeypatch.setattr(Onboarding, "_take", lambda self, row: (taken.append(row), take(self, row)))
    with_copies = tried(batches, actor)
    assert len(taken) < sum(map(len, batches)) * 0.7
    monkeypatch.setattr(precedents, "MOST_KINDS", 0)
    assert with_copies == tried(batches, actor)


def test_a_copy_has_its_own_values_and_its_precedents_terms():
    onboarding = Onboarding(today=TODAY)
    onboarding.record([new(address="1 Oak St", opening_balance_cents=100, dials=5)])
    second = new(account="A2", service="S2", meter="M2", name="Bo", start=date(2024, 2, 3), dials=5)
    outcome = onboarding.record(
        [second._replace(address="2 Elm St, Salem, OR 97301", opening_balance_cents=-250)]
    )
    copy = service("S2")
    assert (outcome.added, copy.account.name, copy.premises.city) == (1, "Bo", "Salem")
    assert list(copy.account.entries.values_list("kind", "amount_cents", "posted_on")) == [
        ("opening_balance", -250, TODAY)
    ]
    assert (copy.terms.get().effective_from, copy.terms.get().values["meter_size"]) == (
        date(2024, 2, 3),
        "5/8",
    )
    assert (copy.installations.get().meter.dials, copy.installations.get().start) == (5, date(2024, 2, 3))
    assert copy.account.signup_code != service().account.signup_code
