"""Runs and rebills through the API."""

import pytest

from billing.models import BillingCycle
from tests.billing.api.calling import as_clerk, faults_of
from tests.billing.by_hand import recorded
from tests.factories import add_reads, totals


@pytest.fixture
def api(town):
    return as_clerk()


@pytest.fixture
def working(django_capture_on_commit_callbacks):
    """What is queued inside it is done at its end."""
    return lambda: django_capture_on_commit_callbacks(execute=True)


@pytest.fixture
def unbilled(town):
    home = town.home()
    town.on("02-01")
    add_reads(home.meter, {"2026-02-01": 16})
    return home


@pytest.fixture
def misread(town):
    """Billed $100 for 16 CCF, and then found to have used 12."""
    home = town.home()
    town.bill(2, home)
    add_reads(home.meter, {"2026-02-01": 12}, correct=True)
    return home


def rebill(api, service, **options):
    return api.post("rebills", account=service.account_id, since="2026-01-01", reason="Misread", **options)


def test_a_run_issues_bills_for_every_cycle_without_estimates_unless_told(api, unbilled, working):
    with working():
        started = api.post("runs", through="2026-02-01")
    assert started.status_code == 202
    assert [started.json()[name] for name in ("mode", "cycle", "estimate")] == ["issue", None, False]
    assert totals(unbilled) == ["100.00"]


def test_a_run_cannot_reach_past_today(api):
    assert faults_of(api.post("runs", through="2026-01-02")) == {
        "through": ["Give today or an earlier date."]
    }


def test_a_run_can_be_of_one_cycle_by_its_name(api):
    BillingCycle.objects.create(name="North", read_day=1)
    assert api.post("runs", through="2026-01-01", cycle="North").json()["cycle"] == "North"
    assert faults_of(api.post("runs", through="2026-01-01", cycle="South")) == {
        "cycle": ["No cycle has this name."]
    }


def test_resuming_finishes_a_run_whose_work_was_lost(api, unbilled, working):
    run = api.post("runs", through="2026-02-01").json()["id"]
    assert totals(unbilled) == []
    with working():
        assert api.post(f"runs/{run}/resume").status_code == 202
    assert totals(unbilled) == ["100.00"]


def test_resuming_a_finished_run_does_nothing(api, unbilled, working):
    with working():
        run = api.post("runs", through="2026-02-01").json()["id"]
    assert api.post(f"runs/{run}/resume").json()["progress"]["status"] == "finished"
    assert recorded("run.resumed") == []


def test_a_rebill_is_real_unless_told_and_lists_what_changed(api, misread):
    done = rebill(api, misread).json()
    assert done["changes"] == [
        {
            "service": misread.pk,
            "start": "2026-01-01",
            "end": "2026-02-01",
            "old_total": "100.00",
            "new_total": "80.00",
        }
    ]
    assert [done[name] for name in ("difference", "entries", "kept", "held")] == ["-20.00", [], [], []]
    assert totals(misread) == ["80.00"]


def test_a_preview_declines_nothing(api, misread):
    rebill(api, misread, preview=True, decline=True)
    assert totals(misread) == ["100.00"]
    assert rebill(api, misread).json()["difference"] == "-20.00"


def test_declining_keeps_the_bill(api, misread):
    declined = rebill(api, misread, decline=True).json()
    assert (declined["changes"], [kept["cause"] for kept in declined["kept"]]) == ([], ["declined"])
    assert totals(misread) == ["100.00"]


def test_stale_bills_are_rebilled_in_a_run(api, misread, working):
    with working():
        started = api.post("rebills/stale", reason="Misread")
    assert (started.status_code, started.json()["mode"]) == (202, "rebill")
    assert totals(misread) == ["80.00"]


def test_a_rebill_of_one_correction_leaves_other_stale_bills(api, town, working):
    homes = [town.home(), town.home()]
    town.bill(2, *homes)
    corrections = [add_reads(home.meter, {"2026-02-01": 12}, correct=True).correction for home in homes]
    with working():
        api.post("rebills/stale", reason="Misread", correction=corrections[0].pk)
    assert [totals(home) for home in homes] == [["80.00"], ["100.00"]]


def test_a_rebill_of_an_unknown_correction_is_not_found(api):
    assert api.post("rebills/stale", reason="Misread", correction=999_999_999).status_code == 404
