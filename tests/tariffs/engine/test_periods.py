from datetime import date

import pytest

from tariffs.engine import (
    InputError,
)
from tests.tariffs.engine.definitions import bill, charge, version


@pytest.mark.parametrize(
    ("formula", "start", "end", "answer"),
    [
        ("days", "2024-02-01", "2024-03-01", 29),
        ("month", "2025-01-20", "2025-02-20", 2),
        ("month", "2025-01-10", "2025-02-10", 1),
        (
            "season_days('06-01', '09-30')",
            "2025-05-20",
            "2025-06-11",
            10,
        ),  # The end day is the next period's.
        ("season_days('06-01', '09-30')", "2025-09-28", "2025-10-20", 3),
        ("season_days('12-01', '02-28')", "2024-11-15", "2025-03-15", 90),  # 31 + 31 + 28
    ],
)
def test_formulas_can_ask_about_the_period(formula, start, end, answer):
    assert bill(version(charge(formula)), map(date.fromisoformat, (start, end))).total == answer


@pytest.mark.parametrize(
    ("end", "cause"),
    [(date(2025, 6, 1), "must be after the start"), (date(2036, 1, 1), "at most 3,660 days")],
)
def test_an_empty_or_endless_period_is_refused(end, cause):
    with pytest.raises(InputError, match=cause):
        bill(version(), (date(2025, 6, 1), end))
