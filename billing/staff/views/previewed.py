"""Every bill of a preview, in the order that staff choose."""

from typing import Any, NamedTuple

from django.db.models import F
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from billing.models import PreviewedBill, Run
from billing.staff.access import staff_can
from billing.web.paging import PAGE_SIZE, Page, paginate


class Order(NamedTuple):
    label: str
    by: tuple[Any, ...]


ORDERS = {
    "": Order("First bills, then largest", ("-first", "-total_cents")),
    "largest": Order("Largest", ("-total_cents",)),
    "smallest": Order("Smallest", ("total_cents",)),
    "change": Order("Furthest from usual", (Abs(F("total_cents") - F("usual_cents")).desc(nulls_last=True),)),
    "account": Order("Account", ("service__account__number", "start")),
    "name": Order("Name", ("service__account__name", "start")),
}


@staff_can("billing.run_billing")
def bills(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk, mode=Run.Mode.PREVIEW)
    context = {"title": f"Bills of preview {run.pk}", "run": run, **listing(request, run)}
    return render(request, "staff/previewed_bills.html", context)


def listing(request: HttpRequest, run: Run, size: int = PAGE_SIZE) -> dict[str, Any]:
    order = asked if (asked := request.GET.get("order", "")) in ORDERS else ""
    rows = run.previewed_bills.select_related("service__account").order_by(*ORDERS[order].by, "pk")
    page: Page[PreviewedBill] = paginate(request, rows, size=size)
    return {"page": page, "order": order, "orders": ORDERS}
