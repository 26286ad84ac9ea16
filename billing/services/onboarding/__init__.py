"""Creating and updating accounts, services and all that hangs on them, many at a time."""

from billing.services.onboarding.recording import Onboarding, record_services
from billing.services.onboarding.rows import ServiceRow

__all__ = ["Onboarding", "ServiceRow", "record_services"]
