"""Celery: the broker, delivery guarantees and the timetable."""

import ssl
from urllib.parse import parse_qsl, urlsplit

from celery.schedules import crontab
from kombu import Queue

from .base import TIME_ZONE
from .database import USES_SQLITE
from .environment import DATA_DIR, env

REDIS_URL = env.str("REDIS_URL", "")
# Held by the embedded worker while it lives.
EMBEDDED_WORKER_LOCK = DATA_DIR / "worker.lock"

if REDIS_URL:
    CELERY_BROKER_URL = REDIS_URL
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object] = {
        "visibility_timeout": 3600,
        "socket_timeout": 5,
        "socket_connect_timeout": 5,
    }
    # One more try, for a connection gone stale. The timetable finds work whose message was lost.
    CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0}
    if REDIS_URL.startswith("rediss://"):
        # Celery checks no certificate unless it is told to.
        _asked = {
            name: value for name, value in parse_qsl(urlsplit(REDIS_URL).query) if name.startswith("ssl_")
        }
        _checks = _asked.get("ssl_cert_reqs", "required").lower().removeprefix("cert_") != "none"
        CELERY_BROKER_USE_SSL = {
            **_asked,
            "ssl_cert_reqs": ssl.CERT_REQUIRED if _checks else ssl.CERT_NONE,
            "ssl_check_hostname": _checks,
        }
        CELERY_BROKER_URL = REDIS_URL.partition("?")[0]
else:
    _queue = DATA_DIR / "queue"
    _queue.mkdir(exist_ok=True)
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "ratesite.serving.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(_queue),
        "data_folder_out": str(_queue),
        "control_folder": str(DATA_DIR / "queue-control"),
        "polling_interval": 0.2,
    }

# What people are waiting for has a queue of its own, so that it is never behind a run's chunks or an import.
PROMPT_QUEUE = "prompt"
CELERY_TASK_QUEUES = [Queue(name, routing_key=name) for name in ("celery", PROMPT_QUEUE)]
CELERY_TASK_ROUTES = {
    f"billing.{name}": {"queue": PROMPT_QUEUE}
    for name in ("send_mail", "send_messages", "follow_payment", "charge_cards_of", "review_shut_offs")
}

# Every task is safe to repeat, so a message is acknowledged only when its work is done.
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_TASK_IGNORE_RESULT = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TIMEZONE = TIME_ZONE
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "beat-schedule")

# On SQLite a payment may wait for a chunk.
BILLING_CHUNK_SIZE = env.int("BILLING_CHUNK_SIZE", 250 if USES_SQLITE else 1000)
# A run with no finished chunk for this long has its remaining chunks queued again.
BILLING_STALL_SECONDS = env.int("BILLING_STALL_SECONDS", 60)

# Each of these catches up by itself, so a missed tick loses nothing.
CELERY_BEAT_SCHEDULE = {
    "start due cycles": {"task": "billing.start_due_cycles", "schedule": 600},
    "resume stalled runs": {"task": "billing.resume_runs", "schedule": BILLING_STALL_SECONDS / 2},
    "resume stalled imports": {"task": "billing.resume_imports", "schedule": 300},
    "sift stale marks": {"task": "billing.sift_stale_marks", "schedule": 60},
    "resume undoing": {"task": "billing.go_on_undoing", "schedule": 300},
    "forget old actions": {"task": "billing.forget_old_actions", "schedule": crontab(57, 3)},
    "count unbilled services": {"task": "billing.tally_unbilled", "schedule": crontab(40, 5)},
    "resume print files": {"task": "billing.resume_printing", "schedule": 300},
    "send mail": {"task": "billing.send_mail", "schedule": 60},
    "send texts and letters": {"task": "billing.send_messages", "schedule": 60},
    "catch up with payments": {"task": "billing.catch_up_payments", "schedule": 300},
    "finish following up payments": {"task": "billing.retry_follow_ups", "schedule": 300},
    "charge autopay cards": {"task": "billing.charge_cards", "schedule": crontab(10, "8,14,20")},
    "copy payouts": {"task": "billing.copy_payouts", "schedule": crontab(45, 5)},
    "assess fire services": {"task": "billing.assess_fire_services", "schedule": crontab(5, 3)},
    "review contracts": {"task": "billing.review_contracts", "schedule": crontab(20, 3)},
    "review billing frequency": {"task": "billing.review_frequency", "schedule": crontab(25, 3, "sun")},
    "resume impact studies": {"task": "billing.resume_studies", "schedule": 300},
    "resume journals": {"task": "billing.resume_journals", "schedule": 1200},
    "forget old requests": {"task": "billing.forget_api_requests", "schedule": crontab(55, 3)},
    "post late charges": {"task": "billing.post_late_charges", "schedule": crontab(35, 3)},
    "review past-due accounts": {"task": "billing.review_past_due", "schedule": crontab(0, 6)},
    "review shut-off orders": {"task": "billing.review_shut_offs", "schedule": 300},
    "clear old logins": {"task": "ratesite.clear_old_logins", "schedule": crontab(50, 3)},
    "compare homes": {"task": "billing.compare_homes", "schedule": crontab(5, 4)},
    "send reminders": {"task": "billing.send_reminders", "schedule": crontab(0, 9)},
    "watch usage": {"task": "billing.watch_usage", "schedule": crontab(0, 7)},
}
