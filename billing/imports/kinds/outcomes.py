"""Whether a row of a processor's or bank's file is money received."""

from enum import Enum

from ..errors import BadValue, quoted
from ..tables.columns import words_in
from ..values import words


class Outcome(Enum):
    PAID = "paid"
    # No money moved.
    FAILED = "Declined, failed or pending rows left out"
    # It undoes a payment.
    UNDONE = "Voided, returned or refunded rows left out"


WORDS = {
    Outcome.UNDONE: """void voided voids return returned refund refunded reversal reversed chargeback
        disputed dispute nsf bounced canceled cancelled stopped debit dr""",
    Outcome.FAILED: """declined decline denied failed failure fail rejected error expired incomplete unpaid
        pending authorized scheduled processing not unsuccessful""",
    Outcome.PAID: """approved approval settled success succeeded successful paid completed complete posted
        cleared captured accepted ok processed deposited received applied payment pmt pymt sale credit cr
        deposit charge""",
}
OUTCOMES = {word: outcome for outcome, listed in WORDS.items() for word in listed.split()}
SIGNS = {"+": Outcome.PAID, "c": Outcome.PAID, "-": Outcome.UNDONE, "d": Outcome.UNDONE}
TENDER_WORDS = """check checks cheque cash card ach echeck eft bank wire online lockbox visa mastercard mc
    amex discover autopay draft order money"""
TENDERS = frozenset(TENDER_WORDS.split())
GRAVEST_FIRST = (Outcome.UNDONE, Outcome.FAILED, Outcome.PAID)


def outcome_of(cell: str) -> Outcome:
    """For a column that says it. A word that is not known is never taken for paid."""
    found = said_by(cell) or SIGNS.get(words.text(cell).lower())
    if found is None and TENDERS.isdisjoint(words_in(cell)):
        raise BadValue(f"{quoted(cell)} does not say whether it was paid; fix it, or set the column aside")
    return found or Outcome.PAID


def said_by(text: str, *, as_tender: bool = False) -> Outcome | None:
    """A debit card or an ACH debit is a way to pay, not a debit."""
    said = words_in(words.text(text))
    if as_tender or not TENDERS.isdisjoint(said) or "direct" in said:
        said = [word for word in said if word != "debit"]
    outcomes = {OUTCOMES.get(word) for word in said}
    return next((outcome for outcome in GRAVEST_FIRST if outcome in outcomes), None)


def is_marked(cell: str) -> bool:
    """For a column such as Voided, which may hold yes, a date or an amount."""
    return words.squash(cell) not in words.NO and bool(words.squash(cell).strip("0"))


def dollars_only(cell: str) -> str:
    if words.squash(cell) not in ("usd", "us", "dollars", "usdollars", "840", ""):
        raise BadValue(f"{quoted(cell)} is not US dollars")
    return cell
