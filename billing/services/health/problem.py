from datetime import datetime
from typing import NamedTuple

from billing.services.common.naming import spoken_moment


class Problem(NamedTuple):
    # One word, for a monitor.
    subject: str
    title: str
    what_to_do: str
    since: datetime | None = None
    cause: str = ""
    # Otherwise it is a risk that only an administrator hears of, and that no monitor is told of.
    is_urgent: bool = True
    # The name of the office's page that helps.
    page: str = ""

    @property
    def began(self) -> str:
        return f"Since {spoken_moment(self.since)}." if self.since else ""

    def __str__(self) -> str:
        return " ".join(filter(None, [f"{self.title}.", self.began, self.cause, self.what_to_do]))


def as_sentence(text: str) -> str:
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."
