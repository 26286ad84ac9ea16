import pytest

from tariffs.engine import (
    price,
)
from tests.tariffs.engine.definitions import JUNE, SIZE, USE, bill, blocks, charge, mistakes, version


@pytest.mark.parametrize(
    ("template", "sentence"),
    [
        ("{use} units, or {use:money}, on a {size} meter.", "1,250.5 units, or $1,250.50, on a small meter."),
        ("Pay {amount}[use > 9: now][use < 9: later].", "Pay $10.00 now."),
        ("High: {use > 9}. Limit: {3 * 1000}.", "High: yes. Limit: 3,000."),
    ],
)
def test_an_explanation_fills_in_its_values(template, sentence):
    compiled = version(charge(explanation=template), inputs=[USE, SIZE])
    assert bill(compiled, use="1250.5", size="small").lines[0].explanation == sentence


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("Pay {amount.", "a { or } has no partner"),
        ("{days:>9}", "{days:>9}: only “money” can follow the colon"),
    ],
)
def test_a_wrong_explanation_is_refused(template, cause):
    assert mistakes(charge(explanation=template)) == f"charges > fee > explanation: {cause}"


def test_blocks_are_named_and_explained_in_spanish():
    compiled = version(blocks(("10", "1"), (None, "2"), unit="gallons", label_es="Agua"), inputs=[USE])
    last = price([compiled], *JUNE, {"use": 13}, language="es-MX").lines[-1]
    assert (last.label, last.explanation) == (
        "Agua, nivel 2",
        "3 galones a $2.00 por unidad, por el consumo por encima de 10 galones.",
    )
