"""A standing in words. Pages, statements and mail all use these sentences."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django import template
from django.utils.translation import gettext as _

from billing.models import Statement
from billing.services.ledger import dues
from billing.services.ledger.dues import Due, Standing
from billing.services.ledger.kept import is_undivided, standing_on
from billing.templatetags.ratesite import day, money

register = template.Library()


class Line(NamedTuple):
    text: str
    is_urgent: bool = False


@register.filter
def when_to_pay(standing: Standing) -> list[Line]:
    """Give each amount with its date and who pays it, and then what is not asked for yet."""
    lines = [
        Line(_due(due, is_all=_is_one_amount(standing)), due.purpose == dues.PAST_DUE)
        for due in standing.dues
    ]
    lines += map(Line, _autopay(standing))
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


def warnings_of(standing: Standing) -> list[Line]:
    """Repeat what any shut-off notice has said."""
    lines = []
    for warning in standing.warnings:
        words = _("To keep the water on at %(address)s, pay %(amount)s by %(day)s.")
        if warning.pay_by < standing.day:
            words = _("To keep the water on at %(address)s, pay %(amount)s now.")
        figures = {"address": " ".join(warning.address.split()), **_figures(warning.cents, warning.pay_by)}
        lines.append(Line(words % figures, is_urgent=True))
    return lines


@register.filter
def for_a_guest(standing: Standing) -> list[Line]:
    """Give only what is to be paid and when, for someone who has not logged in."""
    plain = [
        due if due.purpose == dues.PAST_DUE else due._replace(purpose=dues.CHARGES) for due in standing.dues
    ]
    return when_to_pay(
        Standing(standing.day, standing.balance_cents, plain, pending_cents=standing.pending_cents)
    )


@register.filter
def said_on(statement: Statement) -> list[Line]:
    """Give what a statement said about paying, in the words that it had."""
    standing = standing_on(statement)
    if statement.due_cents <= 0:
        return [Line(_("There is nothing to pay."))]
    lines = with_warnings(standing)
    if standing.debits and len(lines) == 1:
        return [Line(_("Do not pay. Autopay pays on %(day)s.") % {"day": day(standing.debits[0].day)})]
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


def _autopay(standing: Standing) -> Iterator[str]:
    in_time: Counter[date] = Counter()
    earlier: Counter[date] = Counter()
    for debit in standing.debits:
        if not debit.is_waiting:
            in_time[max(debit.day, standing.day)] += debit.cents - debit.earlier_cents
            earlier[max(debit.day, standing.day)] += debit.earlier_cents
    for on in sorted(in_time):
        if in_time[on]:
            yield _("Autopay will pay %(amount)s on %(day)s.") % _figures(in_time[on], on)
        if earlier[on]:
            words = _(
                "If %(amount)s that is due sooner is still unpaid on %(day)s, autopay will take it then."
            )
            yield words % _figures(earlier[on], on)
    if waiting := sum(debit.cents for debit in standing.debits if debit.is_waiting):
        words = _(
            "Autopay is waiting while we check your bill. It will take no more than %(amount)s, "
            "and the wait brings no late charge."
        )
        yield words % {"amount": money(waiting)}


def _figures(cents: int, on: date) -> dict[str, str]:
    return {"amount": money(cents), "day": day(on)}
