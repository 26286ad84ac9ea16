"""Runs the product's own timetable on the moved clock, and sometimes misses it."""

from datetime import time, timedelta
from typing import NamedTuple

from celery.schedules import crontab
from django.conf import settings

from ratesite.celery import app

# Tasks that run every few minutes run once a day here, and again whenever they have work.
FREQUENT_AT = time(0, 5)
SHARE_OF_NIGHTS_MISSED = 0.015
# These move no money and send no notice, and would take a third of the time. Here they run on Sundays.
WEEKLY = {
    "billing.assess_fire_services",
    "billing.compare_homes",
    "billing.copy_payouts",
    "billing.forget_api_requests",
    "billing.forget_old_actions",
    "billing.go_on_undoing",
    "billing.resume_imports",
    "billing.resume_journals",
    "billing.resume_printing",
    "billing.tally_unbilled",
    "billing.resume_studies",
    "billing.retry_follow_ups",
    "billing.review_contracts",
    "billing.watch_usage",
    "ratesite.clear_old_logins",
}
SUNDAY = 6


class Tick(NamedTuple):
    at: time
    task: str


class Timetable:
    def __init__(self, town):
        self.is_catching_up = False
        self._town = town
        self._down_through = town.today
        app.loader.import_default_modules()

    @property
    def is_down(self):
        return self._town.today <= self._down_through

    def ticks_today(self):
        town = self._town
        if town.is_lively and town.chance.random() < SHARE_OF_NIGHTS_MISSED:
            self._down_through = town.today + timedelta(days=town.chance.randrange(4))
            town.note(None, f"The timetable stops, through {self._down_through}.")
        if self.is_down:
            return []
        entries = settings.CELERY_BEAT_SCHEDULE.values()
        entries = [each for each in entries if each["task"] not in WEEKLY or town.today.weekday() == SUNDAY]
        ticks = [Tick(at, each["task"]) for each in entries for at in _times(each["schedule"], town.today)]
        return sorted(ticks, key=lambda tick: tick.at)

    def run(self, task, **arguments):
        app.tasks[task](**arguments)

    def tick(self, task):
        self.run(task)
        if self.is_catching_up:
            self.is_catching_up = False
            self._town.clock.shift(timedelta(minutes=15))
            self.run("billing.catch_up_payments")


def _times(schedule, day):
    if not isinstance(schedule, crontab):
        return [FREQUENT_AT]
    is_today = day.isoweekday() % 7 in schedule.day_of_week and day.day in schedule.day_of_month
    return [time(hour, minute) for hour in schedule.hour for minute in schedule.minute] if is_today else []
