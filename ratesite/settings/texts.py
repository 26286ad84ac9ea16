"""Twilio, which sends the texts."""

import re

from django.core.exceptions import ImproperlyConfigured

from .environment import DATA_DIR, env_text

TWILIO_ACCOUNT_SID = env_text("TWILIO_ACCOUNT_SID").strip()
TWILIO_AUTH_TOKEN = env_text("TWILIO_AUTH_TOKEN").strip()
TWILIO_FROM = re.sub(r"[\s().-]", "", env_text("TWILIO_FROM"))
if len({bool(TWILIO_ACCOUNT_SID), bool(TWILIO_AUTH_TOKEN), bool(TWILIO_FROM)}) > 1:
    raise ImproperlyConfigured("Set all of TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN and TWILIO_FROM, or none.")
if TWILIO_FROM and not re.fullmatch(r"\+[0-9]{10,15}|[0-9]{5,6}|MG[0-9a-f]{32}", TWILIO_FROM):
    raise ImproperlyConfigured(
        f"TWILIO_FROM: {TWILIO_FROM!r} is not a number such as +12025550100, a short code "
        "or a messaging service's SID."
    )
# Not read from the environment: only tests change it.
TWILIO_API = "https://api.twilio.com"
# Where the demo's texts go.
TEXT_FILE_PATH = DATA_DIR / "texts"
