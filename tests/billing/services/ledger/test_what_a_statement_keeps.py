"""A statement keeps the amounts and dates of its day."""

import json

import pytest

from billing.models import Statement
from billing.services.ledger.dues import Due, ShutOffWarning, Standing
from billing.services.ledger.kept import is_undivided, standing_on, to_keep
from billing.services.ledger.turns import Debit
from tests.billing.by_hand import on


def statement_with(kept, cents=500):
    stored = json.loads(json.dumps(kept))
    return Statement(issued_on=on("02-02"), due_on=on("02-23"), due_cents=cents, standing=stored)


def test_a_statement_says_again_all_that_it_said():
    said = Standing(
        on("02-02"),
        500,
        dues=[Due(on("01-20"), "past_due", 40)],
        debits=[
            Debit(on("02-23"), 140, 40, 7, is_waiting=True),
            Debit(on("03-02"), 100, installment_on=on("03-01")),
        ],
        pending_cents=15,
        unasked_cents=25,
        later=[Due(on("04-01"), "installment", 100)],
        warnings=[ShutOffWarning(40, on("02-10"), "1 Elm St", is_off=True)],
    )
    again = standing_on(statement_with(to_keep(said)))
    assert again == said
    assert again.autopay_cents == 200


def test_a_statement_that_asked_for_nothing_has_no_amounts():
    again = standing_on(statement_with(to_keep(Standing(on("02-02"), 0)), cents=0))
    assert (again.dues, again.debits, again.later, again.warnings) == ([], [], [], [])
    assert (again.pending_cents, again.unasked_cents, again.has_autopay) == (0, 0, False)


def test_a_kept_warning_that_does_not_say_so_is_not_for_water_that_is_off():
    kept = {"warnings": [{"cents": 40, "pay_by": "2026-02-10", "address": "1 Elm St"}]}
    assert standing_on(statement_with(kept)).warnings == [(40, on("02-10"), "1 Elm St", False)]


@pytest.mark.parametrize(("cents", "dues"), [(1, [(on("02-23"), "charges", 1)]), (0, []), (-1, [])])
def test_a_statement_that_kept_nothing_asked_for_its_whole_amount_by_its_due_date(cents, dues):
    said = standing_on(statement_with(None, cents))
    assert (said.dues, said.pending_cents, said.unasked_cents) == (dues, 0, 0)


@pytest.mark.parametrize(("kept", "expected"), [(None, True), ({"is_undivided": True}, True), ({}, False)])
def test_a_statement_gave_one_amount_if_it_kept_nothing_or_the_upgrade_says_so(kept, expected):
    assert is_undivided(statement_with(kept)) == expected
