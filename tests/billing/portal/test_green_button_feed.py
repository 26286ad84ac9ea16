"""The codes are those of NAESB's ESPI schema. Midnight on June 1, 2025 is 1,748,761,200 in Los Angeles."""

from datetime import UTC, date, datetime

import pytest
from lxml import etree

from billing.models import Bill, Service
from billing.portal.green_button import bills_feed
from tests.billing.portal.past_use import add_values
from tests.factories import add_meter

NAMES = {"a": "http://www.w3.org/2005/Atom", "e": "http://naesb.org/espi"}
ROOT = "/espi/1_1/resource"
NOW = datetime(2026, 3, 2, 20, 30, 5, tzinfo=UTC)
JUNE = 1_748_761_200


def find(element, path):
    return element.xpath(path, namespaces=NAMES)


def fields(feed, name):
    """For each element of this name, the values within it."""
    return [
        {etree.QName(leaf).localname: leaf.text for leaf in element.iterdescendants() if not len(leaf)}
        for element in find(feed, f"//e:{name}")
    ]


def download(town, service, **query):
    response = town.browser_of(service).get(f"/services/{service.pk}/usage.xml", query)
    return etree.fromstring(b"".join(response.streaming_content))


def feed_of(*bills, now=NOW, address="1 Elm St"):
    service = Service(pk=7, number="S7", address=address)
    return etree.fromstring("".join(bills_feed(service, bills, now)).encode())


def bill(month, usage=1, unit="gal", cents=100, **details):
    period = {"start": date(2025, month, 1), "end": date(2025, month + 1, 1)}
    return Bill(usage=usage, usage_unit=unit, total_cents=cents, **period, **details)


def test_a_customer_downloads_each_bill_in_thousandths_of_a_gallon_with_its_cost(town):
    home = town.home()
    town.bill(2, home)
    assert fields(download(town, home), "IntervalReading") == [
        {"cost": "10000000", "duration": "2678400", "start": "1767254400", "value": "11968000"}
    ]


def test_bills_are_one_block_from_the_first_day_to_the_last():
    feed = feed_of(bill(6), bill(7), bill(8))
    assert fields(feed, "interval") == [{"duration": "7948800", "start": "1748761200"}]  # 92 days


def test_only_an_estimated_bill_is_marked_as_one():
    readings = fields(feed_of(bill(6), bill(7, estimated=True)), "IntervalReading")
    assert [reading.get("quality") for reading in readings] == [None, "8"]


@pytest.mark.parametrize(
    ("unit", "service_kind", "codes", "value"),
    [
        ("gal", "2", {"commodity": "9", "kind": "58", "uom": "128"}, "3000"),
        ("kWh", "0", {"commodity": "1", "kind": "12", "uom": "72"}, "3000000"),
        ("kVAh", "0", {"commodity": "1", "kind": "12", "uom": "71"}, "3000000"),
    ],
)
def test_each_supply_has_the_standards_codes_and_unit(unit, service_kind, codes, value):
    feed = feed_of(bill(6, 3, unit))
    usual = {"accumulationBehaviour": "4", "currency": "840", "flowDirection": "1"}
    assert fields(feed, "ReadingType") == [{**usual, **codes, "powerOfTenMultiplier": "-3"}]
    assert fields(feed, "ServiceCategory") == [{"kind": service_kind}]
    assert find(feed, "//e:value/text()") == [value]


def test_bills_in_different_units_are_kept_apart_and_unmetered_ones_left_out():
    feed = feed_of(bill(5, 1), bill(6, 2, "kWh"), bill(7, 0, ""), bill(8, 4))
    assert [find(block, ".//e:value/text()") for block in find(feed, "//e:IntervalBlock")] == [
        ["1000", "4000"],
        ["2000000"],
    ]


def test_entries_are_linked_from_the_usage_point_down_to_its_block():
    points = f"{ROOT}/RetailCustomer/7/UsagePoint"
    readings = f"{points}/billed-gal/MeterReading"
    blocks = f"{readings}/gal/IntervalBlock"
    clock = f"{ROOT}/LocalTimeParameters/1"
    kind = f"{ROOT}/ReadingType/billed-gal-gal"
    links = [
        [find(entry, f"a:link[@rel='{rel}']/@href") for rel in ("self", "up", "related")]
        for entry in find(feed_of(bill(6), bill(7)), "a:entry")
    ]
    assert links == [
        [[clock], [f"{ROOT}/LocalTimeParameters"], []],
        [[f"{points}/billed-gal"], [points], [readings, clock]],
        [[f"{readings}/gal"], [readings], [blocks, kind]],
        [[kind], [f"{ROOT}/ReadingType"], []],
        [[f"{blocks}/{JUNE}"], [blocks], []],
    ]


def test_entries_are_dated_and_keep_their_own_ids_from_one_download_to_the_next():
    feed = feed_of(bill(6))
    ids = find(feed, "//a:id/text()")
    assert len(set(ids)) == 6
    assert find(feed_of(bill(6), now=datetime(2027, 1, 5, tzinfo=UTC)), "//a:id/text()") == ids
    assert find(feed, "//a:updated/text()|//a:published/text()") == ["2026-03-02T20:30:05Z"] * 11


@pytest.mark.parametrize(("address", "title"), [("1 <Elm> &\x0b Oak", "1 <Elm> & Oak"), ("", "S7")])
def test_the_title_is_the_address_as_text_or_else_the_services_number(address, title):
    assert find(feed_of(address=address), "a:title/text()") == [title]


def test_intervals_make_a_block_for_each_day_under_one_reading_type(town):
    home = town.home(start="2025-01-01")
    add_values(home.meter, "2025-06-01 00:00", 1, "2.5", minutes=15)
    add_values(home.meter, "2025-06-01 00:30", 3, minutes=15, estimated=True)
    add_values(home.meter, "2025-06-02 00:00", 2, unit="cf")
    feed = download(town, home, by="hour")
    assert fields(feed, "interval") == [
        {"duration": "2700", "start": str(JUNE)},
        {"duration": "3600", "start": str(JUNE + 86_400)},
    ]
    assert fields(feed, "IntervalReading") == [
        {"duration": "900", "start": str(JUNE), "value": "1000"},
        {"duration": "900", "start": str(JUNE + 900), "value": "2500"},
        {"quality": "8", "duration": "900", "start": str(JUNE + 1800), "value": "3000"},
        {"duration": "3600", "start": str(JUNE + 86_400), "value": "14960"},
    ]
    assert find(feed, "//e:intervalLength/text()") == ["900"]


def test_each_meter_is_a_numbered_usage_point(town):
    home = town.home(start="2025-01-01")
    second = add_meter(home, unit="ccf", dials=4)
    for meter in (home.meter, second):
        add_values(meter, "2025-06-01 00:00", 1)
    points = find(download(town, home, by="day"), "a:entry[.//e:UsagePoint]")
    path = f"{ROOT}/RetailCustomer/{home.pk}/UsagePoint"
    assert [find(point, "a:title/text()|a:link[@rel='self']/@href") for point in points] == [
        [home.meter.number, f"{path}/1"],
        [second.number, f"{path}/2"],
    ]


def test_a_meter_with_two_channels_is_one_usage_point_with_a_reading_for_each(town):
    well = town.home(start="2025-01-01", unit="kWh")
    for unit in ("kWh", "kVAh"):
        add_values(well.meter, "2025-06-01 00:00", 1, unit=unit)
    feed = download(town, well, by="hour")
    assert len(find(feed, "//e:UsagePoint")) == 1
    assert sorted(find(feed, "//e:uom/text()")) == ["71", "72"]


@pytest.mark.parametrize(
    ("zone", "year", "offset", "shift", "start", "end"),
    [
        # Month; twice the occurrence code; 0; twice the weekday; hour; seconds, in three digits.
        ("America/Los_Angeles", 2020, "-28800", "3600", "360E2000", "B40E2000"),  # March 8 and November 1
        ("America/Los_Angeles", 2021, "-28800", "3600", "360E2000", "B40E2000"),  # March 14 and November 7
        ("America/Phoenix", 2020, "-25200", "0", "FFFFFFFF", "FFFFFFFF"),
        ("Europe/London", 2020, "0", "3600", "3E0E1000", "AE0E2000"),  # The last Sundays
        ("Asia/Jerusalem", 2023, "7200", "3600", "3A0A2000", "AE0E2000"),  # The fourth of five Fridays
        ("Australia/Lord_Howe", 2020, "37800", "1800", "A40E2000", "440E2000"),
        ("Pacific/Chatham", 2020, "45900", "3600", "9E0E2A8C", "440E3A8C"),  # At 2:45 and 3:45
    ],
)
def test_the_feed_says_when_the_clocks_change(settings, zone, year, offset, shift, start, end):
    settings.TIME_ZONE = zone
    assert fields(feed_of(now=datetime(year, 6, 1, tzinfo=UTC)), "LocalTimeParameters") == [
        {"dstEndRule": end, "dstOffset": shift, "dstStartRule": start, "tzOffset": offset}
    ]
