from celery import shared_task
from django.utils import timezone

from billing.services.meters.comparisons import refresh_typical_use


@shared_task(name="billing.compare_homes")
def compare_homes() -> None:
    refresh_typical_use(timezone.localdate())
