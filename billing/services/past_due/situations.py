"""Each place's debt, protections and position, for a set of accounts in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from billing.addresses import PostalAddress
from billing.models import Account, LedgerEntry, MeterInstallation, Service, ServiceTerms
from billing.models.past_due import Case, Notice
from billing.services.ledger.balances import Debt, Entry, debts, load_entries
from billing.services.ledger.plans import plans_by_account
from billing.services.past_due.rules import Rules, current_rules
from billing.services.past_due.shields import plan_record, shields_by_account
from billing.services.past_due.timetable import Facts, Overdue, Position, position_of
from tariffs.prepared import prepared

Kind = LedgerEntry.Kind
FOR_SERVICE = (Kind.BILL, Kind.OPENING_BALANCE, Kind.BUDGET_SETTLEMENT)
HOME_WORDS = ("family", "resid", "individually", "home", "domestic")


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

    @property
    def is_reconnecting(self) -> bool:
        return self.service.orders.filter(kind="reconnect", status="open").exists()

    @property
    def pays_others_first(self) -> bool:
        """Whether the account may have older debts from elsewhere."""
        return any(place != self.service.premises_id for place in _premises_of(self.account.pk))

    @property
    def is_home(self) -> bool:
        return not self.customer_class or any(word in self.customer_class.lower() for word in HOME_WORDS)


@dataclass
class _Place:
    service: Service
    terms: dict[str, Any]
    # With those that have ended there.
    service_ids: set[int]

    @property
    def customer_class(self) -> str:
        return str(self.terms.get("customer_class", ""))


def situations_of(account_ids: Collection[int], rules: Rules, today: date) -> list[Situation]:
    """One for each place that the accounts still have service at.

    A debt left at a former home, or at another place, never counts against this one.
    """
    places = _places(account_ids, today)
    ledgers = load_entries(account_ids)
    plans = plans_by_account(account_ids)
    shields = shields_by_account(account_ids, today)
    cases = {case.service_id: case for case in _open_cases(account_ids)}
    notices = defaultdict(list)
    for notice in _notices([case.pk for case in cases.values()]) if cases else ():
        notices[notice.case_id].append(notice)
    found = []
    for account_id, own in places.items():
        entries = ledgers[account_id]
        late = [debt for debt in debts(entries) if debt.unpaid_cents and debt.due_on < today]
        plan = plan_record(plans[account_id], entries, rules.policy.plan_default_days, today)
        for place in own:
            case = cases.get(place.service.pk)
            has_occupants = _has_occupants(place)
            is_house = place.customer_class == "single_family"
            tenant_days = rules.policy.tenant_days_house if is_house else rules.policy.tenant_days
            facts = Facts(
                overdue=list(_overdue_at(place, late, is_only_place=len(own) == 1)),
                credits=_credits(entries),
                notices=notices[case.pk] if case else (),
                shields=list(dict.fromkeys([*plan.shields, *shields[account_id]])),
                plans=len(plans[account_id]),
                broke_plan=plan.is_broken,
                has_occupants=has_occupants,
                tenant_days=tenant_days if has_occupants else 0,
                is_shut_off=bool(case and case.shut_off_on),
            )
            position = position_of(facts, rules, today)
            last_entry_id = entries[-1].id if entries else 0
            service = place.service
            found.append(
                Situation(
                    service.account, service, place.customer_class, case, facts, position, last_entry_id
                )
            )
    return found


def situations_today(account_id: int, today: date) -> list[Situation]:
    """The account's places that are in the process, for a page."""
    rules = current_rules()
    return (
        [each for each in situations_of([account_id], rules, today) if each.position.is_going]
        if rules
        else []
    )


def _places(account_ids: Collection[int], today: date) -> dict[int, list[_Place]]:
    terms = dict(_terms_begun(account_ids, today))
    grouped = defaultdict(list)
    for service in _metered_first(account_ids):
        if terms.get(service.pk, {}).get("service_type") != "fire":  # A fire line is never shut off.
            grouped[service.account_id, service.premises_id or -service.pk].append(service)
    places = defaultdict(list)
    for (account_id, _), there in grouped.items():
        if running := [each for each in there if each.start <= today < (each.end or date.max)]:
            places[account_id].append(
                _Place(running[0], terms.get(running[0].pk, {}), {each.pk for each in there})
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
def _premises_of(account_id: int) -> QuerySet[Service, int | None]:
    return Service.objects.filter(account=account_id).values_list("premises", flat=True)


def _overdue_at(place: _Place, late: Sequence[Debt], *, is_only_place: bool) -> Iterator[Overdue]:
    """A charge that belongs to no service counts only where nothing else could have run it up."""
    for debt in late:
        service_id = debt.entry.service_id
        is_from_here = service_id is None and is_only_place and debt.origin.posted_on >= place.service.start
        if service_id in place.service_ids or is_from_here:
            origin = debt.origin
            yield Overdue(
                origin.id, origin.posted_on, debt.due_on, debt.unpaid_cents, origin.kind in FOR_SERVICE
            )


def _credits(entries: Sequence[Entry]) -> list[tuple[int, int]]:
    undone = {entry.reverses_id for entry in entries}
    return [
        (each.id, -each.cents)
        for each in entries
        if each.cents < 0 and not each.reverses_id and each.id not in undone
    ]


def _has_occupants(place: _Place) -> bool:
    """Whether someone other than the customer may live there."""
    mailing = PostalAddress.parse(place.service.account.address)
    there = PostalAddress.parse(place.service.address)
    is_elsewhere = bool(mailing.street and there.street) and mailing.key != there.key
    return is_elsewhere or "multi" in place.customer_class.lower()
