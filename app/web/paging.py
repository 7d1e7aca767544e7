"""Long lists, a page at a time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar
from urllib.parse import urlencode

Item = TypeVar("Item")
ROWS = 50


@dataclass(frozen=True)
class Page(Generic[Item]):
    """`number` counts from 1."""

    items: Sequence[Item]
    number: int
    size: int
    total: int
    query: Mapping[str, str]

    @property
    def last(self) -> int:
        return _last_page(self.total, self.size)

    @property
    def span(self) -> str:
        start = (self.number - 1) * self.size
        return f"{start + 1:,} to {start + len(self.items):,} of {self.total:,}"

    def link(self, number: int = 1, **changes: object) -> str:
        return "?" + urlencode({**self.query, **changes, "page": number})


def _last_page(total: int, size: int = ROWS) -> int:
    return max(1, -(-total // size))


def page_of(items: Sequence[Item], query: Mapping[str, str], size: int = ROWS) -> Page[Item]:
    """The one that the query asks for, or the nearest that there is."""
    asked = query.get("page", "")
    number = int(asked) if asked.isdecimal() and len(asked) < 10 else 1
    number = min(max(1, number), _last_page(len(items), size))
    return Page(items[(number - 1) * size : number * size], number, size, len(items), query)


def matches(search: str, cells: Iterable[str]) -> bool:
    """Whether the row has every word of the search, in any case."""
    text = " ".join(cells).casefold()
    return all(word in text for word in search.casefold().split())
