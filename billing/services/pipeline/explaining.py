"""An issued bill's lines in the reader's language, and its price under other assumptions."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from copy import copy
from typing import Any

from django.db.models import QuerySet
from django.utils import translation

from billing.models import Bill, BillLine
from billing.services.pipeline.drafting import price_snapshot
from billing.services.pipeline.evidence import explanation_with_evidence
from tariffs.catalog import versions_by_key
from tariffs.engine import Quote, TariffError, Version
from tariffs.prepared import prepared


def versions_of(bill: Bill) -> list[Version]:
    """The tariff versions that priced the bill, even if since superseded."""
    by_key = versions_by_key(bill.snapshot["versions"])
    return [by_key[key] for key in bill.snapshot["versions"]]


def reprice(bill: Bill, **options: Any) -> Quote:
    return price_snapshot(versions_of(bill), bill.start, bill.end, bill.snapshot, **options)


def load_lines(bills: Sequence[Bill]) -> None:
    """In one query, so that `lines_in` needs none."""
    by_bill = defaultdict(list)
    for line in _lines_of([bill.pk for bill in bills]) if bills else ():
        by_bill[line.bill_id].append(line)
    for bill in bills:
        vars(bill)["loaded_lines"] = by_bill[bill.pk]


@prepared
def _lines_of(bill_ids: Collection[int]) -> QuerySet[BillLine]:
    return BillLine.objects.filter(bill__among=bill_ids)


def lines_in(bill: Bill, language: str) -> list[BillLine]:
    """Lines are stored in English; other languages come from the same frozen tariff and inputs."""
    lines = list(vars(bill).get("loaded_lines") or bill.lines.all())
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
