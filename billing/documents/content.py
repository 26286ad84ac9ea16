"""A statement's first page in words and figures, as plain data for the layout."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.conf import settings
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from billing.documents.bar_codes import bar_code
from billing.documents.charges import Total, place_of, service_of, service_sections
from billing.documents.loading import Budgeted, Record
from billing.documents.news import news_of
from billing.documents.qr_codes import qr_svg
from billing.models import LedgerEntry, Statement, Utility
from billing.scan_lines import ScanLine
from billing.services.collecting.guests import pay_link
from billing.services.collecting.providers.choosing import takes_payments
from billing.services.ledger.dues import PAST_DUE, Standing
from billing.services.ledger.kept import is_undivided, standing_on
from billing.templatetags.ratesite import day, full_stop, money, signed_money
from billing.templatetags.standing import Line, said_on

# One place's services are listed in the summary while they fit the first page.
MOST_ITEMIZED = 5
ADDRESS_LINES = 4
# What fits beside the address.
SHORT_SUMMARY_ROWS = 6
SHORT_LABEL = 32
# Fewer rows of charges than this end above the stub's back, even if they run on to the second side.
LONG_ROWS = 34
# So many amounts with their dates fit one line of the stub.
STUB_DATES = 3


class HelpItem(NamedTuple):
    words: str
    value: str = ""
    url: str = ""

    @classmethod
    def link(cls, words: str, url: str) -> "HelpItem":
        is_web = url.lower().startswith(("https://", "http://"))
        return cls(words, url.removeprefix("https://").removesuffix("/"), url if is_web else "")


def describe(record: Record, utility: Utility, language: str) -> dict[str, Any]:
    statement = record.statement
    with translation.override(language):
        title = _("Corrected statement") if statement.is_correction else _("Statement")
        account = _("Account"), record.account_number
        address = statement.address or next((bill.address for bill in record.bills), "")
        services = service_sections(record, language)
        charted = [service for service in services if service["chart"]]
        chart = None
        if len(charted) == 1:
            chart = charted[0]["chart"]
            charted[0]["chart"] = None
        return {
            "id": statement.pk,
            "language": language,
            "title": title,
            "document_title": f"{title} {statement.number}, {day(statement.issued_on)}",
            "date": statement.issued_on.timetuple()[:3],
            "facts": [account, (_("Number"), statement.number), (_("Date"), day(statement.issued_on))],
            "name": " ".join(statement.name.split()),
            "address": address_lines(address),
            "due": due_on_record(record),
            "notices": _on_paper(record),
            "summary": summary_of(record),
            "help": _help(record, utility, language),
            "is_long": _rows_of(services) >= LONG_ROWS,
            "chart": chart,
            "stub": _stub(record, account, utility),
            "services": services,
            "words": {
                "page": _("Page"),
                "of": _("of"),
                "footer": f"{' '.join(account)} · {statement.number}",
            },
        }


def address_lines(address: str) -> list[str]:
    """As written if it has line breaks; else the street, and then city, state and ZIP together."""
    lines = [" ".join(line.split()) for line in address.splitlines() if line.strip()]
    if len(lines) == 1:
        parts = [part.strip() for part in lines[0].split(",") if part.strip()]
        if len(parts) > 2 and re.fullmatch(r"\d{5}(-\d{4})?", parts[-1]) and len(parts[-2]) == 2:
            parts[-2:] = [" ".join(parts[-2:])]
        if len(parts) > 1 and re.fullmatch(r"[A-Za-z.]{2,}\s+\d{5}(-\d{4})?|[A-Z]{2}", parts[-1]):
            parts[-2:] = [", ".join(parts[-2:])]
        lines = parts
    extra = max(0, len(lines) - ADDRESS_LINES)
    return [", ".join(lines[: extra + 1]), *lines[extra + 1 :]] if lines else []


def _rows_of(services: list[dict[str, Any]]) -> int:
    bills = [bill for service in services for bill in service["bills"]]
    lines = sum(1 + len(line.explanation) // 80 for bill in bills for line in bill.get("lines", ()))
    others = sum(3 + len(bill.get("reads", ())) + len(bill.get("changes", ())) for bill in bills)
    return lines + others + 6 * sum(bool(service["chart"]) for service in services)


def due_of(statement: Statement) -> dict[str, str]:
    lines = said_on(statement)
    when = lines[0].text if _fits_the_box(lines) else _("See “When to pay” below.")
    if statement.due_cents < 0:
        return {"label": _("Your credit"), "amount": money(-statement.due_cents), "when": when}
    return {"label": _("Amount due"), "amount": money(standing_on(statement).due_cents), "when": when}


def due_on_record(record: Record) -> dict[str, str]:
    return due_of(record.statement)


def _fits_the_box(lines: Sequence[Line]) -> bool:
    return len(lines) == 1 and not lines[0].is_urgent


def _on_paper(record: Record) -> list[tuple[str, str]]:
    """Put what has happened since first, and then the dates."""
    news = [(heading, text.replace("\n", " ")) for heading, text in news_of(record)]
    return [*news, *_when_to_pay(record.statement, is_outdated=bool(news)), *notices_of(record)]


def _when_to_pay(statement: Statement, *, is_outdated: bool) -> list[tuple[str, str]]:
    lines = said_on(statement)
    sentences = (full_stop(line.text) for line in lines)
    heading = _("When to pay, as first issued") if is_outdated else _("When to pay")
    return [] if _fits_the_box(lines) else [(heading, " ".join(sentences))]


def notices_of(record: Record) -> list[tuple[str, str]]:
    statement, notices = record.statement, []
    if statement.withdrawn:
        notices.append((_("Withdrawn"), _("We withdrew this statement. Please do not pay it.")))
    elif record.is_corrected:
        later = _("A later statement has corrected charges on this one. This copy is for your records.")
        notices.append((_("Since corrected"), later))
    if statement.is_correction:
        text = _("Charges of %(old)s are now %(new)s, a change of %(change)s. The reason: %(reason)s") % {
            "old": money(sum(bill.total_cents for bill in record.reversed.values())),
            "new": money(sum(bill.total_cents for bill in record.bills)),
            "change": signed_money(statement.charges_cents),
            "reason": statement.reason,
        }
        notices.append((_("We corrected your bill"), text))
    if any(bill.estimated for bill in record.bills):
        text = _(
            "We could not read your meter, so this use is an estimate. "
            "The next actual read will put it right."
        )
        notices.append((_("Estimated bill"), text))
    if record.budget:
        notices.append((_("Budget billing"), _budget_sentences(record.budget, statement)))
    final = [(place_of(bill), bill.end) for bill in record.bills if bill.final]
    if service := statement.ended_service:
        final.append((" ".join(service.address.split()) or service.number, statement.period_end))
    if final:
        sentence = _("Service at %(address)s ended on %(day)s.")
        ended = (sentence % {"address": place, "day": day(end)} for place, end in dict.fromkeys(final))
        notices.append((_("Final bill"), " ".join(ended)))
    if message := record.run and record.run.message_in(translation.get_language() or "en"):
        notices.append((_("A message from us"), message))
    return notices


def _budget_sentences(budget: Budgeted, statement: Statement) -> str:
    figures = {
        "real": money(statement.charges_cents),
        "level": money(statement.charges_cents + budget.level_cents),
    }
    opening = _("Your real charges are %(real)s, and your level amount is %(level)s.") % figures
    return f"{'' if statement.is_correction else opening} {deferral_sentence(budget.deferred_cents)}".strip()


def deferral_sentence(cents: int) -> str:
    if cents > 0:
        return _("So far your real charges are %(amount)s more than your level amounts.") % {
            "amount": money(cents)
        }
    if cents < 0:
        return _("So far your level amounts are %(amount)s more than your real charges.") % {
            "amount": money(-cents)
        }
    return _("Nothing is left to settle.")


def summary_of(record: Record) -> dict[str, Any]:
    statement = record.statement
    rows = [(_("Previous balance"), statement.previous_cents), (_("Payments"), statement.payments_cents)]
    leveling = []
    if sum(each.cents for each in record.adjustments) == statement.adjustments_cents:
        leveling = [each for each in record.adjustments if each.kind in LedgerEntry.BUDGET_KINDS]
        rows += [(each.label, each.cents) for each in record.adjustments if each not in leveling]
    else:
        rows.append((_("Other charges and credits"), statement.adjustments_cents))
    charges = sum(bill.total_cents for bill in record.bills)
    if record.reversed:
        rows.append((_("Charges canceled"), statement.charges_cents - charges))
    spans = {(place_of(bill), bill.start, bill.end) for bill in record.bills}
    if len(spans) == 1 and 1 < len(record.bills) <= MOST_ITEMIZED and not statement.is_correction:
        rows += [(service_of(bill), bill.total_cents) for bill in record.bills]
    else:
        rows.append((_("Corrected charges") if statement.is_correction else _("New charges"), charges))
    rows += [(each.label, each.cents) for each in leveling]
    rows += _not_asked_rows(record.standing)
    new_cents = statement.charges_cents + sum(each.cents for each in leveling)
    carried = min(statement.due_cents - max(new_cents, 0), statement.due_cents)
    note = _("The amount due includes %(amount)s from before, whose due dates still apply.")
    return {
        "heading": _("Summary"),
        "columns": [_("Item"), _("Amount")],
        "rows": [(label, money(cents)) for label, cents in rows],
        "total": Total(
            _("Amount due") if statement.due_cents >= 0 else _("Your credit"),
            money(record.standing.due_cents if statement.due_cents >= 0 else statement.due_cents),
        ),
        "note": note % {"amount": money(carried)}
        if carried > 0 and statement.charges_cents > 0 and is_undivided(statement)
        else "",
        "is_short": sum(1 + len(label) // SHORT_LABEL for label, _cents in rows) <= SHORT_SUMMARY_ROWS,
    }


def _not_asked_rows(standing: Standing) -> list[tuple[str, int]]:
    """Lead from the balance to the amount due, where they differ."""
    parts = [
        (_("Payment on its way"), standing.left_cents - standing.balance_cents),
        (_("Later installments"), -standing.later_cents),
        (_("Not due yet"), -standing.unasked_cents),
    ]
    rows = [(label, cents) for label, cents in parts if cents]
    return [(_("Balance"), standing.balance_cents), *rows] if rows and standing.balance_cents > 0 else []


def _help(record: Record, utility: Utility, language: str) -> list[dict[str, Any]]:
    instructions = (language == "es" and utility.payment_instructions_es) or utility.payment_instructions
    paying = [HelpItem(instructions.strip() or _("Send your payment with the stub below."))]
    if takes_payments(utility):
        paying.append(HelpItem.link(_("Pay online") + ":", settings.SITE_URL + reverse("pay:find")))
    elif utility.payment_url:
        paying.append(HelpItem.link(_("Pay online") + ":", utility.payment_url))
    if code := record.signup_code:
        online = [
            HelpItem.link(
                _("Sign up with your account number at"), settings.SITE_URL + reverse("account_signup")
            ),
            HelpItem(_("Your sign-up code:"), f"{code[:5]}-{code[5:]}"),
        ]
    else:
        online = [HelpItem.link(_("See your use, get leak alerts and go paperless at"), settings.SITE_URL)]
    return [
        {"heading": _("How to pay"), "items": paying},
        {"heading": _("Your account online"), "items": online},
    ]


def _stub(record: Record, account: tuple[str, str], utility: Utility) -> dict[str, Any]:
    statement = record.statement
    owing = bool(record.on_stub)
    is_all = record.cents_to_pay == record.standing.due_cents
    has_code = owing and takes_payments(utility)
    scan_line = str(ScanLine(record.account_number, statement.pk, record.cents_to_pay))
    return {
        "scan_line": scan_line,
        "bar_code": bar_code(scan_line.replace(" ", "")),
        "heading": _stub_heading(record),
        "hint": _stub_hint(record),
        "qr": qr_svg(pay_link(statement.account_id, utility)) if has_code else "",
        "scan": _("Scan to pay"),
        "facts": [account, (_("Statement"), statement.number), *_stub_date(record)],
        "due": (_("Amount due") if is_all else _("For you to pay"), money(record.cents_to_pay)),
        "enclosed": _("Amount enclosed"),
        "pay_to": _("Pay to"),
    }


def _stub_heading(record: Record) -> str:
    if record.is_stub_renewed:
        return _("Payment stub, brought up to date")
    return _("Payment stub, as first issued") if news_of(record) else _("Payment stub")


def _stub_hint(record: Record) -> str:
    asked = record.on_stub
    if not asked:
        said = said_on(record.statement)
        is_plain = len(said) == 1 and not any(debit.is_waiting for debit in record.standing.debits)
        return said[0].text if is_plain or not record.standing.debits else _("Do not pay. Autopay pays this.")
    if len(asked) == 1:
        return _("Detach and return with your payment.")
    now = _("%(amount)s now")
    later = _("%(amount)s by %(day)s")
    parts = [
        (now if due.purpose == PAST_DUE else later) % {"amount": money(due.cents), "day": day(due.day)}
        for due in asked
    ]
    if len(parts) > STUB_DATES:
        rest = asked[STUB_DATES - 1 :]
        figures = {"amount": money(sum(due.cents for due in rest)), "day": day(rest[0].day)}
        parts[STUB_DATES - 1 :] = [_("%(amount)s from %(day)s") % figures]
    return " · ".join(parts)


def _stub_date(record: Record) -> list[tuple[str, str]]:
    """Give the earliest date, by which the stub's whole amount is sure to be on time."""
    asked = record.on_stub
    if not asked or (is_undivided(record.statement) and record.statement.charges_cents <= 0):
        return []
    when = _("Now") if asked[0].purpose == PAST_DUE else day(asked[0].day)
    return [(_("First due date") if len(asked) > 1 else _("Due date"), when)]
