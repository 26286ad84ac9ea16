"""Matches a choice as people type it: in any case, and a meter size in any usual spelling."""

import re
from collections.abc import Sequence
from functools import lru_cache

from .numbers import Exact, from_text

INCHES = re.compile(r"""\s*(?:"|''|”|″|-?\s?inch(?:es)?\b|in\b\.?)""")
SIZE = re.compile(r"(?:(\d{1,3})[\s_|-]+)?(\d{1,2})/([1-9]\d?)|\d{1,3}(?:\.\d{1,4})?|\.\d{1,4}", re.ASCII)
GLYPHS = str.maketrans({"½": " 1/2", "¾": " 3/4", "¼": " 1/4", "⅝": " 5/8"})


@lru_cache(maxsize=256)
def inches(text: str) -> Exact | None:
    found = SIZE.fullmatch(INCHES.sub("", text[:40].lower().translate(GLYPHS)).strip())
    if not found:
        return None
    whole, top, bottom = found.groups()
    return int(whole or 0) + Exact(int(top), int(bottom)) if top else from_text(found.group())


def meter_size(text: str) -> str | None:
    """`1 1/2"`, `1_1/2"`, `1|1/2"` and `1.5` are all `1-1/2`."""
    size = inches(text)
    if size is None:
        return None
    whole, part = divmod(size, 1)
    return f"{whole}-{part}" if whole and part else str(size)


def loosely(text: str) -> str:
    return meter_size(text) or re.sub(r"[\s_-]+", "_", text.strip().casefold())


def spellings(choices: Sequence[str]) -> dict[str, str]:
    """The choice for each loose spelling that can mean only one."""
    found: dict[str, list[str]] = {}
    for choice in choices:
        found.setdefault(loosely(choice), []).append(choice)
    result = {spelling: matches[0] for spelling, matches in found.items() if len(matches) == 1}
    for choice in choices:
        # A 5/8 x 3/4 meter is a 5/8 meter with wider threads.
        first, *others = re.split(r"x|by", choice.lower())
        if len(others) == 1 and meter_size(others[0]) and (size := meter_size(first)) and size not in found:
            result.setdefault(size, choice)
    for word, other in (("yes", "true"), ("no", "false"), ("true", "yes"), ("false", "no")):
        if word in result and other not in found:
            result[other] = result[word]
    return result


def smaller_inches(size: str) -> Exact | None:
    """Read a meter's size, which for one such as 5/8 x 3/4 is the first of the two."""
    return inches(size.lower().partition("x")[0].strip())
