"""Says in the office's words what undoing an action does to the records."""

from collections.abc import Callable, Iterator
from typing import Any

from django.db.models import QuerySet, Sum

from billing.metering.dates import spoken
from billing.metering.units import plain
from billing.models import (
    Account,
    Action,
    Contract,
    DemandHistory,
    ImportedBill,
    IntervalDay,
    LedgerEntry,
    Meter,
    MeterInstallation,
    Premises,
    PressureZone,
    Read,
    Service,
    StaleMark,
    TaxRate,
)
from billing.models.budgets import Budget
from billing.models.collecting import Autopay
from billing.models.deposits import Deposit
from billing.models.droughts import DroughtSpell
from billing.models.orders import ServiceOrder
from billing.money import format_money
from billing.services.common.effects import Effects, Table
from billing.services.undoing.later_work import given_terms
from billing.words import counted

# More rows than this are counted, and not named one by one.
MOST_NAMED = 4
NOUNS: dict[Table, str] = {
    ImportedBill: "past bill",
    IntervalDay: "meter-day of interval data",
    DemandHistory: "demand figure",
    Contract: "contract",
    TaxRate: "tax rate",
    DroughtSpell: "drought stage",
    Autopay: "autopay enrollment",
}
WITH_DETAILS: tuple[Table, ...] = (Account, Premises, Service, Meter, PressureZone)
# These follow from another column, or have a sentence of their own.
UNSAID = {"end", "key", "premises_id", "schedule_id", "route", "route_order", "is_home", "merged_into_id"}


def sentences_about(action: Action) -> Iterator[str]:
    if bill := action.bill:
        is_rebilled = bill.replaces_id and not bill.statement.withdrawn
        yield (
            "The bill that it replaced will be put back."
            if is_rebilled
            else "The period will wait for the next run."
        )
        return
    effects = Effects.of(action)
    if action.kind == Action.Kind.MERGE:
        yield "The two accounts will be separate again, each with its own services and balance."
        return
    yield from _of_services(effects)
    yield from _of_meters(effects)
    yield from _of_money(effects)
    for table in WITH_DETAILS:
        yield from _of_values(effects, table)
    for table, noun in NOUNS.items():
        if added := len(effects.added[table]):
            yield f"{counted(added, noun)} will be removed."
        if changed := len(effects.changed[table]) + len(effects.deleted[table]):
            yield f"{counted(changed, noun)} will go back to what was stored before."
    yield from _each(
        _changed(effects, ServiceOrder, "closed_by_id"),
        "service order",
        "open again",
        lambda order: f"{order} will be open again.",
    )
    if action.is_about_bills and effects.deleted[StaleMark]:
        yield "The correction behind this rebill will wait to be rebilled again."


def _each(rows: QuerySet[Any], noun: str, fate: str, say: Callable[[Any], str]) -> Iterator[str]:
    if (count := rows.count()) > MOST_NAMED:
        yield f"{counted(count, noun)} will be {fate}."
    else:
        yield from map(say, rows.order_by("pk"))


def _changed(effects: Effects, table: Table, *columns: str) -> QuerySet[Any]:
    return table._base_manager.filter(pk__among=effects.changed_in(table, *columns))


def _of_services(effects: Effects) -> Iterator[str]:
    def name(service: Service) -> str:
        return f"{service.schedule.name} for {service.account.name} (service {service.number})"

    def ending(service: Service) -> str:
        end = effects.changed[Service][service.pk]["end"].before
        return f"{name(service)} will {f'end on {spoken(end)}' if end else 'go on as if it had never ended'}."

    free = "canceled, and their numbers will be free"
    yield from _each(_changed(effects, Service, "end"), "service", "given back their end dates", ending)
    yield from _each(
        effects.added_rows(Service), "new service", free, lambda each: f"{name(each)} will be canceled."
    )
    yield from _each(
        effects.added_rows(Account),
        "new account",
        free,
        lambda each: (
            f"The new account of {each.name} will be canceled, and the number {each.number} will be free."
        ),
    )
    if effects.deleted[Service]:
        yield "The owner will have the services again, until the next tenant."
    yield from _each(
        Service.objects.filter(pk__among=given_terms(effects) - effects.added[Service]),
        "service",
        "put back on their earlier terms",
        lambda each: f"Service {each.number} will have its earlier schedule and terms again.",
    )


def _of_meters(effects: Effects) -> Iterator[str]:
    yield from _each(
        effects.added_rows(Meter),
        "new meter",
        "canceled, and their numbers will be free",
        lambda each: f"Meter {each.number} will be canceled with its reads, and its number will be free.",
    )
    placed = _changed(effects, MeterInstallation, "start", "end", "role").exclude(
        service__among=effects.changed_in(Service, "end")
    )
    yield from _each(
        placed,
        "meter",
        "back where they were",
        lambda each: f"Meter {each.meter} will be back on service {each.service.number}.",
    )
    yield from _each(
        effects.added_rows(Read).exclude(meter__among=effects.added[Meter]),
        "read",
        "withdrawn",
        lambda each: (
            f"Meter {each.meter}'s read of {plain(each.reading)} on {spoken(each.date)} will be withdrawn."
        ),
    )
    yield from _each(
        _changed(effects, Read, "superseded"),
        "earlier read",
        "put back",
        lambda each: f"Meter {each.meter} will again read {plain(each.reading)} on {spoken(each.date)}.",
    )


def _of_money(effects: Effects) -> Iterator[str]:
    yield from _each(
        _changed(effects, Deposit, "returned_on"),
        "deposit",
        "held again",
        lambda each: f"The deposit of {format_money(each.cents)} will be held again.",
    )
    yield from _each(
        effects.added_rows(Deposit),
        "deposit",
        "canceled",
        lambda each: f"The deposit of {format_money(each.cents)} for {each.account.name} will be canceled.",
    )
    if effects.changed_in(Budget, "left_on"):
        yield "Budget billing will go on as before."
    kinds = LedgerEntry.Kind
    entries = effects.added_rows(LedgerEntry).filter(reversals=None)
    for kind, noun, fate in (
        (kinds.PAYMENT, "payment", "taken off"),
        (kinds.OPENING_BALANCE, "opening balance", "taken off"),
        (kinds.RETURNED_PAYMENT, "returned payment", "counted as paid again"),
        (kinds.FEE, "fee", "waived"),
    ):
        if count := entries.filter(kind=kind).count():
            cents = entries.filter(kind=kind).aggregate(cents=Sum("amount_cents"))["cents"]
            yield f"{counted(count, noun)}, for {format_money(abs(cents))} in all, will be {fate}."


def _of_values(effects: Effects, table: Table) -> Iterator[str]:
    fields = {field.attname: field for field in table._meta.concrete_fields}
    edits = [
        (pk, column) for pk, own in effects.changed[table].items() for column in own if column not in UNSAID
    ]
    changed_since = set(effects.changed_since(table))
    if len(edits) > MOST_NAMED:
        rows = len({pk for pk, _ in edits})
        noun = "place" if table is Premises else str(table._meta.verbose_name)
        yield f"{counted(rows, noun)} will have their earlier details again."
        return
    for pk, column in edits:
        field = fields[column]
        what = f"The {field.verbose_name} of {str(table._base_manager.get(pk=pk)).strip()}"
        before = effects.changed[table][pk][column].before
        if (pk, column) in changed_since:
            yield f"{what} was changed again since, and will stay as it is."
        elif isinstance(before, str) and before:
            yield f"{what} will be {before} again."
        else:
            yield f"{what} will be what it was before."
