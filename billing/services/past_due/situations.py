"""Each place's debt, protections and position, for a set of accounts in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, QuerySet

from billing.addresses import PostalAddress
from billing.models import Account, LedgerEntry, MeterInstallation, Service, ServiceTerms
from billing.models.collecting import PaymentAttempt
from billing.models.orders import ServiceOrder
from billing.models.past_due import Case, Notice, Step
from billing.models.plans import Plan
from billing.models.premises import sounds_like_a_home
from billing.services.ledger import dues
from billing.services.ledger.balances import Debt, Entry, load_entries
from billing.services.ledger.paid_up import Point, points_before
from billing.services.ledger.plans import plans_by_account
from billing.services.ledger.replay import Replay, replayed, unpaid_of
from billing.services.ledger.standing import payments_on_the_way
from billing.services.past_due.notice_payments import (
    paid_in_time_by_autopay,
    paid_on_notices,
    payments_toward,
    received_in,
    since_first_made,
)
from billing.services.past_due.rules import Rules, current_rules
from billing.services.past_due.shields import PAYMENT, Shield, plan_record, shields_by_account
from billing.services.past_due.timetable import REACHED, Facts, Overdue, Position, position_of
from tariffs.prepared import prepared

Kind = LedgerEntry.Kind


@dataclass
class Situation:
    account: Account
    # The one whose water would be shut off.
    service: Service
    customer_class: str
    case: Case | None
    facts: Facts
    position: Position
    last_entry_id: int
    # Whether the account may have older debts from elsewhere.
    pays_others_first: bool = False
    is_reconnecting: bool = False

    @property
    def is_payment_coming(self) -> bool:
        return Shield(PAYMENT) in self.facts.shields

    @property
    def is_home(self) -> bool:
        premises = self.service.premises
        if premises and premises.is_home is not None:
            return premises.is_home
        return sounds_like_a_home(self.customer_class)

    @property
    def past_due_cents(self) -> int:
        """All that is past due at the place, of which only a part may lead to a shut-off."""
        cents = sum(debt.cents for debt in self.facts.overdue)
        return min(cents, self.facts.behind_cents or cents)

    @property
    def told_shut_off_on(self) -> date | None:
        """The day that the latest notice or door hanger gave. The customer's pages keep to it."""
        told = [each.shut_off_on for each in self.facts.notices if each.given_on and each.shut_off_on]
        return max(told, default=None)


@dataclass
class _Place:
    service: Service
    terms: dict[str, Any]
    # With those that have ended there.
    service_ids: set[int]
    # Whether the account has had a service anywhere else.
    has_others: bool

    @property
    def customer_class(self) -> str:
        return str(self.terms.get("customer_class", ""))


class _Records(NamedTuple):
    plans: Mapping[int, list[Plan]]
    shields: Mapping[int, list[Shield]]
    # By service.
    cases: Mapping[int, Case]
    # By case.
    notices: Mapping[int, list[Notice]]
    # For each payment that was posted anew: the first entry, and its reversal.
    earlier: Mapping[int, tuple[int, int]]
    # The ids of autopay's payments.
    debit_ids: Collection[int]
    # By account, if it has an open case: the shut-off notices given in any of its cases.
    told: Mapping[int, list[Notice]]
    # The services that are off, and have an order to reconnect them.
    reconnecting: Collection[int]


def situations_of(account_ids: Collection[int], rules: Rules, today: date) -> list[Situation]:
    """One for each place that the accounts still have service at.

    A debt left at a former home, or at another place, never counts against this one.
    """
    places = _places(account_ids, today)
    coming = payments_on_the_way(account_ids, today)
    records = _load_records(account_ids, today)
    ledgers = load_entries(account_ids, since=_points(account_ids, records, coming, today))
    found = []
    for account_id, own in places.items():
        entries = ledgers[account_id]
        situations = _situations_at(own, entries, records, rules, today)
        if account_id in coming:
            arrived = _situations_at(own, [*entries, *coming[account_id]], records, rules, today)
            for situation, then in zip(situations, arrived, strict=True):
                _allow_for_payments(situation, then.position)
        found += situations
    return found


def situations_today(account_id: int, today: date) -> list[Situation]:
    """List the account's places that are in the process, the most urgent first, for a page."""
    rules = current_rules()
    going = (
        [each for each in situations_of([account_id], rules, today) if each.position.is_going]
        if rules
        else []
    )
    return sorted(going, key=_urgency)


def _urgency(situation: Situation) -> tuple[bool, int, date]:
    position = situation.position
    return bool(position.shields), -list(REACHED).index(position.step), position.shut_off_on or date.max


def _load_records(account_ids: Collection[int], today: date) -> _Records:
    cases = {case.service_id: case for case in _open_cases(account_ids)}
    notices = defaultdict(list)
    for notice in _notices([case.pk for case in cases.values()]) if cases else ():
        notices[notice.case_id].append(notice)
    again = _posted_again([case.account_id for case in cases.values()]) if cases else []
    earlier = {pk: (first_id, reversal_id) for pk, first_id, reversal_id in again}
    debit_ids = set(_debits([case.account_id for case in cases.values()])) if notices else set()
    told = defaultdict(list)
    for notice in _shut_off_notices([case.account_id for case in cases.values()]) if cases else ():
        told[notice.case.account_id].append(notice)
    shields = shields_by_account(account_ids, today)
    off = [key for key, case in cases.items() if case.shut_off_on]
    reconnecting = set(_being_reconnected(off) if off else ())
    plans = plans_by_account(account_ids)
    return _Records(plans, shields, cases, notices, earlier, debit_ids, told, reconnecting)


def _points(
    account_ids: Collection[int], records: _Records, coming: Mapping[int, list[Entry]], today: date
) -> dict[int, Point]:
    """Return the paid-up points that will do. A plan once broken still counts, however long ago."""
    return {
        key: point
        for key, point in points_before(account_ids, today).items()
        if not records.plans[key] and not any(each.reaches_behind(point) for each in coming.get(key, ()))
    }


def _situations_at(
    places: Sequence[_Place], entries: list[Entry], records: _Records, rules: Rules, today: date
) -> list[Situation]:
    """Work out those of one account, with this ledger."""
    account = places[0].service.account
    plans = records.plans[account.pk]
    late = [debt for debt in unpaid_of(entries) if debt.due_on < today]
    plan = plan_record(plans, entries, rules.policy.plan_default_days, today)
    running = [each for each in plans if each.agreed_on <= today < each.ends_on]
    standing = (
        dues.work_out(dues.Facts(entries, plans=running), today) if running and plan.is_broken else None
    )
    overdue = _overdue_by_place(places, late, rules)
    cases = [records.cases[each.service.pk] for each in places if each.service.pk in records.cases]
    received = received_in(entries) if cases else []
    told = records.told[account.pk] if len(places) > 1 else []
    on_notices = paid_on_notices(_place_ids(places), told, entries)
    spent = sum(on_notices.values(), paid_in_time_by_autopay(entries, records.debit_ids if cases else ()))
    replay = replayed(entries if any(case.shut_off_on for case in cases) else ())
    written_off = _overdue_by_place(places, _paid_by(Kind.WRITE_OFF, replay), rules)
    written_off_for_good = _overdue_by_place(places, _paid_by(Kind.FINAL_WRITE_OFF, replay), rules)
    write_off_ids = (each.id for each in entries if each.kind in (Kind.WRITE_OFF, Kind.FINAL_WRITE_OFF))
    last_write_off_id = max(write_off_ids, default=0)
    found = []
    for place in places:
        service = place.service
        case = records.cases.get(service.pk)
        notices = records.notices[case.pk] if case else []
        has_occupants = _has_occupants(place)
        is_house = place.customer_class == "single_family"
        tenant_days = rules.policy.tenant_days_house if is_house else rules.policy.tenant_days
        payments = payments_toward(notices, received, spent - on_notices[service.pk]) if case else []
        facts = Facts(
            overdue=overdue[service.pk],
            credits=since_first_made(payments, records.earlier),
            notices=notices,
            shields=list(dict.fromkeys([*plan.shields, *records.shields[account.pk]])),
            plans=len(plans),
            broke_plan=plan.is_broken,
            has_occupants=has_occupants,
            tenant_days=tenant_days if has_occupants else 0,
            is_shut_off=bool(case and case.shut_off_on),
            behind_cents=standing.past_due_cents if standing and standing.plan else None,
            heats_with_water=bool(service.premises and service.premises.heats_with_water),
        )
        if facts.is_shut_off:
            facts.written_off = written_off[service.pk]
            facts.written_off_for_good = written_off_for_good[service.pk]
            facts.last_write_off_id = last_write_off_id
        position = position_of(facts, rules, today)
        last_entry_id = entries[-1].id if entries else 0
        situation = Situation(account, service, place.customer_class, case, facts, position, last_entry_id)
        situation.pays_others_first = place.has_others
        situation.is_reconnecting = service.pk in records.reconnecting
        found.append(situation)
    return found


def _allow_for_payments(situation: Situation, then: Position) -> None:
    """Protect a place only if the payments on their way will stop its next step or put it off."""
    now = situation.position
    is_changed = (then.step, then.next_step, then.next_on) != (now.step, now.next_step, now.next_on)
    if situation.facts.is_shut_off:
        # Only a payment that has arrived turns the water back on.
        situation.facts.shields = [*situation.facts.shields, Shield(PAYMENT)]
    elif is_changed or not set(then.shields) <= set(now.shields):
        now.shields = situation.facts.shields = list(dict.fromkeys([*now.shields, Shield(PAYMENT)]))
    elif now.next_step != Step.NOTICE and Shield(PAYMENT) not in now.shields:
        # A notice asks for the whole, since these payments will count toward it.
        now.cents = then.cents


def _places(account_ids: Collection[int], today: date) -> dict[int, list[_Place]]:
    terms = dict(_terms_begun(account_ids, today))
    grouped = defaultdict(list)
    premises = defaultdict(set)
    for service in _metered_first(account_ids):
        premises[service.account_id].add(service.premises_id)
        if terms.get(service.pk, {}).get("service_type") != "fire":  # A fire line is never shut off.
            grouped[service.account_id, service.premises_id or -service.pk].append(service)
    places = defaultdict(list)
    for (account_id, _), there in grouped.items():
        if running := [each for each in there if each.start <= today < (each.end or date.max)]:
            first = running[0]
            has_others = len(premises[account_id]) > 1
            places[account_id].append(
                _Place(first, terms.get(first.pk, {}), {each.pk for each in there}, has_others)
            )
    return places


@prepared
def _metered_first(account_ids: Collection[int]) -> QuerySet[Service]:
    own_meter = MeterInstallation.objects.filter(service=OuterRef("pk"), role="own", end=None)
    services = Service.objects.filter(account__among=account_ids).select_related("account", "premises")
    return services.alias(is_metered=Exists(own_meter)).order_by("-is_metered", "pk")


@prepared
def _terms_begun(account_ids: Collection[int], today: date) -> QuerySet[ServiceTerms, tuple[int, Any]]:
    begun = ServiceTerms.objects.filter(
        service__account__among=account_ids, superseded=False, effective_from__lte=today
    )
    return begun.order_by("effective_from").values_list("service", "values")


@prepared
def _open_cases(account_ids: Collection[int]) -> QuerySet[Case]:
    return Case.objects.filter(account__among=account_ids, closed_on=None)


@prepared
def _notices(case_ids: Collection[int]) -> QuerySet[Notice]:
    return Notice.objects.filter(case__among=case_ids).defer("letters")


@prepared
def _shut_off_notices(account_ids: Collection[int]) -> QuerySet[Notice]:
    given = Notice.objects.filter(case__account__among=account_ids, kind=Step.NOTICE, given_on__isnull=False)
    return given.select_related("case").defer("letters")


@prepared
def _posted_again(account_ids: Collection[int]) -> QuerySet[LedgerEntry, tuple[int, int, int]]:
    """List payments that a split or a mistaken return posted anew, with the first entry and its reversal."""
    again = LedgerEntry.objects.filter(account__among=account_ids, moved_from__account=F("account"))
    return again.values_list("pk", "moved_from", "moved_from__reversals")


@prepared
def _debits(account_ids: Collection[int]) -> QuerySet[PaymentAttempt, int]:
    debits = PaymentAttempt.objects.filter(account__among=account_ids, autopay__isnull=False)
    return debits.values_list("entry", flat=True)


@prepared
def _being_reconnected(service_ids: Collection[int]) -> QuerySet[ServiceOrder, int]:
    orders = ServiceOrder.objects.filter(kind=ServiceOrder.Kind.RECONNECT, status=ServiceOrder.Status.OPEN)
    return orders.filter(service__among=service_ids).values_list("service", flat=True)


def _overdue_by_place(
    places: Sequence[_Place], late: Iterable[Debt], rules: Rules
) -> dict[int, list[Overdue]]:
    """Divide debts among the places' services. One of no service counts only if there is one place."""
    place_ids = _place_ids(places)
    only = places[0].service if len(places) == 1 else None
    found = defaultdict(list)
    for debt in late:
        origin = debt.origin
        place_id = place_ids.get(debt.service_id or 0)
        if only and debt.service_id is None and origin.posted_on >= only.start:
            place_id = only.pk
        if place_id and (only or not debt.is_earlier_settlement):
            is_for_service = debt.traits.leads_to_shut_off
            has_supply = is_for_service or debt.is_late_charge
            is_exempt = has_supply and debt.supply not in rules.policy.shut_off_supplies
            found[place_id].append(
                Overdue(
                    origin.id, origin.posted_on, debt.due_on, debt.unpaid_cents, is_for_service, is_exempt
                )
            )
    return found


def _place_ids(places: Sequence[_Place]) -> dict[int, int]:
    """By service id: the one at its place whose water would be shut off."""
    return {key: place.service.pk for place in places for key in place.service_ids}


def _paid_by(kind: str, replay: Replay) -> list[Debt]:
    """Return the debts that credits of one kind cleared, with that much as unpaid."""
    return [
        item.debt._replace(unpaid_cents=paid.cents)
        for item in replay.items
        for paid in item.payments
        if paid.by.kind == kind
    ]


def _has_occupants(place: _Place) -> bool:
    """Whether someone other than the customer may live there."""
    mailing = PostalAddress.parse(place.service.account.address)
    there = PostalAddress.parse(place.service.address)
    is_elsewhere = bool(mailing.street and there.street) and mailing.key != there.key
    return is_elsewhere or "multi" in place.customer_class.lower()
