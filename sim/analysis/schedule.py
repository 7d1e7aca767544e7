"""After how many replications the verdicts are looked at, and at what odds.

The looks are fixed beforehand and share the 5%, so stopping at the first that decides keeps the
odds. The counts follow from the layout alone, never from the clock or the cores.
"""

from typing import NamedTuple

from modfolio.core import limits
from modfolio.sim.engine.layout import Layout

ALPHA = 0.05
_SHARES = (0.15, 0.65, 0.2)
"""Of the first look, the planned one and the last."""
_FEWEST, _USUAL = 300, 2000
_FIRST = 120
"""With fewer, not even a site that never overran could be shown to keep a risk of 5%."""
_EFFORT, _MOST_EFFORT = 60_000_000, 2_000_000_000
"""In orders and claims, of which a core does about ten million a second."""
_OVERHEAD = 2000
_MOST = 30_000


class Look(NamedTuple):
    """A number of replications, and the chance that its intervals may miss."""

    replications: int
    alpha: float


def effort(layout: Layout) -> float:
    """What one replication takes on the recursion, in orders and claims."""
    return _OVERHEAD + layout.demand.orders_per_replication + layout.claims_per_replication


def planned_replications(layout: Layout, affordable: float = _EFFORT) -> int:
    """The count that a sized plan is meant to be decided on. Small risks take many."""
    settings, each = layout.settings, effort(layout)
    if not layout.is_random:
        return settings.simulation.replications
    risks = 1 - settings.service_level, settings.capacity_risk, settings.service_risk
    needed = min(15 / min((risk for risk in risks if risk), default=1), _MOST, _MOST_EFFORT / each)
    usual = min(_USUAL, min(affordable, _EFFORT) / each)
    return round(max(usual, needed, _FEWEST, settings.simulation.replications))


def planned_look(layout: Layout) -> Look:
    return Look(planned_replications(layout), ALPHA * _SHARES[1])


def usual_looks(layout: Layout) -> list[Look]:
    """An early one for clear cases, the planned one and, if affordable, one for close calls."""
    planned, least = planned_replications(layout), layout.settings.simulation.replications
    if not layout.is_random:
        return [Look(planned, ALPHA)]
    counts = max(_FIRST, planned // 5, least), planned, further(layout, planned)
    alphas = dict.fromkeys(counts, 0.0)
    for count, share in zip(counts, _SHARES, strict=True):
        alphas[count] += ALPHA * share
    return [Look(*look) for look in alphas.items()]


def further(layout: Layout, planned: int) -> int:
    """How far to go if the planned count leaves a verdict undecided."""
    most = min(3 * planned, _MOST_EFFORT / effort(layout), limits.REPLICATIONS)
    return max(planned, int(most))
