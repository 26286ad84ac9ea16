"""Posting, reworking and waiving late charges of 10% a month, on a bill of $100 due on February 15."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models import AuditEvent
from billing.models.plans import LateChargeSweep
from billing.services.ledger.exemptions import end_exemption, exempt, exemption_of
from billing.services.ledger.late_charges import (
    _maybe_late,
    post_late_charges,
    reverse_lapsed_late_charges,
    waive_late_charge,
)
from billing.services.money.adjustments import adjust
from billing.services.money.payments import NewPayment, record_payments
from tests.billing.by_hand import WHY, amounts, bare_service, issue, on, post, recorded
from tests.billing.whole_town import fixed
from tests.factories import make_account, make_staff
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
LATE = ("late_charge", "late_charge_reversal")


def schedule(since="2000-01-01", **payment):
    definition = {"charges": [fixed("100")], "payment": {"late_percent": "10", **payment}}
    return publish_schedule("trash", definition, since)


@pytest.fixture
def bill():
    return issue(bare_service(schedule=schedule()), 10000)


@pytest.fixture
def account(bill):
    return bill.service.account


def pay(account, dollars, *days):
    record_payments(
        [NewPayment(account.pk, Decimal(dollars), on(day), "") for day in days], today=on("04-01")
    )


def late_entries(account):
    entries = account.entries.filter(kind__in=LATE).order_by("pk")
    return [(each.amount_cents, f"{each.posted_on:%m-%d}", each.reference[9:]) for each in entries]


def test_a_charge_worked_out_again_is_reversed_and_posted_under_a_new_reference(account):
    assert post_late_charges(on("02-16")) == 1
    pay(account, 40, "02-14")
    pay(account, 20, "02-15", "03-01")
    assert late_entries(account) == [
        (1000, "02-16", "/1"),
        (-1000, "04-01", ""),
        (600, "04-01", "/1#2"),
        (-600, "04-01", ""),
        (400, "04-01", "/1#3"),
    ]
    assert account.entries.filter(kind=LATE[1]).first().memo.startswith("Worked out again")
    assert recorded("late_charge.reversed") == [f"Reversed a late charge of ${n}.00." for n in (10, 6)]
    assert recorded("late_charge.posted") == [f"Posted a late charge of ${n}.00." for n in (10, 6, 4)]


def test_every_lapsed_charge_is_taken_back_and_the_others_stand(account):
    assert post_late_charges(on("04-16")) == 3
    post(account, "payment", -12000, "03-15")
    assert post_late_charges(on("04-17")) == 0
    assert amounts(account, *LATE) == [1000, 1000, 1000, -1000, -1000]
    assert account.entries.latest("pk").memo.startswith("No longer applies")


def test_only_a_sweep_raises_a_charge_or_adds_one(bill, account):
    post_late_charges(on("02-16"))
    reverse_lapsed_late_charges([account.pk], today=on("04-01"), rebilled={bill.pk: 20000}, actor_id=None)
    assert amounts(account, *LATE) == [1000]


def test_a_sweep_raises_a_charge_once_a_part_payment_is_returned(account):
    payment = post(account, "payment", -4000, "02-10")
    post_late_charges(on("02-16"))
    post(account, "returned_payment", 4000, "02-20", reverses=payment)
    assert post_late_charges(on("02-20")) == 1
    assert amounts(account, *LATE) == [600, -600, 1000]


def test_a_sweep_for_an_earlier_day_undoes_nothing(account):
    post_late_charges(on("03-16"))
    assert post_late_charges(on("02-20")) == 0
    assert amounts(account, *LATE) == [1000, 1000]


def test_a_waiver_covers_its_month_even_once_the_charge_was_worked_out_again(account):
    post_late_charges(on("02-16"))
    pay(account, 40, "02-14")
    charge, clerk = account.entries.filter(kind="late_charge").latest("pk"), make_staff()
    waived = [waive_late_charge(charge, reason="Asked", today=on("04-01"), actor=clerk) for _ in range(2)]
    assert waived == [True, False] and account.entries.latest("pk").recorded_by == clerk
    assert post_late_charges(on("04-01")) == 1
    assert late_entries(account)[-2:] == [(-600, "04-01", "/1"), (600, "04-01", "/2")]


@pytest.mark.parametrize(
    ("payment", "cents"),
    [({"late_minimum": "25.554"}, 2555), ({"late_flat": "2.554"}, 1255), ({"late_percent": "3"}, 300)],
)
def test_the_last_version_that_priced_a_bill_sets_its_charge_to_the_cent(payment, cents):
    schedule()
    service = bare_service(schedule=schedule("2026-01-20", **payment))
    issue(service, 10000)
    post_late_charges(on("02-16"))
    assert amounts(service.account, *LATE) == [cents]


def test_a_credit_of_one_cent_dated_in_time_takes_back_the_charge_on_that_cent():
    service = bare_service(schedule=schedule(late_minimum="5"))
    issue(service, 1)
    post_late_charges(on("02-16"))
    adjust(service.account, Decimal("-0.01"), today=on("02-15"), **WHY)
    assert amounts(service.account, *LATE) == [500, -500]


def test_a_sweep_passes_over_only_accounts_that_were_paid_up_and_have_no_news():
    now, trash = timezone.now(), schedule()
    last = LateChargeSweep(swept_on=on("03-01"), started_at=now)
    old, new = now - timedelta(hours=6, seconds=1), now - timedelta(hours=6)
    ledgers = {
        "a cent due yesterday": ([("bill", 1, "02-01", "03-09", old)], True),
        "due today": ([("bill", 1, "02-01", "03-10", new)], False),
        "a fee of yesterday": ([("fee", 1, "03-09", None, old)], True),
        "a fee of today": ([("fee", 1, "03-10", None, old)], False),
        "paid by then": ([("fee", 1, "02-01", None, old), ("payment", -1, "03-01", None, new)], False),
        "paid since": ([("fee", 1, "02-01", None, old), ("payment", -1, "03-02", None, old)], True),
        "backdated": ([("fee", 1, "02-28", None, new), ("payment", -1, "03-01", None, old)], True),
        "due earlier": ([("bill", 1, "02-01", "02-28", new), ("payment", -1, "03-01", None, old)], True),
        "due since": ([("bill", 1, "02-01", "03-01", new), ("payment", -1, "03-01", None, old)], False),
        "may have paid the newer one": (
            [
                ("bill", 1, "02-01", "02-15", old),
                ("bill", 1, "02-02", "03-15", old),
                ("payment", -1, "02-02", None, old),
            ],
            True,
        ),
        "a bill of nothing": ([("bill", 0, "02-01", "02-15", new)], False),
    }
    accounts = {name: bare_service(schedule=trash).account for name in [*ledgers, "returned"]}
    for name, (entries, _) in ledgers.items():
        for *entry, at in entries:
            post(accounts[name], *entry, recorded_at=at)
    payment = post(accounts["returned"], "payment", -1, "02-01")
    post(accounts["returned"], "returned_payment", 1, "03-05", reverses=payment)
    post(make_account(), "fee", 1, "02-01")
    names = {account.pk: name for name, account in accounts.items()}

    def looked_at():
        return {names[pk] for pk in _maybe_late(range(min(names), max(names) + 2), on("03-10"), last)}

    expected = {name for name, (_, is_suspect) in ledgers.items() if is_suspect} | {"returned"}
    assert looked_at() == expected


def test_an_exemption_may_last_one_day_but_not_overlap_another(account):
    def grant(start, end=None):
        exempt(account, start=on(start), end=on(end), today=on("01-01"), **WHY)

    with pytest.raises(Refused, match="cannot end before"):
        grant("03-10", "03-09")
    grant("03-10", "03-10")
    for days in (("03-01", "03-10"), ("03-10", "03-20"), ("03-01",)):
        with pytest.raises(Refused, match="already has an exemption"):
            grant(*days)
    grant("03-01", "03-09")
    grant("03-11")
    assert [text.partition(" from 2026-")[2] for text in recorded("late_charge.exempted")] == [
        "03-10 to 2026-03-10.",
        "03-01 to 2026-03-09.",
        "03-11.",
    ]
    assert exemption_of(account, on("03-10")).start == on("03-10")


@pytest.mark.parametrize(("today", "ends"), [("03-09", []), ("03-10", []), ("03-11", [on("03-10")])])
def test_an_exemption_ends_yesterday_or_goes_if_it_had_not_begun(today, ends):
    account = make_account()
    exempt(account, start=on("03-10"), today=on("03-01"), **WHY)
    end_exemption(account, today=on(today), **WHY)
    assert [each.end for each in account.exemptions.all()] == ends
    with pytest.raises(Refused, match="no exemption"):
        end_exemption(account, today=on(today), **WHY)


def test_whoever_grants_an_exemption_is_named_on_the_charges_taken_back(account):
    post_late_charges(on("02-16"))
    exempt(account, start=on("02-15"), reason="Hardship", today=on("02-20"), actor=(clerk := make_staff()))
    assert AuditEvent.objects.get(action="late_charge.reversed").actor == clerk
