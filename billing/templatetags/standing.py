"""A standing in words. Pages, statements and mail all use these sentences."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from operator import itemgetter
from typing import NamedTuple

from django import template
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.models import Statement
from billing.services.ledger import dues
from billing.services.ledger.dues import Due, Standing
from billing.services.ledger.kept import is_undivided, standing_on
from billing.services.ledger.standing import standing_of
from billing.templatetags.ratesite import day, money
from billing.words import counted

register = template.Library()
WARNINGS_SHOWN = 5


class Line(NamedTuple):
    text: str
    is_urgent: bool = False


@register.simple_tag
def standing_today(account_id: int) -> Standing:
    """Load it for a mail, which may have waited in the outbox since its event."""
    return standing_of(account_id, timezone.localdate())


@register.filter
def when_to_pay(standing: Standing) -> list[Line]:
    """Give each amount with its date and who pays it, and then what is not asked for yet."""
    is_all = _is_one_amount(standing)
    dated = [(due.day, Line(_due(due, is_all=is_all), due.purpose == dues.PAST_DUE)) for due in standing.dues]
    dated += [(on, Line(text)) for on, text in _autopay(standing)]
    lines = [line for _day, line in sorted(dated, key=itemgetter(0))]
    if any(debit.has_return_fee for debit in standing.debits):
        lines.append(Line(_("Autopay takes the returned payment fee in this as a separate debit.")))
    if standing.pending_cents:
        words = _("A payment of %(amount)s is on its way. Do not pay it again.")
        lines.append(Line(words % {"amount": money(standing.pending_cents)}))
    if standing.later:
        words = _("Your plan has %(amount)s more in later installments, the next on %(day)s.")
        lines.append(Line(words % _figures(standing.later_cents, standing.later[0].day)))
    if standing.unasked_cents:
        words = _("Another %(amount)s is not due yet. Your next statement will give its date.")
        lines.append(Line(words % {"amount": money(standing.unasked_cents)}))
    return lines


@register.filter
def with_warnings(standing: Standing) -> list[Line]:
    return warnings_of(standing) + when_to_pay(standing)


@register.filter
def with_first_warnings(standing: Standing) -> list[Line]:
    """Give the office only the first few, since a landlord may have hundreds."""
    warnings = warnings_of(standing)
    if rest := warnings[WARNINGS_SHOWN:]:
        words = f"Shut-off notices stand at {counted(len(rest), 'more place')}."
        warnings[WARNINGS_SHOWN:] = [Line(words, is_urgent=True)]
    return warnings + when_to_pay(standing)


@register.filter
def warnings_of(standing: Standing) -> list[Line]:
    """Repeat what any shut-off notice has said."""
    lines = []
    for warning in standing.warnings:
        words = _("To keep the water on at %(address)s, pay %(amount)s by %(day)s.")
        if warning.is_off:
            words = _("To have the water turned back on at %(address)s, pay %(amount)s.")
        elif warning.pay_by < standing.day:
            words = _("To keep the water on at %(address)s, pay %(amount)s now.")
        figures = {"address": " ".join(warning.address.split()), **_figures(warning.cents, warning.pay_by)}
        lines.append(Line(words % figures, is_urgent=True))
    return lines


@register.filter
def for_a_guest(standing: Standing) -> list[Line]:
    """Give the amounts and dates, and nothing of a plan or notice, to someone who has not logged in."""
    plain = [
        due if due.purpose == dues.PAST_DUE else due._replace(purpose=dues.CHARGES) for due in standing.dues
    ]
    shown = Standing(standing.day, standing.balance_cents, plain, standing.debits, standing.pending_cents)
    shown.unasked_cents = standing.unasked_cents
    lines = when_to_pay(shown)
    if standing.to_reconnect_cents > standing.to_pay_cents:
        words = _("With an earlier debt, there is %(amount)s to pay now.")
        lines.append(Line(words % {"amount": money(standing.to_reconnect_cents)}, is_urgent=True))
    return lines


@register.filter
def said_on(statement: Statement) -> list[Line]:
    """Give what a statement said about paying, in the words that it had."""
    standing = standing_on(statement)
    if statement.due_cents <= 0:
        return [Line(_("There is nothing to pay."))]
    lines = with_warnings(standing)
    if standing.debits and len(lines) == 1 and not standing.debits[0].is_waiting:
        on = max(standing.debits[0].day, standing.day)
        return [Line(_("Do not pay. Autopay pays on %(day)s.") % {"day": day(on)})]
    if not is_undivided(statement):
        return lines
    if statement.charges_cents <= 0:
        return [Line(_("Earlier due dates still apply."))]
    partly = _("Autopay pays %(amount)s on %(day)s. The rest is yours to pay.")
    return [
        Line(_("Pay by %(day)s") % {"day": day(statement.due_on)}),
        *(Line(partly % _figures(debit.cents, debit.day)) for debit in standing.debits),
    ]


register.filter("kept_standing", standing_on)


def _is_one_amount(standing: Standing) -> bool:
    return len(standing.dues) == 1 and not (standing.debits or standing.later or standing.unasked_cents)


def _due(due: Due, *, is_all: bool) -> str:
    if due.purpose == dues.PAST_DUE:
        words = _("%(amount)s is past due. Please pay it now.")
    elif due.purpose == dues.INSTALLMENT:
        words = _("Pay %(amount)s by %(day)s, for your plan.")
    elif due.purpose == dues.DEPOSIT:
        words = _("Pay %(amount)s by %(day)s, for your deposit.")
    else:
        words = _("Pay by %(day)s") if is_all else _("Pay %(amount)s by %(day)s.")
    return words % _figures(due.cents, due.day)


def _autopay(standing: Standing) -> Iterator[tuple[date, str]]:
    in_time: Counter[date] = Counter()
    earlier: Counter[date] = Counter()
    for debit in standing.debits:
        if not debit.is_waiting:
            in_time[max(debit.day, standing.day)] += debit.in_time_cents
            earlier[max(debit.day, standing.day)] += debit.earlier_cents
    for on in sorted(in_time):
        if in_time[on]:
            words = _("Autopay will pay %(amount)s on %(day)s.")
            if all(each.installment_on for each in standing.debits if max(each.day, standing.day) == on):
                words = _("Autopay will pay %(amount)s on %(day)s, for your plan.")
            if on == standing.day and any(each.day < on and not each.is_waiting for each in standing.debits):
                words = _("Autopay will pay %(amount)s in the next few days.")
            yield on, words % _figures(in_time[on], on)
        if earlier[on]:
            words = _(
                "Do not wait for autopay to pay what is due sooner. If that is still unpaid on %(day)s, "
                "autopay will take up to %(amount)s of it."
            )
            yield on, words % _figures(earlier[on], on)
    if waiting := sum(debit.cents for debit in standing.debits if debit.is_waiting):
        words = _(
            "Autopay is waiting while we check your bill. It will take no more than %(amount)s, "
            "and the wait brings no late charge."
        )
        if in_time:
            words = _(
                "Another payment by autopay is waiting while we check your bill. "
                "It will take no more than %(amount)s, and the wait brings no late charge."
            )
        yield date.max, words % {"amount": money(waiting)}


def _figures(cents: int, on: date) -> dict[str, str]:
    return {"amount": money(cents), "day": day(on)}
