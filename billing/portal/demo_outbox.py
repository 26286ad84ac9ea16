"""The demo's texts and emails, which reach nobody."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from email import message_from_bytes, policy
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from billing.logins.actors import actor
from billing.models import Utility
from billing.models.contacts import Contact
from billing.phones import shown_phone
from billing.portal.form_pages import press_button
from billing.portal.lookup import customer_page, owned_ids
from billing.services.common.channels.consent import hear_reply
from billing.services.common.channels.senders import Reply

SHOWN = 40
FILES_READ = 100
# Django's file backend puts this after each email.
BETWEEN_EMAILS = b"\n" + b"-" * 79 + b"\n"


class Message(NamedTuple):
    at: datetime
    to: str
    subject: str
    body: str


@customer_page
def outbox(request: HttpRequest) -> HttpResponse:
    if not Utility.current().is_demo:
        raise Http404
    own = Contact.objects.filter(account__in=owned_ids(request)).order_by("pk")
    if phone := own.filter(phone=request.POST.get("phone", "")[:20]).values_list("phone", flat=True).first():
        reply = Reply(phone, request.POST.get("words", ""))
        press_button(request, lambda: hear_reply(reply), _("We have your reply."))
        return redirect("portal:demo_outbox")
    is_all = "all" in request.GET or actor(request).is_staff
    addresses = {actor(request).email, *(each.shown_phone for each in own)}
    sent = (each for each in [*_texts(), *_emails()] if is_all or each.to in addresses)
    context = {
        "sent": sorted(sent, reverse=True)[:SHOWN],
        "is_all": is_all,
        "contacts": own,
    }
    return render(request, "portal/demo_outbox.html", context)


def _latest(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern), key=lambda path: path.stat().st_mtime)[-FILES_READ:]


def _texts() -> Iterator[Message]:
    for path in _latest(settings.TEXT_FILE_PATH, "*.json"):
        text = json.loads(path.read_text())
        yield Message(datetime.fromisoformat(text["at"]), shown_phone(text["to"]), "", text["body"])


def _emails() -> Iterator[Message]:
    for path in _latest(Path(settings.EMAIL_FILE_PATH), "*.log"):
        # The last piece is empty, or is still being written.
        for source in path.read_bytes().split(BETWEEN_EMAILS)[:-1]:
            email = message_from_bytes(source, policy=policy.default)
            at = parsedate_to_datetime(email["Date"])
            yield Message(
                at if at.tzinfo else at.replace(tzinfo=UTC),
                email["To"],
                email["Subject"],
                email.get_content(),
            )
