"""The bank's file of returned drafts and changed accounts. The same file twice changes nothing."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Action, Utility
from billing.models.bank_files import BankFileEntry
from billing.models.collecting import OWN_BANK, Autopay
from billing.models.recovery import FoundPayment, Recovery
from billing.money import format_money
from billing.nacha import codes
from billing.nacha.days import banking_days_after
from billing.nacha.reading import BadFile, read_file
from billing.nacha.records import NUMBER_WIDTH, BankAccount, Entry, is_account_number, is_routing_number
from billing.services.collecting import mistaken_drafts
from billing.services.collecting.bank_numbers import bank_of, is_readable, store_bank
from billing.services.collecting.crediting import take_back
from billing.services.collecting.enrolling import stop_autopay
from billing.services.collecting.scheduled_debits import REFUSED, call_off
from billing.services.common import audit
from billing.services.common.actions import describe, recorded
from billing.services.common.locks import lock_accounts

MOST_BYTES = 20_000_000
RETURNS_COME_FOR = timedelta(days=90)
IN_NO_FILE = (
    "Upload its file of drafts and import the returns again. With no file, return the payment that you "
    "entered, and stop their autopay unless it only lacked funds."
)
RETRY_AFTER_BANKING_DAYS = 5
MAY_RETRY = codes.LACK_OF_FUNDS
# The others are disputes or mistyped numbers.
WITH_FEE = (*MAY_RETRY, "R02", "R08")
REASONS = codes.REASONS
# Where a notice of change has the new routing number, account number and transaction code.
NOWHERE = slice(0, 0)
CHANGES = {
    "C01": (NOWHERE, slice(0, 17), NOWHERE),
    "C02": (slice(0, 9), NOWHERE, NOWHERE),
    "C03": (slice(0, 9), slice(12, 29), NOWHERE),
    "C05": (NOWHERE, NOWHERE, slice(0, 2)),
    "C06": (NOWHERE, slice(0, 17), slice(20, 22)),
    "C07": (slice(0, 9), slice(9, 26), slice(26, 28)),
}


@dataclass
class Returns:
    returned: int = 0
    changed: int = 0
    known: int = 0
    # For staff to look into, such as the return of a draft that an earlier system made.
    unmatched: list[str] = field(default_factory=list)
    # By the sender's or a bank's mistake, second copies included.
    mistaken: int = 0

    def __str__(self) -> str:
        counts = f"{self.returned:,} returned, {self.changed:,} changed, {self.known:,} recorded before."
        if not self.mistaken:
            return counts
        return f"{counts} {self.mistaken:,} more came back by mistake: see Payments → Bank drafts."


@recorded(Action.Kind.RETURNS)
def import_returns(content: bytes, *, today: date, actor: User | None) -> Returns:
    if len(content) > MOST_BYTES:
        raise Refused(f"The file is larger than {MOST_BYTES // 10**6} MB.")
    try:
        entries = read_file(content)
    except BadFile as error:
        raise Refused(str(error)) from None
    notices = [entry for entry in entries if entry.reason]
    sent = BankFileEntry.objects.select_related("autopay__account", "attempt", "file").order_by("pk")
    sent = sent.defer("file__sealed_content")
    if entries and not notices and entries[0].trace[:8] == Utility.current().bank_routing[:8]:
        own = sent.filter(trace=entries[0].trace).last()
        which = f"{own.file}, the" if own and _is_about(entries[0], own) else "a"
        raise Refused(
            f"This is {which} file of drafts that you made for the bank. "
            "Import the file of returns that the bank sends back."
        )
    by_trace = defaultdict(list)
    for each in sent.filter(trace__among={notice.original_trace for notice in notices}).reverse():
        by_trace[each.trace].append(each)
    matches = [
        (notice, next((each for each in by_trace[notice.original_trace] if _is_about(notice, each)), None))
        for notice in notices
    ]
    lock_accounts({ours.autopay.account_id for _, ours in matches if ours})
    lately = Recovery.objects.filter(restored_at__date__gt=today - RETURNS_COME_FOR)
    recovery = lately.order_by("pk").last()
    outcome = Returns()
    for notice, match in matches:
        ours = sent.get(pk=match.pk) if match else None
        if not ours:
            outcome.unmatched.append(_describe(notice, "matches no draft made here"))
            if recovery:
                _keep_for_staff(notice, recovery, today)
            continue
        if recovery:
            FoundPayment.objects.filter(provider=OWN_BANK, ref=_ref_of(notice)).update(to_do="")
        if _is_known(notice.reason, ours):
            outcome.known += 1
        elif notice.reason == codes.DUPLICATE:
            mistaken_drafts.note_duplicate(ours)
            outcome.mistaken += 1
        elif notice.reason in codes.MISTAKES:
            mistaken_drafts.take_off(ours, notice.reason, today=today)
            outcome.mistaken += 1
        elif notice.reason.startswith("R"):
            _return(ours, notice.reason, today, actor)
            outcome.returned += 1
        elif _change(ours, notice, actor):
            outcome.changed += 1
        else:
            outcome.unmatched.append(_describe(notice, "is a change to make by hand"))
    audit.record(
        "bank_returns.imported", " ".join([f"Bank returns: {outcome}", *outcome.unmatched[:50]]), actor=actor
    )
    if outcome.returned or outcome.changed or outcome.mistaken:
        describe(f"Imported the bank's returns: {outcome}")
    return outcome


def _is_about(notice: Entry, ours: BankFileEntry) -> bool:
    """Another system may have used the same trace number."""
    cents = ours.attempt.total_cents if ours.attempt else 0
    is_theirs = notice.customer_number == ours.autopay.account.number.upper()[:NUMBER_WIDTH].strip()
    if not is_theirs and is_readable(ours.autopay.sealed_bank):
        is_theirs = notice.account.lstrip("0") == bank_of(ours.autopay).number.lstrip("0")
    return is_theirs and notice.is_debit and (notice.cents == cents or notice.reason.startswith("C"))


def _keep_for_staff(notice: Entry, recovery: Recovery, today: date) -> None:
    """List a return of a draft that a restore may have lost, until someone deals with it."""
    facts = {
        "recovery": recovery,
        "made_on": today,
        "cents": notice.cents,
        "payer": f"Account {notice.customer_number}, {notice.name}",
        "to_do": f"The bank sent this back: {codes.cause_of(notice.reason)}. {IN_NO_FILE}"[:300],
    }
    FoundPayment.objects.get_or_create(provider=OWN_BANK, ref=_ref_of(notice), defaults=facts)


def _ref_of(notice: Entry) -> str:
    return f"{notice.reason} of trace {notice.original_trace}"


def _is_known(code: str, ours: BankFileEntry) -> bool:
    if code == codes.DUPLICATE:
        return ours.was_sent_twice
    return bool(ours.return_code) if code.startswith("R") else ours.change_code == code


def _describe(notice: Entry, what: str) -> str:
    amount = format_money(notice.cents)
    return f"{notice.reason} for {notice.name}, {amount}, trace {notice.original_trace}, {what}."


def _return(ours: BankFileEntry, code: str, today: date, actor: User | None) -> None:
    ours.return_code = code
    ours.save(update_fields=["return_code"])
    cause = codes.cause_of(code)
    # A later authorization is not this draft's to stop.
    is_active = ours.autopay.status == Autopay.Status.ACTIVE
    if attempt := ours.attempt:
        # A fee is asked for once, and draws no fee of its own.
        may_retry = code in MAY_RETRY and is_active and not attempt.is_return_fee
        if may_retry and attempt.retries < Utility.current().draft_retries and not _was_retried(ours):
            attempt.retry_on = banking_days_after(today, RETRY_AFTER_BANKING_DAYS)
        with_fee = code in WITH_FEE and not attempt.retries and not attempt.is_return_fee
        take_back(attempt, cause, today=today, with_fee=with_fee)
    elif ours.autopay.once_cents:
        call_off(ours.autopay, REFUSED, today=today, actor=actor)
    if is_active and code not in MAY_RETRY:
        stop_autopay(
            ours.autopay.account, today=today, actor=actor, reason=cause, status=Autopay.Status.STOPPED
        )


def _was_retried(ours: BankFileEntry) -> bool:
    """Whether a file that was uploaded after a restore has presented this draft again already."""
    assert ours.attempt
    return FoundPayment.objects.filter(
        account=ours.attempt.account_id,
        cents=ours.attempt.total_cents,
        made_on__gt=ours.file.settles_on,
        attempt__retries__gt=0,
    ).exists()


def _change(ours: BankFileEntry, notice: Entry, actor: User | None) -> bool:
    bank = _changed(bank_of(ours.autopay), notice) if is_readable(ours.autopay.sealed_bank) else None
    if not bank:
        return False
    store_bank(ours.autopay, bank)
    ours.autopay.save(update_fields=["sealed_bank", "last_digits"])
    ours.change_code = notice.reason
    ours.save(update_fields=["change_code"])
    description = f"The bank changed autopay's account details ({notice.reason})."
    audit.record("autopay.changed", description, actor=actor, account_id=ours.autopay.account_id)
    return True


def _changed(bank: BankAccount, notice: Entry) -> BankAccount | None:
    if notice.reason not in CHANGES:
        return None
    routing, number, code = (notice.corrected[part].replace(" ", "") for part in CHANGES[notice.reason])
    bank = replace(bank, routing=routing or bank.routing, number=number or bank.number)
    if code:
        bank = replace(bank, is_savings=code.startswith("3"))
    is_valid = (
        is_routing_number(bank.routing) and is_account_number(bank.number) and code[:1] in ("", "2", "3")
    )
    return bank if is_valid else None
