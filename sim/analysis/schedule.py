"""After how many replications the verdicts are looked at, and at what odds.

The looks are fixed beforehand and share the 5%, so stopping at the first that decides keeps the
odds. The counts follow from the layout alone, never from the clock or the cores.
"""

from typing import NamedTuple

from modfolio.core import limits
from modfolio.sim.engine.layout import Layout

ALPHA = 0.05
_SHARES = (0.1, 0.4, 0.35, 0.15)
"""Of an early look for clear cases, the two that plans are sized for, and one for close calls."""
_FEWEST, _USUAL = 300, 800
_FIRST = 120
"""With fewer, not even a site that never overran could be shown to keep a risk of 5%."""
_EFFORT, _MOST_EFFORT = 30_000_000, 2_000_000_000
"""In orders and claims, of which a core does about ten million a second."""
_OVERHEAD = 2000
_MOST = 30_000


class Look(NamedTuple):
    """A number of replications, and the chance that its intervals may miss."""

    replications: int
    alpha: float


def effort(layout: Layout) -> float:
    """What one replication takes on the recursion, in orders and claims."""
    return _OVERHEAD + layout.size


def planned_replications(layout: Layout, affordable: float = _EFFORT) -> int:
    """The count that a sized plan is meant to be decided on. Small risks take many."""
    settings, each = layout.settings, effort(layout)
    if not layout.is_random:
        return settings.simulation.replications
    risks = 1 - settings.service_level, settings.capacity_risk, settings.service_risk
    needed = min(15 / min((risk for risk in risks if risk), default=1), _MOST, _MOST_EFFORT / each)
    usual = min(_USUAL, min(affordable, _EFFORT) / each)
    return round(max(usual, needed, _FEWEST, settings.simulation.replications))


def planned_looks(layout: Layout) -> tuple[Look, Look]:
    """The one that a sized plan is meant to be decided on, and a more thorough one."""
    planned = planned_replications(layout)
    return Look(planned, ALPHA * _SHARES[1]), Look(further(layout, planned, 2), ALPHA * _SHARES[2])


def usual_looks(layout: Layout) -> list[Look]:
    """Those of a simulation whose number of replications is left open."""
    planned, least = planned_replications(layout), layout.settings.simulation.replications
    if not layout.is_random:
        return [Look(planned, ALPHA)]
    counts = max(_FIRST, planned // 5, least), *(further(layout, planned, n) for n in (1, 2, 5))
    alphas = dict.fromkeys(counts, 0.0)
    for count, share in zip(counts, _SHARES, strict=True):
        alphas[count] += ALPHA * share
    return [Look(*look) for look in alphas.items()]


def further(layout: Layout, planned: int, times: int) -> int:
    """So many times the planned count, as far as that can be afforded and can tell more."""
    most = min(times * planned, _MOST_EFFORT / effort(layout), limits.REPLICATIONS)
    return max(planned, int(most)) if layout.is_random else planned
