import socket
from datetime import date, timedelta
from email import message_from_bytes, policy
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from django.utils import timezone

from billing.models import Statement
from billing.models.outbox import Mail
from billing.services.common.mail import announce_statements
from billing.services.common.mail_delivery import deliver_mail
from billing.services.insight.demand import warn_of_demand
from billing.services.insight.leak_watch import watch_block
from billing.services.ledger.overdue import account_blocks
from tests.billing.scenario import shop
from tests.factories import add_intervals, add_reads, bill_through, make_account, make_service

pytestmark = pytest.mark.django_db


def test_a_statement_is_announced_once_even_if_the_mail_server_was_down(settings):
    with socket.create_server(("127.0.0.1", 0)) as free:
        settings.EMAIL_HOST, settings.EMAIL_PORT = free.getsockname()
    settings.EMAIL_BACKEND, settings.EMAIL_USE_TLS = "django.core.mail.backends.smtp.EmailBackend", False
    shop(0, 10, account=make_account(name="Ana\nBcc: thief@example.org", language="es"))
    bill_through("2024-02-01")
    assert [announce_statements(), announce_statements(), deliver_mail()] == [1, 0, 0]

    received = []

    async def handle_DATA(server, session, envelope):
        received.append(envelope)
        return "250 OK"

    server = Controller(SimpleNamespace(handle_DATA=handle_DATA), settings.EMAIL_HOST, settings.EMAIL_PORT)
    server.start()
    try:
        Mail.objects.update(next_attempt_at=timezone.now())
        assert [deliver_mail(), deliver_mail()] == [1, 0]
    finally:
        server.stop()
    [envelope] = received
    message = message_from_bytes(envelope.content, policy=policy.default)
    assert len(envelope.rcpt_tos) == 1 and "Bcc" not in message
    assert "Nuevo estado de cuenta" in message["Subject"] and "$102.90" in message.get_content()


def watch(*days):
    for today in days:
        watch_block(account_blocks()[0], today)
        deliver_mail()


def test_a_leak_is_priced_and_mailed_once_for_each_episode(mailoutbox):
    service = make_service(customer_class="other")
    add_intervals(service.meter, "2024-01-01", "2024-02-01", value=0)
    add_intervals(service.meter, "2024-02-01", "2024-02-07", value="7.48")
    watch(date(2024, 2, 1), date(2024, 2, 6), date(2024, 2, 7))
    alert = service.leak_alerts.get()
    assert (alert.kind, alert.monthly_cents) == ("continuous", 5054)  # 7.2 CCF x 7.02
    assert len(mailoutbox) == 1 and "$50.54" in mailoutbox[0].body

    add_intervals(service.meter, "2024-02-07", "2024-02-20", value=0)
    watch(date(2024, 2, 20))
    assert service.leak_alerts.get().ended_on


def test_an_unusual_bill_raises_an_alert_where_there_is_no_interval_data():
    service = shop(0, 10, 20, 30, 40, 85)
    bill_through("2024-06-01")
    watch(date(2024, 6, 3))
    assert service.leak_alerts.get().kind == "high_bill"


def test_a_contract_customer_is_warned_before_passing_the_limit(mailoutbox):
    plant = make_service("standby", start="2024-07-01", unit="kgal", contract={}, contract_demand_kgal=200)
    add_reads(plant.meter, {"2024-07-01": 0})
    add_intervals(plant.meter, "2024-07-01", "2024-07-11", value=8000)
    for days in range(2):
        warn_of_demand(date(2024, 7, 11) + timedelta(days))
        deliver_mail()
    assert len(mailoutbox) == 1 and "close to its limit" in mailoutbox[0].subject


def test_a_wide_gap_in_statements_ids_is_crossed_at_once(django_assert_max_num_queries):
    shop(0, 10)
    bill_through("2024-02-01")
    far = Statement.objects.get()
    far.pk += 50_000
    far.save(force_insert=True)
    with django_assert_max_num_queries(40):
        assert announce_statements() == 2
