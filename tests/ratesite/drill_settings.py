"""The product's own settings, with the stand-in for Stripe."""

import os

from ratesite.settings import *
from tests.stripe_stand_in import SECRET_KEY as STRIPE_SECRET_KEY  # noqa: F401

STRIPE_API = STRIPE_PAGES = os.environ["STAND_IN"]
STAFF_NEED_SECOND_FACTOR = False
