import pytest

from tests.tariffs.engine.definitions import mistakes, version

RATE = {"unit": "gpm", "minutes": 15}


@pytest.mark.parametrize(
    ("measure", "params", "cause"),
    [
        ("use", {}, "use needs the parameter unit"),
        ("penalty", {"unit": "gal"}, "penalty has no parameter unit; it takes none"),
        ("fire_use", {"unit": "kWh"}, "unit: kWh is not one of gal, kgal, cf, ccf, l, m3"),
        ("peak_rate", RATE | {"optional": "maybe"}, "optional: must be true or false"),
        ("peak_rate", RATE | {"minutes": 1441}, "minutes: must be a whole number from 1 to 1440"),
        ("peak_rate", RATE | {"to_hour": "5pm"}, "to_hour: must be a whole number from 1 to 24"),
        (
            "peak_rate",
            RATE | {"season_start": "6/1"},
            "season_start: 6/1 is not a day of the year, such as 06-01 for June 1",
        ),
        ("peak_rate", RATE | {"season_end": "02-29"}, "a season needs both season_start and season_end"),
        ("peak_rate", RATE | {"from_hour": 9, "to_hour": 9}, "to_hour must be later than from_hour"),
    ],
)
def test_a_measures_parameters_are_checked(measure, params, cause):
    assert (
        mistakes(inputs=[{"name": "x", "measure": measure, "params": params}])
        == f"inputs > x > params: {cause}"
    )


def test_a_parameter_that_names_a_setting_takes_its_value():
    compiled = version(
        settings=[{"name": "window", "value": 30}],
        inputs=[{"name": "x", "measure": "peak_rate", "params": RATE | {"minutes": "window"}}],
    )
    assert compiled.inputs["x"].params == {"unit": "gpm", "minutes": "30"}
