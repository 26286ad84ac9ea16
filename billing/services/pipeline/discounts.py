"""An assistance program's lines on a bill. They follow from the snapshot and the tariff's own lines."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.db.models import QuerySet, prefetch_related_objects
from django.utils import translation
from django.utils.translation import gettext as _

from billing.metering.periods import Period
from billing.metering.units import WATER, plain, rounded
from billing.models.assistance import Enrollment
from billing.models.snapshots import Discount
from billing.money import format_money, pro_rata
from billing.services.pipeline.homes import at_each_home, stays_by_account
from billing.services.pipeline.loading import ServiceData
from tariffs.engine import Line, Quote
from tariffs.engine.charges import BY_USE
from tariffs.engine.months import months_in
from tariffs.engine.numbers import ONE, Exact
from tariffs.prepared import prepared

KIND = "discount"
CODE_PREFIX = "assistance-"
DAY = timedelta(days=1)


def enrollments_by_account(account_ids: Collection[int]) -> dict[int, list[Enrollment]]:
    """Load them with their benefits. One that names no home becomes one for each home in turn, unsaved."""
    if not (enrollments := _enrollments(account_ids)):
        return {}
    prefetch_related_objects(enrollments, "program__benefits")
    stays = stays_by_account({each.account_id for each in enrollments if not each.premises_id})
    found: dict[int, list[Enrollment]] = defaultdict(list)
    for each in enrollments:
        found[each.account_id] += [each] if each.premises_id else at_each_home(each, stays[each.account_id])
    return dict(found)


@prepared
def _enrollments(account_ids: Collection[int]) -> QuerySet[Enrollment]:
    return Enrollment.objects.filter(account__among=account_ids).select_related("program").order_by("pk")


def discounts_for(service: ServiceData, period: Period, enrollments: Sequence[Enrollment]) -> list[Discount]:
    def days_of(first: date, last: date) -> int:
        return (min(last, period.end - DAY) - max(first, period.start)).days + 1

    gallons = period.use(WATER) if period.spans and period.channel == WATER else None
    return _discounts(service, period.start, (period.end - period.start).days, gallons, enrollments, days_of)


def discounts_on(
    day: date, service: ServiceData, days: int, gallons: Fraction | None, enrollments: Sequence[Enrollment]
) -> list[Discount]:
    """Return those in force on a day, as if they lasted through a bill of so many days."""
    return _discounts(
        service, day, days, gallons, enrollments, lambda first, last: days * (first <= day <= last)
    )


def _discounts(
    service: ServiceData,
    start: date,
    all_days: int,
    gallons: Fraction | None,
    enrollments: Sequence[Enrollment],
    days_of: Callable[[date, date], int],
) -> list[Discount]:
    months = Fraction(months_in(all_days, service.cycle_months_on(start)))
    prefix = f"{service.schedule_on(start)}:"
    discounts = []
    for enrollment in enrollments:
        program = enrollment.program
        is_home = not service.premises_id or enrollment.premises_id in (None, service.premises_id)
        for benefit in program.benefits.all() if is_home else ():
            codes = [charge.removeprefix(prefix) for charge in benefit.charges if charge.startswith(prefix)]
            last = min(enrollment.through or date.max, benefit.through or date.max)
            days = days_of(max(enrollment.start, benefit.start), last)
            if not codes or days <= 0:
                continue
            discount: Discount = {
                "program": program.pk,
                "name": program.name,
                "name_es": program.name_es,
                "codes": codes,
                "percent": plain(benefit.percent or Decimal(0)),
                "amount": str(Fraction(benefit.amount or 0) * months),
                "days": days,
            }
            if benefit.gallons_a_person and gallons is not None:
                discount["allowance"] = str(benefit.gallons_a_person * enrollment.people * months)
                discount["gallons"] = str(gallons)
            discounts.append(discount)
    for discount in discounts if len({frozenset(each["codes"]) for each in discounts}) > 1 else ():
        discount["within_own_charges"] = True
    return discounts


def with_discounts(
    quote: Quote, discounts: Sequence[Discount], start: date, end: date, language: str
) -> Quote:
    """Add their lines. Together they never take off more than any charge, or than the bill."""
    lines = list(quote.lines)
    total = quote.cents
    all_days = (end - start).days
    left: Counter[str] = Counter()
    for line in quote.lines:
        left[line.code] += line.cents
    room = min(total, sum(left[code] for code in {code for each in discounts for code in each["codes"]}))
    for discount in discounts:
        base = _base(quote.lines, discount)
        whole = Fraction(discount["percent"]) * base / 100 or min(Fraction(discount["amount"]) * 100, base)
        cents = min(int(rounded(whole * discount["days"] / all_days, 0)), room)
        if discount.get("within_own_charges"):
            own = {code: left[code] for code in discount["codes"] if left[code] > 0}
            cents = min(cents, sum(own.values()))
            left.subtract(pro_rata(cents, own) if cents > 0 else {})
        if cents > 0:
            with translation.override(language):
                lines.append(_line(discount, cents, quote.lines, base, all_days))
            room -= cents
            total -= cents
    return Quote(tuple(lines), total, quote.remembered)


def _base(lines: Sequence[Line], discount: Discount) -> Fraction:
    """The chosen charges' cents. Of a charge for use, only the first gallons count, from its lowest tier."""
    share = _share_allowed(discount)
    by_charge = defaultdict(list)
    for line in lines:
        if line.code in discount["codes"]:
            by_charge[line.code, line.version].append(line)
    base = Fraction(0)
    for own in by_charge.values():
        left = share * sum(Fraction(line.exact_quantity) for line in own)
        for line in own:
            quantity = Fraction(line.exact_quantity)
            is_cut = line.kind in BY_USE and left < quantity
            base += left * Fraction(line.exact_price) * 100 if is_cut else line.cents
            left = max(left - quantity, Fraction(0))
    return max(base, Fraction(0))


def _share_allowed(discount: Discount) -> Fraction:
    gallons = Fraction(discount.get("gallons", 0))
    return min(Fraction(discount["allowance"]) / gallons, Fraction(1)) if gallons else Fraction(1)


def _line(discount: Discount, cents: int, priced: Sequence[Line], base: Fraction, all_days: int) -> Line:
    chosen = [line for line in priced if line.code in discount["codes"]]
    figures = {
        "percent": discount["percent"],
        "amount": format_money(int(rounded(Fraction(discount["amount"]) * 100, 0))),
        "base": format_money(int(rounded(base, 0))),
        "charges": "; ".join(dict.fromkeys(line.label for line in chosen)),
        "days": discount["days"],
        "all_days": all_days,
    }
    if Fraction(discount["percent"]):
        sentences = [_("%(percent)s%% off %(base)s (%(charges)s).") % figures]
    else:
        sentences = [_("Up to %(amount)s off %(base)s (%(charges)s).") % figures]
    if _share_allowed(discount) < 1 and any(line.kind in BY_USE for line in chosen):
        gallons = f"{rounded(Fraction(discount['allowance']), 0):,}"
        sentences.append(_("It covers your first %(gallons)s gallons.") % {"gallons": gallons})
    if discount["days"] < all_days:
        sentences.append(_("You were enrolled for %(days)s of the %(all_days)s days.") % figures)
    return Line(
        code=f"{CODE_PREFIX}{discount['program']}",
        block=0,
        kind=KIND,
        label=(translation.get_language() == "es" and discount["name_es"]) or discount["name"],
        exact_quantity=ONE,
        unit="",
        exact_price=Exact(-cents, 100),
        cents=-cents,
        explanation=" ".join(sentences),
        version=chosen[-1].version,
        evidence=(),
    )
