"""Stripe, and the keys to customers' bank numbers."""

from django.core.exceptions import ImproperlyConfigured

from .environment import env_text

STRIPE_SECRET_KEY = env_text("STRIPE_SECRET_KEY").strip()
STRIPE_WEBHOOK_SECRET = env_text("STRIPE_WEBHOOK_SECRET").strip()
if bool(STRIPE_SECRET_KEY) != bool(STRIPE_WEBHOOK_SECRET):
    raise ImproperlyConfigured("Set both STRIPE_SECRET_KEY and STRIPE_WEBHOOK_SECRET, or neither.")
# Not read from the environment: only tests change them.
STRIPE_API = "https://api.stripe.com"
STRIPE_PAGES = "https://checkout.stripe.com"
STRIPE_RETRIES = 2

BANK_KEYS = [key.strip() for key in env_text("BANK_KEYS").split(",") if key.strip()]
if any(len(key) < 32 for key in BANK_KEYS):
    raise ImproperlyConfigured("BANK_KEYS: each key must be at least 32 random characters.")
