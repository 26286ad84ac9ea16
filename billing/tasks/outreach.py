"""Mail, alerts and print files."""

from celery import shared_task
from django.utils import timezone

from billing.documents.print_files import build_next_part
from billing.services.common import mail, mail_delivery
from billing.services.common.channels import deliveries
from billing.services.common.queue import enqueue
from billing.services.insight import demand, leak_watch, own_alerts
from billing.services.issuing import printing
from billing.services.ledger.overdue import account_blocks


@shared_task(name="billing.send_mail")
def send_mail() -> None:
    mail.announce_statements()
    mail_delivery.deliver_mail()


@shared_task(name="billing.send_messages")
def send_messages() -> None:
    """By the other channels, apart from email, so that a fault of one holds up no other."""
    deliveries.deliver_messages()


@shared_task(name="billing.watch_usage")
def watch_usage() -> None:
    for first in account_blocks():
        enqueue("billing.watch_block", first_account_id=first)
    demand.warn_of_demand(timezone.localdate())


@shared_task(name="billing.watch_block")
def watch_block(*, first_account_id: int) -> None:
    today = timezone.localdate()
    leak_watch.watch_block(first_account_id, today)
    own_alerts.watch_own_alerts(first_account_id, today)


@shared_task(name="billing.build_print_file")
def build_print_file(*, file_id: int) -> None:
    """A few parts at a time, so that other work gets its turn."""
    if all(build_next_part(file_id) for _ in range(20)):
        enqueue("billing.build_print_file", file_id=file_id)


@shared_task(name="billing.resume_printing")
def resume_printing() -> None:
    printing.tend_print_files(timezone.now())
