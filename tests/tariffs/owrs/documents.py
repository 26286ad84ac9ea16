"""Invented OWRS files with one class, HOME, whose parts begin on line 4."""

from datetime import date
from textwrap import dedent, indent

import pytest

from tariffs.engine import TariffError, price
from tariffs.owrs import OwrsFile
from tariffs.yaml_reader import read_yaml


def document(parts="bill: 10", **metadata):
    facts = {"utility_name": "Heron Flats", "effective_date": "2025-07-01", **metadata}
    listed = ", ".join(f'{name}: "{value}"' for name, value in facts.items())
    return f"metadata: {{{listed}}}\nrate_structure:\n  HOME:\n{indent(dedent(parts).strip(), '    ')}\n"


def read(text):
    return OwrsFile(read_yaml(text.encode()))


def bill(parts, period=(date(2025, 7, 1), date(2025, 8, 1)), **inputs):
    return price([read(document(parts)).version("HOME")], *period, inputs, strict=False)


def amounts(parts, **inputs):
    return [str(line.amount) for line in bill(parts, **inputs).lines]


def refusal(parts):
    with pytest.raises(TariffError) as raised:
        read(document(parts)).version("HOME")
    return str(raised.value)
