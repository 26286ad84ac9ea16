"""One leak, on every bill that charged for its water."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db import transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Bill
from billing.models.plans import LeakAdjustment
from billing.services.common.locks import lock_accounts
from billing.services.money.leak_adjustments import adjustment_of, credit_leak, obstacles, work_out
from billing.services.money.leak_answers import answer_leak_requests, bills_on_meter
from billing.services.money.leak_working import Working


class Claim(NamedTuple):
    """What the policy gives on one bill."""

    bill: Bill
    working: Working | None
    obstacles: Sequence[str] = ()
    granted: LeakAdjustment | None = None

    @property
    def open_cents(self) -> int:
        """What granting it now would credit."""
        return self.working.credit_cents if self.working and not self.obstacles and not self.granted else 0


def claims_for(bill: Bill, today: date) -> list[Claim]:
    bills = bills_on_meter(bill) if bill.status == Bill.Status.ISSUED else [bill]
    return [_claim(each, today) for each in bills]


@transaction.atomic
def grant_claims(
    bill: Bill, *, reason: str, today: date, actor: User | None, expect_cents: int | None = None
) -> list[LeakAdjustment]:
    """Credit each bill that the policy allows, and answer the request. Asking again credits nothing more."""
    lock_accounts([bill.service.account_id])
    bill.refresh_from_db(fields=["status"])
    claims = claims_for(bill, today)
    wanted = [claim for claim in claims if claim.open_cents]
    granted = [claim.granted for claim in claims if claim.granted]
    if not wanted and not granted:
        raise Refused(" ".join(dict.fromkeys(each for claim in claims for each in claim.obstacles)))
    own = [claim for claim in wanted if claim.bill == bill]
    if own and expect_cents == own[0].open_cents:
        wanted = own  # A form of release 1.6 or before showed this bill alone.
    if wanted and expect_cents not in (None, sum(claim.open_cents for claim in wanted)):
        raise Refused("The figures changed after they were shown. Check them and confirm again.")
    granted += [credit_leak(claim.bill, reason=reason, today=today, actor=actor) for claim in wanted]
    answer_leak_requests(bill, granted, actor)
    return granted


def _claim(bill: Bill, today: date) -> Claim:
    if bill.status == Bill.Status.ISSUED and (granted := adjustment_of(bill)):
        return Claim(bill, Working(**granted.working), granted=granted)
    try:
        working = work_out(bill)
    except Refused as refusal:
        return Claim(bill, None, [str(refusal)])
    return Claim(bill, working, obstacles(bill, working, today))
