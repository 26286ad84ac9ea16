from celery import shared_task
from django.utils import timezone

from billing.imports import uploads


@shared_task(name="billing.import_upload")
def import_upload(*, upload_id: int, attempt: int) -> None:
    uploads.run_upload(upload_id, attempt, today=timezone.localdate())


@shared_task(name="billing.resume_imports")
def resume_imports() -> None:
    uploads.resume_uploads(timezone.now())
