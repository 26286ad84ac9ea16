from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from billing.errors import Refused
from billing.management.base import BillingCommand
from billing.models import Utility
from billing.models.upkeep import Installation
from billing.services.health.keys import wrong_key_problems
from ratesite.settings.environment import DATA_DIR


class OperatorCommand(BillingCommand):
    """Fails as the billing commands do, but runs on a database that is not set up yet."""

    needs_tables = False

    def warn_of_wrong_key(self) -> None:
        for problem in wrong_key_problems(Utility.current(), Installation.current()):
            self.stderr.write(f"Warning: {problem}", style_func=self.style.WARNING)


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
