"""Stores and loads a simulation's limits. One that is found again hides the earlier."""

import json
from collections.abc import Iterable

import sqlalchemy as sa

from modfolio.persistence.store import models, rows
from modfolio.sim.analysis.limits import Limit, Strain

_LIMITS = models.limits.c


class StoredLimits:
    """Those within one transaction."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection

    def count(self, simulation: int) -> int:
        query = sa.select(sa.func.count()).where(_LIMITS.simulation_id == simulation)
        return self.connection.scalar(query) or 0

    def add(self, simulation: int, level: float, at: float, limits: Iterable[Limit]) -> None:
        for position, limit in enumerate(limits, self.count(simulation)):
            row = limit._asdict() | {
                "simulation_id": simulation,
                "position": position,
                "level": level,
                "outage_at": at if limit.dial.strain is Strain.OUTAGE else 0.0,
                "limit_value": limit.limit,
                "curve": json.dumps(limit.curve),
            }
            rows.insert_one(self.connection, models.limits, row)

    def load(self, simulation: int, level: float) -> tuple[Limit, ...]:
        """The latest at that level, with outages from time 0."""
        found: dict[str, Limit] = {}
        for row in rows.read_parts(self.connection, models.limits, simulation):
            if row.level == level and not row.outage_at:
                values = row.now, row.limit_value, row.low, row.high, row.capacity_limit
                curve = tuple(map(tuple, json.loads(row.curve)))
                found.pop(row.key, None)
                found[row.key] = Limit._make((row.key, *values, row.cause, curve, row.site))
        return tuple(found.values())
