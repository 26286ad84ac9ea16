"""In release 1.0 every read ended a bill. Those that ended a short one go on doing so, in any rebill."""

from datetime import timedelta

from django.db import migrations
from django.db.models import DurationField, Exists, ExpressionWrapper, F, OuterRef


def keep_short_bills(apps, schema_editor):
    Bill, Read, Terms = (apps.get_model("billing", name) for name in ("Bill", "Read", "ServiceTerms"))
    # Reads are frozen by a trigger, which is installed again after every `migrate`.
    on_table = " ON billing_read" if schema_editor.connection.vendor == "postgresql" else ""
    schema_editor.execute(f"DROP TRIGGER IF EXISTS billing_read_no_update{on_table}")
    bills = Bill.objects.filter(status="issued", final=False).annotate(
        length=ExpressionWrapper(F("end") - F("start"), DurationField())
    )
    short = list(bills.filter(length__lt=timedelta(days=15)).values_list("service", "end"))
    for months in set(Terms.objects.values_list("values__cycle_months", flat=True).distinct()) - {None, 1}:
        terms = Terms.objects.filter(service=OuterRef("service"), values__cycle_months=months)
        of_cycle = bills.filter(Exists(terms), length__lt=timedelta(days=15 * int(months)))
        short += of_cycle.values_list("service", "end")
    for service_id, end in set(short):
        reads = Read.objects.filter(meter__installations__service=service_id, date=end, closes_period=True)
        reads.update(ends_bill=True)


class Migration(migrations.Migration):
    dependencies = [("billing", "0002_irregular_billing")]
    operations = [migrations.RunPython(keep_short_bills, migrations.RunPython.noop)]
