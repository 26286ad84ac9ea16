"""Measures and prices services' periods. Runs, previews and rebills all draft bills here."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from billing.metering.demand import DataGap
from billing.metering.due_dates import due_date
from billing.metering.periods import Period
from billing.metering.units import UNIT_LABELS, UnitMismatch, convert, plain, rounded
from billing.models import Bill
from billing.models.snapshots import BilledRead, Evidence, Inputs, Snapshot
from billing.services.pipeline.discounts import discounts_for, with_discounts
from billing.services.pipeline.evidence import explanation_with_evidence
from billing.services.pipeline.holds import Hold, Kind
from billing.services.pipeline.loading import PastBill, ServiceData
from billing.services.pipeline.measures import MEASURES, Measured
from billing.services.pipeline.pauses import Paused, Share, Shares, paused_days, shares_by_version, with_pause
from billing.services.pipeline.records import Records
from tariffs.catalog import published_versions
from tariffs.engine import Input, Quote, TariffError, Version, price, versions_in_force
from tariffs.engine.droughts import drought_shares, shares_between
from tariffs.engine.measures import DROUGHT
from tariffs.engine.months import PRORATED_CYCLE
from tariffs.engine.supplies import TRASH
from tariffs.models import Schedule

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class Draft:
    """A bill that is priced but not issued."""

    service: ServiceData
    period: Period
    quote: Quote
    snapshot: Snapshot
    usage: Decimal
    customer_class: str
    due_days: int
    replaces: Bill | None = None
    # In an undo: the reversed bill of which it is a copy.
    restores: Bill | None = None

    @property
    def schedule_id(self) -> int:
        return self.service.schedule_on(self.period.start)

    def explanations(self) -> list[str]:
        evidence = self.snapshot.get("evidence", {})
        return [explanation_with_evidence(line, evidence) for line in self.quote.lines]

    def as_past(self) -> PastBill:
        period, quote = self.period, self.quote
        return PastBill(period.start, period.end, quote.cents, self.usage, period.estimated, quote.remembered)


@dataclass(slots=True)
class Work:
    """A service's periods to bill, and how far billing got. Periods after a hold wait for it."""

    service: ServiceData
    periods: list[Period]
    hold: Hold | None = None
    drafts: list[Draft] = field(default_factory=list)


def draft_bills(
    work: Sequence[Work],
    *,
    bill_date: date,
    replacing: Mapping[tuple[int, date], Bill] | None = None,
    rates: Mapping[int, Sequence[Version]] | None = None,
) -> None:
    """Fills in each service's drafts, oldest first. A service that fails gets a hold instead.

    `rates` has versions to try in place of the published ones, by schedule id.
    """
    catalog = {key: tuple(versions) for key, versions in (rates or published_versions()).items()}
    measures = {
        key: {item.measure for version in versions for item in version.inputs.values() if item.measure}
        for key, versions in catalog.items()
    }
    records = Records(
        [(w.service, w.periods) for w in work], measures, bill_date=bill_date, replacing=replacing
    )
    for item in work:
        service, issued = item.service, item.service.history
        for period in item.periods:
            try:
                draft = _draft(service, period, catalog.get(service.schedule_on(period.start), ()), records)
            except Exception as error:
                item.hold = _hold_for(error, service, period)
                break
            item.drafts.append(draft)
            if service.history is not None:
                service.history = [*service.history, draft.as_past()]
            if replacing:
                records.count_rebilled(service.id, period, draft.quote.cents)
        service.history = issued


def price_snapshot(
    versions: Sequence[Version], start: date, end: date, snapshot: Snapshot, **options: Any
) -> Quote:
    """Prices a bill's stored inputs again, under its own versions or under others."""
    by_version = {int(key): values for key, values in snapshot.get("inputs_by_version", {}).items()}

    def under(rates: Sequence[Version]) -> Quote:
        return price(
            rates, start, end, snapshot["inputs"], strict=False, inputs_by_version=by_version, **options
        )

    quote = under(versions)
    language = options.get("language", "en")
    if days := snapshot.get("paused_days"):
        trash = snapshot.get("paused_charges")
        going_on = under([version.without(trash) for version in versions]).lines if trash else ()
        shares: Shares = {version.key: Share(days, (end - start).days) for version in versions}
        if stored := snapshot.get("pauses"):
            pauses = [Paused(*map(date.fromisoformat, each)) for each in stored]
            shares = shares_by_version(pauses, versions_in_force(versions, start, end), start, end)
        quote = with_pause(quote, shares, language, going_on)
    if discounts := snapshot.get("discounts"):
        return with_discounts(quote, discounts, start, end, language)
    return quote


def with_use(
    versions: Sequence[Version], inputs: Mapping[str, Any], use: Fraction, channel: str
) -> dict[str, Any]:
    """The same inputs with another quantity used."""
    if not channel:
        return dict(inputs)
    measured = {name: item for v in versions for name, item in v.inputs.items() if item.measure == "use"}
    return {**inputs, **{name: convert(use, channel, item.params["unit"]) for name, item in measured.items()}}


def cents_for(
    versions: Sequence[Version],
    start: date,
    end: date,
    inputs: Mapping[str, Any],
    use: Fraction,
    channel: str,
) -> int | None:
    try:
        return price(
            versions, start, end, with_use(versions, inputs, use, channel), explain=False, strict=False
        ).cents
    except TariffError:
        return None


def _draft(service: ServiceData, period: Period, schedule: tuple[Version, ...], records: Records) -> Draft:
    versions = _in_force(schedule, period.start, period.end)
    terms = service.terms_on(period.start)
    if service.deducts:
        _check_deduction(service, period, records)
    inputs: Inputs = {} if period.spans else {PRORATED_CYCLE: terms["cycle_months"]}
    by_version: dict[str, Inputs] = {}
    evidence: dict[str, Evidence] = {}
    for version in versions:
        if unmet := version.unmet_requirements(terms):
            raise Hold(Kind.CONTRACT, period.end, " ".join(unmet))
        shares = {}
        if version.has_drought_stages:
            spells = records.droughts(service.schedule_on(period.start))
            shares = drought_shares(version, versions, period.start, period.end, spells)
            if len(versions) > 1:
                # The bill says how much of its whole period lay in a stage, and each version prices its own.
                inputs = shares_between(version, period.start, period.end, spells) | inputs
        for name, item in version.inputs.items():
            if item.measure is None:
                value = terms.get(name)
            elif item.measure == DROUGHT:
                value = shares[name]
            elif item.applies(terms):
                value, facts = _measure(item, service, period, records)
                value = value if value is None or isinstance(value, str) else _exact_text(value)
                if facts:
                    evidence[name] = facts
            else:
                continue
            if value is not None and inputs.setdefault(name, value) != value:
                by_version.setdefault(str(version.key), {})[name] = value
    snapshot: Snapshot = {"inputs": inputs, "versions": [v.key for v in versions], "reads": _reads(period)}
    if by_version:
        snapshot["inputs_by_version"] = by_version
    pauses = records.pauses.get(service.id)
    if pauses and (
        during := [each for each in pauses if each.start < period.end and period.start < each.end]
    ):
        _note_pause(snapshot, during, period, versions, records.schedule(service.schedule_on(period.start)))
    if by_version or "paused_days" in snapshot:
        quote = price_snapshot(versions, period.start, period.end, snapshot)
    else:
        quote = _shared_quote(versions, period, inputs)
    enrollments = records.enrollments.get(service.account_id)
    if enrollments and (discounts := discounts_for(service, period, enrollments)):
        snapshot["discounts"] = discounts
        quote = with_discounts(quote, discounts, period.start, period.end, "en")
    if quote.remembered:
        snapshot["remembered"] = dict(quote.remembered)
    if evidence:
        snapshot["evidence"] = evidence
    due_days = _days_to_pay(service, period, versions[-1], records)
    customer_class = versions[-1].class_billed(terms)
    return Draft(service, period, quote, snapshot, period.usage, customer_class, due_days)


def _note_pause(
    snapshot: Snapshot,
    pauses: Sequence[Paused],
    period: Period,
    versions: Sequence[Version],
    schedule: Schedule,
) -> None:
    """Record the days paused, and which charges are for trash if not all are. A tax follows its base."""
    codes = {each.code for version in versions for each in version.charges if each.kind != "percentage"}
    if trash := {code for code in codes if schedule.supply_of(code) == TRASH}:
        snapshot["paused_days"] = paused_days(pauses, period.start, period.end)
        if len(versions) > 1:
            snapshot["pauses"] = [[each.start.isoformat(), each.end.isoformat()] for each in pauses]
        if trash != codes:
            snapshot["paused_charges"] = sorted(trash)


def _check_deduction(service: ServiceData, period: Period, records: Records) -> None:
    unit = period.spans[0].register.unit
    if (net := period.net_use(unit)) >= 0:
        return
    excess = plain(rounded(-net))
    if records.accepted_deductions.get((service.id, period.end), {}).get("excess") != excess:
        garden = max(
            (span for span in period.spans if span.register.deducted), key=lambda span: span.use
        ).register
        message = (
            f"From {period.start} to {period.end}, deduct meter {garden.number} shows "
            f"{excess} {UNIT_LABELS[unit]} more than the main meter does."
        )
        raise Hold(Kind.DEDUCTION, period.end, message, garden.meter_id, excess=excess)


def _days_to_pay(service: ServiceData, period: Period, version: Version, records: Records) -> int:
    contract = service.contract_on(period.start) if service.contracts else None
    if contract and contract.due_days is not None:
        due_on = due_date(records.mailed_on, contract.due_days)
    else:
        due_on = due_date(records.mailed_on, version.payment.due_days, version.timing.due_day)
    if version.timing.working_day:
        due_on = records.calendar.working_day_from(due_on)
    return (due_on - records.bill_date).days


def _measure(item: Input, service: ServiceData, period: Period, records: Records) -> Measured:
    if override := records.overrides.get((service.id, period.end, item.name)):
        unit = item.params.get("unit", "")
        return Measured(override.value, {"kind": "entered", "value": plain(override.value), "unit": unit})
    if not period.spans and item.measure in ("use", "use_by_month", "peak_rate", "peak_day"):
        return Measured(None)
    try:
        return MEASURES[item.measure or ""](item.params, service, period, records)
    except DataGap as gap:
        detail = {"input": item.name, "label": item.label, "unit": item.params.get("unit", "")}
        raise Hold(Kind.INTERVAL_GAP, period.end, str(gap), None, **detail) from gap


@lru_cache(maxsize=4096)
def _in_force(schedule: tuple[Version, ...], start: date, end: date) -> tuple[Version, ...]:
    if not schedule:
        raise TariffError("The service's schedule has no published version.")
    return tuple(versions_in_force(schedule, start, end))


def _shared_quote(versions: tuple[Version, ...], period: Period, inputs: Inputs) -> Quote:
    """Many customers have the same meter size and the same whole units of use, over as many days."""
    start = period.start
    if len(versions) == 1 and not versions[0].follows_calendar:
        start = versions[0].effective_from
    return _price(versions, start, start + (period.end - period.start), tuple(inputs.items()))


@lru_cache(maxsize=8192)
def _price(
    versions: tuple[Version, ...], start: date, end: date, inputs: tuple[tuple[str, Any], ...]
) -> Quote:
    return price(versions, start, end, dict(inputs), strict=False)


def _exact_text(value: Fraction | Decimal | int) -> str:
    if isinstance(value, Decimal):
        return plain(value)
    if value.denominator > 1 and 10**9 % value.denominator == 0:
        return plain(rounded(Fraction(value), 9))
    return str(value)


def _reads(period: Period) -> list[BilledRead]:
    reads = []
    for register, opening, closing, use in period.spans:
        read: BilledRead = {
            "meter": register.number,
            "unit": register.unit,
            "multiplier": plain(register.multiplier),
            "start": opening.date.isoformat(),
            "end": closing.date.isoformat(),
            "opening": plain(opening.value),
            "closing": plain(closing.value),
            "kind": closing.kind,
            "use": plain(use),
        }
        if register.deducted:
            read["deducted"] = True
        reads.append(read)
    return reads


def _hold_for(error: Exception, service: ServiceData, period: Period) -> Hold:
    if isinstance(error, Hold):
        return error
    if isinstance(error, TariffError | UnitMismatch):
        return Hold(Kind.PRICING, period.end, str(error))
    logger.error("Service %s could not be priced.", service.id, exc_info=error)
    return Hold(Kind.ERROR, period.end, f"{type(error).__name__}: {error}")
