"""An issued bill's lines in the reader's language, and its price under other assumptions."""

from copy import copy
from typing import Any

from django.utils import translation

from billing.models import Bill, BillLine
from billing.services.pipeline.drafting import price_snapshot
from billing.services.pipeline.evidence import explanation_with_evidence
from tariffs.catalog import versions_by_key
from tariffs.engine import Quote, TariffError, Version


def versions_of(bill: Bill) -> list[Version]:
    """The tariff versions that priced the bill, even if since superseded."""
    by_key = versions_by_key(bill.snapshot["versions"])
    return [by_key[key] for key in bill.snapshot["versions"]]


def reprice(bill: Bill, **options: Any) -> Quote:
    return price_snapshot(versions_of(bill), bill.start, bill.end, bill.snapshot, **options)


def lines_in(bill: Bill, language: str) -> list[BillLine]:
    """Lines are stored in English; other languages come from the same frozen tariff and inputs."""
    lines = list(bill.lines.all())
    if language.startswith("en"):
        return lines
    try:
        priced = reprice(bill, language=language[:2]).lines
    except TariffError:
        return lines
    if [abs(line.cents) for line in priced] != [abs(line.amount_cents) for line in lines]:
        return lines
    translated = list(map(copy, lines))
    with translation.override(language):
        for line, source in zip(translated, priced, strict=True):
            line.label, line.unit = source.label, source.unit
            line.explanation = explanation_with_evidence(source, bill.snapshot.get("evidence", {}))
    return translated
