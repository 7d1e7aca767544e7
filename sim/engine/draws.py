"""All that is random in one replication of a layout, the same for the chain and the recursion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.sim.demand.streams import Noise, Streams
from modfolio.sim.engine.layout import Layout


class Orders(NamedTuple):
    """Some customers, with the time that each one's assembly will take."""

    time: Reals
    product: Integers
    assembly_time: Reals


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
        layout = self.layout
        nominal = np.array([product.assembly_time for product in layout.products])
        noise = self.streams.noise("assembly", layout.settings.plant.assembly_cv)
        for time, product in layout.demand.arrivals(self.streams):
            yield Orders(time, product, nominal[product] * noise.take(len(time)))
