"""Saves newcomers a table at a time, each with its own values and its precedent's for the rest."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from django.utils import timezone

from billing.addresses import PostalAddress, key_of
from billing.models import Account, LedgerEntry, Meter, MeterInstallation, Premises, Service, ServiceTerms
from billing.models.premises import sounds_like_a_home
from billing.services.common.bulk import reserve_ids
from billing.services.common.records import insert_columns
from billing.services.common.rows import OpeningEntryRow
from billing.services.ledger.door import post
from billing.services.onboarding.newcomers import Newcomer
from billing.services.onboarding.rows import ServiceRow

Role = MeterInstallation.Role


class Precedent(NamedTuple):
    """What one row became."""

    schedule_id: int
    cycle_id: int | None
    pressure_zone_id: int | None
    tax_jurisdiction_id: int | None
    terms: Mapping[str, Any]
    meter: Meter | None
    terms_left_out: list[tuple[str, str]]


class Copies:
    def __init__(self) -> None:
        self.indexes: set[int] = set()
        self._holders: list[ServiceRow] = []
        self._rows: list[ServiceRow] = []
        self._precedents: list[Precedent] = []

    def add(self, newcomer: Newcomer, precedents: Sequence[Precedent]) -> None:
        self.indexes.update(newcomer.indexes)
        self._holders.append(newcomer.holder)
        self._rows += newcomer.rows
        self._precedents += precedents

    @property
    def terms_left_out(self) -> Counter[tuple[str, str]]:
        return Counter(term for precedent in self._precedents for term in precedent.terms_left_out)

    def save(self, *, today: date, actor_id: int | None) -> None:
        rows = self._rows
        owing = [row for row in self._holders if row.opening_balance_cents]
        # Each place as it is first spelled.
        places = {key_of(row.address): row.address for row in reversed(rows) if row.address}
        metered = [row for row in rows if row.meter]
        meter_numbers = [row.meter for row in metered if row.meter_role != Role.SHARED]
        # All the ids first, since asking for any waits for the rows that are on their way.
        self._account_ids = _ids_by_key(Account, [row.account for row in self._holders])
        self._premises_ids = _ids_by_key(Premises, list(reversed(places)))
        self._service_ids = _ids_by_key(Service, [row.service for row in rows])
        self._meter_ids = _ids_by_key(Meter, meter_numbers)
        terms_ids = reserve_ids(ServiceTerms, len(rows))
        installation_ids = reserve_ids(MeterInstallation, len(metered))
        entry_ids = reserve_ids(LedgerEntry, len(owing))

        # Meters are the quickest to make ready, so the database starts soonest.
        self._insert_meters()
        self._insert_accounts()
        self._insert_premises(places)
        self._insert_services()
        insert_columns(
            ServiceTerms,
            terms_ids,
            service_id=list(self._service_ids.values()),
            effective_from=[row.start for row in rows],
            values=[precedent.terms for precedent in self._precedents],
            recorded_by_id=[actor_id] * len(rows),
        )
        insert_columns(
            MeterInstallation,
            installation_ids,
            service_id=[self._service_ids[row.service] for row in metered],
            meter_id=[self._meter_ids[row.meter] for row in metered],
            start=[row.meter_start or row.start for row in metered],
            role=[row.meter_role or Role.OWN.value for row in metered],
        )
        now = timezone.now()
        balances = [
            OpeningEntryRow(
                id=entry_id,
                account_id=self._account_ids[row.account],
                amount_cents=row.opening_balance_cents or 0,
                posted_on=row.balance_date or today,
                recorded_by_id=actor_id,
                recorded_at=now,
            )
            for entry_id, row in zip(entry_ids, owing, strict=True)
        ]
        post(balances, today=today, actor_id=actor_id, why=None, to_new_accounts=True)

    def _insert_accounts(self) -> None:
        usual = Account()
        rows = self._holders
        insert_columns(
            Account,
            list(self._account_ids.values()),
            number=list(self._account_ids),
            name=[row.name for row in rows],
            email=[row.email or "" for row in rows],
            phone=[row.phone or "" for row in rows],
            address=[
                (row.address or "") if row.mailing_address is None else row.mailing_address for row in rows
            ],
            language=[row.language or usual.language for row in rows],
            paperless=[usual.paperless if row.paperless is None else row.paperless for row in rows],
        )

    def _insert_premises(self, places: Mapping[str, str]) -> None:
        addresses = [PostalAddress.parse(places[key]) for key in self._premises_ids]
        classes = {
            key_of(row.address): str(precedent.terms["customer_class"])
            for row, precedent in zip(reversed(self._rows), reversed(self._precedents), strict=True)
            if row.address and precedent.terms.get("customer_class")
        }
        homes = {name: sounds_like_a_home(name) for name in set(classes.values())}
        insert_columns(
            Premises,
            list(self._premises_ids.values()),
            is_home=[homes.get(classes.get(key, "")) for key in self._premises_ids],
            key=list(self._premises_ids),
            **_columns_of(addresses, *PostalAddress._fields),
        )

    def _insert_services(self) -> None:
        rows = self._rows
        insert_columns(
            Service,
            list(self._service_ids.values()),
            number=list(self._service_ids),
            account_id=[self._account_ids[row.account] for row in rows],
            address=[row.address or "" for row in rows],
            premises_id=[self._premises_ids[key_of(row.address)] if row.address else None for row in rows],
            start=[row.start for row in rows],
            billed_elsewhere_through=[row.billed_through for row in rows],
            **_columns_of(
                self._precedents, "schedule_id", "cycle_id", "pressure_zone_id", "tax_jurisdiction_id"
            ),
        )

    def _insert_meters(self) -> None:
        own = [at for at, row in enumerate(self._rows) if row.meter and row.meter_role != Role.SHARED]
        insert_columns(
            Meter,
            list(self._meter_ids.values()),
            number=list(self._meter_ids),
            route=[self._rows[at].route or "" for at in own],
            route_order=[self._rows[at].route_order for at in own],
            **_columns_of([self._precedents[at].meter for at in own], "unit", "dials", "multiplier"),
        )


def _ids_by_key(model: Any, keys: Sequence[Any]) -> dict[Any, int]:
    return dict(zip(keys, reserve_ids(model, len(keys)), strict=True))


def _columns_of(records: Sequence[Any], *names: str) -> dict[str, list[Any]]:
    return {name: list(map(attrgetter(name), records)) for name in names}
