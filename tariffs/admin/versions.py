"""Versions in the admin: the list, uploads, and the routes and permissions of a version's pages."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path

from tariffs.admin import editing, guided, overview, prices, publishing, reviewing, sheet
from tariffs.admin.changing import is_draft
from tariffs.admin.forms import DetailsForm, UploadForm
from tariffs.admin.pages import Page, url_of
from tariffs.adopted import is_only_an_example
from tariffs.engine import TariffError
from tariffs.models import TariffVersion
from tariffs.services import delete_draft, load_file, version_after
from tariffs.yaml_reader import LARGEST_FILE


class Route(NamedTuple):
    name: str
    view: Callable[..., Any]
    permission: str = "view"
    tab: str = ""
    drafts_only: bool = False
    published_only: bool = False
    arguments: str = ""


PREPARING = [
    Route("change", sheet.sheet, tab="Rates"),
    Route("prices", prices.prices),
    Route("guide", guided.reopen),
    Route("details", overview.details, "change", drafts_only=True),
    Route("edit", editing.edit, "change", drafts_only=True, arguments="<slug:section>/<slug:key>/"),
    Route("compare", reviewing.compare, tab="Compare"),
    Route("try", reviewing.try_a_bill, tab="Try a bill"),
]
CONCLUDING = [
    Route("publish", publishing.publish, "publish", "Publish", drafts_only=True),
    Route("adopt", sheet.adopt, "publish"),
    Route("history", reviewing.history, tab="History"),
    Route("advanced", overview.overview, tab="Advanced"),
    Route("copy", reviewing.copy, "add"),
    Route("export", reviewing.export),
]


class VersionAdmin(admin.ModelAdmin):
    list_display = ["__str__", "effective_from", "standing", "note", "published_by"]
    list_filter = ["status", "schedule"]
    list_select_related = ["schedule", "published_by"]
    ordering = ["schedule__is_example", "schedule__name", "-effective_from", "-pk"]
    search_fields = ["schedule__name", "schedule__code", "note"]
    form = DetailsForm
    fields = ["schedule", "effective_from", "source", "note"]
    autocomplete_fields = ["schedule"]
    actions = None
    change_list_template = "admin/tariffs/versions.html"
    routes = [*PREPARING, *CONCLUDING]

    def page_after_publishing(self, request: HttpRequest) -> str:
        return "change"

    def has_delete_permission(self, request: HttpRequest, obj: TariffVersion | None = None) -> bool:
        return super().has_delete_permission(request, obj) and (obj is None or is_draft(obj))

    def delete_model(self, request: HttpRequest, obj: TariffVersion) -> None:
        delete_draft(obj)

    @admin.display(description="status", ordering="status")
    def standing(self, version: TariffVersion) -> str:
        is_example = not is_draft(version) and is_only_an_example(version.schedule)
        return "Example" if is_example else version.get_status_display()

    def get_urls(self) -> list[URLPattern]:
        pages = [
            path(
                f"<int:pk>/{route.name}/{route.arguments}",
                self._guarded(route),
                name=f"tariffs_tariffversion_{route.name}",
            )
            for route in self.routes
        ]
        upload = path("upload/", self.admin_site.admin_view(self.upload), name="tariffs_tariffversion_upload")
        start = path("new/", self.admin_site.admin_view(self.start), name="tariffs_tariffversion_start")
        # The stock change page would save a published version.
        replaced = {page.name for page in pages}
        return [upload, start, *pages, *(stock for stock in super().get_urls() if stock.name not in replaced)]

    def response_add(
        self, request: HttpRequest, obj: TariffVersion, post_url_continue: Any = None
    ) -> HttpResponse:
        return redirect(url_of(obj))

    def start(self, request: HttpRequest) -> HttpResponse:
        if not request.user.has_perms(["tariffs.add_tariffversion", "tariffs.add_schedule"]):
            raise PermissionDenied
        return guided.start(request, {**self.admin_site.each_context(request), "opts": self.opts})

    def upload(self, request: HttpRequest) -> HttpResponse:
        if not request.user.has_perms(["tariffs.add_tariffversion", "tariffs.add_schedule"]):
            raise PermissionDenied
        form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
        if form.is_valid():
            content = form.cleaned_data["file"].read(LARGEST_FILE + 1)
            classes = form.cleaned_data["classes"].replace(",", " ").split()
            try:
                loaded = load_file(content, classes=classes, as_draft=True, actor=request.user)
            except TariffError as error:
                form.add_error("file", str(error).splitlines()[:20])
            else:
                messages.success(request, "; ".join(f"{each.version}: {each.outcome}" for each in loaded))
                return redirect(
                    url_of(loaded[0].version)
                    if len(loaded) == 1
                    else "admin:tariffs_tariffversion_changelist"
                )
        context = {"title": "Upload a tariff", "form": form, "submit": "Upload", "opts": self.opts}
        return TemplateResponse(
            request, "admin/tariffs/form.html", {**self.admin_site.each_context(request), **context}
        )

    def _guarded(self, route: Route) -> Callable[..., HttpResponse]:
        def view(request: HttpRequest, pk: int, **arguments: Any) -> HttpResponse:
            if not _allowed(request, route):
                raise PermissionDenied
            version = get_object_or_404(TariffVersion.objects.select_related("schedule"), pk=pk)
            if route.drafts_only and not is_draft(version):
                messages.error(
                    request, f"{version} is {version.status}, so it is frozen. Make a new version from it."
                )
                return redirect(url_of(version))
            context = {
                **self.admin_site.each_context(request),
                "opts": self.opts,
                "editable": is_draft(version) and self.has_change_permission(request),
                "changeable": (self.has_change_permission if is_draft(version) else self.has_add_permission)(
                    request
                ),
                "later": version_after(version),
                "after_publishing": url_of(version, self.page_after_publishing(request)),
                "tabs": [
                    (other.tab, url_of(version, other.name), other is route)
                    for other in self.routes
                    if other.tab
                    and _allowed(request, other)
                    and not (other.published_only if is_draft(version) else other.drafts_only)
                ],
            }
            return route.view(request, Page(version, context), **arguments)

        return self.admin_site.admin_view(view)


def _allowed(request: HttpRequest, route: Route) -> bool:
    enough = ("view", "change") if route.permission == "view" else (route.permission,)
    return any(request.user.has_perm(f"tariffs.{action}_tariffversion") for action in enough)
