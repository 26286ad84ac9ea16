"""Records again a file of drafts that went to the bank since the backup. Safe to repeat."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Left, Upper
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import spoken
from billing.models import Account, Utility
from billing.models.bank_files import BankFile
from billing.models.recovery import Recovery
from billing.money import format_money
from billing.nacha.reading import BadFile, as_written, read_batches, read_file
from billing.nacha.records import NUMBER_WIDTH, Entry
from billing.services.collecting.bank_files import file_being_made, lock_bank_files
from billing.services.collecting.bank_numbers import seal, unseal
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.recovery.found_drafts import Draft, authorization_for, note_draft
from billing.words import counted

MOST_BYTES = 40_000_000


@dataclass
class SentFile:
    text: str
    made_at: datetime
    settles_on: date
    # With prenotes, and without the credits that balance a batch.
    drafts: list[Draft]
    last_trace: int

    @property
    def debits(self) -> int:
        return sum(bool(each.entry.cents) for each in self.drafts)

    @property
    def cents(self) -> int:
        return sum(each.entry.cents for each in self.drafts)

    def __str__(self) -> str:
        return f"{counted(self.debits, 'draft')} of {format_money(self.cents)} for {spoken(self.settles_on)}"


def read_sent_file(content: bytes) -> SentFile:
    """Refuse anything but a file of drafts that this utility made."""
    if len(content) > MOST_BYTES:
        raise Refused(f"The file is larger than {MOST_BYTES // 10**6} MB.")
    try:
        file = read_batches(content)
    except BadFile as error:
        raise Refused(str(error)) from None
    if any(entry.reason for entry in file.entries):
        raise Refused("This is a file of returns. Import it under Payments → Bank drafts, after the others.")
    company_id = Utility.current().company_id
    if any(batch.company_id != company_id for batch in file.batches):
        raise Refused("The file has another company ID than the one in Utility settings.")
    drafts = [
        Draft(each, batch.description) for batch in file.batches for each in batch.entries if each.is_debit
    ]
    try:
        [settles_on] = {datetime.strptime(batch.settles_on, "%y%m%d").date() for batch in file.batches}
        made_at = timezone.make_aware(datetime.strptime(file.made_at, "%y%m%d%H%M"))
        last_trace = max(int(entry.trace[8:]) for entry in file.entries)
    except ValueError:
        drafts = []
    if not drafts or len({each.entry.trace for each in drafts}) < len(drafts):
        raise Refused("This is not a file of drafts as Ratesite makes them.")
    return SentFile(as_written(content), made_at, settles_on, drafts, last_trace)


def is_recorded(sent: SentFile) -> bool:
    return _recorded(sent) is not None


@transaction.atomic
def record_sent_file(sent: SentFile, recovery: Recovery, *, today: date, actor: User | None) -> BankFile:
    """Post its drafts as of the day that they settled, and list those that match no account."""
    lock_bank_files()
    if file := _recorded(sent):
        BankFile.objects.filter(pk=file.pk, downloaded_at=None).update(downloaded_at=sent.made_at)
        return file
    # A file's header gives only the minute.
    if sent.made_at < recovery.backup_made_at - timedelta(minutes=1):
        raise Refused("This file is older than the backup, which does not have it. Another system made it.")
    # If the backup was made while this file was being made, it has the beginning.
    file = file_being_made(sent.settles_on) or BankFile(settles_on=sent.settles_on, made_by=actor)
    file.made_at = file.downloaded_at = sent.made_at
    file.made_on = timezone.localdate(sent.made_at)
    file.debits = sent.debits
    file.prenotes = len(sent.drafts) - sent.debits
    file.total_cents = sent.cents
    file.last_trace = sent.last_trace
    file.sealed_content = seal(sent.text)
    file.save()
    accounts = _accounts_by_number({each.entry.customer_number for each in sent.drafts}, recovery)
    lock_accounts({account.pk for same in accounts.values() for account in same})
    for draft in sent.drafts:
        account = _account_of(draft.entry, accounts[draft.entry.customer_number])
        if not (account and _was_posted(file, draft.entry, account)):
            note_draft(file, draft, account, recovery, today)
    audit.record("bank_file.recovered", f"Recorded {file} again after a restore: {sent}.", actor=actor)
    return file


def _recorded(sent: SentFile) -> BankFile | None:
    entries = [each.entry for each in sent.drafts]
    for file in BankFile.objects.filter(settles_on=sent.settles_on, total_cents=sent.cents).exclude(
        sealed_content=""
    ):
        if [each for each in read_file(unseal(file.sealed_content).encode()) if each.is_debit] == entries:
            return file
    return None


def _was_posted(file: BankFile, entry: Entry, account: Account) -> bool:
    """Give its trace number to a draft that the backup has, if there is one."""
    same = Q(attempt__amount_cents=entry.cents) if entry.cents else Q(attempt=None)
    rows = file.entries.filter(same, trace="", autopay__account=account)
    return bool(file.entries.filter(pk__in=rows.values("pk")[:1]).update(trace=entry.trace))


def _accounts_by_number(numbers: Collection[str], recovery: Recovery) -> dict[str, list[Account]]:
    in_file = Upper(Left("number", NUMBER_WIDTH))
    accounts = Account.objects.annotate(in_file=in_file).filter(pk__lte=recovery.last_account_id)
    found: dict[str, list[Account]] = defaultdict(list)
    for account in accounts.filter(in_file__among=numbers):
        found[account.in_file].append(account)
    return found


def _account_of(entry: Entry, numbered: Sequence[Account]) -> Account | None:
    """A file cuts a long account number short, and then the bank account decides."""
    if len(entry.customer_number) == NUMBER_WIDTH or len(numbered) > 1:
        numbered = [each for each in numbered if authorization_for(each, entry)]
    return numbered[0] if len(numbered) == 1 else None
