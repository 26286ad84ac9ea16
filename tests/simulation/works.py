"""The customers on the four shipped schedules, and what each of their bills should measure."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

from billing.metering.dates import add_months
from billing.models import Contract, Meter, Service, ServiceTerms
from billing.models.reviews import DemandProposal
from billing.services.contracts import contract_reviews, fire
from tests.factories import add_intervals
from tests.simulation import founding
from tests.simulation.people import Habit, Place
from tests.simulation.words import spoken


@dataclass(eq=False)
class Works(Place):
    is_home = False
    unit = "ccf"
    has_contract = False

    @property
    def service(self):
        return Service.objects.get(pk=self.stays[-1].services[self.schedule])

    def quantities(self, start, end):
        """Give the quantity of each line that a bill for these days should have."""
        raise NotImplementedError


@dataclass(eq=False)
class Shop(Works):
    schedule = "retail"
    terms = {"customer_class": "other", "meter_size": "2", "cycle_months": 1}
    usual_use = 3

    def quantities(self, start, end):
        return {"water_general": self.units_between(start, end)}


@dataclass(eq=False)
class FireLine(Works):
    fires: dict = field(default_factory=dict)
    unreported: list = field(default_factory=list)
    schedule = "retail"
    terms = {"service_type": "fire", "meter_size": "6", "cycle_months": 1}
    usual_use = 0.1
    is_fire_line = True

    def use_on(self, day):
        if self.stay and self.chance.random() < 0.005:
            self.fires[day] = self.chance.randint(5, 30)
            self.unreported.append(day)
        return super().use_on(day) + self.fires.get(day, 0)

    def send_data(self, town):
        while self.unreported:
            town.in_the_office(self.chance.randint(1, 20), self._report, town, self.unreported.pop())

    def quantities(self, start, end):
        free = sum(ccf for day, ccf in self.fires.items() if start <= day < end)
        return {"fire_water": free, "fire_leakage": self.units_between(start, end) - free}

    def _report(self, town, day):
        town.note(self.stays[-1].customer, f"A fire on {spoken(day)} is reported, of {self.fires[day]} CCF.")
        fire.record_fire(self.service, day, Decimal(self.fires[day]), "ccf", report="Report", **town.now)


@dataclass(eq=False)
class LargeUser(Works):
    """It draws evenly through a day, at a whole number of gallons a minute."""

    gpm: dict = field(default_factory=dict)
    unit = "kgal"
    gallons_a_unit = 1000
    has_contract = True

    def use_on(self, day):
        if self.chance.random() < 0.1 or not self.gpm:
            self.gpm[day] = round(self.usual_use / 1.44 * self.chance.uniform(0.5, 1.3))
        self.gpm.setdefault(day, self.gpm.get(day - timedelta(days=1)))
        return self.gpm[day] * 1.44

    def send_data(self, town):
        meter = Meter.objects.get(pk=self.meter_id)
        start = self.last_read_on
        for day in (self.last_read_on + timedelta(days=n + 1) for n in range((town.today - start).days)):
            if day == town.today or self.gpm[day] != self.gpm[start]:
                gallons = self.gpm[start] * self.minutes
                town.disasters.enter(add_intervals, meter, start, day, minutes=self.minutes, value=gallons)
                start = day

    def peak_kgal(self, start, end, months):
        rates = [gpm for day, gpm in self.gpm.items() if start <= day < end and day.month in months]
        return Fraction(max(rates, default=0) * 1440, 1000)


@dataclass(eq=False)
class Wholesaler(LargeUser):
    schedule = "wholesale"
    terms = {"demand_method": "recorded"}
    usual_use = 600
    minutes = 15

    def quantities(self, start, end):
        """The ratchet is the highest demand that this period or the eleven before it established."""
        earlier = [day for day in self.read_days if day <= start][-12:]
        demand = self.peak_kgal(earlier[0], end, range(5, 10)) * Fraction(365, 12)
        days = (end - start).days
        return {"demand": demand if 25 <= days <= 35 else demand * Fraction(days, 30)}


@dataclass(eq=False)
class StandbyUser(LargeUser):
    levels: dict = field(default_factory=lambda: {date.min: 200})
    schedule = "standby"
    terms = {"contract_demand_kgal": "200"}
    usual_use = 190
    minutes = 60

    def send_data(self, town):
        proposals = DemandProposal.objects.filter(service=self.service, status="open")
        for proposal in () if town.disasters.is_doomed else proposals:
            town.note(self.stays[-1].customer, f"Their contract demand is raised to {proposal.proposed}.")
            contract_reviews.accept_proposal(proposal, effective_from=town.today, reason="Passed", **town.now)
            self.levels[town.today] = Fraction(proposal.proposed)
        super().send_data(town)

    def quantities(self, start, end):
        level = self.levels[max(day for day in self.levels if day <= start)]
        over = max(self.peak_kgal(start, end, range(6, 10)) - level, 0)
        variance = min(over, level * Fraction(5, 100))
        return {"contract_demand": level, "variance_demand": variance, "excess_demand": over - variance}


@dataclass(eq=False)
class Pump(Works):
    demands: dict = field(default_factory=dict)
    schedule = "pumping"
    terms = {"transformer_kva": "150"}
    usual_use = 300
    unit = "kWh"
    gallons_a_unit = 1
    has_contract = True

    def send_data(self, town):
        self.demands[town.today] = self.chance.randint(20, 60)
        return Decimal(self.demands[town.today])

    def quantities(self, start, end):
        days = (end - start).days
        demand = max(kva for day, kva in self.demands.items() if start < day <= end)
        months = 1 if 25 <= days <= 35 else Fraction(days, 30)
        return {"energy": self.units_between(start, end), "demand": demand * months}


KINDS = [(Shop, FireLine), (Wholesaler,), (StandbyUser,), (Pump,)]


def open_account(town, kinds, customer):
    if customer.habit is Habit.NO_TRASH:
        customer.habit = Habit.LATE
        customer.has_always_paid_for_water = False
    for kind in kinds:
        chance = Random(f"{town.seed} place {len(town.places)}")
        place = kind(
            f"{len(town.places) + 1} Mill Rd, Example, OR 97000", town.cycles[0], chance, kind.usual_use
        )
        founding.connect(town, customer, place, [kind.schedule], kind.unit)
        ServiceTerms.objects.create(service=place.service, effective_from=town.today, values=kind.terms)
        if kind.has_contract:
            end = add_months(town.today, 600)
            Contract.objects.create(
                service=place.service, start=town.today, end=end, board_approved_on=town.today
            )
