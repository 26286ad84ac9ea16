from datetime import date
from decimal import Decimal

import pytest

from billing.metering.leaks import Leak
from billing.models.outbox import Mail
from billing.services.customers.alerts import dismiss_alert, open_alerts
from billing.services.insight.leak_watch import monthly_cents, watch_block
from billing.services.ledger.overdue import account_blocks
from billing.services.records.moves import move_out
from tariffs.models import Schedule
from tests.billing.scenario import shop
from tests.factories import add_intervals, add_reads, bill_through, day, make_service

pytestmark = pytest.mark.django_db


def watch(today):
    watch_block(account_blocks()[0], day(today))


@pytest.fixture
def leaking():
    service = shop(0)
    add_intervals(service.meter, "2024-01-01", "2024-01-03", value="7.48")
    watch("2024-01-03")
    return service


def test_a_leak_that_grows_is_priced_again_without_a_second_mail(leaking):
    add_intervals(leaking.meter, "2024-01-03", "2024-01-06", value="14.96")
    watch("2024-01-06")
    alert = leaking.leak_alerts.get()
    assert (alert.flow, alert.monthly_cents) == (Decimal("14.96"), 10_109)  # 14.4 CCF x 7.02
    assert Mail.objects.count() == 1


def test_a_dismissed_leak_is_hidden_and_not_raised_again(leaking):
    dismiss_alert(open_alerts(leaking.account).get())
    watch("2024-01-04")
    assert not open_alerts(leaking.account).exists()
    assert leaking.leak_alerts.get().ended_on is None


def test_an_episode_that_ended_is_not_raised_again(leaking):
    leaking.leak_alerts.update(ended_on=date(2024, 1, 3))
    watch("2024-01-03")
    assert (leaking.leak_alerts.count(), Mail.objects.count()) == (1, 1)


def test_an_alert_ends_with_its_service(leaking):
    move_out(leaking, date(2024, 1, 4), {leaking.meter.pk: Decimal(1)}, today=date(2024, 1, 4))
    watch("2024-01-05")
    assert leaking.leak_alerts.get().ended_on == date(2024, 1, 5)


def test_an_unusual_bills_alert_lasts_until_a_bill_is_ordinary_again():
    service = shop(0, 10, 20, 30, 75)
    bill_through("2024-05-01")
    for today in ("2024-05-02", "2024-05-03", "2024-05-30"):
        watch(today)
    assert service.leak_alerts.get().ended_on is None
    add_reads(service.meter, {"2024-06-01": 85})
    bill_through("2024-06-01")
    watch("2024-06-02")
    assert service.leak_alerts.get().ended_on == date(2024, 6, 2)


def test_a_leak_has_no_price_before_the_tariff_begins():
    before = date(2023, 6, 1)
    assert monthly_cents(shop().pk, Leak("continuous", before, Decimal(5)), before) is None


def test_a_leak_has_no_price_on_a_schedule_without_published_rates():
    Schedule.objects.create(code="drafted", name="Drafted")
    today = date(2024, 6, 1)
    assert monthly_cents(make_service("drafted").pk, Leak("continuous", today, Decimal(5)), today) is None


def test_a_leak_that_runs_on_into_a_lower_bill_keeps_its_one_alert():
    service = shop(0, 10, 20, 30, 110)
    bill_through("2024-05-01")
    watch("2024-05-02")
    add_reads(service.meter, {"2024-06-01": 148})
    bill_through("2024-06-01")
    for today in ("2024-06-02", "2024-06-03"):
        watch(today)
    assert [alert.ended_on for alert in service.leak_alerts.all()] == [None]
