from django.conf import settings
from django.db import models
from django.utils import timezone


class ApiToken(models.Model):
    """Acts as its login, with that login's accounts and roles. Only a hash of the secret is kept."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    used_on = models.DateField(null=True, editable=False)
    expires_on = models.DateField(null=True, editable=False, help_text="Its last day; empty for none.")
    revoked_at = models.DateTimeField(null=True, editable=False)
    second_factor = models.BooleanField(default=False, editable=False, help_text="Its maker had shown one.")

    class Meta:
        verbose_name = "API token"

    def __str__(self) -> str:
        return self.name


class ApiRequest(models.Model):
    """A write's answer, kept so that the same request sent again gets it, and does nothing."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=200)
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(default=0)
    answer = models.JSONField(null=True)
    made_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="key_used_once")]

    def __str__(self) -> str:
        return self.key
