"""The office's tabs and the pages under each, as far as a role may follow them."""

from typing import NamedTuple

from django.http import HttpRequest

from billing.models import Contract, FireAssessment
from billing.models.reviews import FrequencyCandidate

HOME = "/staff/"


class Page(NamedTuple):
    label: str
    url: str
    permission: str = "use_office"
    # The beginnings of other addresses that belong under it.
    also: tuple[str, ...] = ()


CONTRACTS = Page("Contracts", "/staff/contracts/")
SECTIONS = {
    "Today": [Page("Today", HOME), Page("Undo a mistake", "/staff/undo/", "serve_customers")],
    "Accounts": [
        Page(
            "Find",
            "/staff/search/",
            also=(
                *("/staff/accounts/", "/staff/services/", "/staff/places/", "/staff/meters/"),
                *("/staff/bills/", "/staff/statements/", "/staff/money/accounts/", "/staff/programs/"),
            ),
        ),
        Page("New customer", "/staff/accounts/new/", "correct_data"),
        Page("Requests", "/staff/requests/", "serve_customers", also=("/staff/orders/start/",)),
        CONTRACTS,
        Page("Import a file", "/staff/imports/", "import_files"),
    ],
    "Payments": [
        Page("Take payments", "/staff/money/", "take_payments"),
        Page("All payments", "/staff/money/payments/", "take_payments"),
        Page("Online", "/staff/money/online/", "take_payments"),
        Page("Bank drafts", "/staff/money/drafts/", "adjust_balances"),
        Page("Payouts", "/staff/money/payouts/", "adjust_balances"),
        Page("Stripe", "/staff/money/connection/", "take_payments"),
    ],
    "Reads": [Page("Routes", "/staff/routes/", "work_in_field")],
    "Orders": [Page("Service orders", "/staff/orders/")],
    "Bills": [
        Page("Runs", "/staff/runs/", "run_billing"),
        Page("Exceptions", "/staff/exceptions/", "run_billing"),
        Page("Not billed", "/staff/unbilled/", "run_billing"),
        Page("Rebills", "/staff/rebills/", "rebill"),
        Page("Print and mail", "/staff/print/", "run_billing"),
    ],
    "Past due": [
        Page("Notices and shut-offs", "/staff/past-due/", "take_payments"),
        Page("What each schedule is for", "/staff/past-due/supplies/", "approve_shut_offs"),
        Page("Plans", "/staff/money/plans/", "take_payments"),
        Page("Long overdue", "/staff/money/discontinuance/", "take_payments"),
        Page("Assistance", "/staff/programs/assistance/", "see_hardship"),
    ],
    "Reports": [
        Page("Billing", "/staff/reports/", "view_reports"),
        Page("Cash", "/staff/reports/cash/", "view_reports"),
        Page("Water", "/staff/reports/water/", "view_reports"),
        Page("Programs", "/staff/reports/programs/", "view_reports"),
        Page("The books", "/staff/books/", "view_reports", also=("/staff/reports/close/",)),
        Page("Record of actions", "/staff/record/", "view_reports"),
    ],
}


class Link(NamedTuple):
    label: str
    url: str
    current: bool = False
    pages: tuple["Link", ...] = ()


def office_links(request: HttpRequest) -> list[Link]:
    here = _page_at(request.path)
    links = []
    for label, pages in SECTIONS.items():
        allowed = [page for page in pages if request.user.has_perm(f"billing.{page.permission}")]
        if CONTRACTS in allowed and here in pages and here != CONTRACTS and not _has_contracts():
            allowed.remove(CONTRACTS)
        if allowed:
            under = tuple(Link(page.label, page.url, page == here) for page in allowed)
            links.append(Link(label, allowed[0].url, here in pages, under))
    edits_rates = request.user.has_perm("tariffs.change_tariffversion")
    links.append(Link("Rates", "/admin/tariffs/tariffversion/" if edits_rates else "/rates/"))
    if any(
        ".view_" in name and name != "billing.view_reports" for name in request.user.get_all_permissions()
    ):
        links.append(Link("Setup", "/admin/"))
    return links


def _page_at(path: str) -> Page:
    starts = {
        start: page for pages in SECTIONS.values() for page in pages for start in (page.url, *page.also)
    }
    return starts[max(filter(path.startswith, starts), key=len, default=HOME)]


def _has_contracts() -> bool:
    """The page also has the reviews of fire services and of billing frequency."""
    return any(table.objects.exists() for table in (Contract, FireAssessment, FrequencyCandidate))
