# SHIM
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.layout import Layout


def Draws(layout: Layout, streams: Streams) -> Streams:
    return streams
