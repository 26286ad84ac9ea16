"""Closing a month's books. An entry keeps its own date; the day on which it is booked follows from these."""

from collections.abc import Iterator
from datetime import date

from django.db import connection, transaction
from django.db.models import Case, Expression, F, Max, Q, Sum, Value, When

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Closing, LedgerEntry, Statement
from billing.services.common import audit
from billing.services.common.locks import lock_billing_data


@transaction.atomic
def close_month(month: date, *, today: date, actor: User | None) -> Closing:
    """Closes the month that this day lies in, and every month before it, for good."""
    first_open_day = add_months(month.replace(day=1), 1)
    if first_open_day > today:
        raise Refused(f"{month:%B %Y} has not ended yet.")
    lock_billing_data()
    if connection.vendor == "postgresql":
        # Waits for entries being written, so that none below the last id can still appear.
        with connection.cursor() as cursor:
            cursor.execute("LOCK TABLE billing_ledgerentry IN SHARE MODE")
    if closed := closing_before(first_open_day):
        return closed
    closing = Closing.objects.create(
        owed_cents=_owed_cents(first_open_day, Q(posted_on__lt=first_open_day)),
        first_open_day=first_open_day,
        last_entry_id=LedgerEntry.objects.aggregate(last=Max("pk", default=0))["last"],
        last_statement_id=Statement.objects.aggregate(last=Max("pk", default=0))["last"],
        closed_by=actor,
    )
    audit.record("month.closed", f"Closed the books through {closing.last_day}.", actor=actor)
    return closing


def closing_before(day: date) -> Closing | None:
    """The closing that sealed the books before this day, if they are sealed."""
    return Closing.objects.filter(first_open_day__gte=day).first()


def counted_before(day: date) -> tuple[int, Q]:
    """Return what was owed at the last closing by that day, and a filter for the entries booked since."""
    closing = Closing.objects.filter(first_open_day__lte=day).exclude(owed_cents=None).last()
    if not closing:
        return 0, Q()
    return closing.owed_cents or 0, Q(posted_on__gte=closing.first_open_day) | Q(pk__gt=closing.last_entry_id)


def closing_faults() -> Iterator[str]:
    """Check what each closing says was owed, against the one before it and the entries between."""
    booking = Booking.of_entries()
    for closing in Closing.objects.exclude(owed_cents=None):
        if closing.owed_cents != _owed_cents(closing.last_day, booking.before(closing.first_open_day)):
            yield f"The closing of {closing}: what it says was owed is not what the ledger gives."


def _owed_cents(day: date, booked: Q) -> int:
    """Sum the `booked` entries, beginning with what was owed at the last closing by that day."""
    counted_cents, since = counted_before(day)
    entries = LedgerEntry.objects.filter(since, booked)
    return counted_cents + int(entries.aggregate(cents=Sum("amount_cents", default=0))["cents"])


class Booking:
    """The days on which ledger entries, or statements, are booked, as parts of a query."""

    def __init__(self, day_field: str, id_field: str, last_id: str) -> None:
        self._day_field = day_field
        self._id_field = id_field
        self._closings = list(Closing.objects.values_list("first_open_day", last_id))

    @classmethod
    def of_entries(cls) -> "Booking":
        return cls("posted_on", "pk", "last_entry_id")

    @classmethod
    def of_statements(cls, path: str = "") -> "Booking":
        """`path` leads from the rows in hand to their statement, unless they are statements."""
        prefix = f"{path}__" if path else ""
        return cls(f"{prefix}issued_on", f"{prefix}pk", "last_statement_id")

    def before(self, day: date) -> Q:
        dated = Q((f"{self._day_field}__lt", day))
        last_id = self._last_id(day)
        return dated if last_id is None else dated & Q((f"{self._id_field}__lte", last_id))

    def within(self, start: date, end: date) -> Q:
        since = Q((f"{self._day_field}__gte", start))
        if (last_id := self._last_id(start)) is not None:
            since |= Q((f"{self._id_field}__gt", last_id))
        return since & self.before(end)

    def day(self, start: date, end: date) -> Expression | F:
        """For rows booked within those days."""
        moved = [
            When(Q((f"{self._day_field}__lt", day), (f"{self._id_field}__gt", last_id)), then=Value(day))
            for day, last_id in reversed(self._closings)
            if start <= day < end
        ]
        return Case(*moved, default=F(self._day_field)) if moved else F(self._day_field)

    def _last_id(self, day: date) -> int | None:
        return next((last_id for first_open_day, last_id in self._closings if first_open_day >= day), None)
