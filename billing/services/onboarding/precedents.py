"""Most customers are of a few kinds. Once one has passed every check, its like are copied from it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from billing.addresses import PostalAddress, key_of
from billing.logins.models import User
from billing.models import Account, LedgerEntry, Meter, MeterInstallation, Premises, Service, ServiceTerms
from billing.services.common.records import NewRows
from billing.services.onboarding.newcomers import OWN, Newcomer
from billing.services.onboarding.rows import ServiceRow
from billing.services.onboarding.schedules import Schedules
from billing.services.onboarding.stored import Stored

MOST_KINDS = 5_000


class Precedent(NamedTuple):
    """What one row became."""

    schedule_id: int
    cycle_id: int | None
    pressure_zone_id: int | None
    tax_jurisdiction_id: int | None
    terms: Mapping[str, Any]
    meter: Meter | None
    terms_left_out: list[tuple[str, str]]


class Like(NamedTuple):
    row: ServiceRow
    precedent: Precedent


@dataclass
class Copies:
    """The newcomers of a batch that have a precedent."""

    indexes: set[int] = field(default_factory=set)
    holders: list[ServiceRow] = field(default_factory=list)
    likes: list[Like] = field(default_factory=list)

    def save(self, *, today: date, actor: User | None) -> None:
        tables = NewRows()
        account_ids = _add_accounts(tables, self.holders, today, actor)
        service_ids = _add_services(tables, self.likes, account_ids, actor)
        _add_meters(tables, self.likes, service_ids)
        tables.insert()


class Precedents:
    def __init__(self, schedules: Schedules) -> None:
        self._schedules = schedules
        self._by_kind: dict[Hashable, list[Precedent]] = {}

    def learn(self, taken: Sequence[Newcomer], stored: Stored) -> None:
        """From newcomers whose rows were all taken one by one, and are saved."""
        for newcomer in taken:
            if newcomer.kind not in self._by_kind and len(self._by_kind) < MOST_KINDS:
                precedents = list(filter(None, (self._precedent(row, stored) for row in newcomer.rows)))
                if len(precedents) == len(newcomer.rows):
                    self._by_kind[newcomer.kind] = precedents

    def match(self, newcomers: Sequence[Newcomer]) -> Copies:
        copies = Copies()
        for newcomer in newcomers if self._by_kind else ():
            if precedents := self._by_kind.get(newcomer.kind):
                copies.indexes.update(newcomer.indexes)
                copies.holders.append(newcomer.holder)
                copies.likes += map(Like, newcomer.rows, precedents)
        return copies

    def _precedent(self, row: ServiceRow, stored: Stored) -> Precedent | None:
        service = stored.services[row.service]
        schedule = service.schedule
        if stored.contracts[row.service] or not OWN.isdisjoint(self._schedules.inputs(schedule.pk)):
            return None
        given = self._schedules.terms_given(row, schedule.pk)
        return Precedent(
            schedule_id=schedule.pk,
            cycle_id=service.cycle_id,
            pressure_zone_id=service.pressure_zone_id,
            tax_jurisdiction_id=service.tax_jurisdiction_id,
            terms=stored.first_terms[row.service].values,
            meter=stored.meters[row.meter] if row.meter else None,
            terms_left_out=[
                (name, schedule.code) for name in given if not self._schedules.has_term(schedule.pk, name)
            ],
        )


def _add_accounts(
    tables: NewRows, holders: Sequence[ServiceRow], today: date, actor: User | None
) -> dict[str, int]:
    usual = Account()
    numbers = [row.account for row in holders]
    ids = tables.add(
        Account,
        number=numbers,
        name=[row.name for row in holders],
        email=[row.email or "" for row in holders],
        phone=[row.phone or "" for row in holders],
        address=[
            row.address or "" if row.mailing_address is None else row.mailing_address for row in holders
        ],
        language=[row.language or usual.language for row in holders],
        paperless=[usual.paperless if row.paperless is None else row.paperless for row in holders],
    )
    account_ids = dict(zip(numbers, ids, strict=True))
    owing = [row for row in holders if row.opening_balance_cents]
    tables.add(
        LedgerEntry,
        account_id=[account_ids[row.account] for row in owing],
        kind=[LedgerEntry.Kind.OPENING_BALANCE.value] * len(owing),
        amount_cents=[row.opening_balance_cents for row in owing],
        posted_on=[row.balance_date or today for row in owing],
        recorded_by_id=[actor and actor.pk] * len(owing),
    )
    return account_ids


def _add_services(
    tables: NewRows, likes: Sequence[Like], account_ids: Mapping[str, int], actor: User | None
) -> dict[str, int]:
    rows = [like.row for like in likes]
    precedents = [like.precedent for like in likes]
    premises_ids = _add_premises(tables, [row.address for row in rows if row.address])
    numbers = [row.service for row in rows]
    starts = [row.start for row in rows]
    ids = tables.add(
        Service,
        number=numbers,
        account_id=[account_ids[row.account] for row in rows],
        address=[row.address or "" for row in rows],
        premises_id=[premises_ids[key_of(row.address)] if row.address else None for row in rows],
        start=starts,
        billed_elsewhere_through=[row.billed_through for row in rows],
        schedule_id=[each.schedule_id for each in precedents],
        cycle_id=[each.cycle_id for each in precedents],
        pressure_zone_id=[each.pressure_zone_id for each in precedents],
        tax_jurisdiction_id=[each.tax_jurisdiction_id for each in precedents],
    )
    tables.add(
        ServiceTerms,
        service_id=ids,
        effective_from=starts,
        values=[each.terms for each in precedents],
        recorded_by_id=[actor and actor.pk] * len(ids),
    )
    return dict(zip(numbers, ids, strict=True))


def _add_premises(tables: NewRows, addresses: Sequence[str]) -> dict[str, int]:
    """Each place as it is first spelled."""
    places: dict[str, PostalAddress] = {}
    for address in addresses:
        places.setdefault(key_of(address), PostalAddress.parse(address))
    parts = {name: list(map(attrgetter(name), places.values())) for name in PostalAddress._fields}
    return dict(zip(places, tables.add(Premises, key=list(places), **parts), strict=True))


def _add_meters(tables: NewRows, likes: Sequence[Like], service_ids: Mapping[str, int]) -> None:
    metered = [like.row for like in likes if like.row.meter]
    new = [like for like in likes if like.row.meter and like.row.meter_role != MeterInstallation.Role.SHARED]
    numbers = [like.row.meter for like in new]
    models = [like.precedent.meter for like in new]
    ids = tables.add(
        Meter,
        number=numbers,
        route=[like.row.route or "" for like in new],
        route_order=[like.row.route_order for like in new],
        **{name: list(map(attrgetter(name), models)) for name in ("unit", "dials", "multiplier")},
    )
    meter_ids = dict(zip(numbers, ids, strict=True))
    tables.add(
        MeterInstallation,
        service_id=[service_ids[row.service] for row in metered],
        meter_id=[meter_ids[row.meter] for row in metered],
        start=[row.meter_start or row.start for row in metered],
        role=[row.meter_role or MeterInstallation.Role.OWN.value for row in metered],
    )
