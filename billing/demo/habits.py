"""How invented customers use water."""

import math
from collections.abc import Callable
from datetime import date, datetime
from random import Random

Daily = Callable[[date], float]

# The share of a day's indoor use that falls in each hour.
INDOOR_HOURS = (1, 0, 0, 0, 0, 2, 9, 12, 8, 4, 3, 3, 4, 3, 2, 3, 4, 7, 10, 9, 7, 5, 3, 1)
WATERING_HOURS = (5, 6)
WATERING_WEEKDAYS = (0, 3, 5)
HOTTEST_DAY = 205


def dryness(day: date) -> float:
    """0 in midwinter and 1 in late July."""
    return ((1 + math.cos((day.timetuple().tm_yday - HOTTEST_DAY) * math.tau / 365)) / 2) ** 1.5


def seasonal(chance: Random, indoor: float, outdoor: float) -> Daily:
    """Gallons a day: `indoor` all year and up to `outdoor` more in summer, a little different each month."""
    whims = [chance.uniform(0.88, 1.12) for _ in range(37)]
    return lambda day: (indoor + outdoor * dryness(day)) * whims[(day.year * 12 + day.month) % len(whims)]


def household(chance: Random) -> Daily:
    garden = chance.lognormvariate(5, 0.7) if chance.random() < 0.75 else 10
    return seasonal(chance, 45 * chance.choice((1, 2, 2, 2, 3, 3, 4, 5)), garden)


def hourly_home(chance: Random, indoor: float, outdoor: float) -> Callable[[datetime], float]:
    """Gallons in the hour that starts at a local time."""

    def use(at: datetime) -> float:
        gallons = indoor * INDOOR_HOURS[at.hour] / sum(INDOOR_HOURS) * chance.choice((0, 0.6, 1, 1, 1.4, 2))
        if at.hour in WATERING_HOURS and at.weekday() in WATERING_WEEKDAYS and dryness(at) > 0.1:
            gallons += outdoor * dryness(at) * 7 / len(WATERING_WEEKDAYS) / len(WATERING_HOURS)
        return gallons

    return use
