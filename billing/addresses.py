"""US postal addresses: their parts, their one-line form, and when two of them name the same place."""

import re
from functools import lru_cache
from typing import NamedTuple

_STATES = """
Alabama AL, Alaska AK, Arizona AZ, Arkansas AR, California CA, Colorado CO, Connecticut CT, Delaware DE,
District of Columbia DC, Florida FL, Georgia GA, Hawaii HI, Idaho ID, Illinois IL, Indiana IN, Iowa IA,
Kansas KS, Kentucky KY, Louisiana LA, Maine ME, Maryland MD, Massachusetts MA, Michigan MI,
Minnesota MN, Mississippi MS, Missouri MO, Montana MT, Nebraska NE, Nevada NV, New Hampshire NH,
New Jersey NJ, New Mexico NM, New York NY, North Carolina NC, North Dakota ND, Ohio OH, Oklahoma OK,
Oregon OR, Pennsylvania PA, Rhode Island RI, South Carolina SC, South Dakota SD, Tennessee TN, Texas TX,
Utah UT, Vermont VT, Virginia VA, Washington WA, West Virginia WV, Wisconsin WI, Wyoming WY,
American Samoa AS, Guam GU, Northern Mariana Islands MP, Puerto Rico PR, Virgin Islands VI
"""
STATE_NAMES = {each.strip()[:-3].upper(): each.strip()[-2:] for each in _STATES.split(",")}
# The last three are for military mail.
STATES = frozenset({*STATE_NAMES.values(), "AA", "AE", "AP"})
SHORT_WORDS = {
    **{"street": "st", "avenue": "ave", "road": "rd", "drive": "dr", "lane": "ln", "court": "ct"},
    **{"boulevard": "blvd", "place": "pl", "circle": "cir", "highway": "hwy", "terrace": "ter"},
    **{"north": "n", "south": "s", "east": "e", "west": "w", "parkway": "pkwy", "trail": "trl"},
}
# An import looks at each address of a batch several times.
REMEMBERED = 8192
UNIT_WORDS = ("apt", "apartment", "unit", "ste", "suite")
ZIP_CODE = re.compile(r"([0-9]{5})(?:[- ]?([0-9]{4}))?")
_TOWN = re.compile(r"(?:(.*), *)?([^,]+?),? +([A-Za-z]{2})(?:,? +([0-9]{5}(?:-[0-9]{4})?))?")
_UNIT = re.compile(rf"(.+?),? +((?:(?:{'|'.join(UNIT_WORDS)}|lot)\.? +#?|# *)[\w-]{{1,12}})", re.IGNORECASE)


class PostalAddress(NamedTuple):
    street: str = ""
    unit: str = ""
    city: str = ""
    state: str = ""
    zip_code: str = ""

    @classmethod
    @lru_cache(maxsize=REMEMBERED)
    def parse(cls, text: str) -> "PostalAddress":
        """What is not plainly a unit, city, state or ZIP code stays in the street, so nothing is lost."""
        street = ", ".join(" ".join(line.split()).strip(",") for line in text.splitlines() if line.strip())
        unit = city = state = zip_code = ""
        town = _TOWN.fullmatch(street)
        if (
            town
            and town[1]
            and town[3].upper() in STATES
            and (town[4] or _is_plainly_a_state(street, town[3]))
        ):
            street, city, state, zip_code = town[1], town[2].strip(), town[3].upper(), town[4] or ""
        if with_unit := _UNIT.fullmatch(street):
            street, unit = with_unit.groups()
        return cls(street, unit, city, state, zip_code)

    @property
    def first_line(self) -> str:
        is_bare = self.unit and not _UNIT.fullmatch(f"- {self.unit}")
        return " ".join(
            filter(None, (self.street, f"#{self.unit}" if is_bare and " " not in self.unit else self.unit))
        )

    @property
    def last_line(self) -> str:
        return ", ".join(filter(None, (self.city, f"{self.state} {self.zip_code}".strip())))

    @property
    def key(self) -> str:
        """The same for 12 North Main Street, Apt. 3 and 12 N MAIN ST #3."""
        return "|".join(map(_shortened, (self.street, self.unit, self.city)))[:300]

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.first_line, self.last_line)))


@lru_cache(maxsize=REMEMBERED)
def key_of(address: str) -> str:
    return PostalAddress.parse(address).key


@lru_cache(maxsize=REMEMBERED)
def _shortened(part: str) -> str:
    words = re.findall(r"[\w/]+", part.casefold())
    return " ".join(SHORT_WORDS.get(word, word) for word in words if word not in UNIT_WORDS)


def clean_state(text: str) -> str:
    """Raises ValueError with the cause."""
    state = text.strip().replace(".", "").upper()
    state = STATE_NAMES.get(state, state)
    if state and state not in STATES:
        raise ValueError(f"{text[:30]!r} is not a state's two letters, such as OR")
    return state


def clean_zip_code(text: str) -> str:
    """A spreadsheet drops New England's leading zero, which is put back. Raises ValueError with the cause."""
    text = text.strip()
    if not text:
        return ""
    found = ZIP_CODE.fullmatch(f"0{text}" if text.isdecimal() and len(text) in (4, 8) else text)
    if not found:
        raise ValueError(f"{text[:30]!r} is not a ZIP code, such as 97102 or 97102-1234")
    return "-".join(filter(None, found.groups()))


def _is_plainly_a_state(text: str, letters: str) -> bool:
    """Without a ZIP code, the end of "Rear, 5 Oak Ct" is no Connecticut."""
    return text.endswith(f", {letters}")
