import logging
import time
from collections.abc import Callable
from threading import Thread
from typing import Any

from django.core.management.base import CommandParser
from django.db import connection

from billing.management.base import BillingCommand
from billing.services.health.keys import note_keys
from billing.services.health.warning import Watch
from ratesite.backups.nightly import tend_backups

logger = logging.getLogger(__name__)
ROUND_SECONDS = 300


class Command(BillingCommand):
    help = (
        "Makes and proves the nightly backups, and mails the admins what needs a person. "
        "It needs no worker, and serve runs it by itself."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--once", action="store_true", help="Do what is due now, and stop.")

    def handle(self, *args: Any, once: bool, **options: Any) -> None:
        note_keys()
        watch = Watch()
        if once:
            tend_backups()
            watch.look()
            return
        # A long backup must not silence the watch.
        Thread(target=_repeat, args=[tend_backups], daemon=True).start()
        # After a restart, the tasks get their turn to catch up first.
        time.sleep(ROUND_SECONDS)
        _repeat(watch.look)


def _repeat(work: Callable[[], None]) -> None:
    while True:
        try:
            work()
        except Exception:
            logger.exception("A round of upkeep failed.")
        connection.close()
        time.sleep(ROUND_SECONDS)
