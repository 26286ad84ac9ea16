import os
import threading
from contextlib import nullcontext
from copy import deepcopy
from functools import cache as cache_calls

import pytest
from django.core.cache import cache
from django.db import connection
from django.utils import translation
from hypothesis import HealthCheck, settings

from tariffs import catalog
from tests.chromium import system_chromium
from tests.ledger_guard import guard, loud_follow_ups

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
LONGEST = {"test_schema.py", "test_operations.py", "test_package.py", "test_demo.py", "test_any_order.py"}


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
    # The longest files go first, so that no worker is left to finish alone.
    items.sort(key=lambda item: item.path.name not in LONGEST)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skipped test fails in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _forget_rate_limits(settings):
    settings.CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
    cache.clear()


@pytest.fixture(autouse=True)
def _forget_compiled_tariffs():
    """They are kept by id and time of publishing, and tests that set the clock can repeat both."""
    catalog._compiled.clear()


@pytest.fixture(scope="session", autouse=True)
def _read_shipped_schedules_once():
    """Reading and checking them would be most of a usual test's time."""
    from tariffs import services

    shipped = {path.read_bytes() for path in services.SHIPPED.glob("*.yaml")}
    read = services.read_schedules
    read_once = cache_calls(read)

    def quickly(content, **options):
        return (
            deepcopy(read_once(content)) if content in shipped and not options else read(content, **options)
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(services, "read_schedules", quickly)
        yield


@pytest.fixture(autouse=True)
def _only_the_door_writes_the_ledger():
    with connection.execute_wrapper(guard):
        yield


@pytest.fixture(autouse=True)
def _follow_ups_fail_loudly(request):
    """The product keeps a payment whose follow-up fails, which would hide the fault from a test."""
    with nullcontext() if "kept_payments" in request.fixturenames else loud_follow_ups():
        yield


@pytest.fixture
def kept_payments():
    """Let a follow-up fail as it does in use."""


@pytest.fixture(autouse=True)
def _speak_english():
    """A request in Spanish leaves its language active in the thread."""
    translation.deactivate()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=system_chromium())
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, live_server, transactional_db):
    context = browser.new_context(base_url=live_server.url)
    yield context.new_page()
    context.close()


@pytest.fixture(scope="session", autouse=True)
def _flush_past_triggers():
    """SQLite empties tables between tests with DELETE, which the product's triggers refuse."""
    from django.db.backends.sqlite3.base import DatabaseOperations

    flush = DatabaseOperations.execute_sql_flush

    def without_triggers(self, statements):
        with self.connection.cursor() as cursor:
            cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
            triggers = cursor.fetchall()
        drops = [f'DROP TRIGGER "{name}"' for name, _ in triggers]
        flush(self, [*drops, *statements, *(sql for _, sql in triggers)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DatabaseOperations, "execute_sql_flush", without_triggers)
        yield


@pytest.fixture
def stripe_stand_in(settings):
    from tests.stripe_stand_in import SECRET_KEY, WEBHOOK_SECRET, StandIn

    with StandIn() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.STRIPE_SECRET_KEY = SECRET_KEY
        settings.STRIPE_WEBHOOK_SECRET = WEBHOOK_SECRET
        settings.STRIPE_API = settings.STRIPE_PAGES = server.url
        settings.STRIPE_RETRIES = 0
        yield server
        server.shutdown()
    assert server.faults == []


@pytest.fixture
def twilio(settings):
    from tests.twilio_stand_in import ACCOUNT_SID, AUTH_TOKEN, FROM, StandIn

    with StandIn() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.TWILIO_ACCOUNT_SID = ACCOUNT_SID
        settings.TWILIO_AUTH_TOKEN = AUTH_TOKEN
        settings.TWILIO_FROM = FROM
        settings.TWILIO_API = server.url
        yield server
        server.shutdown()
