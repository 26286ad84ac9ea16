"""The pause after a restore. Until staff end it, the books may lack payments that were really made."""

from billing.errors import Refused
from billing.models.recovery import open_recovery

PAUSED = (
    "A backup was restored, so nobody is debited, charged late, sent a notice or shut off yet. "
    "First go through “After a restore”, on Today."
)


def is_recovering() -> bool:
    return open_recovery.first() is not None


def refuse_while_recovering() -> None:
    if is_recovering():
        raise Refused(PAUSED)
