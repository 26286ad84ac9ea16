"""gunicorn's settings: `gunicorn -c python:ratesite.webserver`."""

import gc

from django.urls import get_resolver

from ratesite.settings.environment import env_number

wsgi_app = "ratesite.wsgi"
workers = env_number("WEB_CONCURRENCY", 2)
# With threads, a slow upload or a wait for the database's write lock holds up no one else.
threads = 4
worker_class = "ratesite.serving.web_worker.FairWorker"
control_socket_disable = True
# Django decides which proxy to believe, from TRUSTED_PROXIES.
secure_scheme_headers: dict[str, str] = {}
logconfig_dict = {
    "formatters": {"json": {"()": "ratesite.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    # The access log names visitors and paths; the product writes its own.
    "loggers": {name: {"level": "WARNING"} for name in ("gunicorn.error", "gunicorn.access")},
}


def post_worker_init(worker: object) -> None:
    """Spares each full collection of garbage a pass over all that was imported, which stalls a page."""
    get_resolver().reverse_dict  # noqa: B018  (it imports every view)
    gc.freeze()
