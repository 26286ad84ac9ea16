from celery import shared_task
from django.utils import timezone

from billing.services.contracts import contract_reviews, fire, frequency


@shared_task(name="billing.assess_fire_services")
def assess_fire_services() -> None:
    fire.assess_fire_services(timezone.localdate())


@shared_task(name="billing.review_contracts")
def review_contracts() -> None:
    contract_reviews.review_contracts(timezone.localdate())


@shared_task(name="billing.review_frequency")
def review_frequency() -> None:
    frequency.review_frequency(timezone.localdate())
