"""What can only be looked at here: reads, bills, statements and the ledger."""

from django.contrib import admin
from django.urls import reverse

from billing import models
from billing.admin.base import ReadOnlyAdmin
from billing.admin.records import account_ids
from billing.services.customers.search import find_meters, issued_id


def bill_ids(text: str, limit: int) -> list[int]:
    if number := issued_id("B", text):
        return [number]
    bills = models.Bill.objects.filter(statement__account__in=account_ids(text, limit))
    return list(bills.order_by("-pk").values_list("pk", flat=True)[:limit])


def statement_ids(text: str, limit: int) -> list[int]:
    if number := issued_id("S", text):
        return [number]
    statements = models.Statement.objects.filter(account__in=account_ids(text, limit))
    return list(statements.order_by("-pk").values_list("pk", flat=True)[:limit])


@admin.register(models.Read)
class ReadAdmin(ReadOnlyAdmin):
    list_display = ["meter", "date", "reading", "kind", "superseded"]
    list_select_related = ["meter"]
    list_filter = ["kind", "superseded"]
    finder = find_meters, "meter"


class LineInline(admin.TabularInline):
    model = models.BillLine
    fields = readonly_fields = ("label", "quantity", "unit", "price", "amount", "explanation")


@admin.register(models.Bill)
class BillAdmin(ReadOnlyAdmin):
    list_display = ["number", "service", "start", "end", "status", "total"]
    list_select_related = ["service"]
    list_filter = ["status", "estimated", "schedule"]
    inlines = [LineInline]
    finder = bill_ids, "pk"

    def view_on_site(self, bill: models.Bill) -> str:
        return reverse("staff:bill", args=[bill.pk])


@admin.register(models.Statement)
class StatementAdmin(ReadOnlyAdmin):
    list_display = ["number", "name", "issued_on", "due_on"]
    list_filter = ["issued_on"]
    finder = statement_ids, "pk"

    def view_on_site(self, statement: models.Statement) -> str:
        return reverse("staff:statement", args=[statement.pk])


@admin.register(models.LedgerEntry)
class LedgerAdmin(ReadOnlyAdmin):
    list_display = ["posted_on", "account", "kind", "amount", "reference"]
    list_select_related = ["account"]
    list_filter = ["kind", "posted_on"]
    finder = account_ids, "account"
