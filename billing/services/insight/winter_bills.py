"""Which of a customer's bills go into their winter average, and why the others do not."""

from datetime import date, timedelta
from fractions import Fraction

from django.db.models import QuerySet

from billing.metering.dates import middle_day
from billing.metering.estimates import Stretch
from billing.metering.units import UNIT_LABELS, WATER, channel_of, convert, plain, rounded
from billing.models import Account, Service
from billing.services.insight.impact.trying import with_history
from billing.services.pipeline.averages import given_average, load_adjustments
from billing.services.pipeline.measures import is_whole, mean_of_bills, metered_bills, normal_use, season_of
from tariffs.engine import Version
from tariffs.engine.numbers import shown
from tariffs.trials import Customer, WinterBill, WinterBills

LOOKED_AT = 30
# Bills this near the season are shown too, so that its edges can be checked.
MARGIN = timedelta(days=35)


def winter_bills(version: Version, services: QuerySet[Service], today: date) -> WinterBills | None:
    """Show the last winter of whichever of the first few services has the most bills."""
    item = next((each for each in version.inputs.values() if each.measure == "mean_use"), None)
    if not item or channel_of(unit := item.params["unit"]) != WATER:
        return None
    loaded = with_history(list(services.order_by("pk").values_list("pk", flat=True)[:LOOKED_AT]))
    with_water = [each for each in loaded if all(channel_of(meter.unit) == WATER for meter in each.registers)]
    if not (service := max(with_water, key=lambda each: len(metered_bills(each)), default=None)):
        return None
    load_adjustments([service])
    first, after = season_of(item.params).latest_before(today)
    params = {name: value for name, value in item.params.items() if name != "renewed_month"}
    whole = [bill for bill in normal_use(service) if is_whole(bill, service)]
    mean = mean_of_bills(params, whole, today, today + timedelta(days=1), WATER)
    counted = list(mean.evidence["values"]) if mean.evidence else []

    def verdict(bill: Stretch, billed: Fraction) -> tuple[bool, str]:
        use = plain(rounded(convert(bill.use, WATER, unit), 2))
        if not first <= middle_day(bill.start, bill.end) < after:
            return False, "No: not in winter"
        if bill not in whole:
            return False, "No: only part of a period"
        if use not in counted:
            return False, "No: the highest or the lowest"
        counted.remove(use)
        return True, "Yes" if bill.use == billed else "Yes, without its forgiven leak"

    rows = [
        WinterBill(bill.start, bill.end, _shown(bill.use, unit), *verdict(bill, Fraction(issued.usage)))
        for bill, issued in zip(normal_use(service), metered_bills(service), strict=True)
        if first - MARGIN < bill.end and bill.start < after + MARGIN
    ]
    customer = Customer(*Account.objects.values_list("pk", "number", "name").get(pk=service.account_id))
    if (gallons := given_average(service, after)) is not None:
        average = _shown(gallons * service.cycle_months_on(today), unit)
        return WinterBills(customer, UNIT_LABELS[unit], rows, average, is_set_by_staff=True)
    average = shown(Fraction(mean.evidence["value"])) if mean.evidence else ""
    return WinterBills(customer, UNIT_LABELS[unit], rows, average)


def _shown(gallons: Fraction, unit: str) -> str:
    return shown(Fraction(rounded(convert(gallons, WATER, unit), 2)))
