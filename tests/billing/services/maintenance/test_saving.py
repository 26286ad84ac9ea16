from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Account, AuditEvent, Contract, Meter, PressureZone
from billing.services.maintenance import delete_record, save_record
from tests.billing.scenario import shop
from tests.factories import bill_through, make_account

pytestmark = pytest.mark.django_db


def test_saving_what_is_stored_records_nothing():
    assert save_record(make_account(), ["name", "email"], actor=None) is None
    assert not AuditEvent.objects.exists()


def test_only_the_named_fields_are_saved_and_the_record_says_how_they_changed():
    account = make_account(name="Ana", phone="", paperless=False)
    account.name, account.phone, account.paperless = "Bo", "555-0100", True
    save_record(account, ["phone", "paperless"], actor=None)
    assert list(Account.objects.values_list("name", "phone", "paperless")) == [("Ana", "555-0100", True)]
    assert AuditEvent.objects.get().description.endswith("from empty to 555-0100; paperless from no to yes.")


def test_an_invalid_value_is_refused():
    account = make_account(email="ana@example.org")
    account.email = "ana"
    with pytest.raises(Refused, match="valid email"):
        save_record(account, ["email"], actor=None)
    assert Account.objects.get().email == "ana@example.org"


def test_a_change_behind_issued_bills_is_undone_without_a_reason():
    service = shop(0, 10)
    bill_through("2024-02-01")
    service.meter.multiplier = Decimal(10)
    with pytest.raises(Refused, match="give a reason"):
        save_record(service.meter, ["multiplier"], actor=None, reason=" ")
    assert Meter.objects.get().multiplier == 1


def test_a_record_is_deleted_once_and_its_account_shows_it():
    service = shop()
    contract = Contract.objects.create(service=service, start=date(2024, 1, 1))
    for _ in range(2):
        delete_record(contract, actor=None, reason="Never signed")
    event = AuditEvent.objects.get(action="contract.deleted")
    assert (event.account_id, event.reason) == (service.account_id, "Never signed")
    assert not Contract.objects.exists()


def test_a_record_of_no_account_is_still_on_the_record():
    save_record(PressureZone(name="Hill", elevation_designator=2), actor=None)
    assert list(AuditEvent.objects.values_list("action", "account")) == [("pressurezone.added", None)]
