"""The limits on a file of drafts, its numbering, and which of the bank's answers are ours."""

from dataclasses import replace

import pytest

from billing.errors import Refused
from billing.models.bank_files import BankFile, BankFileEntry
from billing.models.collecting import Autopay, PaymentAttempt
from billing.nacha.records import BankAccount, Entry
from billing.services.collecting.bank_drafts import make_bank_file
from billing.services.collecting.bank_numbers import bank_of, encrypt_again, store_bank
from billing.services.collecting.bank_returns import import_returns
from tests.billing.by_hand import bare_service, issue, on, recorded, set_utility
from tests.billing.collecting.paying import BANK, bank_answer, debits_in, enroll, export, set_policy
from tests.billing.collecting.scripted import told
from tests.factories import make_account

pytestmark = pytest.mark.django_db
DUE = "2026-02-17"


def drafted(account=None, **terms):
    """Owes $10, due on Tuesday, February 17."""
    issue(service := bare_service(account), 1000, due=DUE)
    enroll(service, **terms)
    return service


def answer(content):
    return import_returns(content, today=on("02-19"), actor=None)


def traces(text):
    return [line[79:] for line in text.splitlines() if line[0] == "6"]


@pytest.mark.parametrize(("number", "shown"), [("1234", "34"), ("1234567", "567"), ("1234567890", "7890")])
def test_at_most_four_digits_and_half_of_a_number_are_shown(number, shown):
    store_bank(autopay := Autopay(), replace(BANK, number=number))
    assert autopay.last_digits == shown


def test_encrypting_again_counts_the_records_that_hold_bank_numbers():
    assert encrypt_again() == 0
    drafted()
    export(DUE)
    assert encrypt_again() == 2


@pytest.mark.parametrize(("is_online", "first_due_on"), [(False, "02-13"), (True, "02-19")])
def test_a_draft_begins_the_next_day_or_after_a_prenotes_three_banking_days(is_online, first_due_on):
    assert enroll(bare_service(), on="2026-02-12", is_online=is_online).first_due_on == on(first_due_on)


@pytest.mark.parametrize("wrong", [{"routing": "011000016"}, {"number": "12"}])
def test_either_wrong_number_enrolls_nobody(wrong):
    with pytest.raises(Refused, match="not valid"):
        enroll(bare_service(), bank=replace(BANK, **wrong))


@pytest.mark.parametrize(
    ("today", "settles_on", "day"),
    [("02-13", None, "02-17"), ("02-17", "02-17", "02-17"), ("02-17", "03-20", "03-20")],
)
def test_a_file_settles_on_the_next_banking_day_or_from_today_to_31_days_ahead(today, settles_on, day):
    drafted()
    assert make_bank_file(settles_on=on(settles_on), today=on(today), actor=None).settles_on == on(day)
    assert told("receipt")[0]["on"] == on(day)


def test_no_file_is_made_without_the_banks_numbers():
    set_utility(bank_routing="123456780")
    with pytest.raises(Refused, match="company ID"):
        export(DUE)


def test_a_file_counts_its_debits_and_prenotes_and_names_the_bank():
    drafted()
    drafted()
    drafted(is_online=True)
    set_policy(bank_name="First Example")
    text = export(DUE)
    file = BankFile.objects.get()
    assert (file.debits, file.prenotes, file.total_cents) == (2, 1, 2000)
    assert debits_in(text) == [1000, 1000, 0] and "FIRST EXAMPLE" in text.splitlines()[0].upper()
    assert answer(bank_answer(text, "R02")).returned == 1


@pytest.mark.parametrize(("used", "first"), [(41, 42), (9_999_997, 9_999_998), (9_999_998, 1)])
@pytest.mark.parametrize("is_of_1_5", [True, False])
def test_trace_numbers_go_on_from_the_last_file_and_start_again_before_they_run_out(used, first, is_of_1_5):
    drafted()
    export(DUE)
    BankFileEntry.objects.update(trace=f"12345678{used:07}")
    BankFile.objects.update(last_trace=None if is_of_1_5 else used)
    drafted()
    drafted()
    assert traces(export(DUE)) == [f"12345678{number:07}" for number in (first, first + 1)]


def test_the_thirty_sixth_file_of_a_day_is_the_last():
    empty = {"settles_on": DUE, "made_on": on("02-16"), "debits": 0, "prenotes": 0, "total_cents": 0}
    BankFile.objects.bulk_create(BankFile(**empty, sealed_content="made") for _ in range(35))
    drafted()
    assert export(DUE)[33] == "9"
    drafted()
    with pytest.raises(Refused, match="at most 36"):
        export(DUE)


@pytest.mark.parametrize(
    ("cap", "due", "debits"),
    [(1000, "02-17", [1000]), (999, "02-17", []), (None, "02-13", [1000]), (None, "02-12", [])],
)
def test_a_draft_is_tried_again_within_the_limit_and_180_days_of_its_due_date(cap, due, debits):
    issue(service := bare_service(), 1000, due=due)
    enroll(service)
    answer(bank_answer(export(DUE), "R01"))
    Autopay.objects.update(cap_cents=cap)
    assert debits_in(export("2026-08-12")) == debits
    assert not PaymentAttempt.objects.exclude(retry_on=None).exists()


@pytest.mark.parametrize(
    ("changes", "is_ours"),
    [
        ({"7700123456": "9999999999"}, True),
        ({"AB-456789012345": "SOMEBODY ELSE  "}, True),
        ({"AB-456789012345": "SOMEBODY ELSE  ", "7700123456  ": "007700123456"}, True),
        ({"AB-456789012345": "SOMEBODY ELSE  ", "7700123456": "9999999999"}, False),
    ],
)
def test_a_return_is_ours_if_either_the_customers_number_or_the_bank_account_is(changes, is_ours):
    drafted(make_account(number="ab-4567890123456"))
    text = export(DUE)
    for ours, theirs in changes.items():
        text = text.replace(ours, theirs)
    outcome = answer(bank_answer(text, "R01"))
    assert (outcome.returned, len(outcome.unmatched)) == (is_ours, not is_ours)


def test_each_notice_is_counted_once_and_a_change_may_follow_a_return():
    drafted()
    text = export(DUE)
    for notice in (["R01"], ["R09"], ["C01", "998877"], ["C01", "998877"]):
        answer(bank_answer(text, *notice))
    assert [said.removeprefix("Bank returns: ") for said in recorded("bank_returns.imported")] == [
        "1 returned, 0 changed, 0 recorded before.",
        "0 returned, 0 changed, 1 recorded before.",
        "0 returned, 1 changed, 0 recorded before.",
        "0 returned, 0 changed, 1 recorded before.",
    ]


ROUTING, LONGEST = "123456780", "98765432109876543"


@pytest.mark.parametrize(
    ("code", "corrected", "bank"),
    [
        ("C01", f"{LONGEST}X", BankAccount(BANK.routing, LONGEST)),
        ("C02", f"{ROUTING}X", BankAccount(ROUTING, BANK.number)),
        ("C03", f"{ROUTING}XXX{LONGEST}X", BankAccount(ROUTING, LONGEST)),
        ("C05", "37X", replace(BANK, is_savings=True)),
        ("C06", f"{LONGEST}XXX37X", BankAccount(BANK.routing, LONGEST, True)),
        ("C07", f"{ROUTING}{LONGEST}27X", BankAccount(ROUTING, LONGEST)),
        ("C05", "47", BANK),
        ("C01", "12", BANK),
    ],
)
def test_a_notice_of_change_is_read_to_the_edges_of_its_fields(code, corrected, bank):
    drafted()
    outcome = answer(bank_answer(export(DUE), code, corrected))
    assert (bank_of(Autopay.objects.get()), outcome.changed) == (bank, bank != BANK)


@pytest.mark.parametrize(("size", "cause"), [(20_000_000, "was read"), (20_000_001, "larger than 20 MB")])
def test_a_file_of_returns_is_read_up_to_twenty_megabytes(monkeypatch, size, cause):
    def read_file(content):
        raise Refused("It was read.")

    monkeypatch.setattr("billing.services.collecting.bank_returns.read_file", read_file)
    with pytest.raises(Refused, match=cause):
        answer(bytes(size))


def test_every_unmatched_notice_is_shown_and_the_first_fifty_go_on_record(monkeypatch):
    notice = Entry(26, "", "", 500, "", "A Stranger", reason="R01", original_trace="7")
    monkeypatch.setattr("billing.services.collecting.bank_returns.read_file", lambda content: [notice] * 51)
    said = "R01 for A Stranger, $5.00, trace 7, matches no draft made here."
    assert answer(b"").unmatched == [said] * 51
    assert recorded("bank_returns.imported")[0].count(said) == 50


def test_the_first_file_begins_at_trace_number_one():
    drafted()
    assert traces(export(DUE)) == ["123456780000001"]


@pytest.mark.parametrize(
    ("code", "retries", "status", "retry_on"),
    [
        ("R01", 1, "active", "02-26"),
        ("R01", 0, "active", None),
        ("R01", 1, "ended", None),
        ("R03", 1, "active", None),
    ],
)
def test_only_a_lack_of_funds_under_a_standing_authorization_is_tried_again(code, retries, status, retry_on):
    drafted()
    set_policy(draft_retries=retries)
    sent = export(DUE)
    Autopay.objects.update(status=status)
    answer(bank_answer(sent, code))
    assert told("payment_failed")[0]["retry_on"] == (on(retry_on) or "")
