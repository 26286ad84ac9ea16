"""Puts the pricing engine's complaints about an input into the reader's language."""

import re
from collections.abc import Iterable

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from tariffs.catalog import published_versions
from tariffs.engine import Version


def in_readers_words(complaint: str) -> str:
    """The engine speaks English, and so does a tariff's own check. One not known here gets general words."""
    known = {
        r"missing.*": _("This field is needed for that bill."),
        r"(?P<value>.*) is not a number, or has too many digits": _(
            "%(value)s is not a number, or has too many digits"
        ),
        r"(?P<value>.*) is not a whole number": _("%(value)s is not a whole number"),
        r"(?P<value>.*) is less than (?P<limit>\S+)": _("%(value)s is less than %(limit)s"),
        r"(?P<value>.*) is more than (?P<limit>\S+)": _("%(value)s is more than %(limit)s"),
        r"(?P<day>\S+) must be after the start, (?P<start>\S+)": _(
            "%(day)s must be after the start, %(start)s"
        ),
        r"a period has at most (?P<days>\S+) days": _("a period has at most %(days)s days"),
        r"(?P<day>\S+) is before the schedule's first rates, of (?P<first>\S+)": _(
            "%(day)s is before the schedule's first rates, of %(first)s"
        ),
    }
    for pattern, words in known.items():
        if found := re.fullmatch(pattern, complaint):
            return words % found.groupdict()
    return complaint if get_language() == "en" else _("We cannot work out a bill with this. Please check it.")


def with_labels(message: str) -> str:
    """Put a pricing message into the words of the forms, whichever published rates it is about."""
    if "_" not in message and ": " not in message:
        return message
    return without_code_names(
        message, [each for versions in published_versions().values() for each in versions]
    )


def without_code_names(message: str, versions: Iterable[Version]) -> str:
    """Put labels in place of the names by which formulas know inputs and tables."""
    labels: dict[str, str] = {}
    for version in versions:
        labels |= {item.known_as: item.label for item in version.inputs.values()}
        for section, key in (("tables", "name"), ("charges", "code")):
            items = version.definition.get(section, ())
            labels |= {
                item[key]: item["label"] for item in items if "label" in item and item[key] not in labels
            }

    def label(name: re.Match[str]) -> str:
        return labels.get(name[0], name[0])

    # A name of one word, such as `usage`, is a plain word too unless it heads a complaint.
    worded = re.sub(r"\b[A-Za-z]\w*(?:_\w*|(?=: ))", label, message)
    worded = re.sub(r"(.*) has no row in the table (.*)", r"\1 has no figure under “\2”.", worded)
    return re.sub(r": missing\b", " is missing", worded)
