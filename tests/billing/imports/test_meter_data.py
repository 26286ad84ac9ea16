"""Vendors' quality flags, commodities and series."""

import pytest

from billing.models import IntervalDay, Meter
from tests.billing.imports.test_intervals import at, stored
from tests.factories import add_reads, make_customer, make_service

MIDNIGHT = at("2024-01-20T00:00-08:00")
ESPI = 'xmlns="http://naesb.org/espi"'


@pytest.fixture(autouse=True)
def meter(db):
    return Meter.objects.create(number="M1", unit="gal")


def quantities():
    return [quantity for *_, quantity in stored()]


def measured(meter="M1"):
    return [each.quantity for each in IntervalDay.objects.get(meter__number=meter).measured_intervals()]


def cmep(*values, commodity="W", purpose="OK", meter="M1"):
    triples = ",".join(f"20240120{10 + hour}00,{value}" for hour, value in enumerate(values))
    start = f"MEPMD01,20080501,SENSUS,X:1,1,{meter},202401210000,{meter},{purpose},{commodity}"
    return f"{start},GAL,1.0,00000100,{len(values)},{triples}\n"


def series(name, reading_type, *readings):
    """A Green Button series of hourly (value, quality) readings."""
    path = f"/UsagePoint/1/MeterReading/{name}"
    blocks = "".join(
        f"<IntervalReading><ReadingQuality><quality>{quality}</quality></ReadingQuality><timePeriod>"
        f"<duration>3600</duration><start>{MIDNIGHT + 3600 * hour}</start></timePeriod>"
        f"<value>{value}</value></IntervalReading>"
        for hour, (value, quality) in enumerate(readings)
    )
    return f"""<entry><link rel="self" href="{path}"/><link rel="related" href="{path}/IntervalBlock"/>
    <link rel="related" href="/ReadingType/{name}"/><content><MeterReading {ESPI}/></content></entry>
    <entry><link rel="self" href="/ReadingType/{name}"/>
    <content><ReadingType {ESPI}>{reading_type}<uom>128</uom></ReadingType></content></entry>
    <entry><link rel="self" href="{path}/IntervalBlock/1"/><link rel="up" href="{path}/IntervalBlock"/>
    <content><IntervalBlock {ESPI}>{blocks}</IntervalBlock></content></entry>"""


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


def test_cmep_needs_its_time_zone(load):
    assert "--time-zone" in load.refusal("intervals", cmep("R0,3"))
    load("intervals", cmep("R0,3"), "--time-zone=America/Chicago")
    assert stored()[0].end == at("2024-01-20T10:00-06:00")


def test_an_estimate_gives_way_to_the_real_value_and_never_comes_back(load):
    load("intervals", first := cmep("R0,3", "E0,50"), "--time-zone=UTC")
    assert (quantities(), measured()) == ([3, 50], [3])
    load("intervals", cmep("R0,3", "R0,4"), "--time-zone=UTC")
    load("intervals", first, "--time-zone=UTC", "--correct")
    assert (quantities(), measured()) == ([3, 4], [3, 4])


def test_other_commodities_and_record_kinds_are_left_out(load):
    content = cmep("R0,3") + cmep("R0,70", commodity="S") + cmep("R0,80", purpose="PROFILE")
    assert load("intervals", content, "--time-zone=UTC").count("left out") == 2
    assert quantities() == [3]


def test_an_unknown_flag_is_not_taken_for_actual(load):
    assert "flag" in load.refusal("intervals", cmep("Z9,3"), "--time-zone=UTC")


def test_green_buttons_doubtful_values_are_estimates_and_its_forecasts_nothing(load):
    load("intervals", feed(series("a", "", (1, 0), (2, 8), (3, 10), (4, 19), (5, 12))), "--meter=M1")
    assert (quantities(), measured()) == ([1, 2, 3, 4], [1, 4])


def test_of_delivered_net_and_reverse_the_delivered_is_taken(load):
    flows = {4: 7, 1: 9, 19: 2}
    entries = [
        series(flow, f"<flowDirection>{flow}</flowDirection>", (use, 0)) for flow, use in flows.items()
    ]
    load("intervals", feed(*entries, series("gas", "<commodity>7</commodity>", (40, 0))), "--meter=M1")
    assert quantities() == [9]


def test_a_download_keeps_an_estimate_an_estimate(load, client):
    service = make_service()
    add_reads(service.meter, {"2024-01-01": 0})
    load("intervals", cmep("R0,3", "E0,50", meter=service.meter.number), "--time-zone=UTC")
    client.force_login(make_customer(service.account))
    download = client.get(f"/services/{service.pk}/usage.xml?by=hour")
    load("intervals", b"".join(download.streaming_content), "--meter=M1")
    assert (quantities(), measured()) == ([3, 50], [3])


def hourly(*values):
    rows = (f"M1,2024-01-20 {hour:02}:00,{value},gal" for hour, value in enumerate(values, 1))
    return "\n".join(["meter,time,reading,unit", *rows])


def test_stamped_values_that_go_up_and_down_are_use(load):
    load("intervals", hourly(6, 1, 0, 4, 2), "--stamped=end")
    assert quantities() == [6, 1, 0, 4, 2]


def test_a_register_that_mostly_steps_back_is_refused(load):
    assert "steps back" in load.refusal("intervals", hourly(9, 7, 8, 4, 2))


def test_a_register_is_still_a_register_when_stamped(load):
    load("intervals", hourly(1000, 1004, 1004, 1011), "--stamped=end")
    assert quantities() == [4, 0, 7]


def test_a_tables_estimated_column_is_kept(load):
    rows = "M1,2024-01-20 01:00,2024-01-20 02:00,3,gal,N\nM1,2024-01-20 02:00,2024-01-20 03:00,50,gal,Y"
    load("intervals", f"meter,start,end,usage,unit,estimated\n{rows}")
    assert (quantities(), measured()) == ([3, 50], [3])
