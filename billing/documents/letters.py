from collections.abc import Iterable

from django.utils import translation

from billing.documents.content import address_lines
from billing.documents.typesetting import typeset_letters
from billing.metering.dates import spoken
from billing.models import Utility
from billing.models.outbox import Delivery
from billing.models.past_due import Notice
from billing.templatetags.ratesite import day


def notices_pdf(notices: Iterable[Notice], *, two_sided: bool) -> bytes:
    """Every copy of each, with the words that it was made with."""
    letters = [
        {
            "to": [" ".join(letter["name"].split()), *address_lines(letter["address"])],
            "date": spoken(notice.dated_on),
            "about": letter["about"],
            "sections": letter["sections"],
        }
        for notice in notices
        for letter in notice.letters
    ]
    return typeset_letters(letters, Utility.current(), two_sided=two_sided)


def messages_pdf(deliveries: Iterable[Delivery]) -> bytes:
    """One letter for each, with the words that it was written with."""
    letters = []
    for delivery in deliveries:
        account = delivery.mail.account
        with translation.override(account.language):
            dated = day(delivery.sent_at)
        section = {"language": account.language, "title": delivery.subject, "text": delivery.body}
        to = [" ".join(account.name.split()), *address_lines(delivery.address)]
        letters.append({"to": to, "date": dated, "about": account.number, "sections": [section]})
    return typeset_letters(letters, Utility.current(), two_sided=False)
