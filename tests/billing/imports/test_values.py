from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.imports.errors import BadValue, FileRefused
from billing.imports.values import words
from billing.imports.values.clock import Never, Twice, instant, settle
from billing.imports.values.dates import Dates
from billing.imports.values.numbers import Exact, Numbers

PACIFIC = ZoneInfo("America/Los_Angeles")
SIZES = ["5/8", "3/4", "1", "1-1/2", "2", "12"]


def numbers(*cells, **options):
    reader = Numbers(cells=lambda: enumerate(cells, 2), **options)
    return [str(reader.plain(cell).normalize() + 0) for cell in cells]


def days(*cells, **options):
    reader = Dates(zone=PACIFIC, cells=lambda: enumerate(cells, 2), **options)
    return [reader.day(cell).isoformat() for cell in cells]


@pytest.mark.parametrize(
    "cell",
    [
        "1234.5",
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\xa0234,5",
        "1'234.5",
        "$1,234.50",
        "1.2345E+03",
        "１２３４.５",
    ],
)
def test_spellings_of_a_number(cell):
    assert numbers(cell) == ["1234.5"]


@pytest.mark.parametrize(
    "cell", ["-12.50", "−12.50", "(12.50)", "($12.50)", "$(12.50)", "12.50-", "-$12.50", "12.50 CR"]
)
def test_spellings_of_a_credit(cell):
    assert Numbers().cents(cell) == -1250


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "n/a", "about 5", "1,23,4", "1 2", "(5", "5 apples", "1e99", "€5", "1_0"]
)
def test_what_is_not_a_number(cell):
    with pytest.raises(BadValue):
        Numbers().plain(cell)


def test_one_clear_number_settles_the_others():
    assert numbers("1.200", "3,5") == ["1200", "3.5"]
    assert numbers("1.200", "3.5") == ["1.2", "3.5"]
    assert numbers("1,200", "1,000,000") == ["1200", "1000000"]
    assert numbers("1,200", "0,125", usual="point") == ["1.2", "0.125"]


def test_a_number_that_nothing_settles_names_the_option():
    with pytest.raises(FileRefused, match=r"1200 or 1\.200.*--decimal"):
        numbers("1,200", "35")
    assert numbers("1,200", decimal="point") == ["1200"]
    assert numbers("1,200", decimal="comma") == ["1.2"]


def test_one_slip_does_not_turn_thousands_into_decimals():
    with pytest.raises(FileRefused, match="--decimal"):
        numbers("1,200", "1,300", "1,40", usual="point")


def test_a_workbooks_own_numbers_are_never_ambiguous():
    assert Numbers(decimal="comma").plain(Exact("1.234")) == Decimal("1.234")


@given(st.decimals(0, 10**9, places=2), st.sampled_from([",.", ".,", " ,"]))
def test_any_grouped_amount_is_read_exactly(amount, marks):
    cell = f"{amount:,}".translate(str.maketrans(",.", marks))
    assert Numbers(cells=lambda: [(2, cell)]).cents(cell) == amount * 100


@pytest.mark.parametrize("cell", ["ERROR", "4294967294", "4,294,967,295", "4294967294.0"])
def test_error_markers_are_not_use(cell):
    with pytest.raises(BadValue, match="error marker"):
        Numbers().metered(cell)


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "2024/1/31", "20240131", "1/31/2024", "31/01/2024", "31.01.24", "31-Jan-24"),
        *("Jan 31, 2024", "Wednesday, January 31st 2024", "31JAN2024", "45322", "45322.75"),
        *("1/31/2024 11:59 PM", "2024-01-31T00:00:00Z", "2024-02-01T03:00:00Z", "1706731200"),
    ],
)
def test_spellings_of_a_date(cell):
    assert days(cell) == ["2024-01-31"]


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "31/31/2024", "soon", "0024-01-01", "2024", "1/31", "1 Ju 2024"]
)
def test_what_is_not_a_date(cell):
    with pytest.raises(BadValue):
        days(cell)


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31T00:30:00-08:00", "2024-01-31 14:00+0530", "1/31/2024 12:30 AM PST"),
        *("31 Jan 2024 08:30 UTC", "2024-01-31 00:30:00 -08", "1706689800000"),
    ],
)
def test_spellings_of_an_instant(cell):
    reader = Dates(zone=PACIFIC, cells=lambda: [(2, cell)])
    assert reader.moment(cell) == datetime(2024, 1, 31, 8, 30, tzinfo=UTC)


def test_midnight_as_the_end_of_a_day():
    assert Dates(zone=PACIFIC).moment("2024-01-31 24:00") == datetime(2024, 2, 1)


def test_one_clear_date_settles_the_others():
    assert days("01/02/2024", "13/02/2024") == ["2024-02-01", "2024-02-13"]
    assert days("01/02/2024", "02/13/2024") == ["2024-01-02", "2024-02-13"]
    assert days("03/03/2024") == ["2024-03-03"]


@pytest.mark.parametrize("cells", [["01/02/2024", "03/04/2024"], ["13/02/2024", "02/13/2024"]])
def test_dates_that_nothing_settles_name_the_option(cells):
    with pytest.raises(FileRefused, match="--date-order"):
        days(*cells)


def test_a_date_against_the_given_order_is_bad():
    assert Dates(zone=PACIFIC, order="day-first").day("01/02/2024") == date(2024, 2, 1)
    with pytest.raises(BadValue, match="not a day-first date"):
        days("02/13/2024", order="day-first")


def test_the_hours_that_clocks_skip_and_repeat():
    assert isinstance(instant(datetime(2026, 3, 8, 2, 30), PACIFIC), Never)
    assert instant(datetime(2026, 3, 8, 2), PACIFIC).jump == instant(datetime(2026, 3, 8, 3), PACIFIC)
    assert instant(datetime(2026, 3, 8, 2, 30), PACIFIC).jump is None
    eight = int(datetime(2026, 11, 1, 8, tzinfo=UTC).timestamp())
    assert instant(datetime(2026, 11, 1, 1), PACIFIC) == Twice(eight, eight + 3600)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("missing", [None, 5, 10])
def test_a_repeated_hour_is_settled_by_order(newest_first, missing):
    start = int(datetime(2026, 11, 1, 7, tzinfo=UTC).timestamp())
    true = [start + 900 * step for step in range(16) if step != missing][:: -1 if newest_first else 1]
    stamps = [instant(datetime.fromtimestamp(at, PACIFIC).replace(tzinfo=None), PACIFIC) for at in true]
    assert settle(stamps) == (true, 0)


@pytest.mark.parametrize(
    ("cell", "size"),
    [
        *(('5/8"', "5/8"), ("0.625", "5/8"), ('5/8" x 3/4"', "5/8"), ("¾", "3/4"), (".75 in", "3/4")),
        *(
            ("1 1/2", "1-1/2"),
            ("1.5", "1-1/2"),
            ("1,5", "1-1/2"),
            ("1½”", "1-1/2"),
            ("2.0", "2"),
            ("2-inch", "2"),
        ),
    ],
)
def test_meter_sizes(cell, size):
    assert words.size(cell, SIZES) == size


@pytest.mark.parametrize(("cell", "cause"), [("7", "not one of"), ("1.2", "not one of"), ("8-May", "date")])
def test_sizes_that_are_not_on_the_schedule(cell, cause):
    with pytest.raises(BadValue, match=cause):
        words.size(cell, SIZES)


@pytest.mark.parametrize(
    ("cell", "unit"),
    [
        ("Gallons", "gal"),
        ("1,000 gal", "kgal"),
        ("cu. ft.", "cf"),
        ("HCF", "ccf"),
        ("Litres", "l"),
        ("m³", "m3"),
    ],
)
def test_units(cell, unit):
    assert words.unit(cell) == unit


def test_identifiers_keep_their_zeros_or_are_refused():
    assert [words.identifier(cell) for cell in ("000123", '="000123"', "'000123")] == ["000123"] * 3
    with pytest.raises(BadValue, match="lost digits"):
        words.identifier("1.23457E+11")


def test_text_loses_only_what_cannot_be_seen():
    assert words.text("Jose\u0301\xa0O'Neil\n=1+1\0") == "José O'Neil =1+1"
