"""A chart is 240 pixels high, with 10 above its scale and 26 below: bars stand on 214, and have 204."""

from fractions import Fraction

import pytest
from django.template.loader import render_to_string
from lxml import html

from billing.web.charts import Chart, Column, Level, percent_of


def column(value, **fields):
    return Column("Jan", "January", None if value is None else Fraction(value), **fields)


def chart_of(*values, unit="gallons", **options):
    return Chart([column(value) for value in values], unit, **options)


def scale_of(chart):
    return " ".join(label for _, label in chart.grid())


def drawn(chart):
    return html.fromstring(render_to_string("portal/parts/chart.html", {"chart": chart}))


def texts(chart, path):
    return [" ".join(found.text_content().split()) for found in drawn(chart).xpath(path)]


@pytest.mark.parametrize(
    ("highest", "scale"),
    [
        ("0.003", "0 0.001 0.002 0.003"),
        ("0.01", "0 0.0025 0.005 0.0075 0.01"),
        ("4", "0 1 2 3 4"),
        ("4.1", "0 2 4 6"),
        ("8", "0 2 4 6 8"),
        ("9", "0 2.5 5 7.5 10"),
        ("11", "0 5 10 15"),
        ("21", "0 10 20 30"),
        ("1000", "0 250 500 750 1k"),
        ("9000", "0 2.5k 5k 7.5k 10k"),
        ("2000000", "0 500k 1M 1.5M 2M"),
    ],
)
def test_the_scale_reaches_the_highest_bar_in_at_most_four_round_steps(highest, scale):
    assert scale_of(chart_of(0, highest)) == scale


@pytest.mark.parametrize("values", [(), (None,), (0, 0)])
def test_with_nothing_to_measure_the_scale_runs_to_one(values):
    assert scale_of(chart_of(*values)) == "0 0.25 0.5 0.75 1"


@pytest.mark.parametrize(("height", "scale"), [(180, "0 50 100"), (181, "0 20 40 60")])
def test_a_low_chart_has_at_most_two_steps(height, scale):
    assert scale_of(chart_of(60, height=height)) == scale


@pytest.mark.parametrize(
    "chart",
    [
        lambda: Chart([column(1, earlier=Fraction(100))], "gallons"),
        lambda: Chart([column(1, typical=Fraction(100))], "gallons"),
        lambda: chart_of(1, levels=[Level("Limit", Fraction(100))]),
    ],
    ids=["last year", "similar homes", "a limit"],
)
def test_the_scale_makes_room_for_all_that_is_drawn(chart):
    assert scale_of(chart()) == "0 25 50 75 100"


def test_the_rules_are_spread_evenly_from_the_foot_to_the_top():
    assert [y for y, _ in chart_of(100).grid()] == ["214.00", "163.00", "112.00", "61.00", "10.00"]


def test_labels_stand_under_the_bars():
    page = drawn(chart_of(100))
    [label] = page.xpath("//text[@class='always']")
    assert (page.xpath("//svg/@height"), label.get("x"), label.get("y")) == (["240"], "50.00%", "234")


def test_a_few_bars_stay_narrow_each_in_the_middle_of_its_share():
    assert [shape["bar"] for shape in chart_of(100, 25).shapes()] == [
        {"x": "21.00%", "width": "8.00%", "y": "10.00", "height": "204.00"},
        {"x": "71.00%", "width": "8.00%", "y": "163.00", "height": "51.00"},
    ]


def test_many_bars_leave_gaps_between_them():
    bars = [shape["bar"] for shape in chart_of(*[1] * 20).shapes()]
    assert [bars[at]["x"] for at in (0, 1, 19)] == ["0.75%", "5.75%", "95.75%"]
    assert {bar["width"] for bar in bars} == {"3.50%"}


def test_last_years_bar_is_thinner_and_stands_to_the_left():
    first, second = Chart([column(100, earlier=Fraction(50)), column(25)], "gallons").shapes()
    assert first["earlier"] == {"x": "19.00%", "width": "4.32%", "y": "112.00", "height": "102.00"}
    assert first["bar"] == {"x": "23.80%", "width": "7.20%", "y": "10.00", "height": "204.00"}
    assert (second["earlier"], second["bar"]["x"]) == (None, "73.80%")


def test_no_use_is_a_sliver_and_no_data_is_no_bar():
    unused, unknown = (shape["bar"] for shape in chart_of(0, None).shapes())
    assert (unused["y"], unused["height"], unknown) == ("213.00", "1.00", None)


def test_similar_homes_are_a_dot_over_the_bar_where_they_are_known():
    page = drawn(Chart([column(100), column(10, typical=Fraction(75))], "gallons"))
    assert [(dot.get("cx"), dot.get("cy")) for dot in page.xpath("//circle")] == [("75.00%", "61.00")]


def test_a_limit_is_a_line_at_its_height_and_is_named():
    chart = chart_of(100, levels=[Level("Contract", Fraction(50))])
    assert drawn(chart).xpath("//line[starts-with(@class, 'level')]/@y1") == ["112.00"]
    assert texts(chart, "//figcaption/span") == ["Your use (gallons)", "Contract: 50"]


@pytest.mark.parametrize(
    ("count", "on_a_phone", "on_a_wide_screen"),
    [
        (6, range(6), range(6)),
        (7, [0, 2, 4, 6], range(7)),
        (16, [0, 3, 6, 9, 12, 15], range(16)),
        (17, [0, 4, 8, 12, 16], range(0, 17, 2)),
        (31, [0, 6, 12, 18, 24, 30], range(0, 31, 2)),
        (40, [0, 9, 18, 27, 36], range(0, 40, 3)),
    ],
)
def test_labels_are_thinned_evenly_to_fit_the_screen(count, on_a_phone, on_a_wide_screen):
    labels = [shape["label"] for shape in chart_of(*[1] * count).shapes()]
    assert [at for at, label in enumerate(labels) if label == "always"] == list(on_a_phone)
    assert [at for at, label in enumerate(labels) if label] == list(on_a_wide_screen)


@pytest.mark.parametrize(
    ("highest", "unit", "figure"),
    [
        ("9.99", "gallons", "1.23"),
        ("10", "gallons", "1.2"),
        ("99.9", "gallons", "1.2"),
        ("100", "gallons", "1"),
        ("100", "CCF", "1.2"),
    ],
)
def test_larger_figures_have_fewer_decimals(highest, unit, figure):
    assert texts(chart_of("1.2345", highest, unit=unit), "//tbody/tr[1]/td") == [figure]


@pytest.mark.parametrize(
    ("fields", "headings"),
    [
        ({}, []),
        ({"earlier": Fraction(0)}, ["A year before"]),
        ({"typical": Fraction(0)}, ["Similar homes"]),
        ({"cents": 0}, ["Charges"]),
    ],
)
def test_the_table_has_only_the_columns_that_hold_something(fields, headings):
    chart = Chart([column(1, **fields)], "gallons")
    assert texts(chart, "//thead//th") == ["Period", "Gallons", *headings]


def test_the_legend_explains_each_kind_of_unsure_bar_once():
    notes = [("Estimated", "unsure"), ("Final", ""), ("Incomplete", "unsure"), ("Estimated", "unsure")]
    chart = Chart([column(1, note=note, style=style) for note, style in notes], "gallons")
    assert texts(chart, "//figcaption/span") == ["Your use (gallons)", "Estimated", "Incomplete"]


@pytest.mark.parametrize(("part", "whole", "length"), [(1, 3, "33.33%"), (7, 7, "100.00%"), (0, 0, "0.00%")])
def test_a_share_is_drawn_as_a_percentage(part, whole, length):
    assert percent_of(part, whole) == length
