"""The office's main links, as far as a role may follow them."""

from typing import NamedTuple

from django.http import HttpRequest

HOME = "/staff/"
SECTIONS = (
    ("Today", HOME, "use_office"),
    ("Runs", "/staff/runs/", "run_billing"),
    ("Exceptions", "/staff/exceptions/", "run_billing"),
    ("Rebills", "/staff/rebills/", "rebill"),
    ("Print", "/staff/print/", "run_billing"),
    ("Money", "/staff/money/", "take_payments"),
    ("Requests", "/staff/requests/", "serve_customers"),
    ("Contracts", "/staff/contracts/", "use_office"),
    ("Imports", "/staff/imports/", "import_files"),
    ("Reports", "/staff/reports/", "view_reports"),
    ("Record", "/staff/record/", "view_reports"),
)


class Link(NamedTuple):
    label: str
    url: str
    current: bool = False


def office_links(request: HttpRequest) -> list[Link]:
    links = [
        Link(label, url, request.path == url if url == HOME else request.path.startswith(url))
        for label, url, permission in SECTIONS
        if request.user.has_perm(f"billing.{permission}")
    ]
    if any(
        ".view_" in name and name != "billing.view_reports" for name in request.user.get_all_permissions()
    ):
        links.append(Link("Setup", "/admin/"))
    return links
