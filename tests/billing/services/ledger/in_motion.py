"""Autopay, payments on their way and shut-off notices, written directly for tests of what reads them."""

from itertools import count

from billing.models import Correction, StaleMark
from billing.models.batches import BatchPayment, PaymentBatch
from billing.models.collecting import Autopay, PaymentAttempt
from billing.models.past_due import Case, Notice
from billing.services.ledger.agreements import agree_plan
from tests.billing.by_hand import WHY, on

_keys = count(1)


def start_autopay(account, limit=None, provider="ach", first_due_on="01-01"):
    return Autopay.objects.create(
        account=account,
        status="active",
        method="bank" if provider == "ach" else "card",
        provider=provider,
        cap_cents=limit,
        first_due_on=on(first_due_on),
        usable_from=on("01-01"),
        authorized_on=on("01-01"),
    )


def attempt(account, cents, state="pending", day="02-10", **fields):
    return PaymentAttempt.objects.create(
        account=account,
        state=state,
        method="bank",
        provider="ach",
        amount_cents=cents,
        counts_from=on(day),
        **fields,
    )


def key_in(account, cents, day="02-10", **fields):
    batch = PaymentBatch.objects.create(received_on=on(day))
    return BatchPayment.objects.create(
        batch=batch, key=f"keyed-{next(_keys)}", account=account, amount_cents=cents, method="check", **fields
    )


def warn(service, cents, shut_off_on="03-10", given_on="02-25", **fields):
    case = Case.objects.create(
        account=service.account,
        service=service,
        opened_on=on("02-20"),
        cents=cents,
        **{"next_step": "shut_off", **fields},
    )
    Notice.objects.create(
        case=case,
        kind="notice",
        dated_on=on("02-25"),
        given_on=on(given_on),
        cents=cents,
        last_entry_id=0,
        plans_before=0,
        shut_off_on=on(shut_off_on),
        letters=[],
    )


def agree(account, today="02-01", first="03-01", **terms):
    """In three installments, unless told."""
    count = {} if "monthly" in terms else {"instalments": 3}
    return agree_plan(account, first_due_on=on(first), today=on(today), **(count | terms), **WHY)


def mark_stale(bill):
    correction = Correction.objects.create(cause="terms", description="Corrected")
    StaleMark.objects.create(correction=correction, service=bill.service, since=bill.end)
