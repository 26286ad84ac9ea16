"""What scenes build the demo with."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import Enum, auto
from itertools import count
from random import Random
from typing import Any

from django.utils import timezone

from billing.demo import names
from billing.demo.habits import Daily
from billing.demo.logins import create_logins
from billing.metering.dates import add_months, days_between
from billing.metering.series import local_instant
from billing.metering.units import channel_of, convert
from billing.models import (
    Account,
    AccountAccess,
    BillingCycle,
    Meter,
    MeterInstallation,
    PressureZone,
    Service,
    ServiceTerms,
)
from billing.services.customers.terms import clean_terms
from billing.services.meters.intervals import NewInterval, record_intervals
from billing.services.meters.reads import NewRead
from tariffs.models import Schedule

HISTORY_MONTHS = 24
POWER_FACTOR = 0.9
# Days since each cycle was last read. The last is read but not yet billed, for the clerk to try.
CYCLES = {"North": 9, "South": 19, "Hills": 2}
ZONES = {"Valley floor": 1, "Foothills": 3, "Ridge": 6}
HOME = {"customer_class": "single_family", "meter_size": "5/8", "cycle_months": 1}


class Payer(Enum):
    PROMPT = auto()
    ON_THE_DAY = auto()
    LATE = auto()
    IN_PART = auto()


class Town:
    def __init__(self, today: date) -> None:
        self.today = today
        self.chance = Random(748)
        self.logins = create_logins()
        self.clerk, self.admin = self.logins["clerk"], self.logins["admin"]
        self.cycles = {
            name: BillingCycle.objects.create(name=name, read_day=min(self.days_ago(days).day, 28))
            for name, days in CYCLES.items()
        }
        self.zones = {
            name: PressureZone.objects.create(name=name, elevation_designator=designator)
            for name, designator in ZONES.items()
        }
        self.schedules = {schedule.code: schedule for schedule in Schedule.objects.all()}
        self.payers: dict[int, Payer] = {}
        self.stops_paying: dict[int, date] = {}
        self.reads: list[NewRead] = []
        self.events: dict[date, list[Callable[[], Any]]] = defaultdict(list)
        self._numbers = count(100001)

    def days_ago(self, days: int) -> date:
        return self.today - timedelta(days=days)

    def read_dates(self, cycle: str = "North") -> list[date]:
        """The cycle's monthly read dates over the town's history, oldest first."""
        return self._read_dates(self.cycles[cycle].read_day)

    def on(self, day: date, action: Callable[[], Any]) -> None:
        """Does something on that day of the history, after the day's billing."""
        self.events[min(day, self.today)].append(action)

    def account(
        self, name: str = "", *, login: str = "", payer: Payer = Payer.PROMPT, **fields: Any
    ) -> Account:
        number = str(next(self._numbers))
        user = self.logins[login] if login else None
        defaults = {
            "name": name or names.person(self.chance),
            "email": user.email if user else f"customer{number}@example.org",
            "address": names.address(self.chance),
        }
        account = Account.objects.create(number=number, **{**defaults, **fields})
        self.payers[account.pk] = payer
        if user:
            AccountAccess.objects.create(user=user, account=account)
        return account

    def service(
        self,
        account: Account,
        schedule: str = "retail",
        *,
        cycle: str = "North",
        zone: str = "Valley floor",
        start: date | None = None,
        place: dict[str, Any] | None = None,
        **terms: Any,
    ) -> Service:
        """Retail terms default to a small home billed monthly. `place` has other fields of the service."""
        start, tariff = start or self.read_dates(cycle)[0], self.schedules[schedule]
        service = Service.objects.create(
            number=f"{account.number}-{account.services.count() + 1}",
            account=account,
            schedule=tariff,
            cycle=self.cycles[cycle],
            pressure_zone=self.zones[zone],
            start=start,
            **{"address": account.address, **(place or {})},
        )
        values = clean_terms(
            tariff.pk, terms if schedule != "retail" or "service_type" in terms else {**HOME, **terms}, start
        )
        ServiceTerms.objects.create(service=service, effective_from=start, values=values)
        return service

    def meter(
        self,
        service: Service,
        daily: Daily,
        *,
        unit: str = "ccf",
        dials: int = 6,
        months: int = 1,
        until: date | None = None,
        demand: Daily | None = None,
    ) -> Meter:
        """Installs a meter and reads it on the cycle's days. `daily` gives gallons, or kWh."""
        meter = Meter.objects.create(number=f"M{next(self._numbers)}", unit=unit, dials=dials)
        MeterInstallation.objects.create(service=service, meter=meter, start=service.start)
        assert service.cycle
        later = [day for day in self._read_dates(service.cycle.read_day) if day > service.start]
        step = float(convert(Decimal(1), unit, channel_of(unit)))
        register, last = self.chance.uniform(0, 900), service.start
        for day in (last, *later[months - 1 :: months]):
            if day > (until or self.today):
                break
            register += sum(map(daily, days_between(last, day))) / step
            peak = Decimal(f"{demand(day):.1f}") if demand else None
            self.reads.append(NewRead(meter.pk, day, Decimal(int(register) % 10**dials), peak))
            last = day
        return meter

    def interval_meter(
        self,
        service: Service,
        use: Callable[[datetime], float],
        *,
        minutes: int = 60,
        channel: str = "gal",
        **details: Any,
    ) -> Meter:
        """A meter whose reads agree with its intervals. An electric one records kVAh too."""
        zone, step = timezone.get_default_timezone(), minutes * 60
        totals: dict[date, float] = defaultdict(float)
        values = []
        for start in range(local_instant(service.start, zone), local_instant(self.today, zone), step):
            at = datetime.fromtimestamp(start, zone)
            quantity = round(use(at), 1)
            totals[at.date()] += quantity
            values.append((start, start + step, Decimal(str(quantity)), channel))
            if channel == "kWh":
                values.append((start, start + step, Decimal(f"{quantity / POWER_FACTOR:.1f}"), "kVAh"))
        meter = self.meter(service, totals.__getitem__, **details)
        record_intervals([NewInterval(meter.pk, *value) for value in values]).raise_if_refused()
        return meter

    def _read_dates(self, read_day: int) -> list[date]:
        last = self.today.replace(day=read_day)
        last = last if last <= self.today else add_months(last, -1)
        return [add_months(last, back) for back in range(-HISTORY_MONTHS, 1)]
