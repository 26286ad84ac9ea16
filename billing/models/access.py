from django.conf import settings
from django.db import models
from django.utils import timezone

from billing.models.customers import Account


class PendingAccess(models.Model):
    """Access that waits for an email address's holder: an owner's invitation, or a claim made at sign-up."""

    account = models.ForeignKey(Account, models.CASCADE, related_name="pending_accesses")
    email = models.EmailField("email", db_index=True)
    invited_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, null=True, blank=True, related_name="+"
    )
    signup_code = models.CharField(
        max_length=20, blank=True, help_text="The code that a claim was made with."
    )
    language = models.CharField(max_length=5, default="en", db_default="en", help_text="Of the sign-up.")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.email
