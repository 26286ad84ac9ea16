"""Builds small utilities for tests, through the product's own services where they write."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import count

from django.contrib.auth.models import Group
from django.utils import timezone

from billing.logins.models import User
from billing.models import (
    Account,
    AccountAccess,
    Bill,
    Contract,
    Meter,
    MeterInstallation,
    PressureZone,
    Service,
    ServiceTerms,
)
from billing.services.issuing.billing import bill_accounts
from billing.services.meters.intervals import NewInterval, record_intervals
from billing.services.meters.reads import NewRead, record_reads
from tariffs.models import Schedule
from tariffs.services import load_shipped

PASSWORD = "a long test password"
HOME = {"customer_class": "single_family", "meter_size": "5/8", "cycle_months": 1}
_numbers = count(1)


def day(value):
    return date.fromisoformat(value) if isinstance(value, str) else value


def make_account(**fields):
    number = next(_numbers)
    defaults = {
        "number": f"{number:06d}",
        "name": f"Test Customer {number}",
        "email": f"customer{number}@example.org",
        "address": f"{number} Test Street",
    }
    return Account.objects.create(**{**defaults, **fields})


def make_service(
    schedule="retail",
    *,
    account=None,
    start="2024-01-01",
    unit="ccf",
    dials=4,
    multiplier=1,
    elevation=None,
    contract=None,
    place=None,
    **terms,
):
    """A service with one meter, as `service.meter`. Retail defaults to a 5/8-inch home billed monthly."""
    if not Schedule.objects.filter(code=schedule).exists():
        load_shipped()
    account, start, place = account or make_account(), day(start), dict(place or {})
    if elevation is not None:
        place["pressure_zone"], _ = PressureZone.objects.get_or_create(
            name=f"Zone {elevation}", elevation_designator=elevation
        )
    service = Service.objects.create(
        number=f"S{next(_numbers):05d}",
        account=account,
        address=account.address,
        schedule=Schedule.objects.get(code=schedule),
        start=start,
        **place,
    )
    values = {**HOME, **terms} if schedule == "retail" else terms
    ServiceTerms.objects.create(service=service, effective_from=start, values=values)
    if contract is not None:
        Contract.objects.create(service=service, start=start, **contract)
    service.meter = add_meter(service, unit=unit, dials=dials, multiplier=multiplier)
    return service


def add_meter(service, **fields):
    meter = Meter.objects.create(number=f"M{next(_numbers):05d}", **fields)
    MeterInstallation.objects.create(service=service, meter=meter, start=service.start)
    return meter


def add_reads(meter, readings, *, correct=False, **details):
    """`readings` maps dates to register values."""
    reads = [NewRead(meter.pk, day(on), Decimal(str(value)), **details) for on, value in readings.items()]
    outcome = record_reads(reads, correct=correct)
    outcome.raise_if_refused()
    return outcome


def add_intervals(meter, start, end, *, minutes=60, value=1, unit="gal", peaks=None, correct=False):
    """Even values between local midnights. `peaks` maps "YYYY-MM-DD HH:MM" to a value, or None for a gap."""
    zone, step = timezone.get_default_timezone(), minutes * 60
    first, last = (
        int(datetime.combine(day(on), datetime.min.time(), zone).timestamp()) for on in (start, end)
    )
    intervals = []
    for at in range(first, last, step):
        quantity = (peaks or {}).get(f"{datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}", value)
        if quantity is not None:
            intervals.append(NewInterval(meter.pk, at, at + step, Decimal(str(quantity)), unit))
    outcome = record_intervals(intervals, correct=correct)
    outcome.raise_if_refused()
    return outcome


def bill_through(through, *, today=None, **options):
    """Bills every account; the bills are dated the day after `through` unless told."""
    through = day(through)
    today = day(today) or through + timedelta(days=1)
    return bill_accounts(
        list(Account.objects.values_list("pk", flat=True)), through=through, today=today, **options
    )


def live_bills(service):
    return list(Bill.objects.live().filter(service=service).order_by("start"))


def totals(service):
    return [str(bill.total) for bill in live_bills(service)]


def make_customer(account, role="owner", **fields):
    user = User.objects.create_user(f"login{next(_numbers)}@example.org", PASSWORD, **fields)
    AccountAccess.objects.create(user=user, account=account, role=role)
    return user


def make_staff(*roles, **fields):
    user = User.objects.create_user(f"staff{next(_numbers)}@example.org", PASSWORD, is_staff=True, **fields)
    user.groups.set([Group.objects.get(name=role) for role in roles])
    return user
