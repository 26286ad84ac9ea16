"""What can be wrong with a file."""

from collections.abc import Sequence


class FileRefused(Exception):
    """The file as a whole cannot be read. `option` names the option that would settle it, if one would."""

    def __init__(
        self, cause: str, *, option: str = "", advice: str = "", choices: Sequence[str] = ()
    ) -> None:
        super().__init__(f"{cause} {advice}".strip())
        self.cause = cause
        self.option = option
        # The answers, where the file itself supplies them.
        self.choices = list(choices)


class BadValue(ValueError):
    """One cell cannot be read."""


class NoValue(BadValue):
    """The cell holds what a database or spreadsheet writes for nothing."""


def quoted(text: str) -> str:
    """A cell's text, short and printable enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
