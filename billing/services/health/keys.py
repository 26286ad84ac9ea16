"""Whether the keys are the ones that the data needs, and whether a copy of them has been saved."""

import hashlib
from collections.abc import Iterator

from django.conf import settings

from billing.models import Utility
from billing.models.collecting import OWN_BANK, Autopay
from billing.models.upkeep import Installation, TaskRecord
from billing.services.collecting.bank_numbers import accounts_unreadable, is_readable, keys_in_use
from billing.services.common.naming import named
from billing.services.common.task_records import UNREAD_BANKS
from billing.services.health.problem import Problem

# Of the oldest and of the newest, with any that a file has left out. A city's would take seconds to try.
TRIED = 50
PUT_BACK = "Put the saved key back with “ratesite load_key FILE”, and restart."
SAVE = "Run “ratesite save_key FILE”, and keep that file away from this machine and from the backups."


def keys_digest() -> str:
    """Tell the keys in use from any others, without giving them away."""
    encrypting = keys_in_use()[0]
    return hashlib.sha256(f"keys:{settings.SECRET_KEY}:{encrypting}".encode()).hexdigest()


def note_keys() -> None:
    """Record the keys that the data is first used with."""
    if not Installation.current().keys and not unreadable_accounts():
        Installation.objects.update_or_create(pk=1, defaults={"keys": keys_digest()})


def note_keys_saved() -> None:
    Installation.objects.update_or_create(pk=1, defaults={"keys": keys_digest(), "keys_are_saved": True})


def unreadable_accounts() -> set[int]:
    drafted = Autopay.objects.filter(status__in=Autopay.IN_FORCE, provider=OWN_BANK)
    ids = drafted.order_by("pk").values_list("account", flat=True)
    if not (oldest := list(ids[:TRIED])):
        return set()
    left_out = TaskRecord.objects.filter(name=UNREAD_BANKS).values_list("error", flat=True).first() or ""
    return accounts_unreadable({*oldest, *ids.reverse()[:TRIED], *map(int, left_out.split())})


def wrong_key_problems(utility: Utility, installation: Installation) -> Iterator[Problem]:
    title = "The key is not the one that this data was saved with"
    if unreadable := unreadable_accounts():
        cause = f"Autopay cannot read the bank numbers of {named(unreadable)}."
        yield Problem("key", title, f"{PUT_BACK} If it is lost, enroll them again.", cause=cause)
    elif utility.sealed_bank and not is_readable(utility.sealed_bank):
        cause = "Your own account for balanced files cannot be read."
        yield Problem("key", title, f"{PUT_BACK} Or enter it again in Utility settings.", cause=cause)
    elif installation.keys not in ("", keys_digest()):
        cause = "Links and QR codes on earlier statements may no longer open their accounts."
        what_to_do = f"{PUT_BACK} If the change was meant, save the new one with “ratesite save_key FILE”."
        yield Problem("key", title, what_to_do, cause=cause, is_urgent=False)


def unsaved_key_problems(installation: Installation) -> Iterator[Problem]:
    if settings.KEYS_ARE_IN_DATA_DIR and not installation.keys_are_saved:
        cause = "A backup does not hold it, and without it every bank draft must be authorized again."
        yield Problem("key", "No copy of the key has been saved", SAVE, cause=cause, is_urgent=False)
