"""After a restore, nobody is debited, charged late, sent a notice or shut off until staff say so."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from billing.errors import Refused
from billing.models import BillingCycle, Run
from billing.models.bank_files import BankFile
from billing.models.orders import ServiceOrder
from billing.models.outbox import Mail
from billing.models.recovery import Recovery
from billing.services.collecting.bank_drafts import hand_out, make_bank_file
from billing.services.collecting.card_debits import plan_card_debits
from billing.services.collecting.providers.choosing import current_provider
from billing.services.issuing.runs import start_due_cycles, start_run
from billing.services.money.adjustments import adjust
from billing.services.past_due import notices
from billing.services.records.moves import move_out
from billing.services.recovery.restores import begin_recovery
from billing.tasks import collecting as tasks
from tests.billing.recovery.conftest import run, taken, with_card
from tests.billing.staff.office_pages import visit
from tests.pages import text_of


def pause(disaster):
    disaster.back_up()
    return disaster.restore()


def test_no_draft_is_made_or_handed_out(town, disaster):
    first, second = town.on_autopay(), town.on_autopay()
    town.bill(2, first)
    town.on("02-22")
    file = make_bank_file(**town.now)
    town.bill(3, second)
    pause(disaster)
    with pytest.raises(Refused, match="A backup was restored"):
        town.draft("03-23")
    with pytest.raises(Refused, match="A backup was restored"):
        hand_out(file, actor=None)
    with pytest.raises(CommandError, match="After a restore"):
        call_command("export_ach")
    assert town.balance(second) == 100 and BankFile.objects.count() == 1
    disaster.finish()
    assert town.draft("03-23") == [100]


@pytest.mark.parametrize("is_planned", [False, True])
def test_no_card_is_charged_even_if_the_backup_had_planned_it(town, stripe, disaster, is_planned):
    home = with_card(town, stripe)
    town.bill(2, home)
    town.on("02-23")
    if is_planned:
        plan_card_debits(current_provider(), town.today)
    pause(disaster)
    for task in (tasks.charge_cards, tasks.send_card_debits, tasks.catch_up_payments):
        run(task)
    assert taken(stripe) == [] and plan_card_debits(current_provider(), town.today) == []
    disaster.finish()
    run(tasks.charge_cards)
    assert taken(stripe) == [100]


def test_late_charges_and_reminders_wait_and_then_go_by_each_payments_own_date(town, disaster):
    paid, unpaid = town.home(), town.home()
    town.bill(2, paid, unpaid)
    pause(disaster)
    town.night("03-10")
    assert town.late_bills(paid) == town.late_bills(unpaid) == []
    assert not Mail.objects.filter(template="payment_reminder")
    town.on("02-20")
    town.pay(paid, 100)
    disaster.finish()
    town.night("03-11")
    assert (town.late_bills(paid), town.late_bills(unpaid)) == ([], [2])
    assert [mail.account for mail in Mail.objects.filter(template="payment_reminder")] == [unpaid.account]


def test_a_reminder_that_was_waiting_is_dropped_and_a_receipt_is_not(town, disaster):
    home = town.home()
    town.bill(2, home)
    town.night("03-10")
    Mail.objects.create(account=home.account, key="paid", template="receipt")
    pause(disaster)
    assert dict(Mail.objects.values_list("template", "status")) == {
        "payment_reminder": "dropped",
        "receipt": "waiting",
    }


def test_an_ordered_shut_off_is_withdrawn_and_cannot_be_approved_again(town, disaster):
    service, order = town.ordered()
    pause(disaster)
    order.refresh_from_db()
    assert (order.status, order.outcome) == ("withdrawn", "The office is bringing its records up to date.")
    with pytest.raises(Refused, match="A backup was restored"):
        town.approve(service)
    disaster.finish()
    assert town.approve(service).status == ServiceOrder.Status.OPEN


def test_no_notice_is_made(town, disaster):
    town.adopt("texas")
    town.billed("2026-10-02")
    town.go_to("2026-11-14")
    assert "Notices to print" in visit(town.clerk, "").text
    pause(disaster)
    assert "Notices to print" not in visit(town.clerk, "").text
    with pytest.raises(Refused, match="A backup was restored"):
        notices.make_batch("notice", **town.now)
    disaster.finish()
    assert town.give("notice", "2026-11-14")


def test_a_closed_account_is_not_asked_for_a_fee(town, disaster):
    home = town.home()
    town.on("02-01")
    move_out(home, town.today, {home.meter.pk: Decimal(16)}, **town.now)
    adjust(home.account, Decimal(20), **town.why)
    pause(disaster)
    town.go_to("02-02")
    assert home.account.statements.count() == 1
    disaster.finish()
    town.go_to("02-03")
    assert home.account.statements.count() == 2


def test_no_run_starts_by_itself(town, disaster):
    town.home()
    start_run(through=town.today, today=town.today, queue=False)
    BillingCycle.objects.create(name="All", months=1, read_day=1, automatic=True)
    pause(disaster)
    assert start_due_cycles(date(2026, 3, 20)) == [] and Run.objects.count() == 1
    disaster.finish()
    assert len(start_due_cycles(date(2026, 3, 20))) == 1


def test_customers_guests_and_staff_are_told(town, disaster, client):
    home = town.home()
    town.bill(2, home)
    warning = "a payment made since Feb 2, 2026 may not show yet. If you have paid, do not pay again."
    assert warning not in town.page(home)
    pause(disaster)
    assert warning in town.page(home) and warning in text_of(client.get("/rates/"))
    assert "since Feb 2, 2026 may be missing" in visit(town.clerk, f"accounts/{home.account_id}/").text
    assert visit(town.clerk, "").link("After a restore") == "/staff/restore/"
    disaster.finish()
    assert warning not in town.page(home) and "restored" not in visit(town.clerk, "").text


def test_a_backup_made_during_a_pause_keeps_the_earlier_day(town, disaster):
    first = pause(disaster)
    town.on("01-09")
    again = begin_recovery(first.restored_at.replace(day=8), today=town.today)
    assert (again.pk, again.backup_made_on, again.restored_at.day) == (first.pk, date(2026, 1, 1), 9)


def test_a_restore_by_other_means_can_be_declared(town):
    with pytest.raises(CommandError, match="future"):
        call_command("mark_restored", "2026-01-02")
    call_command("mark_restored", "2025-12-30")
    assert Recovery.objects.get(finished_at=None).backup_made_on == date(2025, 12, 30)


def test_staff_finish_only_by_saying_that_each_step_is_done(town, disaster):
    assert "No backup has been restored" in visit(town.clerk, "restore/").text
    pause(disaster)
    form = visit(town.clerk, "restore/finish/")
    assert form.send(drafts="on").errors.keys() == {"payments", "other_work"}
    assert form.send(drafts="on", payments="on", other_work="on").said == ["Collecting goes on."]
    assert Recovery.objects.get().finished_by == town.clerk
