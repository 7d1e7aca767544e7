"""The recursion against the SimPy chain."""

import numpy as np
import pytest
from support.plans import events_of, random_plan, times_of

from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine import recursion
from modfolio.sim.engine.draws import Draws
from modfolio.sim.engine.events import EventKind


@pytest.mark.parametrize("seed", range(18))
def test_the_recursion_gives_the_chains_lead_times(seed):
    portfolio, policy = random_plan(seed)
    layout, events = events_of(portfolio, policy, seed)
    levels, batches = np.array([policy.stock[module.name] for module in layout.modules]).T
    parts = recursion.parts_of(layout, batches.tolist())
    run = recursion.supply(layout, parts, Draws(layout, Streams(seed, 1)))
    kits = recursion.kit_times(parts, run, levels.copy())
    np.testing.assert_allclose(kits, times_of(events, EventKind.KIT_COMPLETED), atol=1e-7)
    finished = recursion.finish_times(run, kits, policy.stations)
    np.testing.assert_allclose(finished, times_of(events, EventKind.ORDER_FINISHED), atol=1e-7)
