"""What billing scenarios start and end with."""

from collections import Counter
from datetime import date
from decimal import Decimal

from django.db import connection

from billing.models import Bill, BillingException
from billing.services.books.verifying import verify_ledger
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.ledger.balances import debts, load_entries
from billing.services.money.payments import NewPayment, record_payment
from tests.factories import add_reads, bill_through, day, live_bills, make_service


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


def shop_in_2026(*readings, **options):
    """As `shop`, read from January 2026."""
    service = make_service(start="2026-01-01", **{"customer_class": "other", **options})
    add_reads(service.meter, {date(2026, month, 1): value for month, value in enumerate(readings, 1)})
    return service


def bill_monthly(*months, **options):
    """A run on the second of each of these months of 2026, so that each bill has its own due date."""
    for month in months:
        bill_through(date(2026, month, 1), **options)


def periods_of(service):
    return [f"{bill.start:%m-%d} {bill.end:%m-%d}" for bill in live_bills(service)]


def total_from(service, start):
    return str(sum(bill.total for bill in live_bills(service) if bill.start >= day(start)))


def rebill_stale(today, **options):
    return rebill(stale_scope(), today=day(today), reason="Corrected", **options)


def pay(service, amount, on, reference="P1", today=None, **details):
    payment = NewPayment(service.account_id, Decimal(amount), day(on), reference, **details)
    return record_payment(payment, today=day(today or on))


def owed_by_due_date(service):
    owed = Counter()
    for debt in debts(load_entries([service.account_id])[service.account_id]):
        owed[str(debt.due_on)] += debt.unpaid_cents
    return {due_on: cents for due_on, cents in owed.items() if cents}


def pump(demand):
    """Billed on April 2, 2026, due on April 23: $109.15 and $13.16 a kVA."""
    well = make_service("pumping", start="2026-03-01", unit="kWh", transformer_kva=1)
    add_reads(well.meter, {"2026-03-01": 0, "2026-04-01": 0}, demand=Decimal(demand))
    bill_through("2026-04-01")
    return well


def late_cents(service):
    late = service.account.entries.filter(kind__startswith="late").order_by("pk")
    return list(late.values_list("amount_cents", flat=True))


def wholesale_town(**terms):
    """From January 2026 on a 500 gpm controller: $5,633.43 a month, and $0.5217 a thousand gallons."""
    contract = {"end": date(2036, 1, 1), "board_approved_on": date(2025, 12, 1)}
    return make_service(
        "wholesale",
        start="2026-01-01",
        unit="kgal",
        dials=7,
        contract=contract,
        **{"demand_method": "controller", "controller_gpm": 500, **terms},
    )


def unfreeze(model):
    """Lets a test tamper with issued rows, until its transaction is rolled back."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(f"DROP TRIGGER {table}_no_update" + f" ON {table}" * (connection.vendor != "sqlite"))
