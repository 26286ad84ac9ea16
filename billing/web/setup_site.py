"""Setup's front page and side bar: Django's admin, grouped by the job to be done."""

from typing import Any, NamedTuple

from django.contrib.admin import AdminSite
from django.http import HttpRequest
from django.utils.text import slugify

from billing.models import Contract, DemandHistory
from tariffs.adopted import own_schedules
from tariffs.catalog import published_versions


class Entry(NamedTuple):
    # The model, as its page's address has it.
    model: str
    title: str
    purpose: str


FOR_CONTRACTS = ("contract", "demandhistory")
JOBS = {
    "Your utility": [
        Entry("utility", "Utility settings", "Name, address, logo, ways to pay, bank, and limits."),
        Entry("billingcycle", "Billing cycles", "When meters are read and bills go out."),
        Entry("holiday", "Holidays", "The days on which the office is closed."),
        Entry("fund", "Funds", "The funds of your books, such as water and sewer."),
    ],
    "What customers pay": [
        Entry("tariffversion", "Rates", "Enter a rate sheet, or change its prices from a date."),
        Entry("schedule", "Rate schedules", "Each schedule's name, and whether the public sees it."),
        Entry("droughtspell", "Drought stages", "Switch a stage of the rate sheet on or off by date."),
        Entry("fee", "Fees", "One-time charges, such as for a new account or a returned check."),
        Entry("pressurezone", "Pressure zones", "The areas of your system, which rates can price apart."),
        Entry("taxjurisdiction", "Tax jurisdictions", "The towns or districts that tax your bills."),
        Entry("taxrate", "Tax rates", "Each jurisdiction's percentage, by date."),
        Entry("program", "Assistance programs", "Discounts for households that qualify."),
    ],
    "Unpaid bills": [
        Entry("collectionpolicy", "Past-due process", "The steps from a reminder to a shut-off."),
        Entry("noticewording", "Wording of notices", "What each notice says, in each language."),
        Entry("depositrule", "Deposits", "Who pays one, its interest, and when it is returned."),
    ],
    "Staff and logins": [
        Entry("user", "Logins", "Add staff and give them roles, or help a customer sign in."),
        Entry("group", "Roles", "What each kind of staff member may do."),
        Entry("apitoken", "API tokens", "The keys that other programs use."),
    ],
    "Correcting records": [
        Entry("account", "Accounts", "Who pays. Daily changes are easier in the billing office."),
        Entry("service", "Services", "One supply to one place: its dates, cycle and zone."),
        Entry("meter", "Meters", "Each meter's unit, dials and multiplier."),
        Entry("meterinstallation", "Meter installations", "Which meter served which service, and when."),
        Entry("contract", "Contracts", "Agreements with wholesale, standby and other large customers."),
        Entry("demandhistory", "Demand history", "Large customers' peaks from before you used Ratesite."),
    ],
    "To look at only": [
        Entry("read", "Reads", "Every meter reading, the corrected ones too."),
        Entry("bill", "Bills", "Each service's charges for a period."),
        Entry("statement", "Statements", "What was sent to customers."),
        Entry("ledgerentry", "Ledger", "Every charge, payment and adjustment."),
    ],
}


class SetupSite(AdminSite):
    index_template = "admin/setup.html"

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """List the pages that this user may open, by job in place of by app."""
        apps = super().get_app_list(request, app_label)
        if app_label:
            return apps
        pages = {page["object_name"].lower(): page for app in apps for page in app["models"]}
        if pages.keys() & set(FOR_CONTRACTS) and not _has_use_for_contracts():
            pages = {model: page for model, page in pages.items() if model not in FOR_CONTRACTS}
        jobs = {
            job: [
                {**pages.pop(entry.model), "name": entry.title, "purpose": entry.purpose}
                for entry in entries
                if entry.model in pages
            ]
            for job, entries in JOBS.items()
        }
        jobs["Other"] = list(pages.values())
        return [
            {"name": job, "app_label": slugify(job), "app_url": f"/admin/#{slugify(job)}", "models": own}
            for job, own in jobs.items()
            if own
        ]


def _has_use_for_contracts() -> bool:
    if Contract.objects.exists() or DemandHistory.objects.exists():
        return True
    catalog = published_versions()
    versions = (version for schedule in own_schedules() for version in catalog[schedule.pk])
    return any(version.requirements or version.remembers for version in versions)
