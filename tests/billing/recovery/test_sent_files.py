"""The files of drafts that went to the bank since the backup are uploaded, and none is repeated."""

from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.errors import Refused
from billing.models import Account
from billing.models.bank_files import BankFile
from billing.models.collecting import Autopay
from billing.models.outbox import Mail
from billing.models.recovery import FoundPayment
from billing.nacha.records import BankAccount
from billing.services.collecting import bank_drafts
from billing.services.collecting.bank_drafts import hand_out, make_bank_file
from billing.services.collecting.bank_numbers import encrypt_again, seal_bank
from billing.services.collecting.bank_returns import import_returns
from billing.services.customers.requests import submit_request
from billing.services.ledger.agreements import agree_plan
from billing.services.recovery.found_drafts import credit_draft
from tests.billing.collecting.paying import BANK, bank_answer, enroll, set_policy
from tests.billing.staff.office_pages import visit


def upload(town, text, **fields):
    content = text if isinstance(text, bytes) else text.encode()
    page = visit(town.clerk, "restore/bank-file/")
    return page.send({"was_sent": "on", **fields}, file=SimpleUploadedFile("drafts.ach", content))


def traces(text):
    return [int(line[87:94]) for line in text.splitlines() if line[0] == "6"]


@pytest.fixture
def homes(town, disaster):
    """Each owes $100 on February 23, and the second has a limit of $60."""
    homes = [town.on_autopay(), town.on_autopay(limit=60)]
    town.bill(2, *homes)
    disaster.back_up()
    return homes


def test_the_drafts_are_posted_on_their_day_and_the_next_file_repeats_none(town, disaster, homes):
    assert town.draft("02-23") == [100, 60]
    town.on("02-26")
    disaster.restore()
    for path in ("restore/", "restore/finish/", "money/drafts/"):
        assert f"in no file here: account {homes[0].account.number} (" in visit(town.clerk, path).text
    page = upload(town, town.last_file)
    assert page.said == ["Recorded 2 drafts of $160.00 for Feb 23, 2026."] and "were due" not in page.text
    assert "recorded already" in upload(town, town.last_file).said[0]
    disaster.finish()
    assert town.draft("02-27") == [] and [town.balance(home) for home in homes] == [0, 40]
    assert homes[0].account.entries.get(kind="payment").posted_on == date(2026, 2, 23)
    assert not Mail.objects.filter(template="receipt", status="waiting")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "").encode(),
        lambda text: "\n".join(map(str.rstrip, text.splitlines())).encode("utf-16"),
    ],
)
def test_a_file_that_was_saved_again_is_the_same_file(town, disaster, homes, saved):
    town.draft("02-23")
    disaster.restore()
    upload(town, saved(town.last_file))
    assert "recorded already" in upload(town, town.last_file).said[0]
    disaster.finish()
    assert hand_out(BankFile.objects.get(), actor=None) == town.last_file


def test_files_in_any_order_leave_the_trace_numbers_going_on_and_returns_matching(town, disaster, homes):
    set_policy(sealed_bank=seal_bank(BANK))
    disaster.back_up()
    town.draft("02-23")
    february = town.last_file
    town.bill(3, *homes)
    town.draft("03-23")
    disaster.restore()
    upload(town, town.last_file)
    upload(town, february)
    town.bounce("R02", february)
    disaster.finish()
    assert Autopay.objects.get(account=homes[0].account).status == "stopped"
    later = town.on_autopay(town.home(start="03-01"))
    town.bill(4, later)
    town.draft("04-23")
    assert traces(town.last_file) == [7, 8]


@pytest.mark.parametrize("is_return_in_backup", [True, False])
def test_a_draft_that_was_presented_again_is_not_presented_a_third_time(town, disaster, is_return_in_backup):
    home = town.on_autopay()
    town.bill(2, home)
    town.draft("02-23")
    first = town.last_file
    disaster.back_up()
    town.on("02-25")
    town.bounce()
    if is_return_in_backup:
        disaster.back_up()
    assert town.draft("03-04") == [100]
    disaster.restore()
    upload(town, town.last_file)
    town.bounce(file=first)
    town.bounce()
    disaster.finish()
    assert town.draft("03-20") == [] and town.balance(home) == 125


def test_an_installment_has_had_its_turn(town, disaster):
    home = town.home()
    town.bill(2, home)
    town.on("03-02")
    town.on_autopay(home, limit=30)
    agree_plan(home.account, instalments=2, first_due_on=date(2026, 3, 16), by_autopay=True, **town.why)
    disaster.back_up()
    assert town.draft("03-16") == [30]
    disaster.restore()
    upload(town, town.last_file)
    disaster.finish()
    assert town.draft("03-18") == [] and town.draft("04-16") == [30]


def test_a_draft_made_smaller_by_a_lost_check_brings_no_second_draft_and_no_late_charge(
    town, disaster, homes
):
    town.pay(homes[0], 30)
    assert town.draft("02-23") == [70, 60]
    disaster.restore()
    upload(town, town.last_file)
    disaster.finish()
    town.night("02-26")
    assert town.draft("02-27") == [] and town.balance(homes[0]) == 30


def test_a_draft_that_went_late_still_counts_from_the_due_date(town, disaster, homes):
    town.draft("02-27")
    disaster.restore()
    upload(town, town.last_file)
    disaster.finish()
    town.night("03-10")
    assert town.late_bills(homes[0]) == []


def test_of_two_statements_that_were_due_only_the_one_drafted_has_had_its_turn(town, disaster):
    home = town.on_autopay()
    town.bill(2, home)
    town.bill(3, home, ccf=20)
    disaster.back_up()
    submit_request(home, "question", bill=home.bills.earliest("end"), **town.now)
    assert town.draft("03-23") == [120]
    disaster.restore()
    upload(town, town.last_file)
    disaster.finish()
    assert town.draft("03-25") == [100] and town.balance(home) == 0


def test_a_return_fee_that_bounces_draws_no_fee_of_its_own(town, disaster):
    home = town.home()
    enroll(home, on=town.today, return_fee_cents=2500)
    town.bill(2, home)
    town.draft("02-23")
    town.bounce()
    town.pay(home, 100)
    town.bill(3, home)
    disaster.back_up()
    assert town.draft("03-23") == [25, 100]
    disaster.restore()
    upload(town, town.last_file)
    assert town.balance(home) == 0
    town.bounce()
    assert town.balance(home) == 25


def test_a_prenote_that_went_is_not_sent_again(town, disaster):
    enroll(town.home(), on=town.today, sec_code="WEB", is_online=True)
    disaster.back_up()
    assert town.draft("01-06") == [0]
    disaster.restore()
    upload(town, town.last_file)
    disaster.finish()
    assert town.draft("01-07") == [] and Autopay.objects.get().usable_from == date(2026, 1, 9)


def test_autopay_begun_since_the_backup_is_credited_and_listed_and_can_bounce(town, disaster):
    home = town.home()
    town.bill(2, home)
    disaster.back_up()
    enroll(home, on=town.today, bank=BankAccount("011000015", "555001", is_savings=True))
    town.draft("02-23")
    disaster.restore()
    assert "It is credited. Autopay from" in upload(town, town.last_file).card("To look into").text
    assert town.balance(home) == 0 and Autopay.objects.get().status == "ended"
    town.bounce("R10")
    assert town.balance(home) == 100


def test_a_draft_for_an_account_opened_since_waits_for_staff_through_a_change_of_key(
    town, disaster, settings
):
    disaster.back_up()
    lost = town.on_autopay()
    town.bill(2, lost)
    town.draft("02-23")
    disaster.restore()
    again = town.home()
    Account.objects.update(number=lost.account.number)
    page = upload(town, town.last_file)
    assert "matches no account" in page.text and town.balance(again) == 0
    assert BANK.number not in page.response.text
    settings.BANK_KEYS = ["n" * 32]
    encrypt_again()
    settings.SECRET_KEY = "another"
    form = visit(town.clerk, page.link("Credit it").removeprefix("/staff/"))
    form.send(account=lost.account.number).confirm()
    credit_draft(FoundPayment.objects.get(), again.account, today=town.today)
    assert town.balance(again) == -100


def test_long_account_numbers_are_told_apart_by_their_bank_accounts(town, disaster):
    homes = [town.home(), town.home()]
    for at, home in enumerate(homes):
        Account.objects.filter(pk=home.account_id).update(number=f"district-north-000{at}")
        enroll(home, on=town.today, bank=BankAccount("011000015", f"9000{at}"))
    town.bill(2, homes[1])
    disaster.back_up()
    town.draft("02-23")
    disaster.restore()
    upload(town, town.last_file)
    assert [town.balance(home) for home in homes] == [0, 0]


def test_a_draft_that_staff_keyed_by_hand_is_credited_once_and_its_return_is_not_lost(town, disaster, homes):
    town.draft("02-23")
    town.on("02-23")
    disaster.restore()
    town.pay(homes[0], 100)
    for _ in range(2):
        town.bounce("R02")
    [listed] = visit(town.clerk, "restore/").card("To look into").rows()
    assert "The bank sent this back" in listed and "Credit it" not in listed
    page = upload(town, town.last_file)
    assert "entered by hand" in page.text and [town.balance(home) for home in homes] == [0, 40]
    page.response.client.post(page.find("//form[button='It is that one']/@action")[0])
    assert town.balance(homes[0]) == 0
    town.bounce("R02")
    assert town.balance(homes[0]) == 125 and not visit(town.clerk, "restore/").card("To look into")


def test_a_file_that_is_uploaded_too_late_lists_who_was_debited_twice(town, disaster, homes):
    town.draft("02-23")
    forgotten = town.last_file
    disaster.restore()
    disaster.finish()
    assert town.draft("02-25") == [100, 60]
    page = upload(town, forgotten)
    assert "New under “To look into”: 2." in page.text and page.text.count("debits them again") == 2
    assert [town.balance(home) for home in homes] == [-100, -20]


def test_a_lost_file_of_drafts_is_no_file_of_returns(town, disaster, homes):
    town.draft("02-23")
    disaster.restore()
    with pytest.raises(Refused, match="This is a file of drafts"):
        import_returns(town.last_file.encode(), **town.now)


def test_a_file_in_the_backup_is_only_marked_as_sent(town, disaster, homes):
    town.on("02-22")
    file = make_bank_file(**town.now)
    disaster.back_up()
    text = hand_out(file, actor=None)
    disaster.restore()
    assert "Upload it if it was sent" in visit(town.clerk, "restore/").text
    assert "Upload it if" not in upload(town, text).text
    assert [town.balance(home) for home in homes] == [0, 40]


def test_a_backup_made_while_the_file_was_being_made_has_its_first_drafts(town, disaster, homes, monkeypatch):
    add = bank_drafts._add_drafts
    points = []

    def back_up_after_first(*arguments):
        add(*arguments)
        points.append(points or disaster.back_up())

    monkeypatch.setattr(bank_drafts, "ACCOUNTS_AT_ONCE", 1)
    monkeypatch.setattr(bank_drafts, "_add_drafts", back_up_after_first)
    town.draft("02-23")
    disaster.restore()
    assert [town.balance(home) for home in homes] == [0, 100]
    upload(town, town.last_file)
    town.bounce("R10")
    assert [town.balance(home) for home in homes] == [100, 40] and BankFile.objects.get().debits == 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: "account,amount\n1,2", "not a NACHA file"),
        (lambda text: text[:300], "cut short|damaged"),
        (lambda text: bank_answer(text, "R01"), "file of returns"),
        (lambda text: text.replace("1234567890", "9999999999"), "another company ID"),
        (lambda text: text.replace("260223", "269999"), "as Ratesite makes them"),
        (lambda text: text[:23] + "250101" + text[29:], "older than the backup"),
    ],
)
def test_any_other_file_is_refused_with_its_cause(town, disaster, homes, spoil, cause):
    town.draft("02-23")
    disaster.restore()
    refusal = upload(town, spoil(town.last_file)).refusal
    assert any(each in refusal for each in cause.split("|")) and not BankFile.objects.exists()


def test_staff_must_say_that_the_file_went(town, disaster, homes):
    town.draft("02-23")
    disaster.restore()
    assert upload(town, town.last_file, was_sent="").errors.keys() == {"was_sent"}
