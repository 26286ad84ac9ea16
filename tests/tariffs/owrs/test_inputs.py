from datetime import date

import pytest

from tariffs.engine import InputError
from tests.tariffs.owrs.documents import bill

SEASONAL = "bill: fee\nfee: {depends_on: season, values: {Summer: 9, Winter: 4}}"


@pytest.mark.parametrize(("month", "total"), [(4, 4), (5, 9), (10, 9), (11, 4)])
def test_summer_is_may_to_october(month, total):
    assert bill(SEASONAL, (date(2025, month, 1), date(2025, month + 1, 1))).total == total


def test_a_season_that_is_given_wins_over_the_period():
    assert bill(SEASONAL, season="Winter").total == 4


def test_other_seasons_than_summer_and_winter_must_be_given():
    with pytest.raises(InputError, match="season: missing"):
        bill(SEASONAL.replace("Summer", "Peak"))


def test_the_days_and_the_month_come_from_the_period():
    # July has 31 days.
    assert (
        bill("bill: daily * days_in_period\ndaily: {depends_on: usage_month, values: {6: 1, 7: 2}}").total
        == 62
    )


def test_an_input_can_be_both_a_key_and_a_number():
    assert bill("bill: each * units\neach: {depends_on: units, values: {1: 10, 3: 8}}", units=3).total == 24
