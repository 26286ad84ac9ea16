"""What a bill keeps of all that it was made from. It is stored as JSON, so numbers and dates are text."""

from typing import Literal, NotRequired, TypedDict

Inputs = dict[str, str | int | bool]


class BilledRead(TypedDict):
    """One meter's part of the period."""

    meter: str
    unit: str
    multiplier: str
    start: str
    end: str
    opening: str
    closing: str
    # Of the closing read: actual, customer or estimated.
    kind: str
    # In the meter's unit, after the multiplier.
    use: str
    # Taken off the other meters' use.
    deducted: NotRequired[bool]


class Evidence(TypedDict, total=False):
    """What set a measured input. Each kind fills only the fields that it needs."""

    kind: Literal[
        "day",
        "interval",
        "register",
        "earlier",
        "average",
        "mean",
        "stepped",
        "entered",
        "average_entered",
        "fires",
        "arrears",
        "out_of_season",
        "no_data",
        "zone",
    ]
    value: str
    unit: str
    day: str
    days: list[str]
    # The use on each bill that a mean was taken of.
    values: list[str]
    start: str
    end: str
    # Until when an earlier demand sets the ratchet.
    until: str
    # Staff accepted a gap in the interval data.
    incomplete: bool
    # The arrears on the first bill for the period, which a rebill never raises.
    first_cents: int
    # A forgiven leak was left out of an average.
    without_leak: bool
    name: str


class Discount(TypedDict):
    """One benefit of an assistance program, as it applies to this bill."""

    program: int
    name: str
    name_es: str
    codes: list[str]
    # One of these two is zero. The amount is for the whole period.
    percent: str
    amount: str
    # Of the period's days, those in which the household had the benefit.
    days: int
    # Gallons for the whole period, and those used.
    allowance: NotRequired[str]
    gallons: NotRequired[str]
    # Set where a bill's discounts are on different charges. Bills of release 1.2 had one limit for all.
    within_own_charges: NotRequired[bool]


class Snapshot(TypedDict):
    # These two are enough to price the bill again.
    inputs: Inputs
    versions: list[int]
    reads: list[BilledRead]
    # By version id, the inputs that a later version measured differently.
    inputs_by_version: NotRequired[dict[str, Inputs]]
    # Formulas' values, for later bills' ratchets.
    remembered: NotRequired[dict[str, str]]
    discounts: NotRequired[list[Discount]]
    # Of the period's days, those for which the customer paused the service.
    paused_days: NotRequired[int]
    # Where new rates split the period: each pause's first day, and the day after its last.
    pauses: NotRequired[list[list[str]]]
    # The charges for trash, where the bill has others that go on.
    paused_charges: NotRequired[list[str]]
    # By input name.
    evidence: NotRequired[dict[str, Evidence]]
