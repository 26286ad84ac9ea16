"""Autopay through the utility's own bank: how much, when, and what the bank sends back."""

from dataclasses import replace
from datetime import date

import achkit
import pytest

from billing.errors import Refused
from billing.models.collecting import Autopay
from billing.nacha.days import banking_day_from, banking_days_after
from billing.services.books.verifying import verify_ledger
from billing.services.collecting.bank_drafts import make_bank_file
from billing.services.collecting.bank_numbers import bank_of
from billing.services.collecting.bank_returns import import_returns
from billing.services.collecting.enrolling import stop_autopay
from billing.services.common.mail import announce_statements
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.plans import agree_plan
from billing.web.statements import statement_context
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
from tests.billing.scenario import late_cents, pay, pump, rebill_stale, shop_in_2026
from tests.factories import add_reads, bill_through, day


def answer(text, code, corrected="", on="2026-02-19"):
    return import_returns(bank_answer(text, code, corrected), today=day(on), actor=None)


def says(service):
    context = statement_context(service.account.statements.latest("pk"), "en")
    return " ".join(line.text for line in context["when_to_pay"])


def enrolled_and_billed(due_days=15, **terms):
    service = shop_in_2026(0, 10, contract={"due_days": due_days})
    enroll(service, **terms)
    bill_through("2026-02-01")
    return service


def test_banking_days_are_the_federal_reserves():
    assert banking_day_from(date(2026, 7, 3)) == date(2026, 7, 3)
    assert banking_day_from(date(2026, 2, 14)) == date(2026, 2, 17)
    assert banking_days_after(date(2026, 11, 25), 2) == date(2026, 11, 30)


def test_the_amount_due_is_drafted_on_the_due_date_and_once(db):
    service = enrolled_and_billed()
    announce_statements()
    assert (
        says(service) == "Do not pay. Autopay pays on Feb 17, 2026."
        and says(service) in mails("statement")[0]
    )
    assert [debits_in(export(on)) for on in ("2026-02-13", "2026-02-17", "2026-02-17")] == [[], [BILL], []]
    assert balance_cents(service.account_id) == 0 and verify_ledger().faults == []


def test_an_independent_library_reads_the_file(service):
    enroll(service)
    for number in range(6):
        enroll(billed(), bank=replace(BANK, is_savings=True), sec_code=("CCD", "WEB")[number % 2])
    text = export("2026-02-17")
    assert achkit.validate(text)["errors"] == []
    batches = achkit.parse(text)["batches"]
    assert [len(batch["entries"]) for batch in batches] == [3, 1, 3]
    lines = text.splitlines()
    assert ({len(line) for line in lines}, len(lines)) == ({94}, 20) and text.isascii()
    number = service.account.number
    assert (
        f"6270110000157700123456       0000010290{number:15}ZOE EXAMPLE-LONGNAME D  0123456780000004" in lines
    )
    assert f"9000003000002000000070007700007{7 * BILL:012}{0:012}".ljust(94) in lines


@pytest.mark.parametrize(("paid", "debits"), [("40", [6290]), ("102.89", [1]), ("102.90", []), ("200", [])])
def test_a_payment_in_between_lowers_the_draft(service, paid, debits):
    enroll(service)
    pay(service, paid, "2026-02-10")
    assert debits_in(export("2026-02-17")) == debits


def test_a_cap_is_never_passed_and_the_statement_says_so(db):
    service = enrolled_and_billed(cap_cents=6000)
    assert says(service) == "Pay $42.90 by Feb 17, 2026. Autopay will pay $60.00 on Feb 17, 2026."
    assert (debits_in(export("2026-02-17")), export("2026-02-18")) == ([6000], "")


@pytest.mark.parametrize(("reading", "first", "second"), [(5, [6780], []), (12, [BILL], [1404])])
def test_a_rebill_lowers_the_draft_at_once_and_an_increase_waits_for_its_notice(
    service, reading, first, second
):
    enroll(service)
    add_reads(service.meter, {"2026-02-01": reading}, correct=True)
    rebill_stale("2026-02-12")
    assert [debits_in(export(on)) for on in ("2026-02-17", "2026-02-26", "2026-02-27")] == [first, [], second]
    assert balance_cents(service.account_id) == 0


def test_a_later_bill_waits_for_its_own_due_date(service):
    enroll(service)
    add_reads(service.meter, {"2026-03-01": 15})
    bill_through("2026-03-01")
    assert [debits_in(export(on)) for on in ("2026-03-03", "2026-03-17")] == [[BILL], [6780]]


def test_ten_days_notice_come_before_a_nearer_due_date(db):
    assert "Feb 12" in says(enrolled_and_billed(due_days=3))
    assert [debits_in(export(on)) for on in ("2026-02-11", "2026-02-12")] == [[], [BILL]]


def test_under_a_plan_only_new_bills_are_drafted(service):
    today = date(2026, 2, 10)
    agree_plan(
        service.account,
        instalments=3,
        first_due_on=date(2026, 3, 20),
        reason="Asked",
        today=today,
        actor=None,
    )
    enroll(service)
    add_reads(service.meter, {"2026-03-01": 15})
    assert export("2026-02-17") == ""
    bill_through("2026-03-01")
    assert debits_in(export("2026-03-17")) == [6780]


def test_a_file_made_late_costs_the_customer_no_late_charge(db):
    enroll(well := pump(100))
    assert post_late_charges(date(2026, 4, 30)) == 0
    assert debits_in(export("2026-05-05")) == [142515]
    post_late_charges(date(2026, 6, 30))
    assert late_cents(well) == [] and verify_ledger().faults == []


def test_a_bill_due_before_enrolling_or_after_stopping_is_left_alone(service):
    enroll(service, on="2026-02-17")
    enroll(stopped := billed())
    stop_autopay(stopped.account, today=date(2026, 2, 10), actor=None)
    assert export("2026-02-18") == "" and says(service) == says(stopped) == "Pay by Feb 17, 2026"


def test_an_online_enrollment_is_tried_by_a_prenote_three_banking_days_ahead(service):
    enroll(service)
    enroll(service, on="2026-02-12", bank=replace(BANK, number="5551"), sec_code="WEB", is_online=True)
    prenote = export("2026-02-13")
    assert "\n6280110000155551 " in prenote and achkit.validate(prenote)["errors"] == []
    assert [debits_in(export(on)) for on in ("2026-02-18", "2026-02-19")] == [[], [BILL]]


@pytest.mark.parametrize("settles_on", [date(2026, 2, 13), date(2026, 3, 23)])
def test_a_day_past_or_far_ahead_is_refused(service, settles_on):
    enroll(service)
    with pytest.raises(Refused, match="31 days"):
        make_bank_file(settles_on=settles_on, today=date(2026, 2, 17), actor=None)


def test_lack_of_funds_costs_one_fee_and_is_tried_again_twice_at_most(service):
    enroll(service)
    set_policy(returned_payment_fee=25, draft_retries=2)
    first = export("2026-02-17")
    assert (answer(first, "R01").returned, answer(first, "R01").known) == (1, 1)
    assert balance_cents(service.account_id) == BILL + 2500 and "Feb 26" in mails("payment_failed")[0]
    assert export("2026-02-25") == "" and "Do not pay" not in says(service)
    for on, returned_on in (("2026-02-26", "2026-03-02"), ("2026-03-09", "2026-03-11")):
        again = export(on)
        assert debits_in(again) == [BILL] and "RETRY PYMT" in again
        answer(again, "R09", on=returned_on)
    assert export("2026-04-01") == "" and balance_cents(service.account_id) == BILL + 2500


def test_a_draft_is_not_tried_again_once_part_is_paid(service):
    enroll(service)
    answer(export("2026-02-17"), "R01")
    pay(service, "0.01", "2026-02-20")
    assert export("2026-02-26") == ""


def test_a_retry_and_the_next_bill_in_one_file_take_each_once(service):
    enroll(service)
    answer(export("2026-02-17"), "R01")
    add_reads(service.meter, {"2026-03-01": 15})
    bill_through("2026-03-01")
    assert sorted(debits_in(export("2026-03-17"))) == [6780, BILL]


@pytest.mark.parametrize(("code", "fee"), [("R02", 2500), ("R03", 0), ("R08", 2500), ("R10", 0)])
def test_any_other_return_stops_autopay(service, code, fee):
    enroll(service)
    set_policy(returned_payment_fee=25)
    answer(export("2026-02-17"), code)
    assert (Autopay.objects.get().status, balance_cents(service.account_id)) == ("stopped", BILL + fee)
    assert export("2026-03-05") == "" and len(mails("autopay_stopped")) == 1


def test_a_late_return_leaves_a_newer_authorization_alone(service):
    enroll(service)
    sent = export("2026-02-17")
    enroll(service, on="2026-03-01", bank=replace(BANK, number="5551"))
    answer(sent, "R10", on="2026-04-10")
    assert Autopay.objects.latest("pk").status == "active" and balance_cents(service.account_id) == BILL


def test_a_returned_prenote_stops_autopay(service):
    enroll(service, sec_code="WEB", is_online=True)
    answer(export("2026-01-13"), "R03", on="2026-01-15")
    assert export("2026-02-17") == "" and Autopay.objects.get().status == "stopped"


@pytest.mark.parametrize(
    ("code", "corrected", "changes"),
    [
        ("C01", "998877", {"number": "998877"}),
        ("C02", "123456780", {"routing": "123456780"}),
        ("C03", "123456780   998877", {"routing": "123456780", "number": "998877"}),
        ("C05", "37", {"is_savings": True}),
        ("C06", f"{'998877':20}37", {"number": "998877", "is_savings": True}),
        (
            "C07",
            f"123456780{'998877':17}37",
            {"routing": "123456780", "number": "998877", "is_savings": True},
        ),
        ("C02", "123456789", {}),
        ("C04", "A NEW NAME", {}),
    ],
)
def test_a_notice_of_change_is_applied_if_it_is_sound(service, code, corrected, changes):
    enroll(service)
    outcome = answer(export("2026-02-17"), code, corrected)
    assert bank_of(Autopay.objects.get()) == replace(BANK, **changes)
    assert (len(outcome.unmatched), balance_cents(service.account_id)) == (not changes, 0)


def test_a_return_of_another_amount_is_not_ours(service):
    enroll(service)
    assert answer(export("2026-02-17").replace("0000010290", "0000010291"), "R01").unmatched
    assert balance_cents(service.account_id) == 0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content[:380], "cut short"),
        (lambda content: content.replace(b"0000010290", b"0000010291", 1), "do not match"),
        (lambda content: b"account,amount", "not a NACHA file"),
        (lambda content: content.replace(b"\n626", b"\n6X6"), "Record 3"),
        (lambda content: content + b"\n" + content, "More records"),
    ],
)
def test_a_damaged_file_changes_nothing(service, damage, cause):
    enroll(service)
    with pytest.raises(Refused, match=cause):
        import_returns(damage(bank_answer(export("2026-02-17"), "R01")), today=date(2026, 2, 19), actor=None)
    assert balance_cents(service.account_id) == 0


@pytest.mark.parametrize("ending", ["", "\n", "\r"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_file_reads_alike_however_it_was_saved(service, ending, encoding):
    enroll(service)
    lines = bank_answer(export("2026-02-17"), "R01").decode().splitlines()
    content = ending.join(line.ljust(94) for line in lines).encode(encoding)
    assert import_returns(content, today=date(2026, 2, 19), actor=None).returned == 1
