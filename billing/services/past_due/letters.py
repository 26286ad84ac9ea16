"""A notice's copies: who gets one, and its words in each language."""

from datetime import date
from decimal import Decimal
from typing import TypedDict

from django.conf import settings
from django.utils import timezone, translation
from django.utils.formats import date_format

from billing.models import Utility
from billing.models.past_due import BLANK, LANGUAGES, Notice, NoticeWording, Step, month_and_day
from billing.money import format_money, to_cents
from billing.services.common.mailing_addresses import seasonal_addresses
from billing.services.past_due.presets import additions
from billing.services.past_due.rules import DAY, Rules
from billing.services.past_due.situations import Situation

Kind = NoticeWording.Kind
# Django has no dates in Tagalog, whose readers use the English ones.
DATE_LANGUAGES = {"zh": "zh-hans", "tl": "en"}
OCCUPANT = "Occupant"


class Section(TypedDict):
    language: str
    title: str
    text: str


class Letter(TypedDict):
    name: str
    address: str
    about: str
    sections: list[Section]


class Writer:
    def __init__(self, rules: Rules) -> None:
        self._policy = rules.policy
        self._utility = Utility.current()
        self._wordings = {(each.kind, each.language): each for each in NoticeWording.objects.all()}
        fees = (rules.steps[kind].fee for kind in (Step.SHUT_OFF, Step.RECONNECT))
        total = sum((fee.amount for fee in fees if fee), Decimal(0))
        self._fees = total if rules.policy.fee_cap is None else min(total, rules.policy.fee_cap)

    def letters(self, kind: str, situation: Situation, shut_off_on: date | None) -> list[Letter]:
        """The customer's comes first. A door hanger is for whoever comes home, so it names nobody."""
        account = situation.account
        place = situation.service.address

        def letter(name: str, address: str, *kinds: str) -> Letter:
            wanted = [account.language, *(code for code in LANGUAGES if code in self._policy.languages)]
            languages = [account.language] if kind == Step.REMINDER else dict.fromkeys(wanted)
            sections = [
                self._section(each, language, situation, shut_off_on)
                for language in languages
                for each in kinds
            ]
            about = place if kind == Step.HANGER else f"{account.number}\n{account.name}\n{place}"
            return Letter(name=name, address=address, about=about, sections=sections)

        if kind == Step.HANGER:
            return [letter(OCCUPANT, place, kind, *[Kind.TENANTS] * situation.facts.has_occupants)]
        letters = [letter(account.name, account.address or place, kind)]
        away = seasonal_addresses([account.pk], timezone.localdate()) if kind == Step.NOTICE else {}
        letters += [letter(account.name, address, kind) for address in away.values()]
        if kind == Step.NOTICE and situation.facts.has_occupants:
            letters.append(letter(OCCUPANT, place, kind, Kind.TENANTS))
        premises = situation.service.premises
        if kind == Step.NOTICE and premises and premises.owner and premises.owner != account:
            is_copied = self._policy.copy_to_landlord or premises.owner_gets_copies
            if is_copied and premises.owner.address:
                letters.append(letter(premises.owner.name, premises.owner.address, kind))
        return letters

    def lacks_hours(self, notice: Notice) -> bool:
        """Whether it was made before the office's hours were given or changed, and the process needs them."""
        section = notice.letters[0]["sections"][0]
        is_needed = self._policy.gives_office and notice.kind == Step.NOTICE
        return is_needed and self._hours_in(section["language"]) not in section["text"]

    def _hours_in(self, language: str) -> str:
        return (language == "es" and self._utility.office_hours_es) or self._utility.office_hours

    def _section(self, kind: str, language: str, situation: Situation, shut_off_on: date | None) -> Section:
        wording = self._wordings.get((kind, language)) or self._wordings[kind, "en"]
        with translation.override(DATE_LANGUAGES.get(language, language)):
            pattern = "F j, Y" if translation.get_language() == "en" else "DATE_FORMAT"
            blanks = {
                "name": situation.account.name,
                "account": situation.account.number,
                "address": " ".join(situation.service.address.split()),
                "amount": format_money(situation.position.cents),
                "pay_by": date_format(shut_off_on - DAY, pattern) if shut_off_on else "",
                "shut_off": date_format(shut_off_on, pattern) if shut_off_on else "",
                "fee": format_money(to_cents(self._fees)),
                "utility": self._utility.name,
                "phone": self._utility.phone,
                "website": settings.SITE_URL,
            }
            added = self._additions(blanks, wording.language) if kind in (Kind.NOTICE, Kind.HANGER) else []
        whole = "\n".join([wording.text.replace("\r\n", "\n").strip(), *added])
        title, text = (
            BLANK.sub(lambda found: blanks.get(found[1], ""), each) for each in (wording.title, whole)
        )
        return Section(language=wording.language, title=title, text=text.strip())

    def _additions(self, blanks: dict[str, str], language: str) -> list[str]:
        """Return the sentences that the process requires whatever the wording says, and add their blanks."""
        policy = self._policy
        utility = self._utility
        wanted = []
        if policy.winter_from:
            wanted.append("winter")
            for name in ("winter_from", "winter_through"):
                day = date(2023, *month_and_day(getattr(policy, name)))
                blanks[name] = date_format(day, "MONTH_DAY_FORMAT")
        if policy.gives_office:
            blanks["office"] = ", ".join((utility.office_address or utility.address).strip().splitlines())
            blanks["hours"] = self._hours_in(language)
            wanted += [name for name in ("office", "hours") if blanks[name]]
        return [additions()[language][name] for name in wanted]


def office_warning(rules: Rules | None, utility: Utility) -> str:
    """Say so if the process wants the office's address and hours on a notice, and one is missing."""
    has_both = utility.office_hours and (utility.office_address or utility.address.strip())
    if not rules or not rules.policy.gives_office or has_both:
        return ""
    return (
        "Your shut-off notices must give the office's address and hours, and do not. Send none, and shut "
        "nobody off, until an administrator gives them under Setup, in Utility settings."
    )
