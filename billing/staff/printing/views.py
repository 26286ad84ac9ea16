from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Exists, OuterRef, Sum
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.http import content_disposition_header

from billing.documents import print_files
from billing.logins.actors import actor
from billing.models import Run, Statement, Utility
from billing.models.outbox import Mail
from billing.models.printing import PrintFile
from billing.services.common.channels.letter import letters_to_print
from billing.services.common.channels.routing import REPLACED
from billing.services.common.mail import retry_failed_mail
from billing.services.issuing import printing
from billing.services.records.readiness import printing_warnings
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm
from billing.staff.pages import attempt, form_page, posted
from billing.web.paging import paginate

RUNS_SHOWN = 20


class SidesForm(OfficeForm):
    two_sided = forms.BooleanField(
        label="Print on both sides",
        required=False,
        initial=True,
        help_text="Adds blank pages, so that no sheet holds two customers' statements.",
    )


@staff_can("billing.run_billing")
def index(request: HttpRequest) -> HttpResponse:
    issued = Exists(Statement.objects.uncorrected().filter(run=OuterRef("pk")))
    runs = Run.objects.filter(issued, finished_at__isnull=False, print_file=None).select_related("cycle")
    context = {
        "title": "Print and mail",
        "warnings": printing_warnings(Utility.current()),
        "runs": runs.order_by("-pk")[:RUNS_SHOWN],
        "loose": printing.loose_statements(timezone.localdate()).count(),
        "page": paginate(request, PrintFile.objects.select_related("requested_by").order_by("-pk")),
        **_outbox(),
    }
    return render(request, "staff/printing/index.html", context)


@staff_can("billing.run_billing")
def run(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Run, pk=pk)
    if file := PrintFile.objects.filter(run=found).first():
        return redirect("printing:file", file.pk)
    count = printing.statements_of_run(found).count()
    return _make(
        request,
        lambda sides: printing.print_run(found, actor=actor(request), two_sided=sides),
        title=f"Print run {found.pk}",
        intro=f"Statements to print: {count:,}. Paperless accounts that mail can reach are left out.",
        warning=printing.late_mailing_warning(found, timezone.localdate()),
    )


@staff_can("billing.run_billing")
def loose(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    return _make(
        request,
        lambda sides: printing.print_loose(today=today, actor=actor(request), two_sided=sides),
        title="Print statements from outside a run",
        intro=f"Statements to print: {printing.loose_statements(today).count():,}. Each is printed once.",
    )


@staff_can("billing.run_billing")
def print_file(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(PrintFile, pk=pk)
    form = SidesForm(**posted(request), initial={"two_sided": file.two_sided})

    def again(data: dict[str, Any]) -> None:
        printing.build_again(file, two_sided=data["two_sided"])

    if attempt(request, form, again):
        return redirect("printing:file", pk)
    built = file.parts.aggregate(done=Sum("statements"), pages=Sum("pages"), size=Sum("size"))
    building = not (file.finished_at or file.error)
    context = {"title": str(file), "file": file, "form": form, "building": building, **built}
    context["outdated"] = printing.outdated_statements(file) if file.is_ready else 0
    return render(request, "staff/printing/file.html", context)


@staff_can("billing.run_billing")
def download(request: HttpRequest, pk: int) -> HttpResponse | StreamingHttpResponse:
    file = get_object_or_404(PrintFile, pk=pk)
    if not file.is_ready or printing.outdated_statements(file):
        return redirect("printing:file", pk)
    headers = {
        "Content-Disposition": content_disposition_header(True, file.filename),
        "Content-Length": str(print_files.size_of(file)),
    }
    return StreamingHttpResponse(print_files.stream(file), content_type="application/pdf", headers=headers)


@staff_can("billing.run_billing")
def mail(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        messages.success(request, f"Mails to be tried again: {retry_failed_mail(actor=actor(request)):,}.")
        return redirect("printing:mail")
    failed = Mail.objects.filter(status=Mail.Status.FAILED).select_related("account").order_by("-pk")
    context = {"title": "Mail that failed", "page": paginate(request, failed), **_outbox()}
    return render(request, "staff/printing/mail.html", context)


def _make(
    request: HttpRequest, start: Callable[[bool], PrintFile], *, title: str, intro: str, warning: str = ""
) -> HttpResponse:
    made: list[PrintFile] = []
    return form_page(
        request,
        SidesForm(**posted(request)),
        lambda data: made.append(start(data["two_sided"])),
        title=title,
        intro=intro,
        submit="Make the print file",
        template="staff/printing/form.html",
        warnings=list(filter(None, [warning, *printing_warnings(Utility.current())])),
        back=reverse("printing:index"),
        then=lambda: reverse("printing:file", args=[made[0].pk]),
    )


def _outbox() -> dict[str, Any]:
    waiting = Mail.objects.filter(status=Mail.Status.WAITING)
    put_off = waiting.filter(next_attempt_at__gt=timezone.now()).exclude(error__in=("", REPLACED))
    return {
        "waiting": waiting.count(),
        "failed": Mail.objects.filter(status=Mail.Status.FAILED).count(),
        "letters": letters_to_print().count(),
        "put_off": put_off.order_by("-next_attempt_at").first(),
    }
