"""A long list, a page at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from django.http import HttpRequest

Row = TypeVar("Row")
Listed = TypeVar("Listed", covariant=True)
PAGE_SIZE = 50
LAST_PAGE = 100_000


@dataclass
class Page(Generic[Row]):
    rows: list[Row]
    number: int
    previous_url: str
    next_url: str


class Sliceable(Protocol[Listed]):
    def __getitem__(self, part: slice, /) -> Iterable[Listed]: ...


def paginate(
    request: HttpRequest,
    rows: Sliceable[Row],
    *,
    size: int = PAGE_SIZE,
    name: str = "page",
) -> Page[Row]:
    """One page of ordered rows. It never counts them, which takes seconds on a large table."""
    try:
        number = min(max(int(request.GET.get(name, "")), 1), LAST_PAGE)
    except ValueError:
        number = 1
    found = list(rows[(number - 1) * size : number * size + 1])

    def url(to: int) -> str:
        query = request.GET.copy()
        query[name] = str(to)
        return f"?{query.urlencode()}"

    return Page(
        found[:size], number, url(number - 1) if number > 1 else "", url(number + 1) if found[size:] else ""
    )
