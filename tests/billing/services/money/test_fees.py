from datetime import date
from decimal import Decimal

import pytest
from django.utils import translation

from billing.documents.content import summary_of
from billing.documents.loading import load_records
from billing.errors import Refused
from billing.models import LedgerEntry
from billing.models.fees import Fee
from billing.models.ledger import ONLINE_FEE
from billing.services.ledger.overdue import ageing
from billing.services.money.fees import charge_fee, waive_fee
from billing.services.money.payments import return_payment
from tests.billing.scenario import assert_settled, bill_monthly, owed_by_due_date, pay, shop_in_2026
from tests.factories import make_account

pytestmark = pytest.mark.django_db
ON = {"today": date(2026, 1, 10), "actor": None}


def test_each_fee_has_its_own_line_under_the_name_it_was_charged_with():
    service = shop_in_2026(0, 10)
    connection = Fee.objects.create(name="Connection", name_es="Conexión", amount=35)
    Fee.objects.create(name="Bounced check", amount=25, occasion="returned_payment")
    for _ in range(2):
        charge_fee(service.account, connection, reference="once", **ON)
    pay(service, "10", "2026-01-05")
    return_payment(service.account.entries.get(kind="payment"), fee=Decimal(20), reason="No funds", **ON)
    Fee.objects.filter(pk=connection.pk).update(name="Hookup", amount=99)
    bill_monthly(2)
    [record] = load_records([service.account.statements.get()])
    assert summary_of(record)["rows"][2:4] == [("Bounced check", "$20.00"), ("Connection", "$35.00")]
    with translation.override("es"):
        assert summary_of(record)["rows"][3] == ("Conexión", "$35.00")
    assert_settled("2026-02-01")


def test_a_fee_is_not_due_until_it_is_asked_for_and_a_waived_one_was_never_owed():
    service = shop_in_2026(0)
    entry = charge_fee(service.account, Fee.objects.create(name="Tap", amount=35, days_to_pay=21), **ON)
    charge_fee(
        service.account, Fee.objects.create(name="Tag", amount=9, days_to_pay=0), amount=Decimal(5), **ON
    )
    assert owed_by_due_date(service) == {"9999-12-31": 4000}
    assert [waive_fee(entry, reason="Our fault", **ON) for _ in range(2)] == [True, False]
    assert owed_by_due_date(service) == {"9999-12-31": 500}
    aged = ageing([service.account_id], as_of=date(2026, 12, 11), cutoffs=[date(2026, 12, 11)])
    assert aged[service.account_id] == (500, [0])
    assert_settled("2026-01-10")


@pytest.mark.parametrize(("kind", "cause"), [("fee", "online payment"), ("adjustment", "Only a fee")])
def test_what_is_no_listed_fee_cannot_be_waived(kind, cause):
    entry = LedgerEntry.objects.create(
        account=make_account(), kind=kind, amount_cents=150, posted_on=ON["today"], memo=ONLINE_FEE
    )
    with pytest.raises(Refused, match=cause):
        waive_fee(entry, reason="Asked", **ON)
