"""What billing scenarios start and end with."""

from datetime import date

from billing.models import Bill, BillingException
from billing.services.verifying import verify_ledger
from tests.factories import add_reads, bill_through, make_service


def shop(*readings, **options):
    """Pays $32.70 a month and $7.02 a CCF; read on the first of each month from January 2024."""
    service = make_service(customer_class="other", **options)
    add_reads(service.meter, {date(2024, month, 1): value for month, value in enumerate(readings, 1)})
    return service


def assert_settled(through):
    """Billing again finds nothing to do, and the books reconcile."""
    before = Bill.objects.count()
    assert bill_through(through).bills == 0
    assert Bill.objects.count() == before
    assert verify_ledger().faults == []


def open_exceptions():
    return list(BillingException.objects.filter(status="open").order_by("pk"))


def open_kinds():
    return [exception.kind for exception in open_exceptions()]
