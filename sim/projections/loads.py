"""The load asked of each site. A unit counts when claimed, at the site that makes its batch."""

from itertools import islice

import numpy as np

from modfolio.core.model.policy import Policy
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.engine.events import Events
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.routing import route_order


class Loads:
    """Counts each module's claims between the edges of the judged spans."""

    def __init__(self, layout: Layout, policy: Policy) -> None:
        self.layout, self.policy, self.edges = layout, policy, np.unique(layout.judged_spans)
        self.claims = np.zeros((len(self.edges) + 1, len(layout.modules)), np.int64)

    def fold(self, claims: Events) -> None:
        cell = np.searchsorted(self.edges, claims["time"], side="right")
        places = cell * self.claims.shape[1] + claims["module"]
        self.claims += np.bincount(places, minlength=self.claims.size).reshape(self.claims.shape)

    def close(self) -> Reals:
        """By judged span and site."""
        before = np.zeros((len(self.edges), len(self.layout.sites)))
        for module, claims in zip(
            self.layout.modules, np.cumsum(self.claims, 0)[:-1].T, strict=True
        ):
            if len(module.routes) == 1:
                before[:, module.routes[0].site] += module.routes[0].load * claims
            elif module.routes:
                batch = self.policy.stock[module.name].batch
                full, rest = np.divmod(claims, batch)
                taken = islice(route_order(module.routes), full[-1] + 1)
                sites = np.fromiter((route.site for route in taken), np.int32)
                for route in module.routes:
                    here = sites == route.site
                    units = batch * (np.cumsum(here) - here)[full] + rest * here[full]
                    before[:, route.site] += route.load * units
        starts, ends = np.searchsorted(self.edges, self.layout.judged_spans).T
        loads: Reals = before[ends] - before[starts]
        return loads
