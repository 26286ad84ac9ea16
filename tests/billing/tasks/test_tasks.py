"""Each task, sent by its name, on data where it has something to do today."""

from datetime import timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from django.utils import timezone

from billing.metering.dates import add_months
from billing.models import BillingCycle, Run
from billing.models.comparisons import TypicalUse
from billing.models.impact import ImpactStudy
from billing.models.outbox import Mail
from billing.models.printing import PrintFile
from billing.models.reviews import FrequencyCandidate
from billing.models.tokens import ApiRequest
from billing.models.uploads import Upload
from billing.services.common import uploads
from billing.services.common.queue import enqueue
from billing.services.insight.impact.studies import start_study
from billing.services.issuing.printing import print_loose
from billing.services.issuing.runs import start_run
from tariffs.models import TariffVersion
from tariffs.services import new_draft_from
from tests.billing.scenario import late_cents, shop
from tests.factories import add_intervals, add_reads, bill_through, make_service, make_staff, totals

pytestmark = pytest.mark.django_db


@pytest.fixture
def run(django_capture_on_commit_callbacks):
    """Also runs what the task queues. What a test queued before is lost, as a message can be."""

    def run(name):
        with django_capture_on_commit_callbacks(execute=True):
            enqueue(f"billing.{name}")

    return run


def ago(days):
    return timezone.localdate() - timedelta(days)


def yesterday():
    return timezone.now() - timedelta(days=1)


def used(ccf, days=30, **terms):
    service = make_service(start=ago(days + 1), **terms)
    add_reads(service.meter, {ago(days + 1): 0, ago(1): ccf})
    return service


def billed_shop():
    service = shop(0, 10)
    bill_through("2024-02-01")
    return service


def plant_over_its_contract():
    plant = make_service("standby", start=ago(3), unit="kgal", contract={}, contract_demand_kgal=200)
    add_reads(plant.meter, {ago(3): 0})
    add_intervals(plant.meter, ago(3), ago(1), value=10_000)
    return plant


def test_api_requests_are_forgotten_after_a_week(run):
    user = make_staff()
    for days in (6, 8):
        ApiRequest.objects.create(user=user, key=str(days), made_at=timezone.now() - timedelta(days))
    run("forget_api_requests")
    assert ApiRequest.objects.get().key == "6"


def test_homes_are_compared(run):
    end = timezone.localdate().replace(day=1)
    start = add_months(end, -1)
    for _ in range(20):
        add_reads(make_service(start=start, unit="gal").meter, {start: 0, end: 100 * (end - start).days})
    bill_through(end)
    run("compare_homes")
    assert list(TypicalUse.objects.values_list("month", "homes", "gallons_per_day")) == [(start, 20, 100)]


def test_fire_services_are_assessed(run):
    line = used(30, service_type="fire")
    run("assess_fire_services")
    assert line.fire_assessments.get().metered_ccf == 30


def test_contracts_are_reviewed(run):
    plant = plant_over_its_contract()
    run("review_contracts")
    assert plant.curtailment_flags.get().limit == 200


def test_large_accounts_are_listed_for_monthly_billing(run):
    used(100, days=60, customer_class="other", cycle_months=2)
    bill_through(ago(1))
    run("review_frequency")
    assert FrequencyCandidate.objects.get().average_cents == 38_370  # 32.70 + 50 x 7.02


def test_a_stalled_study_is_finished(run):
    billed_shop()
    retail = TariffVersion.objects.get(schedule__code="retail")
    draft = new_draft_from(retail, ago(0), rise_percent=10, charge_codes=["service"])
    start_study(draft, today=retail.effective_from.replace(year=2024), actor=None)
    run("resume_studies")
    assert ImpactStudy.objects.get().result is None
    ImpactStudy.objects.update(worked_at=yesterday())
    run("resume_studies")
    assert ImpactStudy.objects.get().result["difference"] == 327


def test_a_lost_import_is_finished(run):
    meter = shop().meter
    file = f"meter,date,reading\n{meter.number},2024-02-01,17\n".encode()
    upload = uploads.store_upload("reads", "reads.csv", BytesIO(file), size=len(file), actor=None)
    uploads.start_import(upload, {}, actor=None)
    Upload.objects.update(changed_at=yesterday())
    run("resume_imports")
    assert (Upload.objects.get().status, meter.reads.get().reading) == (Upload.Status.IMPORTED, 17)


def test_late_charges_are_posted(run):
    well = make_service("pumping", start=ago(60), unit="kWh", transformer_kva=1)
    add_reads(well.meter, {ago(60): 0, ago(30): 0}, demand=Decimal(20))
    bill_through(ago(30))
    run("post_late_charges")
    assert late_cents(well) == [745]  # 2% of 109.15 + 20 x 13.16


def test_an_overdue_account_is_reminded(run):
    billed_shop()
    run("send_reminders")
    assert Mail.objects.get(template="payment_reminder").context["past_due"] == "$102.90"


def test_statements_are_announced_and_sent(run, mailoutbox):
    service = billed_shop()
    run("send_mail")
    assert [message.to for message in mailoutbox] == [[service.account.email]]


def test_usage_is_watched_for_leaks(run):
    service = shop()
    add_intervals(service.meter, ago(3), ago(0), value=5)
    run("watch_usage")
    assert list(service.leak_alerts.values_list("kind", "flow")) == [("continuous", 5)]


def test_a_stalled_print_file_is_built(run):
    used(10)
    bill_through(ago(1))
    print_loose(today=ago(0), two_sided=False, actor=None)
    PrintFile.objects.update(worked_at=yesterday())
    run("resume_printing")
    file = PrintFile.objects.get()
    assert file.is_ready and file.parts.get().statements == 1


def test_a_cycle_that_is_due_is_billed(run):
    start_run(through=ago(0), today=ago(0), queue=False)  # Staff issue the first run.
    service = shop(
        0, 10, place={"cycle": BillingCycle.objects.create(name="North", read_day=1, estimate=False)}
    )
    run("start_due_cycles")
    assert totals(service) == ["102.90"]


def test_a_stalled_run_is_finished(run):
    service = used(10, customer_class="other")
    start_run(through=ago(1), today=ago(0))
    Run.objects.update(queued_at=yesterday())
    run("resume_runs")
    assert totals(service) == ["102.90"] and Run.objects.get().finished_at
