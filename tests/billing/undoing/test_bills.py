"""Undoing runs, rebills, single bills and the changes behind them."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Action, BillingCycle, Meter, Run, Statement
from billing.models.budgets import Budget
from billing.models.fees import Fee
from billing.services.common.mail import announce_statements
from billing.services.customers.schedules import change_schedule
from billing.services.customers.terms import set_terms
from billing.services.issuing import recalling
from billing.services.issuing.chunks import work_on_chunk
from billing.services.issuing.printing import print_run, statements_of_run
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.issuing.runs import start_due_cycles, start_rebill_run, start_run, wait_for
from billing.services.ledger.write_offs import write_off
from billing.services.maintenance import save_record
from billing.services.money.fees import charge_fee
from billing.services.undoing.undoing import (
    LaterWorkRests,
    action_for_bill,
    forget_old_actions,
    go_on_undoing,
    undo,
)
from tests.billing.by_hand import on
from tests.billing.owing.town import PICKUP, WATER
from tests.billing.staff.front_desk import FLATS
from tests.billing.undoing.mistakes import last_action, picture, post_arrives, read_and_run, run, take_back
from tests.factories import add_reads, live_bills, totals
from tests.tariffs.publishing import publish_schedule


@pytest.fixture
def homes(town, settings):
    """Three, in two chunks, each billed $100 for January and read for February."""
    settings.BILLING_CHUNK_SIZE = 2
    homes = [town.home() for _ in range(3)]
    read_and_run(town, 2, *homes)
    post_arrives()
    town.on("03-02")
    for home in homes:
        home.reading = 32
        add_reads(home.meter, {on("03-01"): 32})
    return homes


def correct(town, home, reading, day="02-01"):
    add_reads(home.meter, {on(day): reading}, correct=True)


def rebill_stale(town):
    return rebill(stale_scope(), **town.why)


def test_a_run_that_nobody_has_had_is_withdrawn_and_can_be_run_again(town, homes):
    before = picture(town)
    first = run(town)
    undone = take_back(town)
    assert picture(town) == before
    assert (post_arrives(), list(statements_of_run(first)), list(statements_of_run(undone.undo_run))) == (
        [],
        [],
        [],
    )
    run(town)
    assert [totals(home) for home in homes] == [["100.00"] * 2] * 3
    assert ["New statement" in mail for mail in post_arrives()] == [True] * 3


def test_the_next_statement_shows_the_payment_and_the_fee_that_a_withdrawn_one_showed(town, homes):
    home = homes[0]
    town.pay(home, 100)
    charge_fee(home.account, Fee.objects.create(name="Trip", amount=25), **town.now)
    run(town)
    take_back(town)
    assert town.standing(home).unasked_cents == 2500
    town.on("03-20")
    run(town)
    statement = home.account.statements.latest("pk")
    assert (statement.previous_cents, statement.payments_cents, statement.adjustments_cents) == (
        10000,
        -10000,
        2500,
    )
    assert "Trip $25.00" in town.statement_page(statement)
    assert [(day, dollars) for day, _, dollars in town.to_pay(home)] == [("04-10", 100), ("04-19", 25)]
    listed = town.browser_of(home).get(f"/account/{home.account_id}/statements/").context["page"]
    assert [each.issued_on for each in listed] == [on("03-20"), on("02-02")]


def test_mail_that_is_waiting_is_withdrawn(town, homes):
    run(town)
    assert announce_statements() == 3
    take_back(town)
    assert post_arrives() == []


@pytest.mark.parametrize("how", ["mailed", "printed", "paid"])
def test_a_customer_who_has_had_the_statement_gets_a_correction(town, homes, how):
    first = run(town)
    if how == "mailed":
        post_arrives()
    elif how == "printed":
        print_run(first, two_sided=False, actor=None)
    else:
        town.pay(homes[0], 200)
    undone = take_back(town)
    mails = post_arrives()
    assert len(mails) == statements_of_run(undone.undo_run).count() == (1 if how == "paid" else 3)
    assert "Corrected statement" in mails[0] and "Change in your charges: −$100.00" in mails[0]
    assert [totals(home) for home in homes] == [["100.00"]] * 3


def test_its_late_charges_go_with_it(town, homes):
    town.pay(homes[0], 100)
    run(town)
    mistake = last_action()
    town.night("03-30")
    assert town.late_bills(homes[0])[-1] == 3
    take_back(town, mistake)
    assert 3 not in town.late_bills(homes[0])


def test_its_estimates_and_exceptions_go_with_it(town, homes):
    run(town)
    town.home()
    town.on("04-20")
    before = picture(town)
    run(town, estimate=True)
    assert [bill.estimated for bill in live_bills(homes[0])] == [False, False, True]
    take_back(town)
    assert picture(town) == before


def test_the_estimated_bills_that_it_settled_stand_again(town, homes):
    run(town)
    town.on("04-03")
    run(town, estimate=True)
    post_arrives()
    town.on("05-02")
    add_reads(homes[0].meter, {on("05-01"): 36})
    before = picture(town)
    run(town)
    settled = totals(homes[0])
    take_back(town)
    assert picture(town) == before
    run(town)
    assert totals(homes[0]) == settled


def test_a_budgets_year_is_not_settled_by_a_run_that_is_undone(town):
    home = town.on_budget()
    read_and_run(town, 2, home, ccf=30)
    Budget.objects.update(settles_from=on("03-01"))
    post_arrives()
    town.on("03-02")
    add_reads(home.meter, {on("03-01"): 60})
    before = picture(town)
    run(town)
    assert Budget.objects.get().settles_from == on("2027-03-01")
    take_back(town)
    assert (picture(town), post_arrives()) == (before, [])


def test_a_later_run_is_named_and_undone_first(town, homes):
    first = run(town)
    second = read_and_run(town, 4, *homes)
    with pytest.raises(LaterWorkRests, match=f"Run {second.pk} billed all accounts"):
        take_back(town, first.action)
    take_back(town, first.action, with_later=True)
    assert [totals(home) for home in homes] == [["100.00"]] * 3
    assert Action.objects.get(run=second).undone_at
    assert post_arrives() == []


def test_another_cycles_later_run_stays(town, homes):
    north, south = (BillingCycle.objects.create(name=name) for name in ("North", "South"))
    for home, cycle in zip(homes, (north, south, south), strict=True):
        home.cycle = cycle
        home.save()
    first = run(town, cycle=north)
    run(town, cycle=south)
    take_back(town, first.action)
    assert [len(totals(home)) for home in homes] == [1, 2, 2]


def test_the_timetable_does_not_start_an_undone_run_again(town, homes):
    BillingCycle.objects.create(name="North", bill_after_days=1)
    [started] = start_due_cycles(town.today)
    wait_for(started)
    assert len(totals(homes[0])) == 2
    take_back(town)
    assert (start_due_cycles(town.today), len(totals(homes[0]))) == ([], 1)


def test_an_undo_that_is_killed_goes_on_from_its_last_chunk(town, homes, monkeypatch):
    action = run(town).action
    undo(action, queue=False, **town.why)
    go_on_undoing(town.today)
    first, second = Run.objects.get(mode="undo").chunks.order_by("pk")
    work_on_chunk(first.pk)
    with monkeypatch.context() as patch:
        patch.setattr(recalling, "write_statements", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            work_on_chunk(second.pk)
    assert [len(totals(home)) for home in homes] == [1, 1, 2]
    assert not Statement.objects.filter(account=homes[2].account, withdrawn=True).exists()
    with pytest.raises(Refused, match="An undo is still going"):
        run(town)
    assert (work_on_chunk(first.pk), work_on_chunk(second.pk)) == (False, True)
    assert [town.balance(home) for home in homes] == [100] * 3
    assert Action.objects.get(pk=action.pk).undone_at


def test_a_run_that_is_still_going_stops(town, homes):
    going = start_run(through=town.today, queue=False, **town.now)
    first, second = going.chunks.order_by("pk")
    work_on_chunk(first.pk)
    take_back(town, going.action)
    assert not work_on_chunk(second.pk)
    assert [len(totals(home)) for home in homes] == [1, 1, 1]


def test_a_run_that_billed_nothing_is_not_the_last_action(town, homes):
    first = run(town)
    run(town)
    assert last_action() == first.action


@pytest.mark.parametrize("as_run", [False, True])
@pytest.mark.parametrize("reading", [6, 26])
def test_a_rebill_that_nobody_has_had_leaves_the_bill_its_due_date_and_its_correction(
    town, homes, as_run, reading
):
    correct(town, homes[0], reading)
    before = picture(town)
    wait_for(start_rebill_run(queue=False, **town.why)) if as_run else rebill_stale(town)
    take_back(town)
    assert (picture(town), post_arrives()) == (before, [])
    assert "Since corrected" not in town.statement_page(homes[0].account.statements.earliest("pk"))
    rebill_stale(town)
    assert totals(homes[0]) == [f"{20 + 5 * reading}.00"]


def test_a_customer_who_was_told_less_has_time_to_pay_the_rest(town, homes):
    town.on("02-10")
    correct(town, homes[0], 6)
    rebill_stale(town)
    post_arrives()
    take_back(town)
    assert [(day, dollars) for day, _, dollars in town.to_pay(homes[0])] == [("02-23", 50), ("03-03", 50)]
    assert "Change in your charges: +$50.00" in post_arrives()[0]


def test_what_a_rebill_took_off_a_write_off_is_written_off_again(town, homes):
    write_off(homes[0].account, Decimal(100), **town.why)
    correct(town, homes[0], 6)
    rebill_stale(town)
    take_back(town)
    assert (totals(homes[0]), town.balance(homes[0])) == (["100.00"], 0)


def test_a_later_bill_that_opens_on_the_rebills_reading_goes_with_it(town, homes):
    correct(town, homes[0], 6)
    rebill_stale(town)
    mistake = last_action()
    run(town)
    with pytest.raises(LaterWorkRests, match=live_bills(homes[0])[1].number):
        take_back(town, mistake)
    take_back(town, mistake, with_later=True)
    assert [totals(home) for home in homes] == [["100.00"], ["100.00"] * 2, ["100.00"] * 2]


def test_a_later_bill_stays_if_the_rebill_changed_only_prices(town, homes):
    charges = [{**WATER["charges"][0], "price": "21"}, WATER["charges"][1]]
    change_schedule(
        homes[0],
        publish_schedule("dear", {**WATER, "charges": charges}),
        effective_from=on("01-01"),
        reason="Moved",
        actor=None,
    )
    rebill_stale(town)
    mistake = last_action()
    run(town)
    take_back(town, mistake)
    assert totals(homes[0]) == ["100.00", "101.00"]


def test_a_single_bill_is_billed_again_by_the_next_run(town, homes):
    trash = town.add_trash(homes[0])
    first = run(town)
    take_back(town, action_for_bill(live_bills(homes[0])[1]))
    assert (totals(homes[0]), totals(trash), totals(homes[1])) == (["100.00"], ["80.00"] * 2, ["100.00"] * 2)
    assert not statements_of_run(first).filter(account=homes[0].account, period_end=on("03-01")).exists()
    second = run(town)
    assert totals(homes[0]) == ["100.00"] * 2
    take_back(town, first.action)
    assert (totals(homes[0]), totals(trash)) == (["100.00"] * 2, [])
    assert not Action.objects.get(run=second).undone_at


@pytest.mark.parametrize(("is_mailed", "charges"), [(False, []), (True, [10000, -10000])])
def test_a_bill_that_an_undo_put_back_is_undone_like_the_first(town, is_mailed, charges):
    home = town.home()
    town.bill(2, home)
    if is_mailed:
        post_arrives()
    add_reads(home.meter, {"2026-02-01": 20}, correct=True)
    rebill(stale_scope(), **town.why)
    take_back(town)
    take_back(town, action_for_bill(live_bills(home)[0]))
    shown = home.account.statements.in_force().order_by("pk")
    assert ([each.charges_cents for each in shown], town.balance(home)) == (charges, 0)


def test_an_earlier_bill_takes_the_later_ones_with_it(town, homes):
    run(town)
    first, second = live_bills(homes[0])
    with pytest.raises(LaterWorkRests, match=second.number):
        take_back(town, action_for_bill(first))
    take_back(town, action_for_bill(first), with_later=True)
    assert town.balance(homes[0]) == 0
    with pytest.raises(Refused, match="already reversed"):
        take_back(town, action_for_bill(first))


def test_an_estimated_bill_takes_its_estimate_with_it(town, homes):
    run(town)
    town.on("04-03")
    run(town, estimate=True)
    take_back(town, action_for_bill(live_bills(homes[0])[-1]))
    assert not homes[0].meter.reads.filter(kind="estimated", superseded=False).exists()


@pytest.fixture
def flats(town):
    """Two dwellings, billed $120 for January."""
    publish_schedule("flats", FLATS)
    flats = town.home("flats", units=2)
    read_and_run(town, 2, flats)
    post_arrives()
    return flats


def set_units(town, flats, units, day="01-01"):
    set_terms(flats, {"units": units}, effective_from=on(day), reason="Counted", actor=town.clerk)
    return last_action()


def test_a_change_of_terms_takes_its_rebill_with_it(town, flats):
    before = picture(town)
    mistake = set_units(town, flats, 20)
    rebill_stale(town)
    with pytest.raises(LaterWorkRests, match="Rebilled 1 bill"):
        take_back(town, mistake)
    take_back(town, mistake, with_later=True)
    assert (picture(town), post_arrives()) == (before, [])


def test_the_bills_issued_on_wrong_terms_are_rebilled(town, flats):
    mistake = set_units(town, flats, 3, "02-01")
    read_and_run(town, 3, flats)
    assert totals(flats) == ["120.00", "140.00"]
    take_back(town, mistake)
    assert (totals(flats), stale_scope()) == (["120.00"] * 2, {})


def test_a_later_change_of_the_same_terms_rests_on_the_first(town, flats):
    first = set_units(town, flats, 3)
    set_units(town, flats, 4, "02-01")
    with pytest.raises(LaterWorkRests, match="from 3 to 4"):
        take_back(town, first)


def test_undoing_the_change_that_put_another_right_leaves_the_bill_stale(town, flats):
    set_units(town, flats, 3)
    second = set_units(town, flats, 2)
    rebill_stale(town)
    take_back(town, second)
    rebill_stale(town)
    assert totals(flats) == ["140.00"]


def test_a_change_made_under_setup_is_undone_too(town, flats):
    before = picture(town)
    save_record(
        Meter(pk=flats.meter.pk, multiplier=Decimal(10)), ["multiplier"], actor=town.clerk, reason="Seen"
    )
    take_back(town)
    assert picture(town) == before


@pytest.mark.parametrize(("day", "can"), [("2027-03-09", True), ("2027-03-10", False)])
def test_an_action_can_be_undone_for_400_days(town, flats, day, can):
    mistake = set_units(town, flats, 3)
    town.on(day)
    forget_old_actions(town.today)
    assert Action.objects.standing().filter(pk=mistake.pk).exists() == can


def test_a_rebill_prices_trash_again_while_the_undone_water_bill_waits_for_a_run(town):
    home = town.home()
    trash = town.add_trash(home)
    town.bill(2, home)
    town.bill(3, home)
    take_back(town, action_for_bill(live_bills(home)[-1]))
    publish_schedule("trash", {"charges": [{**PICKUP, "price": "81"}]}, since="2026-01-01")
    rebill(stale_scope(), **town.why)
    assert (totals(home), totals(trash)) == (["100.00"], ["81.00"] * 2)
    run(town)
    assert (totals(home), totals(trash)) == (["100.00"] * 2, ["81.00"] * 2)
