"""How accounts' late charges differ from those that `lateness` calls for. It reads, and writes nothing."""

import hashlib
import json
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property

from billing.models import Bill, LedgerEntry, Utility
from billing.models.kinds import Kind
from billing.money import to_cents
from billing.services.ledger.entries import Entry, load_entries
from billing.services.ledger.lateness import LateCharge, Rule, Terms, late_charges_due
from billing.services.ledger.paid_up import Point, points_before
from billing.services.ledger.plans import plans_by_account
from billing.services.ledger.questions import questions_by_account
from billing.services.ledger.standing import payments_on_the_way
from tariffs.catalog import versions_by_key
from tariffs.models import Schedule

LAPSED = "No longer applies, because less was overdue than it was charged on"
REWORKED = "Worked out again, because the amount overdue changed"


class Reckoning:
    """Loads all that some accounts' late charges depend on, in a fixed number of queries."""

    def __init__(
        self,
        account_ids: Collection[int],
        today: date,
        *,
        may_add: bool = True,
        rebilled: Mapping[int, int] | None = None,
        whole: bool = False,
    ) -> None:
        """`rebilled` has the new totals by old bill id, for a rebill not yet written."""
        self._today = today
        self._may_add = may_add
        self._rebilled = rebilled
        self._order_of_payment = _order_of_payment()
        self._plans = plans_by_account(account_ids)
        self._questions = questions_by_account(account_ids)
        self.coming = payments_on_the_way(account_ids, today) if may_add else {}
        points = {} if whole or rebilled else points_before(account_ids, today)
        self.ledgers = load_entries(account_ids, since=points)
        if outdated := [key for key, point in points.items() if not self._still_holds(key, point)]:
            self.ledgers.update(load_entries(outdated))

    def differences(self, account_id: int) -> list[LedgerEntry]:
        """Return the entries that would bring the account's late charges into line."""
        entries = self.ledgers[account_id]
        charged = [entry for entry in entries if entry.kind == Kind.LATE_CHARGE]
        rules, terms = self._rules
        due = late_charges_due(
            [*entries, *self.coming.get(account_id, ())],
            rules,
            # Asking about an earlier day must not undo the charges made since.
            today=max([self._today, *(entry.counts_from for entry in charged)]),
            plans=self._plans[account_id],
            waived={entry.reference for entry in entries if entry.kind == Kind.LATE_CHARGE_REVERSAL},
            rebilled=self._rebilled,
            questions=self._questions[account_id],
            terms=terms,
        )
        return list(self._differences(account_id, charged, due))

    def grounds(self, account_id: int) -> object:
        """Return all that `differences` goes by, to compare with a later reckoning's."""
        return self.ledgers[account_id], self.coming.get(account_id), self.late_terms(account_id)

    def late_terms(self, account_id: int, *, day: date = date.max, next_entry_id: int = 2**63) -> str:
        """Digest what the late charges up to a point depend on, besides the ledger and frozen tariffs."""
        later_bills = {each.bill_id for each in self.ledgers[account_id] if each.id >= next_entry_id}
        questions = self._questions[account_id]
        asked = [(key, sorted(map(repr, questions[key]))) for key in sorted(questions.keys() - later_bills)]
        plans = sorted(
            repr([getattr(plan, field.attname) for field in plan._meta.concrete_fields])
            for plan in self._plans[account_id]
            if plan.agreed_on <= day
        )
        return hashlib.sha256(repr([asked, plans, self._order_of_payment]).encode()).hexdigest()[:32]

    def _still_holds(self, account_id: int, point: Point) -> bool:
        """Tell whether the late charges before a point are as right as when it was noted."""
        terms = self.late_terms(account_id, day=point.day, next_entry_id=point.next_entry_id)
        return (
            terms == point.late_terms
            and all(plan.ends_on <= point.day for plan in self._plans[account_id])
            and not any(each.reaches_behind(point) for each in self.coming.get(account_id, ()))
        )

    @cached_property
    def _rules(self) -> tuple[dict[int, Rule], dict[int, Terms]]:
        """By bill id: those of the last tariff version that the bill was priced under."""
        bill_ids = {entry.bill_id or 0 for entries in self.ledgers.values() for entry in entries}
        bills = Bill.objects.live().filter(pk__among=bill_ids)
        version_ids = {pk: keys[-1] for pk, keys in bills.values_list("pk", "snapshot__versions")}
        rules = {}
        terms = {}
        for key, version in versions_by_key(set(version_ids.values())).items():
            if version.has_late_charge:
                payment = version.payment
                timing = version.timing
                rules[key] = Rule(payment.late_percent, to_cents(round(payment.late_minimum, 2)))
                terms[key] = Terms(to_cents(round(timing.late_flat, 2)), timing.grace_days, timing.late_once)
        liable = {pk: key for pk, key in version_ids.items() if key in rules}
        return {pk: rules[key] for pk, key in liable.items()}, {pk: terms[key] for pk, key in liable.items()}

    def _differences(
        self, account_id: int, charged: Sequence[Entry], due: Sequence[LateCharge]
    ) -> Iterator[LedgerEntry]:
        today = self._today
        may_add = self._may_add
        reversed_ids = {entry.reverses_id for entry in self.ledgers[account_id]}
        standing = {entry.late_charge_key: entry for entry in charged if entry.id not in reversed_ids}
        wanted = {late.key: late for late in due}
        to_post = [late for late in due if may_add and late.key not in standing and late.on <= today]
        # A payment on its way may yet fail, so what was charged before it stays until it arrives.
        for key, entry in () if account_id in self.coming else standing.items():
            late = wanted.get(key)
            if late and (late.cents == entry.cents or (late.cents > entry.cents and not may_add)):
                continue
            yield LedgerEntry(
                account_id=account_id,
                kind=Kind.LATE_CHARGE_REVERSAL,
                amount_cents=-entry.cents,
                posted_on=max(today, entry.posted_on),
                bill_id=entry.bill_id,
                reverses_id=entry.id,
                memo=REWORKED if late else LAPSED,
            )
            if late:
                to_post.append(late)
        times = Counter(entry.late_charge_key for entry in charged)
        for late in to_post:
            yield LedgerEntry(
                account_id=account_id,
                kind=Kind.LATE_CHARGE,
                amount_cents=late.cents,
                posted_on=max(today, late.on),
                due_on=late.on,
                bill_id=late.bill_id,
                # The ledger takes a reference once, so even a faulty caller cannot charge a month twice.
                reference=f"{late.key}#{times[late.key] + 1}" if times[late.key] else late.key,
                memo=late.explanation,
            )


def _order_of_payment() -> str:
    """Describe the settings that decide where part payments went. Staff can correct them, years later."""
    utility = Utility.current()
    supplies = list(Schedule.objects.order_by("pk").values_list("pk", "supplies", "charge_supplies"))
    return json.dumps([utility.payment_order, utility.earlier_payment_orders, supplies], sort_keys=True)
