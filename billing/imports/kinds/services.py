"""Accounts with their services, meters, terms, contracts and opening balances: a row for each meter."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from itertools import takewhile
from typing import Any

from billing.addresses import PostalAddress, clean_state, clean_zip_code
from billing.metering.dates import add_months
from billing.models import Account, Service
from billing.services.customers.terms import SETTLED_ELSEWHERE
from billing.services.onboarding import Onboarding, ServiceRow
from billing.services.onboarding.schedules import CYCLE_MONTHS
from tariffs.catalog import published_versions
from tariffs.engine import Input

from ..errors import BadValue, quoted
from ..formats.plain import METER, UNIT
from ..tables.columns import Column, Holds
from ..tables.table import Parser, Table
from ..tables.totals import Amount, check_totals
from ..values import words
from ..values.dates import Dates
from .base import IF_RIGHT, Importer
from .lookup import by_number, lookalikes

ACCOUNT = Column(
    "account",
    "account number, acct, acct number, customer account, customer number, cust number, utility account",
    required=True,
)
SERVICE = Column(
    "service",
    "service number, svc, svc number, service point, service point number, premise number, location number",
    required=True,
)
COLUMNS = (
    ACCOUNT,
    SERVICE,
    Column(
        "name",
        "customer name, account name, full name, account holder, customer",
        pieces="first name, first, given name; middle name, middle, middle initial, mi; last name, last,"
        " surname, family name; suffix",
        joined_by=" ",
    ),
    Column("email", "email address, customer email, mail"),
    Column("phone", "phone number, telephone, tel, mobile"),
    Column(
        "address",
        "street address, location, street, address 1, address line 1, service address 1",
        specific="service address, premise address",
        pieces="house number, street number; direction, street direction; street, street name, address "
        "1, address line 1, service address 1; street type, street suffix; address 2, address "
        "line 2, service address 2",
        joined_by=" ",
    ),
    Column("address_unit", "apt, apartment, apt number, apartment number, suite"),
    Column("city", "town, service city, premise city"),
    Column("state", "st, service state, premise state"),
    Column("zip", "zip code, postal code, service zip, service zip code, premise zip"),
    Column(
        "mailing_address",
        "billing address, mail address, postal address, mailing address 1, billing address 1",
        pieces="mailing address 1, billing address 1; mailing address 2, billing address 2",
        joined_by=", ",
    ),
    Column("mailing_city", "billing city, mail city"),
    Column("mailing_state", "billing state, mail state"),
    Column("mailing_zip", "billing zip, mail zip, mailing zip code, billing zip code"),
    Column("owner_account", "owner account number, landlord account, landlord account number"),
    Column("owner_name", "landlord, landlord name"),
    Column("owner_email", "landlord email"),
    Column("owner_gets_copies", "owner copies, landlord copies"),
    Column("reverts_to_owner", "revert to owner, revert to landlord"),
    Column("language", "lang, preferred language"),
    Column("paperless", "ebill, ebilling, paperless billing"),
    Column(
        "opening_balance",
        "balance, balance forward",
        Holds.NUMBER,
        specific="opening balance, current balance, balance due, ending balance, total due",
    ),
    Column("balance_date", "opening balance date, balance as of, as of", Holds.DATE),
    Column("schedule", "rate schedule, schedule code, tariff, tariff code, rate code, rate"),
    Column("schedule_from", "schedule start, schedule effective date, rate effective date", Holds.DATE),
    Column("billed_through", "billed to, billed thru, last billed through", Holds.DATE),
    Column(
        "start",
        "start date, move in, move in date, from",
        Holds.DATE,
        specific="service start, service start date",
    ),
    Column(
        "end",
        "end date, move out, move out date, final date",
        Holds.DATE,
        specific="service end, service end date",
    ),
    Column("status", "service status, account status, active"),
    Column("cycle", "billing cycle, bill cycle, cycle name, cycle number"),
    Column("route", "route number, route name, read route, meter route, book"),
    Column(
        "route_order",
        "route sequence, read sequence, sequence, sequence number, seq, walk order",
        Holds.NUMBER,
    ),
    Column("read_day", "cycle read day", Holds.NUMBER),
    Column("pressure_zone", "zone, pressure zone name"),
    Column("elevation_designator", "designator, elevation code", Holds.NUMBER),
    Column("tax_jurisdiction", "jurisdiction, tax district"),
    Column("tax_percent", "tax rate, tax", Holds.NUMBER),
    METER,
    Column("meter_role", "role"),
    UNIT,
    Column("dials", "digits, number of dials, no of dials, meter dials, register digits", Holds.NUMBER),
    Column("multiplier", "meter multiplier, mult", Holds.NUMBER),
    Column("meter_start", "meter install date, install date, installed, installed on", Holds.DATE),
    Column("meter_end", "meter removal date, removal date, removed, removed on", Holds.DATE),
    Column("contract_reference", "contract number, contract ref, contract"),
    Column("contract_start", "contract start date", Holds.DATE),
    Column("contract_end", "contract end date, contract expiry, contract expires", Holds.DATE),
    Column("board_approved_on", "board approval date, board approved, board approval", Holds.DATE),
    Column("due_days", "days to pay, payment terms", Holds.NUMBER),
    Column("single_phase_motor_hp", "motor hp", Holds.NUMBER),
    Column("motor_approved_on", "motor approval date, motor approved", Holds.DATE),
)
TERM_ALIASES = {
    "meter_size": "size, meter size in, meter size inches",
    "customer_class": "class, cust class, customer type",
    "cycle_months": "billing months, months per bill",
    "oversized_for_pressure": "oversized",
}
LANGUAGES = {
    "en": "en",
    "eng": "en",
    "english": "en",
    "es": "es",
    "spa": "es",
    "spanish": "es",
    "espanol": "es",
}
ACTIVE = words.YES | {"active", "a", "open", "current"}
ENDED = words.NO | {"inactive", "i", "closed", "final", "finaled", "finalled", "terminated", "ended"}
YEARS_AHEAD, CONTRACT_YEARS = 2, 50
ROLES = {
    **dict.fromkeys(("own", "main", "primary"), "own"),
    **dict.fromkeys(("shared", "share"), "shared"),
    **dict.fromkeys(("deduct", "deduction", "deducted", "subtract"), "deduct"),
}
# ServiceRow's name for a column, where they differ.
FIELDS = {"opening_balance": "opening_balance_cents"}


class Services(Importer):
    noun = "services"
    batch_size = 5_000
    # The first customers go row by row, and those like them are copied afterward.
    first_batch_size = 500
    few_rows = 1_000
    keys_in_a_run = 500
    copies_ahead = True

    def open(self) -> None:
        self._terms = _term_inputs()
        columns = [*COLUMNS, *(_term_column(name, items) for name, items in self._terms.items())]
        self.table = self._table = Table(self.source, columns, self.options, self.zone)
        self._table.dates.fits = self._agrees_with_stored_services
        self._table.dates.earliest = date(1901, 1, 1)
        self._table.dates.latest = add_months(self.options.today, 12 * CONTRACT_YEARS)

    def rows(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        table = self._table
        table.require()
        parsers = {name: parse for name, parse in self._parsers().items() if table.has(name)}
        self._names = list(parsers)
        if table.has("meter") and not table.has("dials"):
            self.report.remark("The file gives no dials, so new meters have six.")
        at = {name: place for place, name in enumerate(self._names)}
        balances: dict[str, Amount] = {}
        for line, values in table.records(parsers, self.report):
            if "status" in at and values[at["status"]] is False and not ("end" in at and values[at["end"]]):
                self.report.refuse(
                    line, self.heading("status"), "the service is not active, so it needs its end date"
                )
                continue
            if "opening_balance" in at and values[at["opening_balance"]]:
                balances.setdefault(values[0], Amount(line, values[at["opening_balance"]]))
            yield values[0], (line, *values)
        if not self.report.problems:
            check_totals(table.control_totals("opening_balance"), list(balances.values()))

    def _start(self, cell: str) -> date:
        day = self._table.dates.past_day(cell)
        if day > add_months(self.options.today, 12 * YEARS_AHEAD):
            raise BadValue(f"{quoted(cell)} is more than {YEARS_AHEAD} years ahead")
        return day

    def _parsers(self) -> dict[str, Parser]:
        numbers = self._table.numbers
        usual = {Holds.TEXT: words.text, Holds.NUMBER: numbers.whole, Holds.DATE: self._table.dates.day}
        parsers: dict[str, Any] = {column.name: usual[column.holds] for column in COLUMNS}
        parsers |= dict.fromkeys(("account", "service", "contract_reference"), words.identifier)
        parsers |= dict.fromkeys(("multiplier", "single_phase_motor_hp"), numbers.plain)
        parsers |= {"meter": _meter, "unit": words.unit, "language": _language, "paperless": words.yes_or_no}
        parsers |= dict.fromkeys(
            ("start", "meter_start", "contract_start", "board_approved_on", "motor_approved_on"), self._start
        )
        parsers |= dict.fromkeys(("end", "meter_end"), self._table.dates.end_day)
        parsers |= dict.fromkeys(("email", "phone"), _contact) | {"status": _is_active}
        parsers |= {"meter_role": _role, "owner_account": words.identifier}
        parsers |= dict.fromkeys(("owner_gets_copies", "reverts_to_owner"), words.yes_or_no)
        parsers |= dict.fromkeys(("state", "mailing_state"), partial(_address_part, clean_state))
        parsers |= dict.fromkeys(("zip", "mailing_zip"), partial(_address_part, clean_zip_code))
        parsers |= {"opening_balance": numbers.cents, "tax_percent": numbers.percent}
        return parsers | {name: partial(self._term, items) for name, items in self._terms.items()}

    def _term(self, items: Sequence[Input], cell: str) -> str | bool:
        """Only the spelling is settled here. The service's own schedule judges the value."""
        if _are_numbers(items):
            read = self._table.numbers.percent if "percent" in items[0].name else self._table.numbers.plain
            return f"{read(cell):f}"
        if all(item.kind == "boolean" for item in items):
            return words.yes_or_no(cell)
        text, choices = words.text(cell), dict.fromkeys(choice for item in items for choice in item.choices)
        try:
            return words.size(text, choices)
        except BadValue:
            if words.SIZE_AS_DATE.fullmatch(text) and any(map(words.inches, choices)):
                raise
            return text

    def prepare(self, keys: list[str]) -> None:
        self._onboarding = Onboarding(
            today=self.options.today, correct=self.options.correct, actor=self.actor, other_terms_allowed=True
        )
        self._waiting: list[Any] = []
        self._lookalikes = {} if self.options.confirm_unusual else lookalikes(Account.objects.all(), keys)

    def write(self, groups: dict[str, list[Any]]) -> None:
        for number in groups.keys() & self._lookalikes.keys():
            stored = quoted(self._lookalikes[number])
            cause = f"{quoted(number)} differs from account {stored} only by leading zeros{IF_RIGHT}"
            self.report.refuse_all((row[0] for row in groups.pop(number)), self.heading("account"), cause)
        self._record(sorted((row for rows in groups.values() for row in rows), key=lambda row: row[0]))

    def close(self) -> None:
        if self._waiting:
            self._record(self._waiting, last_chance=True)
        if crowded := self._onboarding.second_customers:
            examples = "; ".join(crowded[:3])
            self.report.remark(
                f"Services at a place that already has another customer, as at {examples}", len(crowded)
            )
        for (name, schedule), count in self._onboarding.terms_left_out.items():
            self.report.remark(
                f"Values of {name} left out, as the schedule {schedule} has no such term", count
            )

    def _record(self, rows: list[Any], *, last_chance: bool = False) -> None:
        outcome = self._onboarding.record([self._service_row(row[1:]) for row in rows])
        if not last_chance:
            waiting = self._onboarding.waiting_for_meters
            self._waiting += [rows[index] for index in sorted(waiting)]
            outcome = replace(outcome, refused=[one for one in outcome.refused if one[0] not in waiting])
        self.count(outcome, [row[0] for row in rows])

    def _service_row(self, values: Sequence[Any]) -> ServiceRow:
        given = {name: value for name, value in zip(self._names, values, strict=True) if value is not None}
        given.pop("status", None)
        if "route" in given and not {"cycle", "route_order"} & set(self._names):
            # Many towns bill by route, and have no other word for a cycle.
            given["cycle"] = given["route"]
        _join_address(given, self._address_with_town, "")
        _join_address(given, "mailing_address", "mailing_")
        fields = {FIELDS.get(name, name): value for name, value in given.items() if name not in self._terms}
        return ServiceRow(
            **fields, terms={self._terms[name][0].name: given[name] for name in given if name in self._terms}
        )

    @cached_property
    def _address_with_town(self) -> str:
        """A plain City column belongs to the address that stands before it."""
        places = self._table.layout.names_by_place()
        before = takewhile(
            lambda name: name not in ("city", "state", "zip"), (places[at] for at in sorted(places))
        )
        addresses = [name for name in before if name in ("address", "mailing_address")]
        if addresses and not self._table.has("mailing_city"):
            return addresses[-1]
        return "address" if self._table.has("address") else "mailing_address"

    def _agrees_with_stored_services(self, dates: Dates) -> bool:
        given = dict(self._table.first_records({"service": words.identifier, "start": dates.day}))
        stored = by_number(Service.objects.all(), filter(given.get, given), "start")
        return bool(stored) and all(given[number] == start for number, (start,) in stored.items())


def _term_inputs() -> dict[str, list[Input]]:
    """Each published term can be a column. One named like a column of ours gains `term_`."""
    terms = defaultdict(list, {CYCLE_MONTHS.name: [CYCLE_MONTHS]})
    taken = {column.name for column in COLUMNS}
    for versions in published_versions().values():
        for item in (item for version in versions for item in version.inputs.values()):
            if not item.measure and item.name not in SETTLED_ELSEWHERE:
                terms[f"term_{item.known_as}" if item.known_as in taken else item.name].append(item)
    return dict(terms)


def _are_numbers(items: Sequence[Input]) -> bool:
    return all(item.kind in ("number", "integer") for item in items)


def _term_column(name: str, items: Sequence[Input]) -> Column:
    if name != items[0].name:
        return Column(name, "", Holds.NUMBER if _are_numbers(items) else Holds.TEXT)
    aliases = [TERM_ALIASES.get(name, ""), *dict.fromkeys(item.label.replace(",", " ") for item in items)]
    return Column(name, ",".join(aliases), Holds.NUMBER if _are_numbers(items) else Holds.TEXT)


def _join_address(given: dict[str, Any], name: str, prefix: str) -> None:
    """Takes the columns of an address's parts out of the row, and into the address."""
    columns = {"unit": "address_unit", "city": "city", "state": "state", "zip_code": "zip"}
    parts = {part: given.pop(prefix + column) for part, column in columns.items() if prefix + column in given}
    if parts and name in given:
        given[name] = str(PostalAddress.parse(given[name])._replace(**parts))


def _address_part(clean: Callable[[str], str], cell: str) -> str:
    try:
        return clean(words.identifier(cell))
    except ValueError as error:
        raise BadValue(str(error)) from None


def _contact(cell: str) -> str:
    return "" if words.squash(cell).strip("0") in ("", "none") else words.text(cell)


def _is_active(cell: str) -> bool:
    word = words.squash(cell)
    if word not in ACTIVE and word not in ENDED:
        raise BadValue(f"{quoted(cell)} is neither active nor closed; fix it, or set the column aside")
    return word in ACTIVE


def _role(cell: str) -> str:
    if role := ROLES.get(words.squash(cell)):
        return role
    raise BadValue(f"{quoted(cell)} is not shared or deduct; leave it empty for the service's own meter")


def _meter(cell: str) -> str:
    number = words.identifier(cell)
    if re.search("[,;|]", number):
        raise BadValue(f"{quoted(number)} looks like several meters; give each a row of its own")
    return "" if words.squash(number) in ("0", "none", "nometer", "unmetered") else number


def _language(cell: str) -> str:
    if language := LANGUAGES.get(words.squash(cell)):
        return language
    raise BadValue(f"{quoted(cell)} is neither English nor Spanish")
