"""The product's settings, with scratch data and tasks run in line."""

import atexit
import os
import shutil
import tempfile

if "RATESITE_TEST_DIR" not in os.environ:
    os.environ["RATESITE_TEST_DIR"] = tempfile.mkdtemp(prefix="ratesite-test-")
    atexit.register(shutil.rmtree, os.environ["RATESITE_TEST_DIR"], ignore_errors=True)
os.environ["DATA_DIR"] = os.environ["RATESITE_TEST_DIR"]
os.environ["TIME_ZONE"] = "America/Los_Angeles"
# Playwright keeps an event loop running in the test's thread.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"

from ratesite.settings import *

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that threads and child processes share it as they do in use.
    DATABASES["default"]["TEST"] = {"NAME": os.path.join(os.environ["DATA_DIR"], "test.sqlite3")}
DATABASES["default"]["CONN_MAX_AGE"] = 0

CELERY_TASK_ALWAYS_EAGER = True
CELERY_TASK_EAGER_PROPAGATES = True
STAFF_NEED_SECOND_FACTOR = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Tests empty the cache, to forget rate limits.
SESSION_ENGINE = "ratesite.sessions"
