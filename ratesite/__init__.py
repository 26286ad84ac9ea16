from ratesite import systems  # noqa: F401  # isort: skip
from billing.moved import keep_old_paths_working
from ratesite.celery import app as celery_app

__all__ = ["celery_app"]

keep_old_paths_working()
