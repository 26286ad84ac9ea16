"""Stripe, through its hosted Checkout pages."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import stripe
from django.conf import settings
from stripe.params.checkout import SessionCreateParams

from billing.models.collecting import Autopay, Method, PaymentAttempt
from billing.services.collecting.providers.base import (
    Card,
    News,
    Page,
    PaidOut,
    PaidOutLine,
    Provider,
    ProviderError,
    Truth,
    Visit,
    Withdrawal,
)

State = PaymentAttempt.State
PAGE_LASTS = timedelta(hours=1)
TIMEOUT_SECONDS = 15
OUR_KEY = "ratesite_key"
EVENTS = [
    "checkout.session.completed",
    "checkout.session.expired",
    "payment_intent.succeeded",
    "payment_intent.payment_failed",
    "refund.created",
    "refund.updated",
    "refund.failed",
    "charge.dispute.created",
    "charge.dispute.updated",
    "charge.dispute.closed",
]
# An inquiry ("warning") takes no money, and a prevented dispute is settled by a refund.
DISPUTES_THAT_TAKE_NOTHING = (
    "won",
    "prevented",
    "warning_needs_response",
    "warning_under_review",
    "warning_closed",
)


@contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except stripe.InvalidRequestError as error:
        raise ProviderError(f"Stripe refused: {error.user_message}") from None
    except stripe.AuthenticationError:
        raise ProviderError("Stripe does not accept STRIPE_SECRET_KEY.") from None
    except stripe.StripeError as error:
        raise ProviderError(f"Stripe did not answer ({type(error).__name__}).") from None


class Stripe(Provider):
    def __init__(self) -> None:
        # Test mode knows none of live mode's customers, cards or pages.
        self.name = "stripe-test" if "_test_" in settings.STRIPE_SECRET_KEY else "stripe"
        stripe.enable_telemetry = False
        self.origin = settings.STRIPE_PAGES
        self._api = stripe.StripeClient(
            settings.STRIPE_SECRET_KEY,
            base_addresses={"api": settings.STRIPE_API},
            max_network_retries=settings.STRIPE_RETRIES,
            http_client=stripe.RequestsClient(timeout=TIMEOUT_SECONDS),
        ).v1

    @_asking()
    def new_customer(self, email: str) -> str:
        return self._api.customers.create({"email": email}).id

    @_asking()
    def open_payment(self, attempt: PaymentAttempt, visit: Visit) -> Page:
        if attempt.session_ref:
            session = self._api.checkout.sessions.retrieve(attempt.session_ref)
            return Page(session.id, session.url or visit.done_url)
        params = _session(attempt, visit)
        params["mode"] = "payment"
        params["allowed_payment_method_types"] = [
            "card" if attempt.method == Method.CARD else "us_bank_account"
        ]
        params["payment_intent_data"] = {"metadata": {OUR_KEY: attempt.key}, "description": attempt.number}
        params["line_items"] = [
            {
                "quantity": 1,
                "price_data": {
                    "currency": "usd",
                    "unit_amount": attempt.total_cents,
                    "product_data": {"name": visit.title},
                },
            }
        ]
        if visit.customer_ref:
            params["saved_payment_method_options"] = {"payment_method_save": "enabled"}
        return self._open(params, attempt.key)

    @_asking()
    def close_payment(self, attempt: PaymentAttempt) -> None:
        with suppress(stripe.InvalidRequestError):  # It is not open; looking it up says why.
            self._api.checkout.sessions.expire(attempt.session_ref)

    @_asking()
    def look_up(self, attempt: PaymentAttempt) -> Truth:
        ref = attempt.payment_ref
        if not ref:
            session = self._api.checkout.sessions.retrieve(attempt.session_ref)
            if session.status != "complete":
                return Truth(State.STARTED if session.status == "open" else State.CANCELED)
            ref = str(session.payment_intent)
        intent = self._api.payment_intents.retrieve(ref, {"expand": ["latest_charge"]})
        truth = _truth(intent, attempt)
        charge = intent.latest_charge
        if not isinstance(charge, stripe.Charge):
            return truth
        if charge.amount_refunded or attempt.refunded_cents:
            refunds = self._api.refunds.list({"payment_intent": ref}).auto_paging_iter()
            truth = truth._replace(refunds=list(map(_refund, refunds)))
        if getattr(charge, "disputed", False):
            disputes = self._api.disputes.list({"payment_intent": ref}).auto_paging_iter()
            truth = truth._replace(disputes=list(map(_dispute, disputes)))
        return truth

    @_asking()
    def open_card_page(self, autopay: Autopay, visit: Visit) -> Page:
        params = _session(autopay, visit)
        params["mode"] = "setup"
        params["currency"] = "usd"
        params["allowed_payment_method_types"] = ["card"]
        return self._open(params, autopay.key)

    @_asking()
    def saved_card(self, autopay: Autopay) -> Card | None:
        session = self._api.checkout.sessions.retrieve(
            autopay.session_ref, {"expand": ["setup_intent.payment_method"]}
        )
        intent = session.setup_intent
        if not isinstance(intent, stripe.SetupIntent) or intent.status != "succeeded":
            return None
        method = intent.payment_method
        return (
            Card(method.id, method.card.last4)
            if isinstance(method, stripe.PaymentMethod) and method.card
            else None
        )

    @_asking()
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
                    "metadata": {OUR_KEY: attempt.key},
                },
                {"idempotency_key": attempt.key},
            )
        except (stripe.CardError, stripe.InvalidRequestError) as error:
            return Truth(State.FAILED, failure=error.user_message or "")
        return _truth(intent, attempt)

    @_asking()
    def find_charge(self, attempt: PaymentAttempt, autopay: Autopay) -> str:
        """The idempotency key alone will not do, as Stripe may forget it after a day."""
        since = int((attempt.created_at - PAGE_LASTS).timestamp())
        intents = self._api.payment_intents.list(
            {"customer": autopay.customer_ref, "created": {"gte": since}}
        )
        return next(
            (each.id for each in intents.auto_paging_iter() if _news(each.to_dict()).key == attempt.key), ""
        )

    @_asking()
    def refund(self, attempt: PaymentAttempt, cents: int, key: str) -> Withdrawal:
        return _refund(
            self._api.refunds.create(
                {"payment_intent": attempt.payment_ref, "amount": cents}, {"idempotency_key": key}
            )
        )

    def read_webhook(self, body: bytes, signature: str) -> News | None:
        try:
            stripe.WebhookSignature.verify_header(
                body.decode(), signature, settings.STRIPE_WEBHOOK_SECRET, stripe.Webhook.DEFAULT_TOLERANCE
            )
            return _news(json.loads(body)["data"]["object"])
        except (stripe.SignatureVerificationError, ValueError, KeyError, TypeError):
            return None

    def news_since(self, since: datetime) -> Iterator[News]:
        with _asking():
            events = self._api.events.list(
                {"created": {"gte": int(since.timestamp())}, "types": EVENTS, "limit": 100}
            )
            for event in events.auto_paging_iter():
                yield _news(event.to_dict()["data"]["object"])

    def payouts_since(self, since: datetime) -> Iterator[PaidOut]:
        with _asking():
            payouts = self._api.payouts.list({"created": {"gte": int(since.timestamp())}, "limit": 100})
            for payout in payouts.auto_paging_iter():
                day = datetime.fromtimestamp(payout.arrival_date, UTC).date()
                yield PaidOut(
                    payout.id, day, payout.status, payout.amount, payout.reconciliation_status == "completed"
                )

    def payout_lines(self, ref: str) -> Iterator[PaidOutLine]:
        with _asking():
            lines = self._api.balance_transactions.list(
                {"payout": ref, "expand": ["data.source"], "limit": 100}
            )
            for line in lines.auto_paging_iter():
                if line.type != "payout":
                    payment_ref = getattr(line.source, "payment_intent", None) or ""
                    yield PaidOutLine(line.id, line.reporting_category, line.amount, line.fee, payment_ref)

    def _open(self, params: SessionCreateParams, key: str) -> Page:
        session = self._api.checkout.sessions.create(params, {"idempotency_key": key})
        return Page(session.id, session.url or "")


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


def _truth(intent: stripe.PaymentIntent, attempt: PaymentAttempt) -> Truth:
    if intent.status == "succeeded":
        return Truth(State.PAID, intent.id, intent.amount)
    # A customer may still be verifying a bank account. For autopay, nobody is there to act.
    if intent.status == "processing" or (intent.status == "requires_action" and not attempt.autopay_id):
        return Truth(State.PENDING, intent.id)
    error = intent.last_payment_error
    return Truth(State.FAILED, intent.id, failure=(error and error.message) or "")


def _refund(refund: stripe.Refund) -> Withdrawal:
    return Withdrawal(refund.id, refund.amount, refund.status not in ("failed", "canceled"))


def _dispute(dispute: stripe.Dispute) -> Withdrawal:
    return Withdrawal(
        dispute.id, dispute.amount, dispute.status not in DISPUTES_THAT_TAKE_NOTHING, dispute.reason
    )


def _news(subject: dict[str, Any]) -> News:
    ref = subject.get("id") if subject.get("object") == "payment_intent" else subject.get("payment_intent")
    return News((subject.get("metadata") or {}).get(OUR_KEY, ""), ref or "")
