"""The leak alerts that customers and staff see. `leak_watch` raises and ends them."""

from django.db.models import QuerySet
from django.utils import timezone

from billing.models import Account
from billing.models.alerts import LeakAlert


def open_alerts(account: Account) -> QuerySet[LeakAlert]:
    """Leaks that are still running and that the customer has not put aside, newest first."""
    running = LeakAlert.objects.filter(service__account=account, ended_on=None, dismissed_at=None)
    return running.select_related("service").order_by("-pk")


def dismiss_alert(alert: LeakAlert) -> None:
    """The episode stays open, so that the same leak is not announced again."""
    LeakAlert.objects.filter(pk=alert.pk, dismissed_at=None).update(dismissed_at=timezone.now())
