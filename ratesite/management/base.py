from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from billing.errors import Refused
from billing.management.base import BillingCommand
from ratesite.settings.environment import DATA_DIR


class OperatorCommand(BillingCommand):
    """Fails as the billing commands do, but runs on a database that is not set up yet."""

    needs_tables = False


@contextmanager
def sole_use_of_data() -> Iterator[None]:
    lock = FileLock(DATA_DIR / "serve.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise Refused(f"Ratesite is already serving the data in {DATA_DIR}; stop it first.") from None
    try:
        yield
    finally:
        lock.release()
