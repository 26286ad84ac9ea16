"""An account's people and phones, and confirming that a phone wants texts."""

import secrets
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone, translation
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, Utility
from billing.models.contacts import Contact, TextConsent
from billing.phones import can_be_texted, stored_phone
from billing.services.common import audit
from billing.services.common.channels import consent
from billing.services.common.channels.senders import Cause, Undeliverable, current_sender
from billing.services.common.locks import lock_accounts
from billing.services.common.task_records import TEXT_SENDER, describe_error, note_failure

Step = TextConsent.Step
Texts = Contact.Texts
MOST_CONTACTS = 10
MOST_WRONG_CODES = 5
CODES_A_DAY_TO_A_PHONE = 5
CODES_A_DAY_FOR_AN_ACCOUNT = 15


def consent_words(utility: Utility) -> str:
    return _(
        "%(utility)s may text this number about bills, payments, water use and service. How often varies. "
        "Message and data rates may apply. Reply STOP to end texts."
    ) % {"utility": utility.name}


@transaction.atomic
def add_contact(account: Account, name: str, phone: str, *, actor: User) -> Contact:
    """Adding a number again gives it the new name."""
    if not (number := stored_phone(phone)):
        raise Refused(_("Give a phone number with its area code."))
    lock_accounts([account.pk])
    if account.contacts.exclude(phone=number).count() >= MOST_CONTACTS:
        raise Refused(_("An account can list %(count)s people. Remove one first.") % {"count": MOST_CONTACTS})
    contact, _is_new = account.contacts.update_or_create(
        phone=number, defaults={"name": " ".join(name.split())}
    )
    audit.record("contact.added", f"Listed {contact}.", actor=actor, account_id=account.pk)
    return contact


@transaction.atomic
def remove_contact(contact: Contact, *, actor: User) -> None:
    stop_texts(contact, actor=actor)
    if Contact.objects.filter(pk=contact.pk).delete()[0]:
        audit.record("contact.removed", f"Removed {contact}.", actor=actor, account_id=contact.account_id)


@transaction.atomic
def stop_texts(contact: Contact, *, actor: User) -> None:
    wanted = Contact.objects.filter(pk=contact.pk).exclude(texts=Texts.OFF)
    if wanted.update(texts=Texts.OFF, code_digest=""):
        _record(contact, Step.WITHDRAWN, "", actor)


def send_code(contact: Contact, *, actor: User) -> None:
    """Text a code at once, since someone waits for it. Call it outside a transaction."""
    utility = Utility.current()
    if not (sender := current_sender(utility)):
        raise Refused(_("We do not send texts."))
    code = f"{secrets.randbelow(10**6):06d}"
    with translation.override(contact.account.language):
        words = consent_words(utility)
        asking = _("Your code is %(code)s. Enter it, or reply YES, to get texts.") % {"code": code}
    if not _note_code(contact, code, words, actor):
        return
    try:
        sender.send(contact.phone, f"{asking} {words}")
    except Undeliverable as error:
        consent.note_undeliverable(contact.phone, error)
        why = _("We cannot text that number. Is it a mobile phone?")
        raise Refused(_has_stopped() if error.cause is Cause.STOPPED else why) from None
    except OSError as error:
        note_failure(TEXT_SENDER, describe_error(error))
        raise Refused(_("We could not send the text. Please try again in a few minutes.")) from None


def confirm_code(contact: Contact, typed: str, *, actor: User) -> None:
    """Turn texts on. A wrong code is counted, so call it outside a transaction."""
    fresh = Contact.objects.filter(
        pk=contact.pk,
        texts=Texts.CONFIRMING,
        code_sent_at__gt=timezone.now() - consent.CODE_LASTS,
        wrong_codes__lt=MOST_WRONG_CODES,
    )
    # Counted first, so that tries at the same moment cannot pass the limit.
    is_open = fresh.update(wrong_codes=F("wrong_codes") + 1)
    contact.refresh_from_db()
    if contact.texts == Texts.ON:
        return
    if not is_open:
        raise Refused(_("That code no longer works. Please send a new one."))
    if not constant_time_compare(_digest(contact, "".join(typed.split())), contact.code_digest):
        raise Refused(_("That is not the code that we sent."))
    with transaction.atomic():
        consent.note_confirmed(contact, f"Entered the code. {consent_words(Utility.current())}", actor=actor)


@transaction.atomic
def _note_code(contact: Contact, code: str, words: str, actor: User) -> bool:
    """Return whether the code is needed."""
    lock_accounts([contact.account_id])
    contact.refresh_from_db()
    if contact.texts == Texts.ON:
        return False
    if not can_be_texted(contact.phone):
        raise Refused(_("We text only numbers in the United States and Canada."))
    if consent.has_stopped(contact.phone):
        raise Refused(_has_stopped())
    asked = TextConsent.objects.filter(step=Step.ASKED, recorded_at__gt=timezone.now() - timedelta(days=1))
    if (
        asked.filter(phone=contact.phone).count() >= CODES_A_DAY_TO_A_PHONE
        or asked.filter(account=contact.account_id).count() >= CODES_A_DAY_FOR_AN_ACCOUNT
    ):
        raise Refused(_("We have sent too many codes today. Please try again tomorrow."))
    contact.texts = Texts.CONFIRMING
    contact.code_digest = _digest(contact, code)
    contact.code_sent_at = timezone.now()
    contact.wrong_codes = 0
    contact.save()
    _record(contact, Step.ASKED, words, actor)
    return True


def _has_stopped() -> str:
    return _("That phone has replied STOP. To get texts again, reply START to our last text.")


def _digest(contact: Contact, code: str) -> str:
    return salted_hmac("text code", f"{contact.phone} {code}", algorithm="sha256").hexdigest()


def _record(contact: Contact, step: str, words: str, actor: User) -> None:
    TextConsent.objects.create(
        account_id=contact.account_id, phone=contact.phone, step=step, words=words, recorded_by=actor
    )
