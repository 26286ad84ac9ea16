"""The frame that a version's admin pages share."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse

from tariffs.models import TariffVersion


def url_of(version: TariffVersion, page: str = "change") -> str:
    return reverse(f"admin:tariffs_tariffversion_{page}", args=[version.pk])


@dataclass
class Page:
    version: TariffVersion
    context: dict[str, Any]

    @property
    def url(self) -> str:
        return url_of(self.version)

    def render(self, request: HttpRequest, template: str, heading: str, **context: Any) -> HttpResponse:
        own = {"version": self.version, "title": str(self.version), "heading": heading}
        return TemplateResponse(request, f"admin/tariffs/{template}.html", {**self.context, **own, **context})
