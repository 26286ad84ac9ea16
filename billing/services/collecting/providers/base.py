"""The one interface to a payment provider. No card number passes through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from billing.errors import Refused
from billing.models.collecting import Autopay, PaymentAttempt


class ProviderError(Refused):
    """It did not answer, or refused. What was asked of it may or may not have happened."""


class ProviderRefusal(ProviderError):
    """It did nothing, because of something in the utility's own account or settings. This is no decline."""


class CustomerGone(ProviderRefusal):
    """Its record of the customer was deleted."""


class CardGone(ProviderRefusal):
    """It no longer has the card that was saved."""


class AskedBefore(ProviderRefusal):
    """It has lately had another request under the same key, which the database has lost."""


class Page(NamedTuple):
    """A page of the provider's, to send the customer to."""

    ref: str
    url: str


class Visit(NamedTuple):
    """What a provider's page needs to know."""

    title: str
    language: str
    done_url: str
    back_url: str
    customer_ref: str = ""
    fee_title: str = "Fee"


class Withdrawal(NamedTuple):
    """A refund or a dispute. It no longer stands if the refund failed or the dispute was won."""

    ref: str
    cents: int
    stands: bool
    reason: str = ""


class Truth(NamedTuple):
    state: str
    payment_ref: str = ""
    received_cents: int = 0
    failure: str = ""
    refunds: Sequence[Withdrawal] = ()
    disputes: Sequence[Withdrawal] = ()
    # A bank payment failed for lack of funds, or because the account is closed.
    has_bounced: bool = False
    payer_email: str = ""
    # Where the payer verifies a bank account.
    verify_url: str = ""


class Card(NamedTuple):
    ref: str
    last_digits: str


class News(NamedTuple):
    """Only a prompt to ask what is true: our key and the provider's reference, as far as it names them."""

    key: str = ""
    payment_ref: str = ""
    # It says only that the payment succeeded, which may be known already.
    is_success: bool = False


class Taken(NamedTuple):
    """A payment that the provider has taken or is taking, with what it was told of it."""

    ref: str
    made_on: date
    cents: int
    key: str = ""
    account_id: int | None = None
    account_number: str = ""
    fee_cents: int = 0
    method: str = "card"
    # Set if autopay charged this card.
    card_ref: str = ""
    # The name and email that the payer gave.
    payer: str = ""


class Finding(NamedTuple):
    """One thing that a check of the connection tried."""

    subject: str
    is_good: bool
    words: str
    # The occasions of the faults that it bears on.
    occasions: Sequence[str] = ()


class PaidOutLine(NamedTuple):
    ref: str
    kind: str
    cents: int
    fee_cents: int
    payment_ref: str


class PaidOut(NamedTuple):
    ref: str
    arrives_on: date
    status: str
    cents: int
    # False until the provider can say what it is made of.
    has_lines: bool


class Provider(ABC):
    name: str
    # Where its pages are, for the content security policy.
    origin = ""

    @abstractmethod
    def new_customer(self, email: str) -> str: ...

    @abstractmethod
    def open_payment(self, attempt: PaymentAttempt, visit: Visit) -> Page:
        """The same page, however often it is asked for."""

    @abstractmethod
    def close_payment(self, attempt: PaymentAttempt) -> None:
        """Makes its page unusable, unless it has been used."""

    @abstractmethod
    def look_up(self, attempt: PaymentAttempt) -> Truth: ...

    @abstractmethod
    def open_card_page(self, autopay: Autopay, visit: Visit) -> Page: ...

    @abstractmethod
    def saved_card(self, autopay: Autopay) -> Card | None: ...

    @abstractmethod
    def charge(self, attempt: PaymentAttempt, autopay: Autopay) -> Truth: ...

    @abstractmethod
    def find_charge(self, attempt: PaymentAttempt, autopay: Autopay) -> str:
        """The reference of a charge for the same statement whose answer was lost, or "" if none was made."""

    @abstractmethod
    def refund(self, attempt: PaymentAttempt, cents: int, key: str) -> Withdrawal: ...

    def was_card_declined(self, autopay: Autopay) -> bool:
        """Whether a card was refused on the page where it was to be saved."""
        return False

    def check(self, visit: Visit, webhook_url: str) -> list[Finding]:
        """Try each thing that payments need. No money moves."""
        return []

    def read_webhook(self, body: bytes, signature: str) -> News | None:
        """None if it is not the provider's."""
        return None

    def news_since(self, since: datetime) -> Iterator[News]:
        return iter(())

    def payments_since(self, since: datetime) -> Iterator[Taken]:
        """Yield those begun since then that have not failed, however old they are."""
        return iter(())

    def withdrawn_since(self, since: datetime) -> Iterator[str]:
        """Yield the references of the payments that were refunded or disputed since then."""
        return iter(())

    def payouts_since(self, since: datetime) -> Iterator[PaidOut]:
        return iter(())

    def payout_lines(self, ref: str) -> Iterator[PaidOutLine]:
        return iter(())
