"""Finds the rows of a changed table among those that it had before, by what they say."""

from collections import deque
from collections.abc import Sequence
from itertools import product
from operator import ne

from modfolio.core.model.tables import Row

_MOST_PAIRS = 250_000


def matched(old: Sequence[Row], new: Sequence[Row], is_sorted: bool) -> dict[int, int]:
    """For each new row that was there, the same or changed, its old position.

    Only in a table that `is_sorted` does a change move a row away from its neighbours.
    """
    found = _unchanged(old, new)
    taken = set(found.values())
    gone, come = _by_gap(len(old), {n: n for n in taken}), _by_gap(len(new), found)
    groups = [(gone[gap], come[gap]) for gap in gone if gap in come]
    everywhere = [n for ns in gone.values() for n in ns], [n for ns in come.values() for n in ns]
    for before, after in [everywhere] if is_sorted else groups:
        pairs = product(before, after) if len(before) * len(after) <= _MOST_PAIRS else ()
        for differing, was, now in sorted((sum(map(ne, old[a], new[b])), a, b) for a, b in pairs):
            if 2 * differing < len(new[now]) and was not in taken and now not in found:
                found[now] = was
                taken.add(was)
    for before, after in groups:
        olds, news = [n for n in before if n not in taken], [n for n in after if n not in found]
        if len(olds) == len(news):
            found.update(zip(news, olds, strict=True))
    return found


def _unchanged(old: Sequence[Row], new: Sequence[Row]) -> dict[int, int]:
    """The common ends come first, so that rows which repeat keep their own places."""
    start, end, most = 0, 0, min(len(old), len(new))
    while start < most and old[start] == new[start]:
        start += 1
    while start + end < most and old[-1 - end] == new[-1 - end]:
        end += 1
    found = {n: n for n in range(start)} | {len(new) - n: len(old) - n for n in range(1, end + 1)}
    waiting: dict[Row, deque[int]] = {}
    for number in range(start, len(old) - end):
        if len(old) == len(new) and old[number] == new[number]:
            found[number] = number
        else:
            waiting.setdefault(old[number], deque()).append(number)
    for number in range(start, len(new) - end):
        if number not in found and (alike := waiting.get(new[number])):
            found[number] = alike.popleft()
    return found


def _by_gap(count: int, unchanged: dict[int, int]) -> dict[int, list[int]]:
    """The other rows, by the old position of the last unchanged one above them."""
    gaps: dict[int, list[int]] = {}
    above = -1
    for number in range(count):
        if number in unchanged:
            above = unchanged[number]
        else:
            gaps.setdefault(above, []).append(number)
    return gaps
