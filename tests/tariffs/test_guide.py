"""Rate sheets in their own words, and the bills that they must give."""

from datetime import date, timedelta

import pytest

from tariffs.engine import compile_version, price
from tariffs.figures import figures_of, with_figures
from tariffs.guide.building import answers_behind, build
from tariffs.guide.questions import GuideForm
from tariffs.typed import read_figure

JANUARY, JULY = date(2026, 1, 1), date(2026, 7, 1)


def under(prefix, **answers):
    return {f"{prefix}.{name}": answer for name, answer in answers.items()}


def rows(prefix, columns, *cells):
    return {
        f"{prefix}{number}.{column}": cell
        for number, row in enumerate(cells, 1)
        for column, cell in zip(columns.split(), row, strict=False)
    }


def metered(prefix, *tiers, **answers):
    return under(prefix, **answers) | rows(f"{prefix}.tier", "price up_to summer_price summer_up_to", *tiers)


def water(*tiers, **answers):
    return metered("c1.water", *tiers, **answers)


def sewer(*tiers, **answers):
    return metered("c1.sewer", *tiers, **answers)


WATER = water(("$4.25", "10,000"), ("5.75",), base="$28.50", included="2,000 gallons")
TOWN = {
    **WATER,
    **sewer(("3.10",), base="22", basis="winter"),
    **rows("flat", "name price", ("Trash", "$18")),
    **{"outside.amount": "1.5", "due_day": "15th", "late_percent": "10%"},
}
BY_SIZE = water(("2",), by_size="on") | rows(
    "c1.water.size", "size base included", ('5/8" x 3/4"', "10", "1000"), ("1.5", "40", "5000")
)
CLASSES = (
    water(("2",), base="10")
    | metered("c2.water", ("3",), base="50")
    | {"c1.name": "Homes", "c2.name": "Owner's shops"}
)
SUMMER = water(("2", "5000", "3", "8000"), ("4", "", "9")) | {"summer_from": "5", "summer_to": "9"}
QUARTER = water(("2",), base="60", included="9000") | {"months": "3"}
STORM = under("storm", price="$5.00", area="3,000", share="75%")
IRVING = water(("4.60",), base="11.38", included="3,000") | sewer(
    ("3.56",), base="6.62", included="2,000", basis="winter"
)
ARCH_CAPE = water(
    ("0.25", "8000"), ("0.75", "12000"), ("5", "16000"), ("9", "25000"), ("15",), included="5000"
) | {**{"unit": "hgal", "months": "3", "figures": "each"}}
ZONES = (
    water(("2", "5000"), ("4",))
    | rows("zone", "name added", ("Hill's Top",), ("Ridge", "0.50"))
    | {"c1.water.tier1.zone1_price": "3"}
)
OUT_OF_TOWN = WATER | {
    "outside.own": "on",
    "c1.water.outside_base": "40",
    "c1.water.tier1.outside_price": "6",
    "c1.water.tier2.outside_price": "8",
}
SIZED_TIERS = water(("2", "5000"), ("4",), by_size="on", tiers_by_size="on") | rows(
    "c1.water.size", "size base tier1", ("5/8", "10"), ("2", "50", "20,000")
)
DAILY = water(("4.99", "172"), ("6.86", "393"), ("9.06",), limits="day") | {"unit": "ccf"}
# 3 people at 50 gallons a day; half of the 3.1 inches that January takes from 1,000 square feet.
BUDGET = (
    water(("2", "Indoor"), ("3", "100%"), ("5", "150 %"), ("9",))
    | under("c1.budget", person="50", factor="50%")
    | under("budget", people="3", area="1,000", **{f"et{month}": "3.1" for month in range(1, 13)})
)
STAGES = water(("2",), base="10") | rows(
    "stage", "name amount kind above", ("One", "$1", "", "4000"), ("Two", "25%", "%"), ("Three", "$6", "$")
)
UNITS = (
    sewer(base="20", dwellings="base")
    | rows("flat", "name price who", ("Debt service", "6", "units"))
    | {"units_name": "EDUs"}
)
HOME_SIZES = STORM | {"storm.homes": "list"} | rows("storm.band", "from price", ("0", "3"), ("1,500", "7"))
UNTAXED_SHOPS = CLASSES | rows("fee", "name amount", ("Tax", "10%")) | {"c2.no_fees": "on"}
SHARED_PRICE = water(("2", "5000"), ("4", "", "9")) | {"summer_from": "5", "summer_to": "9"}


def answered(typed):
    form = GuideForm(typed, {})
    assert form.errors == {}
    return form.answers()


def rates(typed):
    return compile_version(build(answered(typed)), effective_from=date.min)


def total(typed, *, start=JANUARY, days=30, **inputs):
    return str(price([rates(typed)], start, start + timedelta(days), inputs).total)


@pytest.mark.parametrize(
    ("sheet", "bill", "expected"),
    [
        (WATER, {"usage": 12000}, "74.00"),
        (WATER, {"usage": 1500}, "28.50"),
        (WATER, {"usage": 6000, "days": 15}, "37.00"),
        (TOWN, {"usage": 12000, "winter_average": 5000}, "129.50"),
        (TOWN, {"usage": 12000, "winter_average": 5000, "outside_town": True}, "166.50"),
        (TOWN, {"usage": 12000}, "151.20"),
        (TOWN, {"usage": 12000, "has_sewer": False, "count_trash": 2}, "110.00"),
        (TOWN | {"winter.newcomer": "4000"}, {"usage": 12000}, "126.40"),
        (TOWN | {"outside.amount": "$7", "outside.kind": "$"}, {"usage": 0, "outside_town": True}, "75.50"),
        (
            TOWN | {"outside.amount": "10%", "outside.kind": "%", "outside.parts": "both"},
            {"usage": 0, "outside_town": True},
            "73.55",
        ),
        (IRVING, {"usage": 7000, "winter_average": 5000}, "47.08"),
        (STORM, {"area": 217800}, "272.25"),
        (STORM, {}, "5.00"),
        (STORM | under("storm", rounding="up"), {"area": 217800}, "275.00"),
        (STORM | under("storm", rounding="tenth", least="2"), {"area": 4000}, "10.00"),
        (under("storm", price="4"), {"stormwater_units": "2.5"}, "10.00"),
        (BY_SIZE, {"usage": 6000, "meter_size": "5/8"}, "20.00"),
        (BY_SIZE, {"usage": 6000, "meter_size": "1 1/2"}, "42.00"),
        (CLASSES, {"usage": 1000}, "12.00"),
        (CLASSES, {"usage": 1000, "customer_class": "Owner's shops"}, "53.00"),
        (SUMMER, {"usage": 10000}, "30.00"),
        (SUMMER, {"usage": 10000, "start": JULY}, "42.00"),
        (SUMMER | {"summer_from": "11", "summer_to": "2"}, {"usage": 10000}, "42.00"),
        (QUARTER, {"usage": 10000, "days": 92}, "62.00"),
        (QUARTER, {"usage": 10000, "days": 45}, "41.00"),
        (QUARTER | {"figures": "month"}, {"usage": 30000, "days": 92}, "186.00"),
        (ARCH_CAPE, {"usage": 54480, "days": 92, "use_by_month": "8080 7850 38550"}, "3095.23"),
        (water(("2",)) | {"rounding": "up"}, {"usage": 4100}, "10.00"),
        (water(("2",)) | {"rounding": "nearest"}, {"usage": 4100}, "8.00"),
        (water(("2", "5"), ("3",)) | {"unit": "ccf"}, {"usage": 8}, "19.00"),
        (water(("2", "5 CCF"), ("3",)) | {"unit": "hcf"}, {"usage": 800}, "19.00"),
        (water(("2",), minimum="25"), {"usage": 1000}, "25.00"),
        (water(("2",), minimum="25", dwellings="base"), {"usage": 1000, "dwellings": 2}, "50.00"),
        (water(minimum="25"), {}, "25.00"),
        (WATER | {"c1.water.dwellings": "all"}, {"usage": 12000, "dwellings": 3}, "111.00"),
        (WATER | {"c1.water.dwellings": "base"}, {"usage": 12000, "dwellings": 3}, "131.00"),
        (WATER | sewer(basis="bill", share="80%"), {"usage": 12000}, "133.20"),
        (sewer(("5",), share="90", cap="9,000"), {"usage": 8000}, "36.00"),
        (sewer(("5",), share="90", cap="9,000"), {"usage": 20000}, "45.00"),
        (sewer(("5",), basis="lower"), {"usage": 3000, "winter_average": 4000}, "15.00"),
        (sewer(("5",), basis="winter", cap="3000") | {"winter.newcomer": "4000"}, {"days": 15}, "7.50"),
        (rows("flat", "name price who", ("Yard waste", "4", "some"), ("Trash", "9")), {}, "9.00"),
        (
            WATER | rows("fee", "name amount kind", ("City", "5%"), ("State", "2", "%")),
            {"usage": 12000},
            "79.18",
        ),
        (TOWN | rows("fee", "name amount kind", ("Tax", "10", "water")), {"usage": 0}, "71.35"),
        (
            water(("1.35",)) | {"unit": "hcf"} | rows("fee", "name amount kind", ("Fee", "$.032", "kgal")),
            {"usage": 1000},
            "13.74",
        ),
        (WATER | rows("fee", "name amount kind", ("Fee", "50 cents", "use")), {"usage": 12000}, "80.00"),
        (WATER | rows("fee", "name amount", ("State fee", "$3.86"), ("Tax", "10%")), {"usage": 0}, "35.21"),
        (WATER | rows("fee", "name amount kind", ("State fee", "3.86", "$")), {"usage": 0}, "32.36"),
        (UNTAXED_SHOPS, {"usage": 1000}, "13.20"),
        (UNTAXED_SHOPS, {"usage": 1000, "customer_class": "Owner's shops"}, "53.00"),
        (WATER | {"flat1.who": "some", "fee1.kind": "$"}, {"usage": 0}, "28.50"),
        (
            BY_SIZE | metered("c2.water", base="7") | {"c1.name": "A", "c2.name": "B"},
            {"customer_class": "B", "usage": 0},
            "7.00",
        ),
        (ZONES, {"usage": 6000}, "14.00"),
        (ZONES, {"usage": 6000, "zone": "Valley"}, "14.00"),
        (ZONES, {"usage": 6000, "zone": "hill's top"}, "19.00"),
        (ZONES, {"usage": 6000, "zone": "Ridge"}, "17.00"),
        (OUT_OF_TOWN, {"usage": 12000}, "74.00"),
        (OUT_OF_TOWN, {"usage": 12000, "outside_town": True}, "104.00"),
        (
            water(("2",), minimum="25", outside_minimum="35") | {"outside.own": "on", "months": "2"},
            {"usage": 1000, "outside_town": True, "days": 60},
            "35.00",
        ),
        (
            BY_SIZE
            | {"outside.own": "on", "c1.water.size1.outside_base": "15", "c1.water.size2.outside_base": "60"},
            {"usage": 6000, "meter_size": "1.5", "outside_town": True},
            "62.00",
        ),
        (
            SHARED_PRICE
            | {"outside.own": "on"}
            | under("c1.water.tier2", outside_price="6", outside_summer_price="12"),
            {"usage": 7000, "outside_town": True, "start": JULY},
            "34.00",
        ),
        (SIZED_TIERS, {"usage": 21000, "meter_size": "5/8"}, "84.00"),
        (SIZED_TIERS, {"usage": 21000, "meter_size": "2"}, "94.00"),
        (WATER | {"c1.water.dwellings": "limits"}, {"usage": 32000, "dwellings": 3}, "159.00"),
        (DAILY, {"usage": 24}, "169.86"),
        (water(("2", "50"), ("4",), limits="day", base="9", included="1000"), {"usage": 2000}, "12.00"),
        # Indoors 4,500 and outdoors 930 gallons: 4.5 x 2 + 0.93 x 3 + 2.715 x 5 + 1.855 x 9.
        (BUDGET, {"usage": 10000}, "42.07"),
        (BUDGET | {"budget.rounding": "nearest"}, {"usage": 10000}, "37.00"),
        (BUDGET | {"budget.rounding": "even"}, {"usage": 10000}, "44.00"),
        (BUDGET, {"usage": 10000, "people": 7}, "20.00"),
        (BUDGET, {"usage": 10000, "own_budget": 8000}, "29.50"),
        (STAGES, {"usage": 6000}, "22.00"),
        (STAGES, {"usage": 6000, "in_stage_1": 1}, "24.00"),
        (STAGES, {"usage": 6000, "in_stage_2": "1/2", "in_stage_3": "1/2"}, "26.50"),
        (UNITS, {"dwellings": "1.5"}, "39.00"),
        (HOME_SIZES, {"home_area": 1499}, "3.00"),
        (HOME_SIZES, {"home_area": 1500}, "7.00"),
        (HOME_SIZES, {}, "5.00"),
        (HOME_SIZES, {"area": 8000}, "10.00"),
        (STORM | {"storm.homes": "area"}, {"area": 2000}, "2.50"),
    ],
)
def test_a_sheet_gives_the_bill_worked_out_by_hand(sheet, bill, expected):
    assert total(sheet, **bill) == expected


def test_whole_thousands_the_winter_and_payment_terms_reach_the_version():
    version = rates(
        TOWN | {"rounding": "down"} | under("winter", first="1", last="3", renewed="5", drop="on")
    )
    assert version.inputs["usage"].params == {"unit": "gal", "read_step": "1000"}
    assert list(version.inputs["winter_average"].params.values()) == ["gal", "01-01", "03-31", "5", "true"]
    assert (version.timing.due_day, version.payment.late_percent, version.timing.late_once) == (15, 10, True)


def test_a_line_counts_thousands_in_words():
    lines = price([rates(WATER)], JANUARY, date(2026, 2, 1), {"usage": 12000}).lines
    assert lines[2].explanation == "8 thousand gallons at $4.25 each, for use from 2 to 10 thousand gallons."


@pytest.mark.parametrize(
    ("sheet", "question", "cause"),
    [
        ({}, "__all__", "at least one charge"),
        (water(("4", "10"), ("5",)), "c1.water.tier1.up_to", "10,000 rather than 10"),
        (water(("4", "8000"), ("5", "4000"), ("6",)), "c1.water.tier2.up_to", "above 8,000"),
        (water(("4", "8000")), "c1.water.tier1.up_to", "Add a tier"),
        (water(("4",), ("5",)), "c1.water.tier1.up_to", "needed"),
        (water(("4%",)), "c1.water.tier1.price", "Give dollars"),
        (water(base="-3"), "c1.water.base", "from 0"),
        (water(base="28,50"), "c1.water.base", "Give dollars"),
        (water(base="9", included="2000"), "c1.water.tier1.price", "beyond what is included"),
        (water(by_size="on"), "c1.water.size1.size", "Give the sizes"),
        (BY_SIZE | {"c1.water.size2.size": "5/8 x 3/4"}, "c1.water.size2.size", "twice"),
        (BY_SIZE | {"c1.water.size2.size": "big"}, "c1.water.size2.size", "in inches"),
        (CLASSES | {"c2.name": "HOMES"}, "c2.name", "of its own"),
        (sewer(basis="bill", share="80"), "c1.sewer.share", "water rates"),
        (WATER | {"outside.amount": "50"}, "outside.amount", "choose percent"),
        (WATER | {"outside.amount": "$5"}, "outside.amount", "does not go with"),
        (STORM | {"outside.amount": "2"}, "outside.parts", "no such charges"),
        (WATER | {"summer_from": "5"}, "summer_to", "last month"),
        (rows("flat", "name", ("Trash",)), "flat1.price", "needed"),
        (WATER | rows("fee", "name amount", ("State fee", "3.86")), "fee1.kind", "percentage or dollars"),
        (WATER | rows("fee", "name amount kind", ("Fee", "$3.86", "%")), "fee1.amount", "does not go with"),
        (WATER | under("winter", last="2", last_day="30"), "winter.last_day", "29 days"),
        (WATER | {"c2.name": "Schools", "c1.name": "Homes"}, "c2.name", "even $0"),
        (ZONES | {"zone2.name": "hill's top"}, "zone2.name", "of its own"),
        (ZONES | {"zone1.name": ""}, "zone1.name", "Name this zone"),
        (
            SHARED_PRICE | {"outside.own": "on", "c1.water.tier2.outside_price": "6"},
            "c1.water.tier2.outside_summer_price",
            "summer one too",
        ),
        (SIZED_TIERS | {"c1.water.tier1.up_to": ""}, "c1.water.tier1.up_to", "needed"),
        (SIZED_TIERS | {"c1.water.size2.tier2": "30000"}, "c1.water.size2.tier2", "Add a tier"),
        (BUDGET | {"c1.budget.person": ""}, "c1.budget.person", "needed"),
        (BUDGET | {"budget.et7": ""}, "budget.et7", "each month of a usual year"),
        (BUDGET | {"c1.water.tier3.up_to": "90%"}, "c1.water.tier3.up_to", "above 100%"),
        (WATER | {"c1.budget.person": "55"}, "c1.budget.person", "No tier ends"),
        (STAGES | {"stage2.above": "4000"}, "stage2.above", "only with"),
        (HOME_SIZES | {"storm.band1.from": "500"}, "storm.band1.from", "at 0"),
    ],
)
def test_a_slip_is_named_at_its_question(sheet, question, cause):
    assert cause in GuideForm(sheet, {}).errors[question][0]


@pytest.mark.parametrize(
    "sheet",
    [
        *(TOWN, BY_SIZE, CLASSES, SUMMER, QUARTER, STORM, IRVING, ZONES, OUT_OF_TOWN),
        *(SIZED_TIERS, DAILY, BUDGET, STAGES, UNITS, HOME_SIZES, SHARED_PRICE),
    ],
)
def test_the_answers_follow_a_change_of_any_figure(sheet):
    answers, version = answered(sheet), rates(sheet)
    assert answers_behind(version.definition, answers) == answers
    for figure in figures_of(version):
        changed = with_figures(version.definition, {figure.place: "7.77"})
        assert build(answers_behind(changed, answers)) == changed, figure


def test_a_price_that_two_seasons_share_is_one_figure():
    prices = [figure.text for figure in figures_of(rates(SHARED_PRICE)) if figure.unit == "$"]
    assert prices == ["2", "4", "9"]


def test_a_change_that_the_questions_cannot_say_closes_the_guided_page():
    answers = answered(WATER)
    definition = build(answers)
    definition["charges"][0]["when"] = "days > 5"
    assert answers_behind(definition, answers) is None
    assert answers_behind({"charges": []}, answers) is None


@pytest.mark.parametrize(
    ("text", "figure"),
    [
        ("$5.41", ("5.41", "$")),
        ("50 %", ("50", "%")),
        ("2,000 Gallons", ("2000", "gal")),
        ("-$.50", ("-0.50", "$")),
        ("0", ("0", "")),
        ("1,20", None),
        ("2 * days", None),
    ],
)
def test_figures_are_read_as_people_type_them(text, figure):
    assert read_figure(text) == figure
