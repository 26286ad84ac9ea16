"""What recording a batch of meter data did."""

from dataclasses import dataclass, field

from billing.errors import Refused
from billing.models import Correction


@dataclass
class Recorded:
    added: int = 0
    unchanged: int = 0
    corrected: int = 0
    # Each refused row's index in the batch, and why. The other rows were recorded.
    refused: list[tuple[int, str]] = field(default_factory=list)
    # Set if issued bills were marked stale.
    correction: Correction | None = None
    # The refused rows that staff could confirm.
    doubtful: set[int] = field(default_factory=set)

    def raise_if_refused(self) -> None:
        if self.refused:
            raise Refused(self.refused[0][1])
