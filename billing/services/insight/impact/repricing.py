"""Prices stored bills' inputs under a draft, and under the published version before it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models.fields.json import KT

from billing.metering.dates import add_months
from billing.metering.estimates import Stretch, use_within
from billing.metering.units import UnitMismatch, convert
from billing.models import Bill, PressureZone, Service
from billing.services.pipeline.measures import SHORTEST_MONTH, mean_of_bills, season_of
from tariffs.catalog import versions_by_key
from tariffs.engine import Input, TariffError, Version, compile_version, price
from tariffs.engine.measures import AVERAGES, ZONE, in_whole_steps
from tariffs.engine.months import LONGEST_MONTH, STANDARD_MONTH
from tariffs.error_words import without_code_names
from tariffs.input_fields import shown
from tariffs.models import TariffVersion
from tariffs.services import version_before

Charges = tuple[tuple[str, int], ...]


class Priced(NamedTuple):
    before: int
    after: int
    charges_before: Charges
    charges_after: Charges
    # The terms and length that make two bills alike but for their use; empty for an odd period.
    likeness: str = ""


class Repriced(NamedTuple):
    # The account's id, number and name.
    account: tuple[int, str, str]
    group: str
    priced: Priced


class Repricer:
    def __init__(self, draft: TariffVersion, definition: Mapping[str, Any], through: date) -> None:
        self.schedule_id, self.through = draft.schedule_id, through
        self.after = compile_version(definition, effective_from=date.min)
        self.earlier = version_before(draft)
        self.before = self.after
        if self.earlier:
            self.before = replace(
                versions_by_key([self.earlier.pk])[self.earlier.pk], effective_from=date.min
            )
        charges = [charge for version in (self.before, self.after) for charge in version.charges]
        self.labels = {charge.code: charge.words["en"].labels[0] for charge in charges}
        # A measure that the draft adds or changes is on no stored bill, so it is taken from the bills' use.
        self.added = [
            item
            for name, item in self.after.inputs.items()
            if item.measure in ("use", ZONE, *AVERAGES)
            and (name not in self.before.inputs or self.before.inputs[name].params != item.params)
        ]
        classes = self.after.inputs.get("customer_class")
        self._names = classes.choice_labels if classes else {}
        self.unpriced, self.first_error = 0, ""
        # Neighbors read on the same day often have the same inputs.
        self._price = lru_cache(maxsize=20_000)(self._price_both)

    def notes(self) -> dict[str, Any]:
        baseline = self.earlier.effective_from.isoformat() if self.earlier else ""
        return {"unpriced": self.unpriced, "first_error": self.first_error, "baseline": baseline}

    def price_block(self, account_ids: range) -> Iterator[Repriced]:
        services = Service.objects.filter(account__among=account_ids).ever_on([self.schedule_id])
        accounts = {
            row[0]: row[1:]
            for row in services.values_list("pk", "account", "account__number", "account__name")
        }
        bills = Bill.objects.live().filter(service__among=accounts, schedule=self.schedule_id)
        history: dict[int, list[Stretch]] = defaultdict(list)
        zones = dict(services.values_list("pk", "pressure_zone")) if self.added else {}
        zone_keys = {zone.pk: zone.key for zone in PressureZone.objects.all()} if self.added else {}
        if any(item.measure in AVERAGES for item in self.added):
            for service_id, start, end, usage in bills.values_list("service", "start", "end", "usage"):
                history[service_id].append(Stretch(start, end, Fraction(usage)))
        year = bills.filter(end__gt=add_months(self.through, -12), end__lte=self.through)
        for service_id, group, start, end, inputs, usage, unit in year.values_list(
            "service", "customer_class", "start", "end", KT("snapshot__inputs"), "usage", "usage_unit"
        ):
            try:
                zone = zone_keys.get(zones.get(service_id, 0))
                added = (
                    self._measure(start, end, usage, unit, history[service_id], zone) if self.added else ()
                )
                yield Repriced(
                    accounts[service_id],
                    self._names.get(group, group),
                    self._price(start, end, inputs, added),
                )
            except (TariffError, UnitMismatch) as error:
                self.unpriced += 1
                self.first_error = self.first_error or (
                    f"Account {accounts[service_id][1]}: {without_code_names(str(error), [self.after])}"
                )

    def _measure(
        self, start: date, end: date, usage: Decimal, unit: str, history: list[Stretch], zone: str | None
    ) -> tuple[tuple[str, Any], ...]:
        values: list[tuple[str, Any]] = []
        for item in self.added:
            if item.measure == ZONE:
                values.append((item.name, zone))
                continue
            if item.measure == "mean_use":
                whole = [bill for bill in history if (bill.end - bill.start).days >= SHORTEST_MONTH]
                values.append((item.name, mean_of_bills(item.params, whole, start, end, unit).value))
                continue
            total, days = Fraction(usage), 30
            if item.measure == "average_use":
                total, days = use_within(history, *_season_before(season_of(item.params), start))
            if days:
                amount = convert(total * 30 / days, unit, item.params["unit"])
                values.append((item.name, in_whole_steps(amount, item.params)))
        return tuple(values)

    def _price_both(self, start: date, end: date, stored: str, added: tuple[tuple[str, Any], ...]) -> Priced:
        inputs = json.loads(stored)
        measured = {**inputs, **dict(added)}

        def under(version: Version) -> tuple[int, Charges]:
            given = measured if version is self.after else inputs
            quote = price([version], start, end, given, explain=False, strict=False)
            return quote.cents, tuple([(line.code, line.cents) for line in quote.lines])

        (before, charges_before), (after, charges_after) = under(self.before), under(self.after)
        return Priced(
            before, after, charges_before, charges_after, self._likeness(inputs, (end - start).days)
        )

    def _likeness(self, inputs: Mapping[str, Any], days: int) -> str:
        months = max(1, round(days / STANDARD_MONTH))
        if not SHORTEST_MONTH * months <= days <= LONGEST_MONTH * months:
            return ""
        terms = [
            _term(item, inputs[name])
            for name, item in self.before.inputs.items()
            if name in inputs
            and not item.measure
            and item.kind != "number"
            and name not in ("customer_class", "cycle_months")
        ]
        return "; ".join([f"{months}-month bills", *terms])


@lru_cache(maxsize=2048, typed=True)
def _term(item: Input, value: Any) -> str:
    return f"{item.label}: {shown(item, value)}"


@lru_cache(maxsize=2048)
def _season_before(season: Any, day: date) -> tuple[date, date]:
    return season.latest_before(day)
