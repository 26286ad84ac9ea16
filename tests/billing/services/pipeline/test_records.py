"""What measures draw on, and that nothing is loaded for a service that has no use for it."""

from fractions import Fraction

import pytest

from billing.metering.periods import Period
from billing.models import Bill, Utility
from billing.services.pipeline.handovers import Chains, check_handovers
from billing.services.pipeline.records import Records
from billing.services.pipeline.screening import screen, screen_rebill
from billing.services.pipeline.traces import IntervalStore
from tests.billing.by_hand import bare_service, issue, on
from tests.billing.services.pipeline.drafts import draft, span, work
from tests.billing.services.pipeline.metered import water
from tests.billing.services.pipeline.unsaved import past, register, service
from tests.factories import add_intervals, bill_through

pytestmark = pytest.mark.django_db
JAN, FEB = on("01-01"), on("02-01")


@pytest.mark.parametrize(
    ("periods", "totals"),
    [
        ([("01-01", "01-20", 5), ("01-20", "02-01", 70)], {1: 75}),
        ([("02-01", "03-01", 5)], {2: 5}),
        ([("01-01", "03-01", 5)], {1: 5, 2: 0}),
    ],
)
def test_a_new_bill_counts_toward_the_old_one_in_which_it_begins(periods, totals):
    old = [Bill(pk=n, service_id=1, start=on(f"0{n}-01"), end=on(f"0{n + 1}-01")) for n in (1, 2, 3)]
    records = Records([], {}, bill_date=FEB, replacing={(1, bill.start): bill for bill in old})
    for start, end, cents in periods:
        records.count_rebilled(1, Period(on(start), on(end), ()), cents)
    assert records.rebilled == totals


def test_records_are_loaded_only_for_a_service_with_a_bill_due_that_measures_them(django_assert_num_queries):
    plain, idle = service(register()), service(register(), id=2, schedule_id=2, deducts=[register()])
    measures = {1: {"use"}, 2: {"peak_day", "mean_use", "fire_use", "arrears"}}
    with django_assert_num_queries(2):  # For who is enrolled in assistance, and who paused trash.
        Records([(plain, [Period(JAN, FEB, ())]), (idle, [])], measures, bill_date=FEB, replacing=None)


@pytest.mark.parametrize(("cents", "usage", "queries"), [(49_999, 28_800, 0), (50_000, 1, 1), (1, 28_801, 1)])
def test_only_a_large_bill_is_looked_into(django_assert_num_queries, cents, usage, queries):
    meter, history = register(), [past(JAN, FEB, cents=cents)]
    item = work(draft(service(meter, history=history), cents, usage=usage))
    with django_assert_num_queries(queries):
        screen([item], Utility())
    with django_assert_num_queries(queries):
        screen_rebill([item], {1: history}, Utility())


@pytest.mark.parametrize(("meters", "first_cents"), [(0, 50_000), (1, 1)])
def test_a_yardstick_is_sought_only_for_a_large_first_bill_on_a_meter(
    django_assert_num_queries, meters, first_cents
):
    new = service(*[register()] * meters, history=[])
    with django_assert_num_queries(1):
        screen([work(draft(new, first_cents), draft(new, 50_000, "02-01", "03-01"))], Utility())


@pytest.mark.parametrize(
    ("meter", "billed_through", "is_checked"),
    [
        ({"start": "2025-01-01"}, JAN, False),
        ({"start": "2025-01-01"}, None, True),
        ({"start": "2025-01-01", "end": FEB}, JAN, True),
        ({}, JAN, True),
        ({"shared": True}, None, False),
        ({"deducted": True}, None, False),
    ],
)
def test_a_handover_is_looked_for_only_where_a_service_or_its_own_meter_begins_or_ends(
    django_assert_num_queries, meter, billed_through, is_checked
):
    item = work(draft(service(billed_through=billed_through), spans=[span(register(**meter), JAN, FEB, 5)]))
    with django_assert_num_queries(int(is_checked)):
        check_handovers([item], Utility())


def period_of(meter, start, end):
    return Period(on(start), on(end), (span(register(meter=meter.pk), start, end, 0),))


def test_a_meter_has_begun_to_record_once_it_has_a_day_within_the_period():
    meter = water({}).meter
    add_intervals(meter, "2026-01-10", "2026-01-11", minutes=1440)
    store = IntervalStore({meter.pk: (JAN, FEB)})
    assert [store.records(period_of(meter, JAN, end), "gal") for end in ("01-10", "01-11")] == [False, True]


@pytest.mark.parametrize(
    ("later_unit", "unit", "first"), [("gal", "gal", 7), ("l", "l", Fraction("26.497882488"))]
)
def test_a_trace_begins_the_day_before_and_is_in_liters_only_if_its_units_differ(later_unit, unit, first):
    meter = water({}).meter
    add_intervals(meter, "2026-01-08", "2026-01-09", minutes=1440, value=1)
    add_intervals(meter, "2026-01-09", "2026-01-10", minutes=1440, value=7)
    add_intervals(meter, "2026-01-10", "2026-01-12", minutes=1440, value=2, unit=later_unit)
    period = period_of(meter, "01-10", "01-11")
    for since in (period.start, JAN):
        [trace], found = IntervalStore({meter.pk: (since, FEB)}).traces(period, "gal")
        assert (found, [Fraction(each.quantity) for each in trace.intervals]) == (unit, [first, 2])


def test_interval_data_is_loaded_for_every_period_that_is_due():
    meter = water({}).meter
    add_intervals(meter, "2026-01-01", "2026-01-13", minutes=1440)
    due = [period_of(meter, f"01-{day:02}", f"01-{day + 3:02}") for day in (2, 5, 8)]
    records = Records(
        [(service(register(meter=meter.pk)), due)], {1: {"peak_day"}}, bill_date=FEB, replacing=None
    )
    # Each has the day before it too.
    assert [len(records.intervals.traces(period, "gal")[0][0].intervals) for period in due] == [4, 4, 4]


@pytest.mark.parametrize(("opening", "steps"), [(101, []), (99, [-1])])
def test_one_step_between_customers_is_no_gap_while_the_final_read_is_still_to_come(opening, steps):
    before = water({JAN: 0, FEB: 100})
    bill_through(FEB)
    before.installations.update(end=on("03-01"))
    after = bare_service(start=on("03-01"))
    after.installations.create(meter=before.meter, start=after.start)
    days = {"start": "2026-03-01", "end": "2026-04-01"}
    reads = [{"meter": before.meter.number, "opening": str(opening), "closing": "200", **days}]
    issue(after, 1, "03-01", "04-01", snapshot={"reads": reads})
    assert [found.steps for found in Chains([before.meter.pk], Utility()).breaks({})] == steps


def test_a_final_read_counts_as_billed_only_once_its_bill_is_issued():
    before = water({JAN: 0, FEB: 100})
    before.installations.update(end=FEB)
    after = bare_service(start=on("03-01"))
    after.installations.create(meter=before.meter, start=after.start)
    days = {"start": "2026-03-01", "end": "2026-04-01"}
    reads = [{"meter": before.meter.number, "opening": "105", "closing": "200", **days}]
    issue(after, 1, "03-01", "04-01", snapshot={"reads": reads})

    def gaps():
        return [(gap.steps, gap.closed.billed) for gap in Chains([before.meter.pk], Utility()).breaks({})]

    assert gaps() == [(5, False)]
    bill_through(FEB)
    assert gaps() == [(5, True)]
