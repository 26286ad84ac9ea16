from datetime import date
from decimal import Decimal

import pytest

from tariffs.engine import (
    DefinitionError,
    compile_version,
)
from tests.tariffs.engine.definitions import SIZE, USE, bill, blocks, charge, mistakes, version

LEAST = charge(code="least", kind="minimum")
PEAK = {"name": "peak", "measure": "peak_day", "params": {"unit": "gal"}}


@pytest.mark.parametrize(
    ("charges", "cause"),
    [
        ([charge(), charge()], "fee > code: another charge has this code"),
        ([charge(code="2nd")], "code: a name starts with a letter"),
        ([charge(kind="flat")], "kind: flat is not one of fixed"),
        ([charge(label="")], "label: this is required"),
        ([charge(kind="per_unit")], "quantity: this is required"),
        (
            [blocks((None, "1"), kind="per_unit") | {"price": "1"}],
            "blocks: leave this empty for this per-unit charge",
        ),
        ([charge(), charge(code="tax", kind="percentage", quantity="1", of=["fee"])], "of: leave this empty"),
        ([charge(), LEAST | {"of": ["fee", "fee"]}], "of: a charge is listed twice"),
        ([LEAST | {"of": ["fee"]}, charge()], "of: fee is not the code of a charge before this one"),
        ([charge("billed('fee')")], "price: fee is not the code of a charge before this one"),
        ([charge("billed('gone')")], "no charge has the code gone"),
        ([LEAST, charge("unrounded('least')")], "least is taken on rounded lines; use billed('least')"),
        ([blocks(*[("1", "1")] * 51)], "at most 50 blocks"),
        (
            [blocks(("9", "1"), ("5", "2"), (None, "3"))],
            "blocks > 2 > up_to: the blocks are out of order: 5 is below 9",
        ),
        ([blocks(("9", "1"))], "blocks > 1 > up_to: leave the last block's limit empty"),
        ([charge(evidence="use + 1")], "evidence: evidence is the names of inputs"),
    ],
)
def test_a_wrong_charge_is_refused_at_its_field(charges, cause):
    assert cause in mistakes(*charges, inputs=[USE])


def test_a_version_needs_a_charge():
    with pytest.raises(DefinitionError, match="charges: a version needs at least one charge"):
        compile_version({}, effective_from=date.min)


def test_every_mistake_is_listed_once_and_not_again_where_it_is_used():
    with pytest.raises(DefinitionError) as refusal:
        version(
            charge("rate", when="5"), settings=[{"name": "rate", "value": "$4"}], payment={"due_days": "x"}
        )
    assert [problem.path for problem in refusal.value.problems] == [
        ("settings", 0, "value"),
        ("charges", 0, "when"),
        ("payment", "due_days"),
    ]


@pytest.mark.parametrize("name", ["days", "peak"])
def test_a_requirement_can_use_only_the_services_terms(name):
    found = mistakes(inputs=[PEAK], requirements=[{"condition": f"{name} > 1", "message": "No."}])
    assert (
        found == f"requirements > 1 > condition: this can use only the service's terms, and {name} is not one"
    )


def test_only_a_number_can_be_remembered_from_earlier_bills():
    earlier = {"name": "before", "measure": "highest_earlier", "params": {"of": "size", "months": 12}}
    assert "of: must name a formula that gives a number" in mistakes(inputs=[SIZE, earlier])


@pytest.mark.parametrize(
    ("evidence", "use", "names"),
    [
        (None, 1, ("peak",)),
        ("(use, peak) if use > 5 else none", 6, ("use", "peak")),
        ("(use, peak) if use > 5 else none", 5, ()),
    ],
)
def test_a_lines_evidence_is_its_measures_unless_the_charge_names_others(evidence, use, names):
    compiled = version(charge("use + peak", evidence=evidence), inputs=[USE, PEAK])
    assert bill(compiled, use=use, peak=1).lines[0].evidence == names


def test_payment_is_due_in_21_days_with_no_late_charge_unless_the_version_says_otherwise():
    assert version().payment == (21, 0, 0)
    assert version(payment={"due_days": 365, "late_percent": "1.5", "late_minimum": 5}).payment == (
        365,
        Decimal("1.5"),
        5,
    )


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("due_days", "366", "must be from 0 to 365"),
        ("due_days", "1.5", "must be a whole number"),
        ("late_percent", "-1", "must be from 0 to 100"),
    ],
)
def test_payment_terms_have_limits(field, value, cause):
    assert mistakes(payment={field: value}) == f"payment > {field}: {cause}"
