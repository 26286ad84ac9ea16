from datetime import date

import pytest
from django.core.exceptions import ValidationError
from rest_framework import serializers

from billing.api.fields import day
from billing.staff.fields import date_field


@pytest.mark.parametrize("typed", ["1900-01-01", "2199-12-31"])
def test_the_office_and_the_api_take_dates_from_1900_through_2199(typed):
    assert date_field("Day").clean(typed) == day().run_validation(typed) == date.fromisoformat(typed)


@pytest.mark.parametrize("typed", ["0026-03-01", "1899-12-31", "2200-01-01"])
def test_both_refuse_a_date_outside_those_years(typed):
    with pytest.raises(ValidationError, match="than or equal to"):
        date_field("Day").clean(typed)
    with pytest.raises(serializers.ValidationError, match="than or equal to"):
        day().run_validation(typed)
