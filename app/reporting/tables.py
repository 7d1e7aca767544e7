"""The report's tables. A long one keeps its most important rows, and says so."""

from collections.abc import Iterator, Sequence
from typing import Any

from modfolio.core.catalogue import find_module, offers_for
from modfolio.core.text import amount, counted
from modfolio.persistence.store.sweeps import Sweep
from modfolio.reporting import wording
from modfolio.reporting.plans import Plan

Table = dict[str, Any]
_CHARACTERS = 900_000
"""The most that one table may add to the file."""


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    """A cell is text, a number, or text with the number to sort it by."""
    kept: list[list[tuple[str, Any]]] = []
    size = 0
    for row in rows:
        cells = [
            c if isinstance(c, tuple) else (c, None) if isinstance(c, str) else (amount(c), c)
            for c in row
        ]
        size += sum(len(text.encode()) + 40 for text, _ in cells)
        if size > _CHARACTERS:
            break
        kept.append(cells)
    note = counted(len(rows), "row")
    if len(kept) < len(rows):
        note = f"the first {len(kept):,} of {note}; modfolio export writes them all"
    numeric = [
        any(row[column][1] is not None for row in kept[:50]) for column in range(len(header))
    ]
    return {
        "title": title,
        "note": note,
        "header": list(zip(header, numeric, strict=True)),
        "rows": kept,
    }


def _share(estimate: Any) -> tuple[str, float]:
    return wording.share(estimate), -1.0 if estimate["mean"] is None else estimate["mean"]


def of_plan(plan: Plan) -> Iterator[Table]:
    own, run = plan.portfolio, plan.simulation
    scenario = own.scenario
    service = run.results["products"] if run else {}
    products = sorted(scenario.products, key=lambda product: -product.demand)
    yield table(
        f"Bills: {plan.name}",
        ["Product", "Demand", "Modules", *["On time"] * bool(run)],
        [
            [
                p.name,
                scenario.demand_of(p),
                " | ".join(own.bills[p.name]) or "none",
                *(
                    [_share(service[p.name]["on_time"]) if p.name in service else "n/a"]
                    if run
                    else []
                ),
            ]
            for p in products
        ],
    )
    offers = {name: offers_for(scenario, find_module(scenario, name)) for name in own.modules}
    yield table(
        f"Sourcing: {plan.name}",
        ["Module", "Site", "Quantity", "Load", "Cost at the site"],
        [
            [
                module,
                site,
                quantity,
                offer.load * quantity,
                offer.fixed_cost + offer.unit_cost * quantity,
            ]
            for module, site, quantity in own.sourcing
            for offer in [offers[module][site]]
        ],
    )
    if policy := run.policy if run else own.policy:
        figures = run.results["modules"] if run else {}
        yield table(
            f"Policy, with {counted(policy.stations, 'station')}: {plan.name}",
            ["Module", "Base stock", "Batch", *["Mean on the shelf", "Fill rate"] * bool(run)],
            [
                [
                    name,
                    *stock,
                    *(
                        [
                            round(figures[name]["mean_stock"]["mean"], 1),
                            _share(figures[name]["fill_rate"]),
                        ]
                        if run
                        else []
                    ),
                ]
                for name, stock in policy.stock.items()
            ],
        )


def of_sweep(sweep: Sweep) -> Iterator[Table]:
    header, texts = wording.sweep_table(sweep)
    rows = []
    for point, cells in zip(sweep.points, texts, strict=True):
        keys: list[Any] = [
            value if isinstance(value, int | float) else None for value in point.set.values()
        ]
        own = point.simulation
        keys += [
            None,
            *(
                [len(own.portfolio.modules), own.portfolio_cost, own.plan_cost, own.on_time.mean]
                if own
                else [None] * 4
            ),
            None,
            None,
        ]
        rows.append(list(zip(cells, keys, strict=True)))
    yield table(f"The points of sweep w{sweep.id}", header, rows)
    if causes := wording.sweep_causes(sweep):
        yield table(f"What points of sweep w{sweep.id} lack", ["Point", "Cause"], causes)


def sweep_grid(sweep: Sweep) -> dict[str, Any] | None:
    """The last key across and the others down, where there are several and the grid is small."""
    *down, across = sweep.points[0].set
    columns = list(dict.fromkeys(point.set[across] for point in sweep.points))
    if not down or len(columns) > 12 or len(sweep.points) > 400:
        return None
    rows: dict[str, dict[Any, tuple[str, str, str]]] = {}
    for point in sweep.points:
        run, name = point.simulation, ", ".join(f"{key}={point.set[key]}" for key in down)
        cell = (
            (wording.money(run.plan_cost), wording.standing(run), wording.overall(run))
            if run
            else ("", point.status, "fails")
        )
        rows.setdefault(name, {})[point.set[across]] = cell
    return {
        "columns": [f"{across}={value}" for value in columns],
        "rows": {n: list(r.values()) for n, r in rows.items()},
    }
