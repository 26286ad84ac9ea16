"""A version as a rate sheet, with sample bills."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from tariffs import services
from tariffs.admin.editing import checked
from tariffs.admin.pages import Page
from tariffs.adopted import is_only_an_example
from tariffs.guide.building import answers_behind
from tariffs.rate_sheets import rate_sheet
from tariffs.samples import samples_of


def sheet(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    compiled, problems = checked(version.definition)
    is_guided = not version.definition or answers_behind(version.definition, version.answers) is not None
    if not compiled:
        return page.render(
            request, "sheet", "Rates", problems=problems if version.definition else [], is_guided=is_guided
        )
    return page.render(
        request,
        "sheet",
        "Rates",
        compiled=compiled,
        parts=rate_sheet(compiled),
        samples=samples_of(compiled),
        is_guided=is_guided,
        is_example=is_only_an_example(version.schedule),
    )


def adopt(request: HttpRequest, page: Page) -> HttpResponse:
    if request.method == "POST":
        services.adopt(page.version.schedule)
        messages.success(request, f"{page.version.schedule} is now one of your own schedules.")
    return redirect(page.url)
