"""Keying a route's reads, a line at a time or the whole page at once."""

from decimal import Decimal

import pytest

from billing.models import Meter, Read
from tests.billing.by_hand import on
from tests.billing.scenario import shop_in_2026
from tests.billing.staff.office_pages import open_office
from tests.factories import add_reads, make_service
from tests.pages import found, has_next_page, links_of, send, text_of, value_of

KEY = "/staff/routes/key/?route=North"
MARCH_1 = f"{KEY}&on=2026-03-01&page=1"
REDATE = "/staff/routes/redate/?route=North"
STATUS = "//div[@class='line-status']"
FOCUS = "//input[@autofocus]/@name"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-01")


def on_route(service, order=10):
    Meter.objects.filter(pk=service.meter.pk).update(route="North", route_order=order)
    return service.meter


@pytest.fixture
def meter():
    """It stood at 131 on February 1. On March 1, 138 to 219 draw no question."""
    return on_route(shop_in_2026(100, 131))


@pytest.fixture
def three():
    """As `meter`, and read in the opposite order to that in which they were installed."""
    return [on_route(shop_in_2026(100, 131), order) for order in (30, 20, 10)][::-1]


def box(meter):
    return f"reading-{meter.pk}"


def key_line(client, meter, reading, **others):
    """Sends one line as it is left."""
    typed = {f"{name}-{meter.pk}": value for name, value in {"reading": reading, **others}.items()}
    return client.post(KEY, {"line": meter.pk, **typed}, headers={"HX-Trigger": f"line-{meter.pk}"})


def status_of(line):
    return found(line, "//p")


def march(meter):
    reads = meter.reads.filter(date=on("03-01"), superseded=False)
    return list(reads.values_list("reading", flat=True))


def test_the_page_shows_what_is_saved_and_starts_at_the_first_meter_not_read(client, three):
    add_reads(three[0], {"2026-03-01": 160})
    page = client.get(KEY)
    assert [value_of(page, box(meter)) for meter in three] == ["160", "", ""]
    assert found(page, STATUS) == ["160 saved 29 CCF used", "", ""]
    assert found(page, FOCUS) == [box(three[1])]


def test_the_page_is_for_the_day_that_is_chosen(client, meter):
    page = client.get(f"{KEY}&on=2026-02-01")
    assert (value_of(page, "on"), value_of(page, box(meter))) == ("2026-02-01", "131")


def test_an_estimate_does_not_count_as_read_and_is_replaced(client, meter):
    add_reads(meter, {"2026-03-01": 160}, kind=Read.Kind.ESTIMATED)
    assert found(client.get(KEY), STATUS) == [""]
    key_line(client, meter, "155")
    assert march(meter) == [155]


@pytest.mark.parametrize(
    ("readings", "status"),
    [
        ({"2026-03-01": 5}, "5 saved"),
        ({"2026-02-01": 5, "2026-03-01": 5}, "5 saved 0 CCF used"),
        ({"2026-02-01": 5, "2026-03-01": 4}, "4 saved"),
        ({"2026-02-01": 5, "2026-03-01": 8}, "8 saved 30 CCF used"),
        ({"2026-02-01": 9999, "2026-03-01": 1}, "1 saved 20 CCF used"),
    ],
)
def test_use_is_the_registers_advance_times_its_multiplier(client, readings, status):
    add_reads(on_route(shop_in_2026(multiplier=10)), readings)
    assert found(client.get(KEY), STATUS) == [status]


def test_a_page_has_100_meters(client):
    Meter.objects.bulk_create(Meter(number=f"L{number}", unit="gal", route="North") for number in range(101))
    page = client.get(KEY)
    assert (len(found(page, STATUS)), has_next_page(page)) == (100, True)
    assert send(client, f"{KEY}&page=2").url == f"{KEY}&on=2026-03-01&page=2"


def test_saving_the_page_stores_what_was_typed_and_counts_the_meters_read(client, three):
    response = send(client, KEY, {box(three[0]): "160", box(three[2]): " 170 "})
    assert response.url == MARCH_1
    assert [march(meter) for meter in three] == [[160], [], [170]]
    assert "Saved. 2 of the 3 meters on this page are read." in text_of(client.get(MARCH_1))


def test_doubtful_and_wrong_lines_wait_in_order_while_the_others_are_saved(client, three):
    page = send(client, KEY, {box(three[0]): "160", box(three[1]): "120", box(three[2]): "abc"})
    assert "Readings to correct or confirm: 2." in text_of(page)
    assert found(page, STATUS) == [
        "160 saved 29 CCF used",
        "It is lower than the last reading, 131. I checked, and it is right",
        "Enter a number.",
    ]
    assert [value_of(page, box(meter)) for meter in three] == ["160", "120", "abc"]
    assert [march(meter) for meter in three] == [[160], [], []]


def test_the_cursor_goes_to_a_line_that_waits_before_one_left_empty(client, three):
    assert found(send(client, KEY, {box(three[1]): "120"}), FOCUS) == [box(three[1])]


def test_leaving_a_line_saves_that_line_alone(client, three):
    typed = {"line": [meter.pk for meter in three], **{box(meter): "160" for meter in three}}
    line = client.post(KEY, typed, headers={"HX-Trigger": f"line-{three[1].pk}"})
    assert status_of(line) == ["160 saved 29 CCF used"]
    assert [march(meter) for meter in three] == [[], [160], []]


def test_a_line_for_a_meter_of_another_route_is_refused(client):
    other = shop_in_2026(100, 131).meter
    assert key_line(client, other, "160").status_code == 400
    assert march(other) == []


def test_a_doubtful_reading_is_saved_once_that_very_figure_is_confirmed(client, meter):
    [sure] = found(key_line(client, meter, "220"), "//input[@type='checkbox']/@value")
    key_line(client, meter, "221", sure=sure)
    assert march(meter) == []
    key_line(client, meter, "220", sure=sure)
    assert march(meter) == [220]


def test_typing_over_a_read_corrects_it_and_is_doubted_like_any_other(client, meter):
    key_line(client, meter, "160")
    assert status_of(key_line(client, meter, "161")) == ["161 saved 30 CCF used"]
    assert "lower than the last reading" in text_of(key_line(client, meter, "120"))
    assert march(meter) == [161]


def test_emptying_a_line_keeps_its_read(client, meter):
    key_line(client, meter, "160")
    assert status_of(key_line(client, meter, "")) == ["160 saved 29 CCF used"]


def test_a_page_left_open_does_not_undo_a_correction(client, meter):
    [saved] = found(key_line(client, meter, "160"), "//input[@type='hidden']/@value")
    add_reads(meter, {"2026-03-01": 165}, correct=True)
    key_line(client, meter, "160", saved=saved)
    assert march(meter) == [165]


def test_a_reading_must_fit_the_dials(client):
    meter = on_route(shop_in_2026(9940, 9971))
    assert status_of(key_line(client, meter, "10000")) == ["The meter has only 4 dials."]
    assert status_of(key_line(client, meter, "9999")) == ["9999 saved 28 CCF used"]


def test_a_demand_is_added_to_a_doubtful_reading_without_asking_again(client):
    meter = on_route(make_service("pumping", start="2026-02-01", unit="kWh", transformer_kva=1))
    add_reads(meter, {"2026-02-01": 500, "2026-03-01": 400})
    assert value_of(client.get(KEY), f"demand-{meter.pk}") == ""
    assert status_of(key_line(client, meter, "400", demand="12.5")) == ["400 saved"]
    assert meter.reads.get(date=on("03-01"), superseded=False).demand == Decimal("12.5")
    assert value_of(client.get(KEY), f"demand-{meter.pk}") == "12.5"


def test_todays_reads_move_to_the_day_on_which_they_were_taken(client, meter):
    key_line(client, meter, "160")
    assert links_of(client.get(REDATE))["Cancel"] == MARCH_1
    response = send(client, REDATE, read_on="2026-02-27")
    assert response.url == f"{KEY}&on=2026-02-27&page=1"
    page = client.get(response.url)
    assert "Reads moved to 2026-02-27: 1." in text_of(page)
    assert (value_of(page, box(meter)), march(meter)) == ("160", [])


def test_an_earlier_days_reads_move_too(client, meter):
    add_reads(meter, {"2026-02-26": 160})
    send(client, f"{REDATE}&on=2026-02-26", read_on="2026-03-01")
    assert march(meter) == [160]
