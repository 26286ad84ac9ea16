from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

LARGEST_BALANCE_CENTS = 10**12


class ServiceRow(NamedTuple):
    """One meter of one service of one account. None says nothing, and leaves a stored value alone."""

    account: str
    service: str
    name: str | None = None
    email: str | None = None
    phone: str | None = None
    mailing_address: str | None = None
    language: str | None = None
    paperless: bool | None = None
    opening_balance_cents: int | None = None
    balance_date: date | None = None

    address: str | None = None
    # The schedule's code.
    schedule: str | None = None
    start: date | None = None
    end: date | None = None
    cycle: str | None = None
    read_day: int | None = None
    pressure_zone: str | None = None
    elevation_designator: int | None = None
    tax_jurisdiction: str | None = None
    tax_percent: Decimal | None = None

    meter: str | None = None
    unit: str | None = None
    dials: int | None = None
    multiplier: Decimal | None = None
    meter_start: date | None = None
    meter_end: date | None = None

    contract_reference: str | None = None
    contract_start: date | None = None
    contract_end: date | None = None
    board_approved_on: date | None = None
    due_days: int | None = None
    single_phase_motor_hp: Decimal | None = None
    motor_approved_on: date | None = None

    terms: Mapping[str, Any] = {}

    # `shared` for another service's meter, or `deduct`. A row with no meter is an unmetered service.
    meter_role: str | None = None
    schedule_from: date | None = None
    # By the system before this one.
    billed_through: date | None = None
    # The number of the account of the place's owner; a new one needs a name.
    owner_account: str | None = None
    owner_name: str | None = None
    owner_email: str | None = None
    owner_gets_copies: bool | None = None
    reverts_to_owner: bool | None = None
    route: str | None = None
    route_order: int | None = None


def turn_of(row: ServiceRow) -> tuple[date, bool, bool]:
    """Rows that end something go first, to free their meters; those that rest on other rows go last."""
    return (
        row.schedule_from or date.min,
        row.meter_role in ("shared", "deduct"),
        not (row.end or row.meter_end),
    )
