from datetime import date, datetime, time
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from billing.errors import Refused
from billing.management.base import BillingCommand, iso_date
from billing.services.common.recovering import PAUSED
from billing.services.recovery.restores import begin_recovery


class Command(BillingCommand):
    help = "Pauses collecting after a restore by other means, such as pg_restore or a disk's snapshot."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("made_on", type=iso_date, metavar="DATE", help="The day of that backup.")

    def handle(self, *args: Any, made_on: date, **options: Any) -> None:
        today = timezone.localdate()
        if made_on > today:
            raise Refused(f"{made_on} is in the future.")
        begin_recovery(timezone.make_aware(datetime.combine(made_on, time())), today=today)
        self.stdout.write(PAUSED)
