from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore

from billing.services.customers.access import forget_old_pending_access


@shared_task(name="ratesite.clear_old_logins")
def clear_old_logins() -> None:
    SessionStore.clear_expired()
    forget_old_pending_access()
