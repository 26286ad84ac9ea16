"""Writes out a file of drafts whose payments are posted, and hands it to staff."""

import string
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from billing.logins.models import User
from billing.models import Utility
from billing.models.bank_files import BankFile, BankFileEntry
from billing.models.collecting import Autopay, PaymentAttempt
from billing.money import format_money
from billing.nacha.records import Entry, transaction_code
from billing.nacha.writing import Batch, Originator, offset_of, write_file
from billing.services.collecting.bank_numbers import bank_of, seal, unseal
from billing.services.common import audit
from billing.services.common.records import update_records
from billing.services.common.recovering import refuse_while_recovering

LAST_TRACE = 9_999_999
MODIFIERS = string.ascii_uppercase + string.digits
RETURN_FEE = "RETURN FEE"
RETRY = "RETRY PYMT"


class Item(NamedTuple):
    autopay: Autopay
    # None for a prenote.
    attempt: PaymentAttempt | None

    @property
    def batch(self) -> tuple[str, str]:
        """Its kind of authorization, and the description that the banks' rules give it."""
        if self.attempt and self.attempt.is_return_fee:
            return self.autopay.sec_code, RETURN_FEE
        return self.autopay.sec_code, RETRY if self.attempt and self.attempt.retries else "WATER BILL"


def lock_bank_files() -> Utility:
    """Let one transaction at a time work on a file. No payment waits for this lock."""
    return Utility.objects.select_for_update().first() or Utility()


def file_being_made(settles_on: date) -> BankFile | None:
    """Return the file for that day that has been begun, and not yet written."""
    return BankFile.objects.filter(settles_on=settles_on, sealed_content="").first()


@transaction.atomic
def finish(file: BankFile) -> bool:
    """Write the file's text, so that nothing more goes into it. False if that was done before."""
    utility = lock_bank_files()
    file.refresh_from_db()
    if file.sealed_content:
        return False
    rows = list(file.entries.select_related("autopay__account", "attempt").order_by("pk"))
    rows.sort(key=lambda row: Item(row.autopay, row.attempt).batch)
    items = [Item(row.autopay, row.attempt) for row in rows]
    entries = list(map(_entry, items))
    grouped = groupby(zip(items, entries, strict=True), key=lambda pair: pair[0].batch)
    batched = [Batch(sec, purpose, [entry for _, entry in pairs]) for (sec, purpose), pairs in grouped]
    for batch in batched if utility.sealed_bank else ():
        own_bank = replace(bank_of(utility), routing=utility.bank_routing)
        if (offset := offset_of(batch.entries, own_bank, utility.name)).cents:
            batch.entries.append(offset)
    file.last_trace = _give_traces([entry for batch in batched for entry in batch.entries], utility)
    file.made_at = timezone.now()
    content = write_file(
        Originator(utility.name, utility.company_id, utility.bank_name or "BANK", utility.bank_routing),
        batched,
        settles_on=file.settles_on,
        made_at=timezone.localtime(file.made_at),
        modifier=MODIFIERS[BankFile.objects.filter(made_on=file.made_on, pk__lt=file.pk).count()],
    )
    file.sealed_content = seal(content)
    file.save()
    for row, entry in zip(rows, entries, strict=True):
        row.trace = entry.trace
    update_records(BankFileEntry, rows, "trace")
    audit.record("bank_file.made", f"Made {file}, for {format_money(file.total_cents)}.", actor=file.made_by)
    return True


def text_of(file: BankFile) -> str:
    """Return what the bank is to be sent. A file whose making was cut off is finished as it stands."""
    refuse_while_recovering()
    if not file.sealed_content:
        finish(file)
    return unseal(file.sealed_content)


@transaction.atomic
def note_download(file: BankFile, *, actor: User | None) -> None:
    BankFile.objects.filter(pk=file.pk, downloaded_at=None).update(downloaded_at=timezone.now())
    audit.record("bank_file.downloaded", f"Downloaded {file}.", actor=actor)


def _give_traces(entries: Sequence[Entry], utility: Utility) -> int:
    used = _last_trace(utility)
    first = used + 1 if used + len(entries) <= LAST_TRACE else 1
    for sequence, entry in enumerate(entries, first):
        entry.trace = f"{utility.bank_routing[:8]}{sequence:07}"
    return first + len(entries) - 1


def _last_trace(utility: Utility) -> int:
    """Return the last one used. After a restore, files are recorded in any order."""
    numbered = BankFile.objects.exclude(last_trace=None).order_by("made_at", "last_trace")
    if last := numbered.values_list("last_trace", flat=True).last():
        return last
    # A file of release 1.5 or before may have ended with an offset, which has no row.
    entry = BankFileEntry.objects.exclude(trace="").order_by("pk").last()
    return int(entry.trace[8:]) + bool(utility.sealed_bank) if entry else 0


def _entry(item: Item) -> Entry:
    bank = bank_of(item.autopay)
    return Entry(
        code=transaction_code(bank, is_prenote=item.attempt is None),
        routing=bank.routing,
        account=bank.number,
        cents=item.attempt.total_cents if item.attempt else 0,
        customer_number=item.autopay.account.number,
        name=item.autopay.holder,
    )
