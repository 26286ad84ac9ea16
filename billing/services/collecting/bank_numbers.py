"""Bank numbers at rest. The first of BANK_KEYS encrypts; any of them, or SECRET_KEY, decrypts."""

import base64
import hashlib
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.db import transaction

from billing.errors import Refused
from billing.models import Utility
from billing.models.bank_files import BankFile
from billing.models.collecting import Autopay
from billing.models.recovery import FoundPayment
from billing.nacha.records import BankAccount
from billing.services.common import audit
from billing.services.common.bulk import streamed

WRONG_KEY = (
    "The bank numbers were encrypted with a key that is not set here. "
    "Put it back with “ratesite load_key FILE”, or add it to BANK_KEYS."
)
SEALED: list[tuple[Any, str]] = [
    (Autopay, "sealed_bank"),
    (Utility, "sealed_bank"),
    (BankFile, "sealed_content"),
    (FoundPayment, "sealed_facts"),
]


def keys_in_use() -> list[str]:
    """Return those that decrypt. The first one encrypts."""
    return [*settings.BANK_KEYS, settings.SECRET_KEY]


def seal(text: str) -> str:
    return _cipher(*keys_in_use()).encrypt(text.encode()).decode()


def unseal(sealed: str) -> str:
    try:
        return _cipher(*keys_in_use()).decrypt(sealed).decode()
    except InvalidToken:
        raise Refused(WRONG_KEY) from None


def seal_bank(bank: BankAccount) -> str:
    return seal(f"{bank.routing} {bank.number} {'savings' if bank.is_savings else 'checking'}")


def last_digits_of(bank: BankAccount) -> str:
    """Return four, or half of a short number."""
    return bank.number[-min(4, len(bank.number) // 2) :]


def store_bank(autopay: Autopay, bank: BankAccount) -> None:
    autopay.sealed_bank = seal_bank(bank)
    autopay.last_digits = last_digits_of(bank)


def bank_of(autopay: Autopay | Utility) -> BankAccount:
    routing, number, kind = unseal(autopay.sealed_bank).split()
    return BankAccount(routing, number, kind == "savings")


def is_readable(sealed: str) -> bool:
    return opened_by(sealed, keys_in_use())


def opened_by(sealed: str, secrets: Sequence[str]) -> bool:
    try:
        _cipher(*secrets).decrypt(sealed)
    except InvalidToken:
        return False
    return True


def sealed_texts() -> Iterator[str]:
    for model, field in SEALED:
        yield from streamed(model.objects.exclude(**{field: ""}).values_list(field, flat=True), 100)


def accounts_unreadable(account_ids: Collection[int]) -> set[int]:
    """Return those whose autopay has bank numbers that no key here opens."""
    drafted = Autopay.objects.filter(account__among=account_ids, status__in=Autopay.IN_FORCE)
    sealed = drafted.exclude(sealed_bank="").values_list("account", "sealed_bank")
    return {account_id for account_id, numbers in sealed if not is_readable(numbers)}


@transaction.atomic
def encrypt_again() -> int:
    """Under the first key, so that the others can be dropped. Returns how many records it did."""
    count = 0
    for model, field in SEALED:
        for pk in list(model.objects.exclude(**{field: ""}).values_list("pk", flat=True)):
            row = model.objects.select_for_update().filter(pk=pk)
            count += row.update(**{field: seal(unseal(row.values_list(field, flat=True).get()))})
    audit.record("bank_key.rotated", f"Encrypted bank numbers again: {count:,} records.", actor=None)
    return count


@lru_cache(maxsize=4)
def _cipher(*secrets: str) -> MultiFernet:
    digests = (hashlib.sha256(f"bank numbers:{secret}".encode()).digest() for secret in secrets)
    return MultiFernet([Fernet(base64.urlsafe_b64encode(digest)) for digest in digests])
