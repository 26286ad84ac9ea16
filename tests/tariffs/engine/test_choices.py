import pytest

from tariffs.engine import (
    Input,
    InputError,
)

METER = Input("meter", "Meter", "choice", choices=("5/8 x 3/4", "3/4", "1-1/2", "2"))


@pytest.mark.parametrize(
    ("typed", "choice"),
    [
        ('1 1/2"', "1-1/2"),
        ("1|1/2", "1-1/2"),
        ("1.5 inch", "1-1/2"),
        ("1½", "1-1/2"),
        (".75", "3/4"),
        (2, "2"),
        ('5/8"', "5/8 x 3/4"),
    ],
)
def test_a_meter_size_is_known_in_any_usual_spelling(typed, choice):
    assert METER.read(typed) == choice


def test_a_plain_size_is_not_taken_for_the_one_with_wider_threads():
    assert Input("meter", "Meter", "choice", choices=("5/8 x 3/4", "5/8")).read('5/8"') == "5/8"


def test_yes_and_no_stand_for_true_and_false():
    senior = Input("senior", "Senior", "choice", choices=("Yes", "No"))
    assert (senior.read(True), senior.read("false")) == ("Yes", "No")


def test_a_spelling_that_could_mean_two_choices_is_refused():
    zone = Input("zone", "Zone", "choice", choices=("Up_Hill", "up hill", "Down_Town"))
    assert (zone.read("down-town"), zone.read(" up hill ")) == ("Down_Town", "up hill")
    with pytest.raises(InputError, match="zone: UP HILL is not one of"):
        zone.read("UP HILL")
