"""What is true of the town's people and places, whatever the product believes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from random import Random
from typing import Any, NamedTuple

from tests.simulation.words import Told

CHECK = "Check"
CASH = "Cash"
CARD = "Card"
BANK = "Bank transfer"


class Habit(Enum):
    ON_TIME = "pays on time"
    TWICE = "pays on time, and sometimes twice"
    LATE = "pays late"
    IN_PART = "pays in part"
    NEVER = "does not pay"
    NO_TRASH = "pays for water and sewer, but not for trash"


class Source(Enum):
    MAIL = "the mail"
    HOME = "the home page"
    PAY_PAGE = "the pay page"
    PAPER = "the paper statement"
    STUB = "the stub"


class Event(NamedTuple):
    # Its place in the order of all that happens in the town.
    moment: int
    day: date
    words: str


@dataclass(eq=False)
class Payment:
    account: str
    day: date
    cents: int
    method: str
    moment: int
    is_returned: bool = False
    is_for_deposit: bool = False
    is_by_autopay: bool = False
    fee_cents: int = 0
    # The product's, for a check or cash.
    entry_id: int | None = None


@dataclass
class Announcement:
    """What autopay has said that it will take on a day."""

    most_cents: int = 0
    sure_cents: int = 0
    moment: int = 0
    # Of a statement that asked for nothing but its own bills: the day of its read.
    read_on: date | None = None
    must_wait: bool = False


@dataclass(eq=False)
class Customer:
    town: Any
    id: int
    number: str
    login: Any
    pay_path: str
    chance: Random
    habit: Habit
    source: Source
    stays: list = field(default_factory=list)
    history: list = field(default_factory=list)
    breach: Any = None
    # The last moment at which anyone did anything about the account.
    changed_at: int = 0

    told: Told = field(default_factory=Told)
    # Since this day they have paid all that they were told to, in time.
    on_time_since: date | None = None
    failed_on: date | None = None
    # The day on which they took over from an autopay that was waiting past its due date.
    took_over_on: date | None = None
    days_early: int = 0
    looks_on: date | None = None
    has_always_paid_for_water: bool = False

    payments: list = field(default_factory=list)
    refunded_cents: int = 0
    pending_cents: int = 0

    autopay: str = ""
    limit_cents: int | None = None
    allows_return_fee: bool = False
    announced: dict = field(default_factory=dict)
    scheduled: list = field(default_factory=list)

    has_plan: bool = False
    open_requests: list = field(default_factory=list)
    protected_through: date = date.min
    stale_since: date | None = None
    # By statement id, what each said when it was new.
    statements: dict = field(default_factory=dict)

    @property
    def has_email(self):
        return self.source not in (Source.PAPER, Source.STUB)

    @property
    def homes(self):
        return [stay for stay in self.stays if not stay.end and stay.place.is_home]

    @property
    def paid_cents(self):
        return sum(each.cents for each in self.payments if not each.is_returned) - self.refunded_cents

    def paid_since(self, moment, *, by_hand=False):
        """Leave out what was marked for a deposit, and the fees for paying."""
        standing = (each for each in self.payments if not each.is_returned and not each.is_for_deposit)
        standing = (each for each in standing if not (by_hand and each.is_by_autopay))
        return sum(each.cents - each.fee_cents for each in standing if each.moment > moment)


@dataclass(eq=False)
class Scheduled:
    id: int
    day: date
    cents: int
    method: str


@dataclass(eq=False)
class Notice:
    kind: str
    given_on: date
    moment: int
    cents: int
    shut_off_on: date | None


@dataclass(eq=False)
class Stay:
    """One customer's time at one place."""

    customer: Customer
    place: Any
    start: date
    # The product's service ids, by schedule.
    services: dict
    end: date | None = None
    assisted_from: date | None = None
    notices: list = field(default_factory=list)
    # While the water is off: the last ledger entry before it was turned off.
    off_after_entry: int | None = None
    was_promised_water: bool = False
    paused_days: set = field(default_factory=set)
    is_off_for_the_season: bool = False

    def last_notice(self, kind):
        return next((each for each in reversed(self.notices) if each.kind == kind), None)


@dataclass(eq=False)
class Place:
    address: str
    cycle: Any
    chance: Random
    # In the meter's unit, as is all use here.
    daily_use: float
    meter_id: int = 0
    stays: list = field(default_factory=list)
    leak: float = 0
    # All that has ever passed, at the start of each day.
    passed: dict = field(default_factory=dict)
    # What the dials show beyond that.
    offset: int = 0
    exchanged_on: date = date.min
    typos: list = field(default_factory=list)
    # The days of the reads that begin or end a bill.
    read_days: list = field(default_factory=list)
    heats_with_water: bool = False
    is_home = True
    gallons_a_unit = 748

    @property
    def stay(self):
        return self.stays[-1] if self.stays and not self.stays[-1].end else None

    @property
    def last_read_on(self):
        return self.read_days[-1]

    def send_data(self, town):
        """Send what goes with today's read. Return the demand register's reading, if there is one."""

    def use_on(self, day):
        if not self.stay or self.stay.off_after_entry is not None or self.stay.is_off_for_the_season:
            return 0
        season = 1.4 if 6 <= day.month <= 9 else 1
        return self.daily_use * season * self.chance.uniform(0.6, 1.4) + self.leak

    def units_between(self, start, end):
        return int(self.passed[end]) - int(self.passed[start])

    def reading_on(self, day):
        return int(self.passed[day]) + self.offset


class Till:
    """Money in and out. By day and method, it keeps each account's number with its cents."""

    def __init__(self):
        self.days = defaultdict(list)

    def take(self, customer, day, cents, method, moment):
        self.days[day, method].append((customer.number, cents))
        customer.payments.append(Payment(customer.number, day, cents, method, moment))
        return customer.payments[-1]

    def take_back(self, payment, day):
        self.days[day, payment.method].append((payment.account, -payment.cents))
        payment.is_returned = True

    def refund(self, customer, day, cents, method):
        self.days[day, method].append((customer.number, -cents))
        customer.refunded_cents += cents
