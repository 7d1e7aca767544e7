"""Which site makes a module's next batch. The recursion repeats this rule in compiled form."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, repeat

from modfolio.sim.engine.layout import Route


def route_order(routes: Sequence[Route]) -> Iterator[Route]:
    """For ever: the route that is furthest behind its planned share."""
    if len(routes) == 1:
        return repeat(routes[0])
    return _by_share(routes)


def _by_share(routes: Sequence[Route]) -> Iterator[Route]:
    sent = [0] * len(routes)
    for batches in count(1) if routes else ():
        best, most = 0, -math.inf
        for index, route in enumerate(routes):
            behind = route.share * batches - sent[index]
            if behind > most + 1e-6:
                best, most = index, behind
        sent[best] += 1
        yield routes[best]
