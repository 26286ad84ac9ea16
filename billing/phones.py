"""Reads phone numbers as people type them, and writes them as people read them."""

import phonenumbers
from phonenumbers import PhoneNumber, PhoneNumberFormat

# A text to any other country can cost dollars, which thieves make use of.
TEXTED_REGIONS = ("US", "CA", "PR", "VI", "GU", "AS", "MP")


def read_phone(typed: str) -> PhoneNumber | None:
    """Return the number, or None if no phone can have it. One with no country code is American."""
    try:
        number = phonenumbers.parse(typed, "US")
    except phonenumbers.NumberParseException:
        return None
    return number if phonenumbers.is_valid_number(number) else None


def stored_phone(typed: str) -> str:
    """Return the number in E.164 form, or "" if it is none."""
    number = read_phone(typed)
    return phonenumbers.format_number(number, PhoneNumberFormat.E164) if number else ""


def shown_phone(typed: str) -> str:
    """Write a number as (202) 555-0123. Anything else comes back as it is."""
    if not (number := read_phone(typed)):
        return typed
    form = PhoneNumberFormat.NATIONAL if number.country_code == 1 else PhoneNumberFormat.INTERNATIONAL
    return phonenumbers.format_number(number, form)


def can_be_texted(phone: str) -> bool:
    number = read_phone(phone)
    return number is not None and phonenumbers.region_code_for_number(number) in TEXTED_REGIONS
