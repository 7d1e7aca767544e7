"""What a policy must achieve on the scenario's own orders, which is less than on random ones."""

from collections.abc import Mapping

import numpy as np

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.runtime.arrays import Flags, Integers
from modfolio.sim.analysis.intervals import Moments, least_missed
from modfolio.sim.analysis.pooling import floor_tail
from modfolio.sim.analysis.schedule import ALPHA, usual_looks
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.sizing.customers import Aim, Customers
from modfolio.sim.sizing.sample import Goal, Sample, Service


class OwnOrders:
    """The replay's mean share must reach the level, and its verdict must not be `fails`."""

    def __init__(
        self,
        portfolio: Portfolio,
        batches: Integers,
        covers: Mapping[str, float],
        goal: Goal,
        aim: Aim,
        cores: int,
    ) -> None:
        layout = lay_out(portfolio, portfolio.scenario, history=True).with_covers(covers)
        aim = aim._replace(replications=usual_looks(layout)[0].replications)
        self._sample = Sample(layout, batches, Customers(layout, aim, cores), aim, cores)
        self._level = goal.level
        self._most_late = np.asarray(goal.most_late)[: layout.known]
        if layout.is_random:
            # A product fails by its interval, which is this wide even if all replications agree.
            alike = np.ones((aim.replications, 1))
            reach = least_missed(Moments.of(alike, alike), floor_tail(ALPHA, layout))
            self._most_late = self._most_late / reach

    def are_served(self, stations: int, stock: Integers) -> bool:
        service = self._sample.service(stations, stock)
        share = service.share - (0.5 + self._sample.aim.power) * service.error
        return share >= self._level and not self._failing(service).any()

    def under_the_floor(self, stations: int, stock: Integers) -> Flags:
        """By known product. The history's new variants are not those of the random orders."""
        return self._failing(self._sample.service(stations, stock))

    def _failing(self, service: Service) -> Flags:
        return service.late[: len(self._most_late)] > self._most_late
