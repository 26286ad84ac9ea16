"""A file of drafts when the disk is full, the key is wrong, the process dies, or a customer is paying."""

import errno
import threading
import tracemalloc
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from billing.errors import Refused
from billing.models import AuditEvent
from billing.models.bank_files import BankFile
from billing.services.collecting import bank_drafts
from billing.services.collecting.bank_drafts import hand_out, make_bank_file
from billing.services.collecting.bank_numbers import seal_bank
from billing.services.collecting.bank_returns import import_returns
from billing.services.common.waiting import waiting_at_most
from billing.services.health import keys
from billing.services.ledger.balances import balance_cents
from tests.billing.collecting.paying import BANK, BILL, bank_answer, billed, debits_in, enroll, set_policy
from tests.billing.scenario import pay
from tests.billing.staff.office_pages import visit
from tests.factories import day


class FullDisk(StringIO):
    """As with a real file, the fault shows only when the buffer is written."""

    def flush(self):
        raise OSError(errno.ENOSPC, "No space left on device")


def export(out=None):
    out = out or StringIO()
    said = StringIO()
    call_command("export_ach", stdout=out, stderr=said)
    return debits_in(out.getvalue()), said.getvalue()


@pytest.fixture
def homes(town):
    homes = [town.on_autopay() for _ in range(3)]
    town.bill(2, *homes)
    town.on("02-20")
    return homes


def test_a_file_that_could_not_be_written_comes_out_at_the_next_try(town, homes):
    with pytest.raises(CommandError, match=r"No space left on device.*run this again"):
        export(FullDisk())
    assert "Bank files not downloaded 1" in visit(town.clerk, "").text
    debits, said = export()
    assert debits == [10000] * 3 and "made earlier" in said
    assert export() == ([], "No drafts are due, so there is no file.\n")
    assert [town.balance(home) for home in homes] == [0] * 3


def test_a_file_that_a_clerk_made_is_left_for_the_clerk(town, homes):
    make_bank_file(**town.now)
    assert export()[0] == [] and BankFile.objects.get().downloaded_at is None


@pytest.mark.parametrize("then", ["make", "download"])
def test_a_file_that_was_cut_off_loses_and_repeats_no_draft(town, homes, monkeypatch, then):
    credit = bank_drafts.credit

    def die_at_second(attempts, **options):
        if attempts[0].account_id == homes[1].account_id:
            raise KeyboardInterrupt
        credit(attempts, **options)

    monkeypatch.setattr(bank_drafts, "ACCOUNTS_AT_ONCE", 1)
    with monkeypatch.context() as dying, pytest.raises(KeyboardInterrupt):
        dying.setattr(bank_drafts, "credit", die_at_second)
        make_bank_file(**town.now)
    assert [town.balance(home) for home in homes] == [0, 100, 100]
    first = debits_in(hand_out(BankFile.objects.get(), actor=None)) if then == "download" else []
    assert first + town.draft("02-23") == [10000] * len(first) + [100] * (3 - len(first))
    assert sum(file.total_cents for file in BankFile.objects.all()) == 30000


def test_a_payment_goes_through_while_a_file_is_being_made(transactional_db, monkeypatch):
    services = [billed(), billed()]
    for service in services:
        enroll(service)
    add = bank_drafts._add_drafts
    paid = []

    def pay_both():
        with waiting_at_most(2):
            paid.extend(pay(each, "2.90", "2026-02-16", each.number) for each in services)
        connection.close()

    def add_then_pay(*arguments):
        add(*arguments)
        if not paid:
            payer = threading.Thread(target=pay_both)
            payer.start()
            payer.join()

    monkeypatch.setattr(bank_drafts, "ACCOUNTS_AT_ONCE", 1)
    monkeypatch.setattr(bank_drafts, "_add_drafts", add_then_pay)
    file = make_bank_file(today=day("2026-02-16"), actor=None)
    assert paid == [True, True] and debits_in(hand_out(file, actor=None)) == [BILL, 10000]
    assert [balance_cents(each.account_id) for each in services] == [-290, 0]


def test_an_unreadable_account_is_named_and_stops_nobody_elses_draft(town, homes, settings, monkeypatch):
    monkeypatch.setattr(keys, "TRIED", 1)
    key = settings.SECRET_KEY
    settings.SECRET_KEY = "another"
    homes[1].account.autopays.update(sealed_bank=seal_bank(BANK))
    settings.SECRET_KEY = key
    debits, said = export()
    assert debits == [10000] * 2 and f"account {homes[1].account.number} (" in said
    assert f"account {homes[1].account.number} (" in visit(town.clerk, "").text
    page = visit(town.clerk, "money/drafts/")
    assert page.link(homes[1].account.name) == f"/staff/accounts/{homes[1].account_id}/"
    town.night("03-10")
    assert town.late_bills(homes[1]) == []
    settings.BANK_KEYS = [key, "another"]
    assert export()[0] == [10000]


def test_an_unreadable_account_of_the_utilitys_own_posts_nothing(town, homes):
    set_policy(sealed_bank="unreadable")
    with pytest.raises(Refused, match="Your own account"):
        make_bank_file(**town.now)
    assert town.balance(homes[0]) == 100


def test_a_nul_in_a_returns_file_is_read_as_a_space(town, homes):
    town.draft("02-23")
    ours = bank_answer(town.last_file, "R01").replace(b"ZOE ", b"ZOE\0")
    stray = ours.replace(b"R01123456780000001", b"R0112345678\x00000009")
    assert "matches no draft" in import_returns(stray, **town.now).unmatched[0]
    assert import_returns(ours + b"\r\n" + b"\0" * 200, **town.now).returned == 1
    assert not any("\0" in each.description for each in AuditEvent.objects.all())


@pytest.mark.parametrize("start", [b"", b"101\n"])
def test_a_returns_file_of_short_lines_is_refused_without_being_held_as_records(town, start):
    content = start + b"6\n" * 1_000_000
    tracemalloc.start()
    with pytest.raises(Refused, match=r"not a NACHA file|Record 2"):
        import_returns(content, **town.now)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * len(content)


def test_the_office_makes_its_file_outside_any_transaction_of_the_pages(town, homes, monkeypatch):
    depths = []
    monkeypatch.setattr(
        bank_drafts, "make_bank_file", lambda **_: depths.append(len(connection.atomic_blocks))
    )
    visit(town.clerk, "money/drafts/").send()
    assert depths == [len(connection.atomic_blocks)]
