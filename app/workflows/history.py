"""What is stored, and how two versions differ."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import sqlalchemy as sa

from modfolio.core.scenario import Scenario
from modfolio.core.text import counted, join_functions, natural_key
from modfolio.persistence.files import schema
from modfolio.persistence.files.keys import join_key
from modfolio.persistence.files.orders import order_rows
from modfolio.persistence.files.settings import STARTING_VALUES, flat_settings
from modfolio.persistence.store import models
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.versions import find_version

Row = dict[str, Any]
_MOST_ORDER_CELLS = 10_000

_LOG = {
    "versions": "SELECT * FROM v_scenarios v WHERE {} ORDER BY name, version",
    "head_moves": "SELECT * FROM v_head_moves v WHERE {} ORDER BY move",
    "portfolios": """SELECT portfolio_id, p.scenario, method, status, hardened, cost, modules,
        p.created_at FROM v_portfolios p JOIN versions v ON v.label = p.scenario WHERE {}
        ORDER BY portfolio_id""",
    "simulations": """SELECT s.id AS simulation_id, portfolio_id, v.label AS scenario, on_time,
        on_time_low, on_time_high, plan_cost, deadline_verdict, capacity_verdict, s.created_at
        FROM simulations s JOIN versions v ON v.id = s.version_id WHERE {} ORDER BY s.id""",
    "sweeps": """SELECT w.id AS sweep_id, v.label AS scenario, w.created_at,
        (SELECT MAX(point) FROM sweep_values WHERE sweep_id = w.id) AS points
        FROM sweeps w JOIN versions v ON v.id = w.version_id WHERE {} ORDER BY w.id""",
}


def log(database: Database, name: str | None) -> dict[str, list[Row]]:
    """The versions and results of the scenario with that name, or of all."""
    with database.reading() as connection:
        if name is not None:
            find_version(connection, name)
        own = {} if name is None else {"name": name.partition("@")[0]}
        condition = "v.name = :name" if own else "1 = 1"
        return {
            kind: [
                dict(row)
                for row in connection.execute(sa.text(query.format(condition)), own).mappings()
            ]
            for kind, query in _LOG.items()
        }


def origin_of(database: Database, letter: str, number: int) -> Row:
    """The release and the command that made a result."""
    own = {"p": models.portfolios, "s": models.simulations, "w": models.sweeps}[letter].c
    with database.reading() as connection:
        query = sa.select(own.release, own.command).where(own.id == number)
        return dict(connection.execute(query).mappings().one())


def differences(old: Scenario, new: Scenario) -> list[Row]:
    """Every setting and cell that differs, under the key that `--set` takes. Absent is None."""
    before, after = flat_settings(old.settings), flat_settings(new.settings)
    changes: list[tuple[str, Any, Any]] = [
        (key, before.get(key), after.get(key)) for key in schema.SETTINGS
    ]
    was, now = ("; ".join(own[STARTING_VALUES]) or None for own in (before, after))
    changes.append((STARTING_VALUES, was, now))
    for name in schema.TABLES:
        changes += _cells(name, getattr(old, name), getattr(new, name))
    if old.orders != new.orders:
        changes += _orders(old, new)
    return [{"key": key, "old": was, "new": now} for key, was, now in changes if was != now]


def _cells(name: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if old == new:
        return
    table = schema.TABLES[name]
    before, after = (
        {row[: table.keys] or (str(number),): row for number, row in enumerate(rows, 1)}
        for rows in (old, new)
    )
    changed = [key for key in before.keys() | after.keys() if before.get(key) != after.get(key)]
    for key in sorted(changed, key=lambda key: list(map(natural_key, key))):
        for index, column in list(enumerate(table.columns))[table.keys :]:
            cells = (rows[key][index] if key in rows else None for rows in (before, after))
            was, now = (join_functions(cell) if isinstance(cell, tuple) else cell for cell in cells)
            yield join_key([name, *key, column]), was, now


def _orders(old: Scenario, new: Scenario) -> list[tuple[str, Any, Any]]:
    """Cell by cell, unless so much differs that it is another history altogether."""
    changes = []
    if old.orders and new.orders:
        pairs = zip_longest(
            order_rows(old.orders, old.settings.time_unit),
            order_rows(new.orders, new.settings.time_unit),
            fillvalue=(None,) * 3,
        )
        for number, (before, after) in enumerate(pairs, 1):
            cells = zip(schema.ORDER_COLUMNS, before, after, strict=True) if before != after else ()
            changes += [
                (f"orders.{number}.{column}", was, now) for column, was, now in cells if was != now
            ]
            if len(changes) > _MOST_ORDER_CELLS:
                break
        else:
            return changes
    was, now = (
        o and f"{counted(len(o), 'row')} ({o.digest[:8]})" for o in (old.orders, new.orders)
    )
    return [("orders", was, now)]
