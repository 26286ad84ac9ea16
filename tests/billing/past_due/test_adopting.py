"""Choosing a state's process."""

import pytest

from billing.errors import Refused
from billing.models.fees import Fee
from billing.models.past_due import Case, CollectionPolicy, CollectionStep, NoticeWording
from billing.services.past_due import presets
from tests.billing.by_hand import on


def test_choosing_a_process_finds_who_is_past_due_without_waiting_for_the_night(
    town, django_capture_on_commit_callbacks
):
    home = town.home()
    town.bill(2, home)
    town.on("02-25")
    with django_capture_on_commit_callbacks(execute=True):
        presets.adopt("wisconsin", actor=town.clerk)
    assert [(case.service, case.next_step, case.cents) for case in Case.objects.all()] == [
        (home, "notice", 10000)
    ]


def test_choosing_another_process_keeps_the_utilitys_fees_wording_and_pause(office):
    office.adopt("texas")
    trip = Fee.objects.create(name="Trip", amount=20)
    CollectionStep.objects.filter(kind="shut_off").update(fee=trip)
    CollectionPolicy.objects.update(paused_through=on("08-01"))
    wording = NoticeWording.objects.filter(kind="notice", language="en")
    wording.update(title="Please call us")
    office.adopt("wisconsin")
    policy = CollectionPolicy.objects.get()
    assert (policy.name, policy.paused_through) == ("Wisconsin", on("08-01"))
    assert (policy.steps.get(kind="shut_off").fee, wording.get().title) == (trip, "Please call us")


def test_only_a_shipped_process_can_be_chosen(office):
    with pytest.raises(Refused, match="Choose one of california, texas, wisconsin"):
        office.adopt("ohio")
