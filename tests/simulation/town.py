"""The town, and the order of its day."""

from collections import Counter, defaultdict
from datetime import datetime, time, timedelta
from functools import partial
from random import Random

from django.utils import timezone

from billing.errors import Refused
from tests.simulation import actions, founding, office, paying, post, reading, shutting_off, winding_up
from tests.simulation.bank import Bank
from tests.simulation.cards import Cards
from tests.simulation.clumsy_clerk import ClumsyClerk
from tests.simulation.disasters import WAITING_TASKS, Disasters
from tests.simulation.people import Event, Till
from tests.simulation.promises import autopay, never_paid, on_time, once, one_answer, shut_offs
from tests.simulation.timetable import Timetable
from tests.simulation.twins import Diary

DAY = timedelta(days=1)
OFFICE_OPENS = time(9, 30)
NOON = time(12)
AFTERNOON = time(15)
MONDAY = 0
LOOKS_A_YEAR = 1.5
SHARE_OF_NIGHTS_REPEATED = 0.08
# At most: for the last bills, their late payments and the slowest returns.
WINDING_UP_DAYS = 120


class Town:
    def __init__(self, seed, clock, *, keeps_diary=False, is_clumsy=False):
        self.seed = seed
        self.chance = Random(seed)
        self.clock = clock
        self.today = founding.first_day(self.chance)
        self.moment = 0
        # Nothing new goes wrong once the town winds up.
        self.is_lively = True
        self.history = []
        self.breach = None
        self.counts = Counter()
        self.places = []
        self.customers = []
        self.by_id = {}
        self.by_number = {}
        self.by_service = {}
        self.timetable = Timetable(self)
        self.bank = Bank(self)
        self.cards = Cards(self)
        self.disasters = Disasters(self)
        self.drawer = Till()
        self.in_the_drawer = []
        self.drop_box = []
        self.closed_months = {}
        self.post = post.Post(self)
        self.water_checked_at = 0
        self.late_charges = on_time.LateCharges(self)
        self.diary = Diary(self) if keeps_diary else None
        self.clumsy_clerk = ClumsyClerk(self) if is_clumsy else None
        # The customer who is being dealt with, should the product crash.
        self.serving = None
        self._events = defaultdict(list)
        self._office_work = defaultdict(list)

    @property
    def now(self):
        return {"today": self.today, "actor": self.clerk}

    @property
    def is_office_day(self):
        return self.today.weekday() < 5

    @property
    def wronged(self):
        return [each for each in (*self.customers, self) if each.breach]

    def live(self, accounts, years, *, keeps_going=False):
        """Stop after the day of the first broken promise, unless it `keeps_going`."""
        self._set_clock(time(8))
        founding.found(self, accounts)
        lively_days = round(365 * years)
        for day in range(lively_days + WINDING_UP_DAYS):
            self.is_lively = day < lively_days
            self._live_a_day(lively_days - day)
            if self.diary:
                self.diary.write()
            if self.wronged and not keeps_going:
                return
            is_quiet = not self.is_lively and not self._events and not self._office_work
            if is_quiet and winding_up.is_wound_up(self):
                break
        winding_up.check_lives(self)

    def note(self, customer, words, *, is_change=True):
        """Add to a customer's history, or with none to the town's."""
        self.moment += 1
        (customer.history if customer else self.history).append(Event(self.moment, self.today, words))
        if customer:
            self.serving = customer
        if customer and is_change:
            customer.changed_at = self.moment

    def later(self, days, event, *arguments):
        self._events[self.today + days * DAY].append(partial(event, *arguments))

    def in_the_office(self, days, work, *arguments):
        day = self.today + max(days, 1) * DAY
        while day.weekday() >= 5:
            day += DAY
        self._office_work[day].append(partial(work, *arguments))

    def lapse(self, customer):
        """Their payment failed, so they are late by their own fault until they have caught up."""
        customer.on_time_since = None
        customer.failed_on = self.today
        customer.has_always_paid_for_water = False
        customer.looks_on = self.today + customer.chance.choice([1, 1, 2, 10]) * DAY

    def has_check_waiting(self, customer):
        return any(check.customer is customer for check in self.drop_box)

    def dry_stays(self):
        return [place.stay for place in self.places if place.stay and place.stay.off_after_entry is not None]

    def do(self, step, *arguments):
        """Take one step, and then deliver what it has sent."""
        self.clock.shift(timedelta(seconds=1))
        step(*arguments)
        self.late_charges.check()
        self.post.deliver()
        self.serving = None

    def attempt(self, customer, action, *arguments, **options):
        """Ask the product for something that it may refuse. Return whether it was done."""
        try:
            action(*arguments, **options)
        except Refused as refusal:
            self.note(customer, f"That is refused: {refusal}", is_change=False)
            self.counts["refused"] += 1
            return False
        return True

    def _live_a_day(self, lively_days_left):
        for place in self.places:
            place.passed[self.today + DAY] = place.passed[self.today] + place.use_on(self.today)
        self.today += DAY
        if not self.diary:  # A twin's mistakes would be in its backup.
            self._set_clock(time(0))
            self.disasters.at_midnight(lively_days_left)
        ticks = self.timetable.ticks_today()
        if self.disasters.is_doomed:
            ticks = [tick for tick in ticks if tick.task not in WAITING_TASKS]
        agenda = [(tick.at, partial(self.do, self.timetable.tick, tick.task)) for tick in ticks]
        if self.chance.random() < SHARE_OF_NIGHTS_REPEATED:
            night = [tick.task for tick in ticks if tick.at < OFFICE_OPENS]
            again = partial(self.do, once.check_again, self, night, once.turns_so_far(self))
            agenda.append((time(9, 20), again))
        agenda += [(OFFICE_OPENS, self._morning), (NOON, self._midday), (AFTERNOON, self._afternoon)]
        for at, work in sorted(agenda, key=lambda item: item[0]):
            self._set_clock(at)
            work()

    def _morning(self):
        self.do(self.disasters.recover)
        if self.today.weekday() == MONDAY and not self.timetable.is_down:
            for customer in self.customers:
                never_paid.check_late_charges(self, customer)
        reading.read_meters(self)
        # Before shut-offs are approved, since one that a mistake withdraws must be approved again.
        if self.diary and self.is_lively and not self.timetable.is_down:
            self._err_and_undo()
        if self.is_office_day:
            self.do(office.key_drop_box, self)
        if self.is_office_day and not self.disasters.is_doomed:
            for day in sorted(day for day in self._office_work if day <= self.today):
                for work in self._office_work.pop(day):
                    self.do(work)
            office.work_the_lists(self)
            shutting_off.send_notices(self)
            shutting_off.approve(self)

    def _err_and_undo(self):
        """An undo leaves these two lists to the timetable, so both twins bring them up to date."""
        if self.clumsy_clerk:
            self.clumsy_clerk.work()
        for task in ("billing.sift_stale_marks", "billing.review_past_due"):
            self.timetable.run(task)

    def _midday(self):
        for event in self._events.pop(self.today, ()):
            self.do(event)
        if self.is_lively and not self.disasters.is_doomed:
            actions.draw(self)
        elif self.is_office_day and not self.is_lively:
            winding_up.wind_up(self)
        for customer in self.customers:
            if paying.has_something_to_do(self, customer):
                self.do(paying.pay, self, customer)
            if customer.announced:
                autopay.check_nothing_left(self, customer)
        if self.chance.random() < len(self.customers) * LOOKS_A_YEAR / 365:
            self.do(self._look_around, self.chance.choice(self.customers))

    def _afternoon(self):
        shut_offs.check_water(self)
        if self.is_office_day:
            if not self.disasters.is_doomed:
                shutting_off.work_orders(self)
            self.do(office.send_bank_file, self)
        office.close_drawer(self)

    def _look_around(self, customer):
        self.serving = customer
        paying.look(self, customer, one_answer.check_pages(self, customer))
        if customer.statements:
            one_answer.check_old_statement(self, customer, self.chance.choice(list(customer.statements)[-3:]))

    def _set_clock(self, at):
        moment = timezone.make_aware(datetime.combine(self.today, at))
        self.clock.move_to(max(moment, timezone.now()).timestamp())
