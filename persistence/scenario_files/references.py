"""What becomes of the rows that name a product, site, module or function, when that name goes."""

from collections.abc import Collection, Mapping

import numpy as np

from modfolio.core.model.history import History
from modfolio.core.model.mixes import mix_named, variant_name
from modfolio.core.text import join_functions, split_functions

Moves = Mapping[tuple[str, str], str | None]
"""The new name by table and old name, or None for a row that is deleted."""

NAMED = ("products", "sites", "modules", "functions")
BY_MODULE = ("stock", "position")
"""Tables that name a module, which under a rule is to name its functions."""
TARGETS = {"outage": "sites", "delay": "sites", "surge": "products"}
REFERENCES: dict[str, dict[str, tuple[str, ...]]] = {
    "products": {"functions": ("functions",)},
    "sourcing": {"module": ("modules",), "site": ("sites",)},
    "stock": {"module": ("modules", "functions")},
    "position": {"module": ("modules", "functions")},
    "disruptions": {"target": ("sites", "products")},
    "closures": {"site": ("sites",)},
    "forecast": {"product": ("products",), "function": ("functions",)},
    "orders": {"product": ("products",), "functions": ("functions",)},
}
"""By table and column, the tables whose rows it may name."""


def named_in(table: str, cells: Mapping[str, str], column: str) -> list[tuple[str, str]]:
    """The tables and names that a row's cell may refer to."""
    targets, text = REFERENCES[table][column], cells[column].strip()
    if table == "disruptions":
        targets = (TARGETS.get(cells["kind"].strip().casefold(), ""),)
    elif table == "forecast":
        return [(targets[0], text)]
    return [
        (target, name)
        for target in targets
        for name in (split_functions(text) if target == "functions" else [text])
    ]


def followed(table: str, cells: Mapping[str, str], column: str, moves: Moves) -> str | None:
    """The cell's new text, or None if its row goes. A product or an order only loses a function."""
    names = named_in(table, cells, column)
    if not (moved := [key for key in names if key in moves]):
        return cells[column]
    if moved[0][0] != "functions" or table == "forecast":
        return moves[moved[0]]
    functions = [moves.get(key, key[1]) for key in names if key[0] == "functions"]
    if table in BY_MODULE and None in functions:
        return None
    return join_functions(filter(None, functions))


def orders_followed(orders: History, products: Collection[str], moves: Moves) -> History | None:
    """`products` has the names from before the moves. Any other name is a new variant's."""

    def now(name: str) -> str | None:
        if name in products:
            return moves.get(("products", name), name)
        functions = (moves.get(("functions", function), function) for function in mix_named(name))
        return variant_name(tuple(filter(None, functions)))

    if (names := tuple(map(now, orders.names))) == orders.names:
        return orders
    kept = np.array([name is not None for name in names])[orders.product]
    return orders.part(kept, [name or "" for name in names]) if kept.any() else None
