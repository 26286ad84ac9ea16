from django.http import HttpResponse
from django.utils.http import content_disposition_header

from billing.documents.rate_notices import rate_notice_pdf
from tariffs.models import TariffVersion


def notice_response(version: TariffVersion, language: str) -> HttpResponse:
    name = f"{version.schedule.code}-{version.effective_from}.pdf"
    headers = {"Content-Disposition": content_disposition_header(False, name) or ""}
    return HttpResponse(rate_notice_pdf(version, language), "application/pdf", headers=headers)
