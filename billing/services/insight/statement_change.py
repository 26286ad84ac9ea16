"""Sets an account's bills of one read date beside earlier ones, service by service."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet, Subquery

from billing.metering.dates import add_months
from billing.models import Bill
from billing.services.meters.usage import year_before
from tariffs.prepared import prepared


class Pair(NamedTuple):
    """A service's two bills. One that has since begun has no old one, and one that has ended no new."""

    old: Bill | None
    new: Bill | None

    @property
    def bill(self) -> Bill:
        bill = self.new or self.old
        assert bill
        return bill

    @property
    def cents(self) -> int:
        return (self.new.total_cents if self.new else 0) - (self.old.total_cents if self.old else 0)


class StatementChange(NamedTuple):
    pairs: Sequence[Pair]

    @property
    def old_cents(self) -> int:
        return sum(pair.old.total_cents for pair in self.pairs if pair.old)

    @property
    def new_cents(self) -> int:
        return sum(pair.new.total_cents for pair in self.pairs if pair.new)

    @property
    def cents(self) -> int:
        return self.new_cents - self.old_cents

    def largest_first(self) -> list[Pair]:
        return sorted(self.pairs, key=lambda pair: -abs(pair.cents))


@prepared
def latest_bills(account_id: int) -> QuerySet[Bill]:
    """The live bills of the last read date: the last statement, as any rebill has left it."""
    own = Bill.objects.live().filter(service__account=account_id)
    return _named(own.filter(end=Subquery(own.order_by("-end").values("end")[:1])))


def bills_with(bill: Bill, account_id: int) -> list[Bill]:
    """Return the bill and the account's others of its read date. It stands in for any that replaced it."""
    others = (
        each for each in _ending_within(account_id, bill.end, bill.end) if each.service_id != bill.service_id
    )
    return sorted([bill, *others], key=lambda each: each.service_id)


def since_last(bills: Sequence[Bill], account_id: int) -> StatementChange | None:
    """Compare with the bills just before. None if no service had one."""
    starts = [bill.start for bill in bills]
    earlier = _ending_within(account_id, min(starts), max(starts)) if bills else []
    by_end = {(each.service_id, each.end): each for each in earlier}
    return _change([Pair(by_end.get((new.service_id, new.start)), new) for new in bills], earlier)


def since_last_year(bills: Sequence[Bill], account_id: int) -> StatementChange | None:
    end = bills[0].end
    earlier = _ending_within(account_id, add_months(end, -14), add_months(end, -10))
    by_service = defaultdict(list)
    for each in earlier:
        by_service[each.service_id].append(each)
    return _change([Pair(year_before(new, by_service[new.service_id]), new) for new in bills], earlier)


def _change(pairs: Sequence[Pair], earlier: Sequence[Bill]) -> StatementChange | None:
    if not (ends := {pair.old.end for pair in pairs if pair.old}):
        return None
    billed = {pair.bill.service_id for pair in pairs}
    gone = [each for each in earlier if each.end in ends and each.service_id not in billed]
    # One that still runs was only billed on another day.
    ended = [each for each in gone if (each.service.end or date.max) < pairs[0].bill.end]
    return StatementChange([*pairs, *(Pair(old, None) for old in ended)])


def _named(bills: QuerySet[Bill]) -> QuerySet[Bill]:
    return bills.select_related("schedule").order_by("service", "end")


@prepared
def _ending_within(account_id: int, first: date, last: date) -> QuerySet[Bill]:
    return _named(Bill.objects.live().filter(service__account=account_id, end__gte=first, end__lte=last))
