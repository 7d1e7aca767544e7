"""All that is random in one replication of a layout, the same for the chain and the recursion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, Reals
from modfolio.sim.demand.streams import Noise, Streams
from modfolio.sim.engine.layout import Layout


class Orders(NamedTuple):
    """Some customers, by time."""

    time: Reals
    product: Array
    slowness: Reals
    """The factor on each one's assembly time. It may be empty, if every factor is 1."""


class Draws(NamedTuple):
    """The customers, and the noise on each site's batches and shipments."""

    layout: Layout
    streams: Streams

    def production(self, number: int) -> Noise:
        site = self.layout.sites[number].site
        return self.streams.noise(f"production {site.name}", site.production_cv)

    def shipping(self, number: int) -> Noise:
        site = self.layout.sites[number].site
        return self.streams.noise(f"shipping {site.name}", site.shipping_cv)

    def orders(self) -> Iterator[Orders]:
        """The customers, a block at a time."""
        noise = self.streams.noise("assembly", self.layout.settings.plant.assembly_cv)
        for time, product in self.layout.demand.arrivals(self.streams):
            yield Orders(time, product, noise.take(len(time)))

    def all_orders(self) -> Orders:
        """They do not depend on the plan, so several plans can share them."""
        none = Orders(np.zeros(0), np.zeros(0, np.int64), np.zeros(0))
        time, product, slowness = map(np.concatenate, zip(none, *self.orders(), strict=True))
        if not self.layout.settings.plant.assembly_cv:
            slowness = np.zeros(0)
        return Orders(time, product.astype(np.int32), slowness)
