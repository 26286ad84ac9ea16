from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from filelock import FileLock, Timeout

from billing.errors import Refused
from billing.management.base import BillingCommand
from ratesite.settings.environment import DATA_DIR


class OperatorCommand(BillingCommand):
    """Fails as the billing commands do, but runs on a database that is not set up yet."""

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return BaseCommand.execute(self, *args, **options)
        except Refused as refusal:
            raise CommandError(str(refusal)) from refusal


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
