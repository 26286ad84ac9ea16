"""Small definitions, built in a line or two."""

from datetime import date

import pytest

from tariffs.engine import DefinitionError, compile_version, price

JUNE = date(2025, 6, 1), date(2025, 7, 1)
USE = {"name": "use"}
SIZE = {"name": "size", "kind": "choice", "choices": ["small", "large"]}


def charge(price="10", **fields):
    return {"code": "fee", "kind": "fixed", "label": "Fee", "price": price, **fields}


def blocks(*rows, **fields):
    listed = [{"up_to": up_to, "price": price} for up_to, price in rows]
    return charge(None, **{"kind": "blocks", "quantity": "use", "blocks": listed, **fields})


def version(*charges, since=date.min, key=0, **sections):
    return compile_version({"charges": charges or [charge()], **sections}, effective_from=since, key=key)


def bill(compiled, period=JUNE, **inputs):
    return price([compiled], *period, inputs)


def amounts(quote):
    return [str(line.amount) for line in quote.lines]


def mistakes(*charges, **sections):
    with pytest.raises(DefinitionError) as refusal:
        version(*charges, **sections)
    return str(refusal.value)
