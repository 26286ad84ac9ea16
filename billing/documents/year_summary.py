"""A year's costs as a PDF."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from django.utils.formats import date_format
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from billing.documents.typesetting import typeset_notice
from billing.metering.dates import add_months
from billing.models import Account, Utility
from billing.models.ledger import title_of
from billing.services.insight.year_costs import Year
from billing.templatetags.ratesite import money, quantity, service_name


def month_of(day: date) -> str:
    return date_format(day, "YEAR_MONTH_FORMAT").capitalize()


def name_of(year: Year) -> str:
    is_calendar = year.start.month == 1
    return (
        str(year.start.year)
        if is_calendar
        else f"{month_of(year.start)} – {month_of(add_months(year.end, -1))}"
    )


def other_rows(year: Year) -> list[tuple[str, int]]:
    rows = [(title_of(kind, is_reversal=False), cents) for kind, cents in year.others.items()]
    return [*rows, (_("You paid"), year.paid_cents)]


def year_pdf(account: Account, year: Year) -> bytes:
    """In the active language."""
    names = {schedule.pk: service_name(schedule) for schedule in year.schedules}
    by_service: Counter[str] = Counter()
    for bill in year.bills:
        by_service[" · ".join(filter(None, [names[bill.schedule_id], " ".join(bill.address.split())]))] += (
            bill.cents
        )
    services = [[name, money(cents)] for name, cents in by_service.items()]
    months = [
        [month_of(month.first_day), quantity(month.gallons, 0), money(month.cents)]
        for month in year.months
        if month.has_bills
    ]
    total = [_("In all"), quantity(year.gallons, 0), money(year.cents)]
    others = [[name, money(cents)] for name, cents in other_rows(year)]
    summary = {
        "language": get_language(),
        "title": _("Your costs: %(year)s") % {"year": name_of(year)},
        "schedule": f"{' '.join(account.name.split())} · {_('Account')} {account.number}",
        "intro": _("Each bill counts in the month in which its period ended. This is not a bill."),
        "tables": [
            _table(_("By service"), [_("Service"), _("Charges")], [*services, total[::2]]),
            _table(_("By month"), [_("Month"), _("gallons").capitalize(), _("Charges")], [*months, total]),
            _table(_("Other charges, credits and payments"), [_("Item"), _("Amount")], others),
        ],
    }
    return typeset_notice(summary, Utility.current())


def _table(heading: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, object]:
    return {"heading": heading, "columns": columns, "rows": rows, "note": ""}
