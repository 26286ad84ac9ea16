"""Copies the provider's payouts, and ties their lines to our payments."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from billing.models.collecting import PaymentAttempt
from billing.models.payouts import Payout, PayoutLine
from billing.services.collecting.providers.base import Provider
from billing.services.common.bulk import batches

LOOKS_BACK = timedelta(days=90)


def copy_payouts(provider: Provider) -> None:
    for paid in list(provider.payouts_since(timezone.now() - LOOKS_BACK)):
        is_known = PayoutLine.objects.filter(payout__ref=paid.ref).exists()
        lines = list(provider.payout_lines(paid.ref)) if paid.has_lines and not is_known else []
        with transaction.atomic():
            facts = {"arrives_on": paid.arrives_on, "status": paid.status, "cents": paid.cents}
            payout, _ = Payout.objects.update_or_create(ref=paid.ref, defaults=facts)
            for some in batches(lines if not payout.lines.exists() else [], 500):
                ours = PaymentAttempt.objects.filter(
                    payment_ref__in={line.payment_ref for line in some} - {""}
                )
                ids = dict(ours.values_list("payment_ref", "pk"))
                PayoutLine.objects.bulk_create(
                    PayoutLine(
                        payout=payout,
                        ref=line.ref,
                        kind=line.kind,
                        cents=line.cents,
                        fee_cents=line.fee_cents,
                        attempt_id=ids.get(line.payment_ref),
                    )
                    for line in some
                )
