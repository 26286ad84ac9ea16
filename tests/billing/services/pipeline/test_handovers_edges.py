"""Whose bill waits, and what staff are told, where a meter passes to the next customer."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Meter, MeterInstallation, Service, Utility
from billing.services.pipeline.drafting import draft_bills
from billing.services.pipeline.handovers import (
    Chains,
    Edge,
    Handover,
    check_handovers,
    services_sharing_meters,
)
from billing.services.pipeline.holds import Hold, Kind
from billing.services.pipeline.loading import load_services
from billing.services.pipeline.reading import find_periods
from tests.billing.whole_town import add, publish_town, row
from tests.factories import add_reads, bill_through, live_bills

pytestmark = pytest.mark.django_db
JAN, FEB, MAR, APR, MAY, JUN = (date(2026, month, 1) for month in range(1, 7))


def tenant(account, readings, *, ended=True):
    """On meter W1, whose steps are ten gallons, from the first of its reads to the last."""
    publish_town()
    meter, _ = Meter.objects.get_or_create(number="W1", unit="gal", dials=4, multiplier=10)
    start, end = min(readings), max(readings) if ended else None
    service = add(row(account, "water", start=start, end=end, meter="W1"))
    add_reads(meter, readings)
    return service


def drafted(*services, through=JUN, since=None):
    loaded = load_services(Service.objects.filter(pk__in=[each.pk for each in services]), since=since)
    work = [find_periods(each, through, Utility.current(), grace_days=None) for each in loaded]
    draft_bills(work, bill_date=through)
    return work


def ends(item):
    return [draft.period.end for draft in item.drafts]


def test_of_two_overlapping_drafts_the_newcomers_waits_with_its_later_ones():
    old, new = tenant("1", {JAN: 0, FEB: 100}), tenant("2", {MAR: 97, APR: 150, MAY: 160}, ended=False)
    leaving, arriving = work = drafted(old, new)
    assert check_handovers(work, Utility.current()) == []
    assert (ends(leaving), leaving.hold, ends(arriving)) == ([FEB], None, [])
    assert (arriving.hold.kind, arriving.hold.day) == ("overlap", MAR)
    assert arriving.hold.detail == {"readings": ["100", "97"], "may_be_reset": True, "bill_end": "2026-04-01"}
    assert arriving.hold.message.startswith(
        "Meter W1 reads 100 for service 1-water on 2026-02-01, and 97 for service 2-water on 2026-03-01. "
        "Both would pay for the 30 gallons between."
    )


def test_once_the_newcomer_is_billed_only_the_final_bill_of_the_one_before_waits():
    tenant("2", {APR: 97, MAY: 150}, ended=False)
    bill_through(MAY)
    [leaving] = work = drafted(tenant("1", {JAN: 0, FEB: 50, MAR: 98}))
    check_handovers(work, Utility.current())
    assert (ends(leaving), leaving.hold.day) == ([FEB], MAR)


def test_a_final_read_that_is_not_billed_yet_holds_the_newcomer_too():
    tenant("1", {JAN: 0, FEB: 100})
    [arriving] = work = drafted(tenant("2", {MAR: 99, APR: 150}, ended=False))
    check_handovers(work, Utility.current())
    assert (ends(arriving), arriving.hold.kind) == ([], "overlap")


def test_a_gap_of_one_step_is_reported_to_the_newcomer_and_holds_nothing():
    old, new = tenant("1", {JAN: 0, FEB: 100}), tenant("2", {MAR: 101, APR: 150}, ended=False)
    work = drafted(old, new)
    [(service, notice)] = check_handovers(work, Utility.current())
    assert (service.id, notice.kind, notice.day) == (new.pk, "vacant_use", MAR)
    assert notice.message.endswith("Nobody pays for the 10 gallons between.")
    assert [ends(item) for item in work] == [[FEB], [APR]]


def test_a_gap_is_not_reported_again_by_a_late_final_bill_or_a_rebill():
    new = tenant("2", {MAR: 101, APR: 150}, ended=False)
    bill_through(APR)
    old = tenant("1", {JAN: 0, FEB: 100})
    assert check_handovers(drafted(old), Utility.current()) == []
    again = drafted(new, since={new.pk: None})
    assert check_handovers(again, Utility.current(), replaced={live_bills(new)[0].pk}) == []


@pytest.mark.parametrize(("opens_on", "steps"), [(150, []), (100, []), (99, [-1])])
def test_without_a_final_read_only_an_overlap_is_known(opens_on, steps):
    old = tenant("1", {JAN: 0, FEB: 100}, ended=False)
    bill_through(FEB)
    Service.objects.filter(pk=old.pk).update(end=MAR)
    old.installations.update(end=MAR)
    new = tenant("2", {APR: opens_on, MAY: 200}, ended=False)
    chains = Chains([Meter.objects.get().pk], Utility.current())
    assert [each.steps for each in chains.breaks({new.pk: drafted(new)[0]})] == steps


def test_a_meter_that_comes_back_to_a_service_is_compared_stay_by_stay():
    home = tenant("1", {JAN: 0, FEB: 100})
    tenant("2", {FEB: 100, MAR: 130})
    meter, spare = Meter.objects.get(), Meter.objects.create(number="W2", unit="gal")
    Service.objects.filter(pk=home.pk).update(end=None)
    MeterInstallation.objects.create(service=home, meter=spare, start=FEB, end=APR)
    MeterInstallation.objects.create(service=home, meter=meter, start=APR)
    add_reads(spare, {FEB: 0, APR: 500})
    add_reads(meter, {APR: 135, MAY: 200})
    bill_through(MAY)
    found = Chains([meter.pk], Utility.current()).breaks({})
    assert [each.readings for each in found] == [["130", "135"]]


@pytest.mark.parametrize(
    ("address", "premises", "same"),
    [
        ("1 Elm", (None, None), True),
        ("1 ELM ST", (7, 7), True),
        ("9 Oak", (7, 8), False),
        ("9 Oak", (None, None), False),
    ],
)
def test_two_services_are_at_one_place_by_their_address_or_their_premises(address, premises, same):
    leaving = MeterInstallation(service=Service(address="1 Elm", premises_id=premises[0]))
    arriving = MeterInstallation(service=Service(address=address, premises_id=premises[1]))
    edge = Edge(FEB, Decimal(0))
    assert Handover(Meter(), leaving, arriving, edge, edge, Decimal(0)).same_place == same


def test_a_service_is_taken_together_with_only_those_that_its_meters_have_served():
    old, new = tenant("1", {JAN: 0, FEB: 100}), tenant("2", {FEB: 100, MAR: 130})
    add(row("3", "water", meter="W3", unit="gal"))
    trash = add(row("4", "trash"))
    assert services_sharing_meters([new.pk, trash.pk]) == {old.pk, new.pk, trash.pk}


def test_a_newcomers_later_bill_is_not_held_for_an_overlap_that_is_already_issued():
    new = tenant("2", {MAR: 99, APR: 150, MAY: 160}, ended=False)
    bill_through(APR)
    tenant("1", {JAN: 0, FEB: 100})
    [arriving] = work = drafted(new)
    check_handovers(work, Utility.current())
    assert (ends(arriving), arriving.hold) == ([MAY], None)


def test_drafts_before_a_missing_read_are_still_checked():
    old, new = tenant("1", {JAN: 0, FEB: 100}), tenant("2", {MAR: 99, APR: 150}, ended=False)
    _, arriving = work = drafted(old, new)
    arriving.hold = Hold(Kind.MISSING_READ, MAY, "No read")
    check_handovers(work, Utility.current())
    assert (ends(arriving), arriving.hold.kind) == ([], "overlap")


def test_the_last_customer_of_one_meter_hands_nothing_to_the_first_of_another():
    tenant("1", {JAN: 0, FEB: 100})
    add(row("2", "water", meter="W2", unit="gal", start=MAR, end=APR))
    assert not Chains(list(Meter.objects.values_list("pk", flat=True)), Utility.current())
