"""Letters about leaks and failed payments, for customers whom nothing else reaches or who asked for them."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from billing.documents.letters import messages_pdf
from billing.logins.actors import actor
from billing.services.common.channels.letter import letters_to_print, note_mailed
from billing.staff.access import staff_can

MOST_AT_ONCE = 200


@staff_can("billing.run_billing")
def letters(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        count = note_mailed(_listed(request.POST), actor=actor(request))
        messages.success(request, f"Letters recorded as mailed: {count:,}.")
        return redirect("printing:letters")
    waiting = list(letters_to_print()[:MOST_AT_ONCE])
    context = {
        "title": "Letters to print",
        "letters": waiting,
        "ids": ",".join(str(each.pk) for each in waiting),
    }
    return render(request, "staff/printing/letters.html", context)


@staff_can("billing.run_billing")
def pdf(request: HttpRequest) -> HttpResponse:
    if not (waiting := list(letters_to_print().filter(pk__among=_listed(request.GET)))):
        raise Http404
    return HttpResponse(messages_pdf(waiting), "application/pdf")


def _listed(given: QueryDict) -> list[int]:
    """Return the ids that the page showed, so that a letter written since is not taken for mailed."""
    ids = given.get("ids", "").split(",")[:MOST_AT_ONCE]
    return [int(key) for key in ids if key.isdecimal() and len(key) < 19]
