from celery import shared_task
from django.utils import timezone

from billing.services.insight import impact


@shared_task(name="billing.study_impact")
def study_impact(*, study_id: int, attempt: int) -> None:
    impact.run_study(study_id, attempt)


@shared_task(name="billing.resume_studies")
def resume_studies() -> None:
    impact.resume_studies(timezone.now())
