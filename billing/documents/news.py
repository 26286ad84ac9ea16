"""What a copy of a statement adds about the time since it was issued."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from billing.documents.loading import Record
from billing.services.ledger.dues import Standing
from billing.services.ledger.outcomes import Outcome
from billing.templatetags.ratesite import day, money
from billing.templatetags.standing import warnings_of, with_warnings


def news_of(record: Record) -> list[tuple[str, str]]:
    """Return a notice's heading and text, or none if all is still as the statement says."""
    if not (outcome := record.outcome):
        return []
    sentences = list(_of_autopay(record, outcome))
    now = outcome.standing
    if outcome.is_cleared:
        sentences.append(_("Nothing is left to pay on this statement."))
        sentences += [line.text for line in warnings_of(now)]
    elif _amounts(now) != _amounts(record.standing):
        figures = {"day": day(now.day), "amount": money(now.due_cents)}
        sentences.append(_("As of %(day)s, the amount due is %(amount)s.") % figures)
        sentences += [line.text.removesuffix(".") + "." for line in with_warnings(now)]
    elif now.warnings != record.standing.warnings:
        sentences += [line.text for line in warnings_of(now)]
    heading = _("Paid") if outcome.is_paid and not record.is_corrected else _("Since this statement")
    return [(heading, "\n".join(sentences))] if sentences else []


def _of_autopay(record: Record, outcome: Outcome) -> Iterator[str]:
    for attempt in outcome.attempts:
        amount = money(attempt.amount_cents)
        if attempt.failed_on and attempt.state != attempt.State.PAID:
            yield _("Autopay's payment of %(amount)s did not go through.") % {"amount": amount}
        elif attempt.entry:
            words = _("Autopay paid %(amount)s on %(day)s.")
            if attempt.entry.posted_on > outcome.standing.day:
                words = _("Autopay will pay %(amount)s on %(day)s.")
            yield words % {"amount": amount, "day": day(attempt.entry.posted_on)}
    if record.is_dropped_by_autopay and not outcome.attempts:
        yield _("Autopay will not pay this statement.")


def _amounts(standing: Standing) -> list[tuple[date, int, object]]:
    return [
        *((due.day, due.cents, due.purpose) for due in standing.dues),
        *((debit.day, debit.cents, debit.is_waiting) for debit in standing.debits),
    ]
