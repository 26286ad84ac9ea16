"""Stripe, through its hosted Checkout pages."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import stripe
from django.conf import settings
from django.utils import timezone
from stripe.params.checkout import SessionCreateParams

from billing.models.collecting import CHARGE_KEY_STEM, Autopay, Method, PaymentAttempt, ProviderFault
from billing.services.collecting.providers.base import (
    AskedBefore,
    Card,
    CardGone,
    Finding,
    News,
    Page,
    PaidOut,
    PaidOutLine,
    Provider,
    Taken,
    Truth,
    Visit,
    Withdrawal,
)
from billing.services.collecting.providers.stripe_checks import check_account, check_webhook, finding
from billing.services.collecting.providers.stripe_errors import asking

State = PaymentAttempt.State
Occasion = ProviderFault.Occasion
PAGE_LASTS = timedelta(hours=1)
TIMEOUT_SECONDS = 15
OUR_KEY = "ratesite_key"
# With these, a payment can be credited again after the database has lost it.
OUR_ACCOUNT = "ratesite_account"
OUR_ACCOUNT_NUMBER = "ratesite_account_number"
OUR_FEE = "ratesite_fee"
OUR_METHOD = "ratesite_method"
# A statement that is issued again after a restore is due later than the first was.
CHARGES_SOUGHT = timedelta(days=100)
TAKEN = ("succeeded", "processing")
EVENTS = [
    "checkout.session.completed",
    "checkout.session.expired",
    "payment_intent.processing",
    "payment_intent.succeeded",
    "payment_intent.payment_failed",
    "refund.created",
    "refund.updated",
    "refund.failed",
    "charge.dispute.created",
    "charge.dispute.updated",
    "charge.dispute.closed",
    "charge.dispute.funds_withdrawn",
]
METHODS: dict[str, Literal["card", "us_bank_account"]] = {Method.CARD: "card", Method.BANK: "us_bank_account"}
# The codes of a bank payment's R01, R09 and R02.
BOUNCES = {"insufficient_funds", "account_closed", "bank_account_closed"}
CHECKED_WITH_CENTS = 100
# An inquiry ("warning") takes no money. A prevented dispute may, and then has a balance transaction.
DISPUTES_THAT_TAKE_NOTHING = (
    "won",
    "prevented",
    "warning_needs_response",
    "warning_under_review",
    "warning_closed",
)


class Stripe(Provider):
    def __init__(self) -> None:
        # Test mode knows none of live mode's customers, cards or pages.
        self.name = "stripe-test" if "_test_" in settings.STRIPE_SECRET_KEY else "stripe"
        stripe.enable_telemetry = False
        self.origin = settings.STRIPE_PAGES
        self._client = stripe.StripeClient(
            settings.STRIPE_SECRET_KEY,
            base_addresses={"api": settings.STRIPE_API},
            max_network_retries=settings.STRIPE_RETRIES,
            http_client=stripe.RequestsClient(timeout=TIMEOUT_SECONDS),
        )
        self._api = self._client.v1

    @asking()
    def new_customer(self, email: str) -> str:
        return self._api.customers.create({"email": email}).id

    @asking()
    def open_payment(self, attempt: PaymentAttempt, visit: Visit) -> Page:
        if attempt.session_ref:
            session = self._api.checkout.sessions.retrieve(attempt.session_ref)
            return Page(session.id, session.url or visit.done_url)
        params = _session(attempt, visit)
        params["mode"] = "payment"
        params["allowed_payment_method_types"] = [METHODS[attempt.method]]
        params["payment_intent_data"] = {"metadata": _about(attempt), "description": attempt.number}
        lines = [(visit.title, attempt.amount_cents), (visit.fee_title, attempt.fee_cents)]
        params["line_items"] = [
            {
                "quantity": 1,
                "price_data": {"currency": "usd", "unit_amount": cents, "product_data": {"name": title}},
            }
            for title, cents in lines
            if cents
        ]
        if visit.customer_ref:
            params["saved_payment_method_options"] = {"payment_method_save": "enabled"}
        return self._open(params, attempt.key)

    @asking()
    def close_payment(self, attempt: PaymentAttempt) -> None:
        with suppress(stripe.InvalidRequestError):  # It is not open; looking it up says why.
            self._api.checkout.sessions.expire(attempt.session_ref)

    @asking()
    def look_up(self, attempt: PaymentAttempt) -> Truth:
        ref = attempt.payment_ref
        email = ""
        if not ref:
            session = self._api.checkout.sessions.retrieve(attempt.session_ref)
            if session.status != "complete":
                return Truth(State.STARTED if session.status == "open" else State.CANCELED)
            ref = str(session.payment_intent)
            email = (session.to_dict().get("customer_details") or {}).get("email") or ""
        intent = self._api.payment_intents.retrieve(ref, {"expand": ["latest_charge"]})
        truth = _truth(intent, attempt)._replace(payer_email=email)
        charge = intent.latest_charge
        if not isinstance(charge, stripe.Charge):
            return truth
        if charge.amount_refunded or attempt.refunded_cents:
            refunds = self._api.refunds.list({"payment_intent": ref}).auto_paging_iter()
            truth = truth._replace(refunds=list(map(_refund, refunds)))
        # A dispute that was prevented may leave its charge unmarked.
        if getattr(charge, "disputed", False) or attempt.entry_id:
            disputes = self._api.disputes.list({"payment_intent": ref}).auto_paging_iter()
            truth = truth._replace(disputes=list(map(_dispute, disputes)))
        return truth

    @asking()
    def open_card_page(self, autopay: Autopay, visit: Visit) -> Page:
        params = _session(autopay, visit)
        params["mode"] = "setup"
        params["currency"] = "usd"
        params["allowed_payment_method_types"] = ["card"]
        return self._open(params, autopay.key)

    @asking()
    def saved_card(self, autopay: Autopay) -> Card | None:
        intent = self._setup_of(autopay)
        if not intent or intent.status != "succeeded":
            return None
        method = intent.payment_method
        return (
            Card(method.id, method.card.last4)
            if isinstance(method, stripe.PaymentMethod) and method.card
            else None
        )

    @asking()
    def was_card_declined(self, autopay: Autopay) -> bool:
        intent = self._setup_of(autopay)
        return bool(intent and intent.to_dict().get("last_setup_error"))

    @asking()
    def charge(self, attempt: PaymentAttempt, autopay: Autopay) -> Truth:
        try:
            intent = self._api.payment_intents.create(
                {
                    "amount": attempt.total_cents,
                    "currency": "usd",
                    "customer": autopay.customer_ref,
                    "payment_method": autopay.card_ref,
                    "confirm": True,
                    "off_session": True,
                    "metadata": _about(attempt),
                },
                {"idempotency_key": attempt.key},
            )
        except stripe.CardError as error:
            return Truth(State.FAILED, failure=error.user_message or "")
        except stripe.IdempotencyError:
            raise AskedBefore("Stripe has had another request for the same statement.") from None
        except stripe.InvalidRequestError:
            if self._has_lost_card(autopay):
                raise CardGone("The saved card, or its customer, was deleted in Stripe.") from None
            raise
        return _truth(intent, attempt)

    @asking()
    def find_charge(self, attempt: PaymentAttempt, autopay: Autopay) -> str:
        """The idempotency key alone will not do, as Stripe may forget it after a day."""
        since = int((attempt.created_at - CHARGES_SOUGHT).timestamp())
        intents = self._api.payment_intents.list(
            {"customer": autopay.customer_ref, "created": {"gte": since}}
        )
        for intent in intents.auto_paging_iter():
            key = _news(intent.to_dict()).key
            is_same_statement = key[:CHARGE_KEY_STEM] == attempt.key[:CHARGE_KEY_STEM]
            if key == attempt.key or (is_same_statement and intent.status in TAKEN):
                return intent.id
        return ""

    @asking()
    def refund(self, attempt: PaymentAttempt, cents: int, key: str) -> Withdrawal:
        return _refund(
            self._api.refunds.create(
                {"payment_intent": attempt.payment_ref, "amount": cents}, {"idempotency_key": key}
            )
        )

    def check(self, visit: Visit, webhook_url: str) -> list[Finding]:
        def try_paying(method: str) -> str:
            """Open a page and close it again, which is the only sure test of a method."""
            attempt = PaymentAttempt(pk=0, method=method, amount_cents=CHECKED_WITH_CENTS)
            self._api.checkout.sessions.expire(self.open_payment(attempt, visit).ref)
            return "Stripe opened a payment page."

        return [
            finding("The account", lambda: check_account(self._client), Occasion.ASKING),
            finding(
                "Paying by card",
                lambda: try_paying(Method.CARD),
                Occasion.CARD,
                Occasion.SAVING,
                Occasion.AUTOPAY,
            ),
            finding("Paying by bank", lambda: try_paying(Method.BANK), Occasion.BANK),
            finding(
                "The webhook", lambda: check_webhook(self._client, webhook_url, EVENTS), Occasion.WEBHOOK
            ),
        ]

    def read_webhook(self, body: bytes, signature: str) -> News | None:
        try:
            stripe.WebhookSignature.verify_header(
                body.decode(), signature, settings.STRIPE_WEBHOOK_SECRET, stripe.Webhook.DEFAULT_TOLERANCE
            )
            return _news_in(json.loads(body))
        except (stripe.SignatureVerificationError, ValueError, KeyError, TypeError):
            return None

    def news_since(self, since: datetime) -> Iterator[News]:
        with asking():
            events = self._api.events.list(
                {"created": {"gte": int(since.timestamp())}, "types": EVENTS, "limit": 100}
            )
            for event in events.auto_paging_iter():
                yield _news_in(event.to_dict())

    def payments_since(self, since: datetime) -> Iterator[Taken]:
        with asking():
            intents = self._api.payment_intents.list(
                {"created": {"gte": int(since.timestamp())}, "limit": 100, "expand": ["data.latest_charge"]}
            )
            for intent in intents.auto_paging_iter():
                if intent.status in (*TAKEN, "requires_action"):
                    yield _taken(intent.to_dict())

    def withdrawn_since(self, since: datetime) -> Iterator[str]:
        with asking():
            start = int(since.timestamp())
            refunds = self._api.refunds.list({"created": {"gte": start}, "limit": 100})
            disputes = self._api.disputes.list({"created": {"gte": start}, "limit": 100})
            yield from (str(each.payment_intent) for each in refunds.auto_paging_iter())
            yield from (str(each.payment_intent) for each in disputes.auto_paging_iter())

    def payouts_since(self, since: datetime) -> Iterator[PaidOut]:
        with asking():
            payouts = self._api.payouts.list({"created": {"gte": int(since.timestamp())}, "limit": 100})
            for payout in payouts.auto_paging_iter():
                day = datetime.fromtimestamp(payout.arrival_date, UTC).date()
                yield PaidOut(
                    payout.id, day, payout.status, payout.amount, payout.reconciliation_status == "completed"
                )

    def payout_lines(self, ref: str) -> Iterator[PaidOutLine]:
        with asking():
            lines = self._api.balance_transactions.list(
                {"payout": ref, "expand": ["data.source"], "limit": 100}
            )
            for line in lines.auto_paging_iter():
                if line.type != "payout":
                    payment_ref = getattr(line.source, "payment_intent", None) or ""
                    yield PaidOutLine(line.id, line.reporting_category, line.amount, line.fee, payment_ref)

    def _open(self, params: SessionCreateParams, key: str) -> Page:
        # A renewed customer makes it another request, which needs another key.
        key += params.get("customer", "")
        session = self._api.checkout.sessions.create(params, {"idempotency_key": key})
        return Page(session.id, session.url or "")

    def _setup_of(self, autopay: Autopay) -> stripe.SetupIntent | None:
        session = self._api.checkout.sessions.retrieve(
            autopay.session_ref, {"expand": ["setup_intent.payment_method"]}
        )
        return session.setup_intent if isinstance(session.setup_intent, stripe.SetupIntent) else None

    def _has_lost_card(self, autopay: Autopay) -> bool:
        """Stripe remembers what was deleted. What it has never heard of means another account's key."""
        with suppress(stripe.InvalidRequestError):
            if self._api.customers.retrieve(autopay.customer_ref).to_dict().get("deleted"):
                return True
            return not self._api.payment_methods.retrieve(autopay.card_ref).customer
        return False


def _session(subject: PaymentAttempt | Autopay, visit: Visit) -> SessionCreateParams:
    params: SessionCreateParams = {
        "success_url": visit.done_url,
        "cancel_url": visit.back_url,
        "locale": "es-419" if visit.language == "es" else "en",
        "expires_at": int((subject.created_at + PAGE_LASTS).timestamp()),
        "metadata": {OUR_KEY: subject.key},
    }
    if visit.customer_ref:
        params["customer"] = visit.customer_ref
    return params


def _about(attempt: PaymentAttempt) -> dict[str, str]:
    facts = {OUR_KEY: attempt.key, OUR_FEE: str(attempt.fee_cents), OUR_METHOD: attempt.method}
    # A check of the connection has no account.
    if attempt.account_id:
        facts.update({OUR_ACCOUNT: str(attempt.account_id), OUR_ACCOUNT_NUMBER: attempt.account.number})
    return facts


def _taken(intent: dict[str, Any]) -> Taken:
    about = intent.get("metadata") or {}
    # Only a payment made on a page has a description.
    is_autopay = OUR_KEY in about and not intent.get("description")
    billing = (intent.get("latest_charge") or {}).get("billing_details") or {}
    return Taken(
        ref=intent["id"],
        made_on=timezone.localdate(datetime.fromtimestamp(intent["created"], UTC)),
        cents=intent["amount"],
        key=about.get(OUR_KEY, ""),
        account_id=int(about[OUR_ACCOUNT]) if about.get(OUR_ACCOUNT, "").isdecimal() else None,
        account_number=about.get(OUR_ACCOUNT_NUMBER, ""),
        fee_cents=int(about[OUR_FEE]) if about.get(OUR_FEE, "").isdecimal() else 0,
        method=Method.BANK.value if about.get(OUR_METHOD) == Method.BANK else Method.CARD.value,
        card_ref=(intent.get("payment_method") or "") if is_autopay else "",
        payer=", ".join(filter(None, [billing.get("name"), billing.get("email")])),
    )


def _truth(intent: stripe.PaymentIntent, attempt: PaymentAttempt) -> Truth:
    if intent.status == "succeeded":
        return Truth(State.PAID, intent.id, intent.amount)
    if intent.status == "processing":
        return Truth(State.PENDING, intent.id)
    facts = intent.to_dict()
    # Nothing is debited until the payer verifies the bank account. For autopay, nobody is there to act.
    if intent.status == "requires_action" and not attempt.autopay_id:
        action = (facts.get("next_action") or {}).get("verify_with_microdeposits") or {}
        return Truth(State.VERIFYING, intent.id, verify_url=action.get("hosted_verification_url") or "")
    error = facts.get("last_payment_error") or {}
    codes = {error.get("code"), error.get("decline_code")}
    has_bounced = attempt.method == Method.BANK and not BOUNCES.isdisjoint(codes)
    return Truth(State.FAILED, intent.id, failure=error.get("message") or "", has_bounced=has_bounced)


def _refund(refund: stripe.Refund) -> Withdrawal:
    return Withdrawal(refund.id, refund.amount, refund.status not in ("failed", "canceled"))


def _dispute(dispute: stripe.Dispute) -> Withdrawal:
    stands = dispute.status not in DISPUTES_THAT_TAKE_NOTHING
    if dispute.status == "prevented":
        # One that was blocked took nothing, and one that was settled by a refund is listed as a refund.
        stands = sum(each.amount for each in getattr(dispute, "balance_transactions", ())) < 0
    return Withdrawal(dispute.id, dispute.amount, stands, dispute.reason)


def _news_in(event: dict[str, Any]) -> News:
    return _news(event["data"]["object"])._replace(is_success=event.get("type") == "payment_intent.succeeded")


def _news(subject: dict[str, Any]) -> News:
    ref = subject.get("id") if subject.get("object") == "payment_intent" else subject.get("payment_intent")
    return News((subject.get("metadata") or {}).get(OUR_KEY, ""), ref or "")
