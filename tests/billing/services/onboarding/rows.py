"""Rows about one shop: account A1, service S1 and meter M1."""

from datetime import date

from billing.models import Service
from billing.services.onboarding import ServiceRow, record_services
from tariffs.models import Schedule
from tariffs.services import load_shipped
from tests.factories import add_reads, bill_through

TODAY = date(2024, 6, 1)
SHOP = {"customer_class": "other", "meter_size": "5/8", "cycle_months": 1}


def same(**fields):
    """Says nothing but these fields."""
    return ServiceRow("A1", "S1")._replace(**fields)


def new(**fields):
    whole = same(name="Ana", schedule="retail", start=date(2024, 1, 1), meter="M1", unit="ccf", terms=SHOP)
    return whole._replace(**fields)


def record(*rows, correct=False):
    if not Schedule.objects.exists():
        load_shipped()
    return record_services(rows, today=TODAY, correct=correct)


def refusal(row, **options):
    [(_, cause)] = record(row, **options).refused
    return cause


def service(number="S1"):
    return Service.objects.get(number=number)


def billed(**fields):
    """January and February at 10 CCF: $102.90 each, before any surcharge."""
    record(new(**fields)).raise_if_refused()
    add_reads(service().installations.get().meter, {"2024-01-01": 0, "2024-02-01": 10, "2024-03-01": 20})
    bill_through("2024-03-01")
