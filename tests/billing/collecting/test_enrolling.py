"""Autopay's pages, commands and files, and the secrecy of bank numbers."""

from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import connection

from billing.errors import Refused
from billing.models.bank_files import BankFile
from billing.models.collecting import Autopay
from billing.nacha.records import BankAccount
from billing.roles import BILLING_CLERK
from billing.services.collecting.bank_drafts import hand_out
from billing.services.collecting.bank_numbers import bank_of
from billing.services.collecting.enrolling import stop_autopay
from billing.services.customers.tokens import create_token
from billing.services.ledger.balances import balance_cents
from tests.billing.collecting.paying import (
    BANK,
    BILL,
    bank_answer,
    billed,
    debits_in,
    enroll,
    export,
    mails,
    set_policy,
)
from tests.billing.imports.importing import Importing
from tests.factories import day, make_customer, make_staff
from tests.forms import errors_of, send, text_of

NUMBERS = {"routing": BANK.routing, "number": "7700-123 456", "number_again": BANK.number}


@pytest.fixture
def home(client, service):
    set_policy()
    client.force_login(make_customer(service.account))
    return f"/account/{service.account_id}/autopay/"


def everything_stored():
    with connection.cursor() as cursor:
        return "".join(
            str(cursor.execute(f'SELECT * FROM "{table}"') and cursor.fetchall())
            for table in connection.introspection.table_names()
        )


def test_a_customer_starts_limits_and_stops_autopay(client, home):
    for _ in range(2):
        client.post(f"{home}bank/", {"holder": "Pat", "kind": "checking", "agreed": "on", **NUMBERS})
    autopay = Autopay.objects.get()
    assert (bank_of(autopay), autopay.sec_code, autopay.usable_from) == (BANK, "WEB", None)
    assert autopay.authorization in mails("autopay_started")[0]
    assert "at least $1.00" in text_of(send(client, home, cap="0"))
    send(client, home, cap="$75")
    assert Autopay.objects.get().cap_cents == 7500
    send(client, home, stop="")
    assert Autopay.objects.get().status == "ended"


@pytest.mark.parametrize(
    "slip",
    [
        {"routing": "011000016"},
        {"number": "12"},
        {"number_again": "7700123465"},
        {"agreed": ""},
        {"cap": "9" * 19},
    ],
)
def test_a_slip_is_named_and_enrolls_nobody(client, home, slip):
    assert (
        errors_of(send(client, f"{home}bank/", **{"agreed": "on", **NUMBERS, **slip})).keys() == slip.keys()
    )
    assert not Autopay.objects.exists()


def test_a_viewer_cannot_change_autopay(client, service, home):
    enroll(service)
    client.force_login(make_customer(service.account, "viewer"))
    assert [client.post(home + page, {"stop": ""}).status_code for page in ("", "bank/", "card/")] == [
        403
    ] * 3


def test_a_clerk_takes_a_paper_form_through_a_file_and_its_return(client, service):
    set_policy()
    client.force_login(make_staff(BILLING_CLERK))
    account = f"/staff/money/accounts/{service.account_id}/"
    send(client, f"{account}autopay/", **NUMBERS)
    send(client, f"{account}autopay/limit/", cap="100")
    Autopay.objects.update(first_due_on=day("2026-01-01"))
    assert "Bank drafts to send 1" in text_of(client.get("/staff/"))
    send(client, "/staff/money/drafts/")
    assert "Bank files not downloaded 1" in text_of(client.get("/staff/"))
    first, again = (
        client.post(f"/staff/money/drafts/{BankFile.objects.get().pk}/download/").text for _ in range(2)
    )
    assert first == again and debits_in(first) == [10000]
    send(client, "/staff/money/drafts/returns/", file=SimpleUploadedFile("r.ach", bank_answer(first, "R01")))
    assert "Not enough funds (R01)" in text_of(client.get("/staff/money/online/?failed"))
    assert "Bank account ending in 3456" in text_of(client.get(account))
    send(client, f"{account}autopay/stop/", reason="Asked by phone")
    assert (Autopay.objects.get().status, balance_cents(service.account_id)) == ("ended", BILL)


def test_the_commands_export_and_take_returns(service, tmp_path):
    with pytest.raises(CommandError, match="routing number"):
        call_command("export_ach")
    enroll(service)
    for _ in range(2):
        call_command("export_ach", stdout=(out := StringIO()), stderr=StringIO())
        if out.getvalue():
            sent = out.getvalue()
    assert debits_in(sent) == [BILL] and out.getvalue() == ""
    (path := tmp_path / "returns").write_bytes(bank_answer(sent, "R02"))
    for options, owed in ((["--dry-run"], 0), ([], BILL)):
        call_command("import_ach_returns", path, *options, stdout=StringIO())
        assert balance_cents(service.account_id) == owed
    path.write_bytes(bank_answer(sent.replace("123456780000001\n", "123456780000009\n"), "R02"))
    with pytest.raises(CommandError, match="matches no draft"):
        call_command("import_ach_returns", path, stdout=StringIO())


def test_bank_numbers_are_nowhere_in_the_clear(client, service, home, caplog):
    caplog.set_level("DEBUG")
    send(client, f"{home}bank/", agreed="on", **NUMBERS)
    call_command("export_ach", stdout=(out := StringIO()), stderr=StringIO())
    token = create_token(make_customer(service.account), "Tests")
    api = client.get("/api/v1/autopay/", headers={"Authorization": f"Bearer {token}"})
    assert BANK.number in out.getvalue() and api.json()["results"][0]["last_digits"] == "3456"
    seen = [everything_stored(), client.get(home).text, api.text, caplog.text, *mails("autopay_started")]
    assert service.account.name in seen[0]
    assert not any(BANK.number in text or BANK.routing in text for text in seen)


def test_the_api_lists_only_a_customers_own(client, service):
    enroll(service)
    enroll(billed())
    export("2026-02-17")
    headers = {"Authorization": f"Bearer {create_token(make_customer(service.account), 'Tests')}"}
    for route in ("autopay", "payment-attempts"):
        rows = client.get(f"/api/v1/{route}/", headers=headers).json()["results"]
        assert [row["account"] for row in rows] == [service.account_id]
    assert (rows[0]["amount"], rows[0]["state"]) == ("102.90", "paid")


def test_the_key_can_be_rotated(service, settings):
    settings.BANK_KEYS = [old := "a" * 32]
    enroll(service)
    sent = export("2026-02-17")
    settings.BANK_KEYS = [new := "b" * 32]
    with pytest.raises(Refused, match="BANK_KEYS"):
        bank_of(Autopay.objects.get())
    settings.BANK_KEYS = [new, old]
    call_command("rotate_bank_key", stdout=StringIO())
    settings.BANK_KEYS = [new]
    assert (bank_of(Autopay.objects.get()), hand_out(BankFile.objects.get(), actor=None)) == (BANK, sent)


def test_enrollments_are_carried_over_once_and_never_revive_a_stopped_one(service, tmp_path):
    load = Importing(tmp_path)
    content = f"Account,ABA,Bank Account #,Type,Limit\n{service.account.number},11000015,007700,Savings,80\n"
    assert "1 added" in load("autopay", content) and "1 unchanged" in load("autopay", content)
    autopay = Autopay.objects.get()
    assert (bank_of(autopay), autopay.cap_cents) == (BankAccount(BANK.routing, "007700", True), 8000)
    changed = content.replace("007700", "007701")
    assert "--correct" in load.refusal("autopay", changed)
    assert "1 corrected" in load("autopay", changed, "--correct") and mails("autopay_started") == []
    stop_autopay(service.account, today=day("2026-02-01"), actor=None)
    assert "left alone" in load("autopay", changed, "--correct")


@pytest.mark.parametrize("numbers", ["011000016,7700123456", "011000015,7.70012E+11", "011000015,XXXXXX3456"])
def test_a_bad_bank_number_is_refused_and_not_repeated(service, tmp_path, numbers):
    said = Importing(tmp_path).refusal(
        "autopay", f"account,routing,bank_account\n{service.account.number},{numbers}"
    )
    assert "is not a" in said and not any(number in said for number in numbers.split(","))


def test_a_customer_can_enroll_again_after_the_key_is_lost(service, settings):
    enroll(service)
    settings.SECRET_KEY = "another key"
    enroll(service)
    assert debits_in(export("2026-02-17")) == [BILL]
