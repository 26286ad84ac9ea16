"""The checks. They see only what a person could, through `window`, and import nothing of the product's."""

from typing import NamedTuple


class Breach(NamedTuple):
    words: str
    # The last moment of the history that led to it.
    moment: int


def require(is_kept, whom, words):
    """Note the first broken promise to a customer, or to the town. The day goes on."""
    if not is_kept and not whom.breach:
        town = getattr(whom, "town", whom)
        whom.breach = Breach(f"Broken promise on {town.today}: {words}", town.moment)
