from django.conf import settings

from billing.models import Utility
from billing.services.collecting.providers.base import Provider
from billing.services.collecting.providers.pretend import Pretend


def takes_payments(utility: Utility) -> bool:
    return bool(settings.STRIPE_SECRET_KEY) or utility.is_demo


def current_provider() -> Provider | None:
    """No setting chooses the pretend one: only the demo's own database has it."""
    if settings.STRIPE_SECRET_KEY:
        from billing.services.collecting.providers.stripe_checkout import Stripe  # Slow to load.

        return Stripe()
    return Pretend() if Utility.current().is_demo else None


def provider_named(name: str) -> Provider | None:
    provider = current_provider()
    return provider if provider and provider.name == name else None
