"""Rows in, records out: each row is taken whole or refused whole."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from django.db import transaction

from billing import models
from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, Correction, LedgerEntry, Service, ServiceTerms
from billing.models.premises import sounds_like_a_home
from billing.money import dollars
from billing.services.common import audit, staleness
from billing.services.common.locks import is_importing, lock_billing_data
from billing.services.common.outcomes import Recorded
from billing.services.common.records import new_record
from billing.services.common.staleness import ALWAYS
from billing.services.customers.terms import set_terms
from billing.services.ledger.door import post
from billing.services.onboarding import meters
from billing.services.onboarding.changeset import Changeset, shown
from billing.services.onboarding.contracts import settle_contract
from billing.services.onboarding.newcomers import find_newcomers
from billing.services.onboarding.places import Places
from billing.services.onboarding.precedents import Precedents
from billing.services.onboarding.premises import is_second_customer, settle_address, settle_premises
from billing.services.onboarding.rows import LARGEST_BALANCE_CENTS, ServiceRow, turn_of
from billing.services.onboarding.schedule_changes import ScheduleChange
from billing.services.onboarding.schedules import Schedules
from billing.services.onboarding.stored import Stored
from tariffs.models import Schedule

SAVE_ORDER = (
    *(models.BillingCycle, models.PressureZone, models.TaxJurisdiction, models.TaxRate, Account),
    *(
        models.Premises,
        Service,
        ServiceTerms,
        models.Contract,
        models.Meter,
        models.MeterInstallation,
    ),
)
DESCRIPTION = "Services were corrected by an import."


def record_services(
    rows: Sequence[ServiceRow], *, today: date, correct: bool = False, actor: User | None = None
) -> Recorded:
    """A value that differs from a stored one needs `correct`. A cause begins with its field's name."""
    with transaction.atomic():
        return Onboarding(today=today, correct=correct, actor=actor).record(rows)


class Onboarding:
    """For several batches in one transaction. All of an account's rows belong in one batch."""

    def __init__(
        self,
        *,
        today: date,
        correct: bool = False,
        actor: User | None = None,
        other_terms_allowed: bool = False,
    ) -> None:
        """A file of many schedules may give a term, such as a meter's size, to services that lack it."""
        if not is_importing():  # An import locks each batch's accounts instead.
            lock_billing_data()
        self._other_terms_allowed = other_terms_allowed
        self.terms_left_out: Counter[tuple[str, str]] = Counter()
        # The meters given for each service, kept for the services whose rows are to be tried again.
        self._listed_before: dict[str, set[str]] = {}
        self._today, self._actor = today, actor
        self._changes = Changeset(correct=correct)
        self._places, self._schedules = Places(self._changes), Schedules()
        self._precedents = Precedents(self._schedules)
        self._correction: Correction | None = None
        self.second_customers: list[str] = []
        # The last batch's rows that were refused for want of another, such as one that frees their meter.
        self.waiting_for_meters: set[int] = set()

    def record(self, rows: Sequence[ServiceRow]) -> Recorded:
        self.waiting_for_meters = set()
        newcomers = find_newcomers(rows, self._schedules, self._today)
        copies = self._precedents.match(newcomers)
        others = {index: row for index, row in enumerate(rows) if index not in copies.indexes}
        outcome = self._record_each(others) if others else Recorded(correction=self._correction)
        # Last, so that the database can take them in while the next batch is read.
        copies.save(today=self._today, actor_id=self._actor.pk if self._actor else None)
        outcome.added += len(copies.indexes)
        self.terms_left_out += copies.terms_left_out
        not_taken = copies.indexes | {index for index, _ in outcome.refused}
        if taken := [one for one in newcomers if not_taken.isdisjoint(one.indexes)]:
            self._precedents.learn(taken, self._stored)
        return outcome

    def _record_each(self, by_index: Mapping[int, ServiceRow]) -> Recorded:
        outcome, changes = Recorded(), self._changes
        rows = list(by_index.values())
        self._stored = Stored(rows)
        self._stale: list[tuple[int, date]] = []
        self._stale_meters: list[int] = []
        self._balances: list[LedgerEntry] = []
        self._new_accounts_balances: list[LedgerEntry] = []
        self._schedule_changes: list[ScheduleChange] = []
        self._new_terms: dict[str, dict[str, Any]] = {}
        self._said: dict[tuple[str, str], Any] = {}
        self._listed = defaultdict(set, self._listed_before)
        for row in rows:
            self._listed[row.service].add(row.meter or "")
        corrected: dict[Any, Any] = {}
        for index, row in sorted(by_index.items(), key=lambda item: turn_of(item[1])):
            try:
                with changes.row():
                    self._take(row)
            except Refused as refusal:
                outcome.refused.append((index, str(refusal)))
                if isinstance(refusal, meters.WaitsForAnotherRow):
                    self.waiting_for_meters.add(index)
                    self._listed_before[row.service] = self._listed[row.service]
                continue
            if changes.changed:
                outcome.corrected += 1
                corrected[row.account] = [*corrected.get(row.account, []), *changes.summary]
            else:
                outcome.added += changes.added
                outcome.unchanged += not changes.added
        changes.save(SAVE_ORDER)
        self._post_balances()
        self._follow_up(corrected)
        outcome.refused.sort()
        outcome.correction = self._correction
        return outcome

    def _take(self, row: ServiceRow) -> None:
        stored, changes = self._stored, self._changes
        account = self._account(row)
        is_new = row.service not in stored.services
        service = self._service(row, account)
        is_dated = bool(row.schedule_from and row.schedule_from > service.start and not is_new)
        if not is_dated:
            self._terms(row, service)
        self._touch(service, settle_contract(row, service, row.terms, stored, changes), "contract_start")
        if row.meter:
            meter, measures_differently = meters.settle_meter(row, stored, changes)
            self._schedules.check_unit(service.schedule_id, meter.unit)
            if measures_differently:
                changes.append(self._stale_meters, meter.pk)
            since = meters.install(row, service, meter, self._listed[row.service], stored, changes)
            self._touch(service, since, "meter")
        elif row.meter_role in ("shared", "deduct"):
            raise Refused(f"meter: A row whose meter_role is {row.meter_role} needs the meter's number.")
        elif is_new and self._schedules.needs_meter(service.schedule_id, row.terms, service.start):
            raise Refused("meter: A new service needs a meter, since its schedule bills by use.")
        if is_dated:
            self._change_schedule(row, service)
        self._opening_balance(row, account)
        if is_new and is_second_customer(service, stored, changes):
            self.second_customers.append(service.address)

    def _change_schedule(self, row: ServiceRow, service: Service) -> None:
        assert row.schedule_from
        if not row.schedule:
            raise Refused("schedule: A row with schedule_from needs the new schedule.")
        schedule = self._schedules.named(row.schedule)
        terms = self._schedules.cleaned(schedule.pk, self._own_terms(row, schedule), row.schedule_from)
        change = ScheduleChange(service, schedule, row.schedule_from, terms)
        if change.check(self._stored, self._changes):
            self._touch(service, change.day, "schedule_from")
            self._changes.append(self._schedule_changes, change)
            self._changes.changed = self._changes.changed or bool(service.pk)

    def _account(self, row: ServiceRow) -> Account:
        changes, account = self._changes, self._stored.accounts.get(row.account)
        if not account:
            if not row.name:
                raise Refused(f"name: The new account {row.account} needs a name.")
            account = changes.add(
                new_record(Account, address=(row.address or "")[:300]), self._stored.accounts, row.account
            )
            changes.settle(account, "number", row.account, name="account")
        for field in ("name", "email", "phone", "language", "paperless"):
            changes.settle(account, field, getattr(row, field), fills=True)
        settle_address(account, row.mailing_address, "mailing_address", changes)
        return account

    def _service(self, row: ServiceRow, account: Account) -> Service:
        stored, changes = self._stored, self._changes
        schedule = self._schedules.named(row.schedule) if row.schedule else None
        service = stored.services.get(row.service)
        if not service:
            if not schedule or not row.start:
                raise Refused(f"{'start' if schedule else 'schedule'}: A new service needs one.")
            service = new_record(Service, account=account, schedule=schedule, start=row.start)
            changes.add(service, stored.services, row.service)
            changes.settle(service, "number", row.service, name="service")
        elif service.account.number != account.number:
            raise Refused(f"service: {row.service} belongs to account {service.account.number}.")
        earlier = [one.schedule_id for one in stored.earlier_schedules[row.service]]
        if (row.schedule_from or date.min) > service.start or (schedule and schedule.pk in earlier):
            schedule = None
        for field, value in (("schedule", schedule), ("start", row.start)):
            if row.service in stored.billed_through and value not in (None, getattr(service, field)):
                hint = " To change it from a date, give schedule_from." * (field == "schedule")
                raise Refused(
                    f"{field}: The service has bills, so this stays {getattr(service, field)}.{hint}"
                )
        began, ended = service.start, service.end
        if changes.settle(service, "start", row.start):
            self._move_start(service, began)
        if changes.settle(service, "schedule", schedule) and (terms := stored.first_terms.get(row.service)):
            changes.set(terms, "values", {})
        settle_premises(row, service, stored, changes)
        if changes.settle(
            service, "billed_elsewhere_through", row.billed_through, name="billed_through", fills=True
        ):
            self._touch(service, service.start, "billed_through")
        if row.billed_through and not service.start <= row.billed_through <= self._today:
            raise Refused(
                f"billed_through: This must be from the service's start, {service.start}, to today."
            )
        if changes.settle(service, "end", row.end, fills=True):
            self._touch(service, min(filter(None, (ended, service.end))), "end")
        if service.end != ended:
            meters.end_installations(service, ended, stored, changes)
        if service.end and service.end <= service.start:
            raise Refused(f"end: The service must end after it starts, on {service.start}.")
        changes.settle(service, "cycle", self._places.cycle(row, service.start), fills=True)
        inputs, since = (
            self._schedules.inputs(service.schedule_id),
            self._schedules.since(service.schedule_id),
        )
        for field, place in (
            ("pressure_zone", self._places.zone(row, is_priced="elevation_designator" in inputs)),
            ("tax_jurisdiction", self._places.jurisdiction(row, since=min(since, service.start))),
        ):
            if changes.settle(service, field, place, fills=True):
                self._touch(service, service.start, field)
        return service

    def _move_start(self, service: Service, began: date) -> None:
        stored, number = self._stored, service.number
        dated: list[Any] = [*stored.on_service[number], *stored.contracts[number]]
        for record in dated:
            if record.start == began and not (record.end and record.end <= service.start):
                self._changes.set(record, "start", service.start)
        if (terms := stored.first_terms.get(number)) and terms.effective_from > service.start:
            self._changes.set(terms, "effective_from", service.start)

    def _terms(self, row: ServiceRow, service: Service) -> None:
        changes = self._changes
        # The row of a service that has since changed schedule is about its first one.
        schedule = next(
            (one.schedule for one in self._stored.earlier_schedules[row.service]), service.schedule
        )
        given = self._own_terms(row, schedule)
        inputs = self._schedules.inputs(schedule.pk)
        # With no zone or jurisdiction to hold them, these are the service's own.
        for name, place in (("elevation_designator", "pressure_zone"), ("tax_percent", "tax_jurisdiction")):
            if (value := getattr(row, name)) is not None and not getattr(row, place):
                if getattr(service, place):
                    raise Refused(f"{name}: This comes from the service's {place}, so give that too.")
                if name in inputs:
                    given[name] = shown(value)
        given = self._schedules.cleaned(schedule.pk, given, service.start)
        for name, value in given.items():
            said = self._said.get((row.service, name), value)
            if said != value:
                raise Refused(f"{name}: Another row gives {said}, not {value}.")
            changes.put(self._said, (row.service, name), value)
        if service.premises and service.premises.is_home is None and given.get("customer_class"):
            changes.set(service.premises, "is_home", sounds_like_a_home(str(given["customer_class"])))
        terms = self._stored.first_terms.get(row.service)
        if not terms:
            terms = new_record(
                ServiceTerms, service=service, effective_from=service.start, recorded_by=self._actor
            )
            changes.add(terms, self._stored.first_terms, row.service)
        if not terms.pk or not terms.values:
            self._schedules.check_complete(schedule.pk, terms.values | given, service.start)
        different = {name: value for name, value in given.items() if terms.values.get(name) != value}
        for name, value in different.items():
            if name in terms.values or row.service in self._stored.billed_through:
                changes.require_correct(name, terms.values.get(name), value)
        if different and not service.pk:
            changes.set(terms, "values", terms.values | different)
        elif different:
            changes.changed = True
            changes.put(self._new_terms, row.service, self._new_terms.get(row.service, {}) | different)

    def _own_terms(self, row: ServiceRow, schedule: Schedule) -> dict[str, Any]:
        given = self._schedules.terms_given(row, schedule.pk)
        for name in list(given) if self._other_terms_allowed else ():
            if not self._schedules.has_term(schedule.pk, name):
                self.terms_left_out[name, schedule.code] += 1
                del given[name]
        return given

    def _opening_balance(self, row: ServiceRow, account: Account) -> None:
        """The ledger is never changed, so a corrected balance is a further entry for the difference."""
        changes, cents = self._changes, row.opening_balance_cents
        if cents is None:
            return
        if (said := self._said.get((row.account, "balance"), cents)) != cents:
            raise Refused(
                f"opening_balance: Another row gives the account {dollars(said)}, not {dollars(cents)}."
            )
        if abs(cents) >= LARGEST_BALANCE_CENTS:
            raise Refused(f"opening_balance: {dollars(cents)} is too large.")
        if row.balance_date and row.balance_date > self._today:
            raise Refused(f"balance_date: {row.balance_date} is in the future.")
        changes.put(self._said, (row.account, "balance"), cents)
        before = self._stored.opening_cents.get(row.account)
        if cents == (before or 0):
            return
        if before is not None:
            changes.require_correct("opening_balance", dollars(before), dollars(cents))
            changes.note("opening_balance", dollars(before), dollars(cents))
        entry = new_record(
            LedgerEntry,
            account=account,
            kind=LedgerEntry.Kind.OPENING_BALANCE,
            amount_cents=cents - (before or 0),
            posted_on=row.balance_date or self._today,
        )
        changes.add(entry)
        changes.append(self._balances if account.pk else self._new_accounts_balances, entry)
        changes.put(self._stored.opening_cents, row.account, cents)

    def _post_balances(self) -> None:
        actor_id = self._actor.pk if self._actor else None
        post(self._balances, today=self._today, actor_id=actor_id, why=None)
        post(
            self._new_accounts_balances, today=self._today, actor_id=actor_id, why=None, to_new_accounts=True
        )

    def _touch(self, service: Service, since: date | None, name: str) -> None:
        """Notes that the service's use from this day on is billed differently."""
        through = self._stored.billed_through.get(service.number)
        if since and through and since < through:
            if not self._changes.correct:
                raise Refused(f"{name}: This changes what is stored behind the bills up to {through}.")
            self._changes.append(self._stale, (service.pk, since + timedelta(days=1)))

    def _follow_up(self, corrected: dict[str, list[str]]) -> None:
        details: dict[str, Any] = {
            "cause": Correction.Cause.TERMS,
            "description": DESCRIPTION,
            "actor": self._actor,
        }
        correction = self._correction
        if self._stale:
            earliest = dict(sorted(self._stale, reverse=True))
            correction = staleness.mark_stale(earliest, correction=correction, **details)
        if self._stale_meters:
            spans = dict.fromkeys(self._stale_meters, (ALWAYS, date.max))
            correction = staleness.mark_meters_stale(spans, correction=correction, **details)
        for number, values in self._new_terms.items():
            service = self._stored.services[number]
            own = set_terms(
                service, values, effective_from=service.start, reason=DESCRIPTION, actor=self._actor
            )
            correction = _joined(correction, own)
        for change in self._schedule_changes:
            correction = _joined(correction, change.make(self._actor))
        while self._places.changed_zones:
            services = self._places.changed_zones.pop().services.all()
            correction = staleness.mark_services_stale(services, ALWAYS, **details) or correction
        self._correction = correction
        for number, summary in corrected.items():
            if summary:
                description, account = (
                    f"An import changed {'; '.join(summary)}.",
                    self._stored.accounts[number],
                )
                audit.record("account.imported", description, actor=self._actor, account_id=account.pk)


def _joined(correction: Correction | None, other: Correction | None) -> Correction | None:
    if correction and other:
        other.marks.update(correction=correction)
        other.delete()
    return correction or other
