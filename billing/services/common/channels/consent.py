"""What a phone's own replies, and the carriers, say about texting it. It holds for every account."""

import re
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from billing.logins.models import User
from billing.models.contacts import Contact, TextConsent
from billing.services.common.channels.senders import Cause, Reply, Undeliverable

Step = TextConsent.Step
Texts = Contact.Texts
CODE_LASTS = timedelta(hours=24)
# The first two stop texts wherever they stand in a reply, and the others if they begin it.
STOP = re.compile(
    r"\b(stop|unsubscribe)\b|^(stopall|cancel|end|quit|revoke|opt ?out|alto|parar|pare|cancelar|baja)\b"
)
START = ("start", "unstop", "comenzar")
YES = ("yes", "y", "si", "sí")


def has_stopped(phone: str) -> bool:
    steps = TextConsent.objects.filter(phone=phone, step__in=(Step.STOPPED, Step.RESTARTED))
    return steps.order_by("pk").values_list("step", flat=True).last() == Step.STOPPED


@transaction.atomic
def hear_reply(reply: Reply) -> None:
    """Act on STOP, START and YES. Anything else is ignored, since nobody reads replies."""
    said = " ".join(re.findall(r"\w+", reply.words.lower()))
    words = reply.words[:200].replace("\x00", "")
    if STOP.search(said):
        _stop(reply.phone, words)
        return
    if said in (*START, *YES) and has_stopped(reply.phone):
        TextConsent.objects.create(phone=reply.phone, step=Step.RESTARTED, words=words)
        Contact.objects.filter(phone=reply.phone, texts=Texts.STOPPED).update(texts=Texts.ON)
    elif said in (*START, *YES):
        asked = Q(texts=Texts.CONFIRMING, code_sent_at__gt=timezone.now() - CODE_LASTS)
        # Only the last request, which is the one that the reply answers.
        if contact := Contact.objects.filter(asked, phone=reply.phone).order_by("code_sent_at").last():
            note_confirmed(contact, f"Replied: {words}", actor=None)


def note_confirmed(contact: Contact, words: str, *, actor: User | None) -> None:
    Contact.objects.filter(pk=contact.pk).update(texts=Texts.ON, code_digest="")
    TextConsent.objects.create(
        account_id=contact.account_id,
        phone=contact.phone,
        step=Step.CONFIRMED,
        words=words,
        recorded_by=actor,
    )


@transaction.atomic
def note_undeliverable(phone: str, failure: Undeliverable) -> None:
    if failure.cause is Cause.STOPPED:
        _stop(phone, str(failure))
    elif failure.cause is Cause.BAD_NUMBER:
        texted = Contact.objects.filter(phone=phone, texts__in=(Texts.ON, Texts.CONFIRMING))
        if texted.update(texts=Texts.UNREACHABLE):
            TextConsent.objects.create(phone=phone, step=Step.UNREACHABLE, words=str(failure))


def _stop(phone: str, words: str) -> None:
    contacts = Contact.objects.filter(phone=phone)
    contacts.filter(texts=Texts.ON).update(texts=Texts.STOPPED)
    # START must not turn on what was never confirmed.
    contacts.filter(texts=Texts.CONFIRMING).update(texts=Texts.OFF, code_digest="")
    if not has_stopped(phone):
        TextConsent.objects.create(phone=phone, step=Step.STOPPED, words=words)
