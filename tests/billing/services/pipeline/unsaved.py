"""Services, registers and past bills as the pipeline holds them, built without a database."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

from billing.metering.periods import Reading, Register
from billing.services.pipeline.loading import PastBill, ServiceData
from tests.factories import day


def service(*registers, id=1, start="2026-01-01", end=None, **fields):
    blank = dict.fromkeys(["read_day", "zone", "elevation_designator", "jurisdiction_id", "billed_through"])
    usual = {"account_id": 1, "schedule_id": 1, "address": "1 Elm Street", **blank}
    return ServiceData(id=id, start=day(start), end=day(end), registers=list(registers), **(usual | fields))


def register(readings=(), *, meter=1, unit="gal", start="2026-01-01", end=None, multiplier=1, **role):
    known = {day(on): Reading(day(on), Decimal(value)) for on, value in dict(readings).items()}
    return Register(meter, f"M{meter}", unit, 6, Decimal(multiplier), day(start), day(end), known, **role)


def past(start, end, usage=0, *, cents=0, estimated=False, remembered=None):
    return PastBill(day(start), day(end), cents, Decimal(usage), estimated, remembered)


def bills_between(*days, usage=0):
    return [past(start, end, usage) for start, end in pairwise(days)]


def in_2026(month_and_day):
    return month_and_day and date.fromisoformat(f"2026-{month_and_day}")
