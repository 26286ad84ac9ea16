from datetime import date, datetime
from decimal import Decimal

import pytest

from billing.models import IntervalDay, Meter, SupersededIntervalDay
from tests.factories import add_intervals, add_reads, make_customer, make_service

HEADING = "meter,start,end,quantity,unit\n"


@pytest.fixture(autouse=True)
def meter(db):
    return Meter.objects.create(number="M1", unit="gal")


def stored(meter="M1"):
    days = IntervalDay.objects.filter(meter__number=meter).order_by("day")
    return [interval for day in days for interval in day.intervals()]


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


def hourly(day, hours):
    return "meter,start,usage,unit\n" + "".join(
        f"M1,{day} {hour:02}:00,{n},gal\n" for n, hour in enumerate(hours)
    )


def test_the_spring_day_has_23_hours_and_no_two_oclock(load):
    assert "02:00" in load.refusal("intervals", hourly("2026-03-08", range(24)))
    load("intervals", hourly("2026-03-08", [0, 1, *range(3, 24)]))
    assert IntervalDay.objects.get().seconds == 23 * 3600


@pytest.mark.parametrize("newest_first", [False, True])
def test_the_autumn_day_has_one_oclock_twice(load, newest_first):
    heading, *rows = hourly("2026-11-01", [0, 1, *range(1, 24)]).splitlines()
    load("intervals", "\n".join([heading, *(rows[::-1] if newest_first else rows)]))
    assert [(start, quantity) for start, _, quantity in stored()] == [
        (at("2026-11-01T00:00-07:00") + 3600 * n, n) for n in range(25)
    ]


def test_1200_litres_are_never_1_point_2(load):
    content = HEADING + 'M1,2024-01-20 00:00,2024-01-20 01:00,"1,200",litres\n'
    assert "--decimal" in load.refusal("intervals", content.replace(",", "\t").replace("1\t200", "1,200"))
    load("intervals", content)
    assert round(IntervalDay.objects.get().total) == 317


@pytest.mark.parametrize("marker", ["ERROR", "4294967294"])
def test_an_error_marker_is_not_use(load, marker):
    assert marker in load.refusal(
        "intervals", f"{HEADING}M1,2024-01-20 00:00,2024-01-20 01:00,{marker},gal\n"
    )
    assert stored() == []


def test_a_day_sent_again_with_corrections_replaces_the_old_one_only_when_asked(load):
    load("intervals", first := hourly("2024-01-20", range(24)))
    corrected = first.replace(",23,gal", ",123,gal")
    assert "--correct" in load.refusal("intervals", corrected)
    load("intervals", corrected, "--correct")
    assert (IntervalDay.objects.get().total, SupersededIntervalDay.objects.count()) == (376, 1)


def test_stamped_registers_become_intervals(load):
    rows = [
        "20/01/2024 02:04:11;130",
        "20/01/2024 01:04:27;105",
        "20/01/2024 01:04:27;105",
        "20/01/2024 00:04:27;100",
    ]
    load(
        "intervals",
        "meter;datetime;meter reading\n" + "".join(f"M1;{row}\n" for row in rows),
        "--unit",
        "gal",
    )
    assert [quantity for *_, quantity in stored()] == [5, 25]


def green_button(value, reading_type="<uom>128</uom>", prologue=""):
    return f"""<?xml version="1.0"?>{prologue}<feed xmlns="http://www.w3.org/2005/Atom">
    <entry><content><ReadingType xmlns="http://naesb.org/espi">{reading_type}</ReadingType></content></entry>
    <entry><content><IntervalBlock xmlns="http://naesb.org/espi"><IntervalReading>
    <timePeriod><duration>3600</duration><start>1705737600</start></timePeriod><value>{value}</value>
    </IntervalReading></IntervalBlock></content></entry></feed>"""


@pytest.mark.parametrize(
    ("value", "power", "gallons"), [("0.75", 0, "0.75"), ("1250", -3, "1.25"), ("2", 3, "2000")]
)
def test_green_button_values_keep_their_decimals_and_multiplier(load, value, power, gallons):
    load(
        "intervals",
        green_button(value, f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier><uom>128</uom>"),
        "--meter",
        "M1",
    )
    assert stored() == [(1705737600, 1705741200, Decimal(gallons))]


def test_green_button_needs_a_unit_and_refuses_entities(load):
    assert "unit" in load.refusal("intervals", green_button(1, ""), "--meter", "M1")
    entity = green_button("&a;", prologue='<!DOCTYPE feed [<!ENTITY a "1">]>')
    assert "entit" in load.refusal("intervals", entity, "--meter", "M1").lower()


def test_our_own_green_button_download_imports_again(load, client):
    service = make_service()
    add_reads(service.meter, {"2024-01-01": 0})
    add_intervals(service.meter, "2024-03-09", "2024-03-12", value="1.25")
    client.force_login(make_customer(service.account))
    load(
        "intervals",
        b"".join(client.get(f"/services/{service.pk}/usage.xml?by=hour").streaming_content),
        "--meter",
        "M1",
    )
    assert len(stored()) == 71 and stored() == stored(service.meter.number)


def test_beacon_stamps_the_last_minute_of_the_hour(load):
    load(
        "intervals",
        "Account_ID,Endpoint_SN,Meter_ID,Flow,Flow_Time,Flow_Unit,Read,Read_Time,Read_Unit\n"
        "1,9,M1,4.0,2024-06-01 06:59,Gallons,12.5,2024-06-01 06:59,CCF\n"
        "1,9,M1,6.0,2024-06-01 07:59,Gallons,12.51,2024-06-01 07:59,CCF\n",
    )
    six = at("2024-06-01T06:00-07:00")
    assert stored() == [(six, six + 3600, 4), (six + 3600, six + 7200, 6)]


def test_eyeonwater_comes_newest_first_in_its_own_zone(load):
    rows = "06/20/2024 1:00 PM,58,GAL,8,US/Eastern\n06/20/2024 12:00 PM,50,GAL,,US/Eastern\n"
    load("intervals", f"Read_Time,Read,Read_Unit,Flow,Timezone\n{rows}", "--meter", "M1")
    assert stored() == [(at("2024-06-20T12:00-04:00"), at("2024-06-20T13:00-04:00"), 8)]


def test_cmep_is_stamped_at_the_end_and_its_register_is_not_counted_twice(load):
    start = "MEPMD01,20080501,SENSUS,X:1,1,M1,202406210000,M1,OK,W"
    load(
        "intervals",
        f"{start},CF,1.0,00000100,2,202406200800,R0,3,202406200900,R0,4\n"
        f"{start},CFREG,1.0,00000100,2,202406200800,R0,103,202406200900,R0,107\n",
        "--time-zone=UTC",
    )
    seven = at("2024-06-20T07:00+00:00")
    assert stored() == [(seven, seven + 3600, 3), (seven + 3600, seven + 7200, 4)]
    assert IntervalDay.objects.get().day == date(2024, 6, 20)
