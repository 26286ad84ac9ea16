"""When a contract's daily demand may be raised."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from billing.metering.dates import Season
from billing.metering.units import plain, rounded


class DemandRule(NamedTuple):
    """A tariff's `contract_demand` policy."""

    term: str
    annual_term: str
    unit: str
    season: Season
    months: int
    repeated_percent: Fraction
    repeated_periods: int
    single_percent: Fraction

    @classmethod
    def of(cls, policy: Mapping[str, str]) -> "DemandRule":
        return cls(
            policy["term"],
            policy.get("annual_term", ""),
            policy["unit"],
            Season(policy["season_start"], policy["season_end"]),
            int(policy["months"]),
            Fraction(policy["repeated_percent"]),
            int(policy["repeated_periods"]),
            Fraction(policy["single_percent"]),
        )


class Peak(NamedTuple):
    """The highest day of the period that begins on `start`."""

    start: date
    day: date
    value: Fraction


def period_peaks(daily: Mapping[date, Fraction], periods: Sequence[tuple[date, date]]) -> list[Peak]:
    peaks = []
    for start, end in periods:
        if days := sorted(day for day in daily if start <= day < end):
            highest = max(days, key=daily.__getitem__)
            peaks.append(Peak(start, highest, daily[highest]))
    return peaks


def grounds_for_raise(peaks: Sequence[Peak], demand: Fraction, rule: DemandRule) -> tuple[str, list[Peak]]:
    """Why it may be raised, and the peaks that count; none if it may not."""

    def passing(percent: Fraction) -> list[Peak]:
        return [peak for peak in peaks if demand and peak.value * 100 >= demand * (100 + percent)]

    repeated, single = passing(rule.repeated_percent), passing(rule.single_percent)
    if len(repeated) >= rule.repeated_periods:
        percent, periods = rule.repeated_percent, f"{len(repeated)} billing periods"
    elif single:
        percent, periods = rule.single_percent, "one billing period"
    else:
        return "", []
    grounds = (
        f"On-peak demand passed contract demand by {plain(rounded(percent))}% or more "
        f"in {periods} of the last {rule.months} months."
    )
    return grounds, sorted({*repeated, *single})
