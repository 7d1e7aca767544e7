"""Measures plans that are hardened in the pattern of a history, on that history's own orders.

    python benchmarks/real_orders.py SCENARIO ...

The baseline is *hindsight*, which sees the very orders. Each module's stock is its mean pipeline,
plus twice the root of that, plus days of cover: the same for all, and the fewest that reach the
level. It takes the best of the four smallest station counts that can, on the cheapest or the
hardened portfolio, whichever costs less. It is taken twice: for the service level alone, and with
the product floor, which a plan must keep too.
"""

import sys
import tempfile
import time
from bisect import bisect_left
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import command, finish, measure, target

import modfolio
from modfolio.core.model.history import DAY
from modfolio.sim.analysis.pooling import JUDGED_FROM
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.engine.recursion import Recursion
from modfolio.sim.sizing.sample import AMPLE

REPLAYS = 8
"""With weekly departures, one replay of a history is noisy."""
DAYS_OF_COVER = np.arange(0, 400, 0.1)


def hindsight(portfolio: modfolio.Portfolio, floor: float = 0.0) -> tuple[float, int]:
    """The plan cost and the stations."""
    layout = lay_out(portfolio, portfolio.scenario, history=True)
    recursion, rates = Recursion(layout, [1] * len(layout.modules)), layout.module_rates
    runs = [recursion.supply(Streams(2027, number)) for number in range(REPLAYS)]
    orders, holding = len(runs[0].time), np.array([m.holding_cost for m in layout.modules])
    sold = np.bincount(runs[0].product, minlength=len(layout.products))
    judged = np.flatnonzero(sold[: layout.known] >= JUDGED_FROM)
    pipeline = rates * [
        sum(r.share * (r.time + layout.sites[r.site].site.shipping_time) for r in module.routes)
        for module in layout.modules
    ]

    def reaches(stations: int, stock: np.ndarray) -> bool:
        late = recursion.late_orders(runs, stations, stock).mean(axis=0)
        fair = (late[judged] <= (1 - floor) * sold[judged] + 1e-9).all()
        return fair and 1 - late.sum() / orders >= layout.settings.service_level

    def stock_for(days: float) -> np.ndarray:
        cover = rates * days * DAY / layout.settings.unit_seconds
        return np.ceil(pipeline + 2 * np.sqrt(pipeline) + cover).astype(np.int64)

    def plan(stations: int) -> tuple[float, int]:
        days = bisect_left(DAYS_OF_COVER, True, key=lambda d: reaches(stations, stock_for(d)))
        stock = stock_for(DAYS_OF_COVER[days])
        return portfolio.cost + stations * layout.station_cost + holding @ stock, stations

    fewest = 1 + bisect_left(
        range(1, 999), True, key=lambda n: reaches(n, np.full(len(rates), AMPLE))
    )
    return min(map(plan, range(fewest, fewest + 4)))


def judge(path: Path, db: Path) -> None:
    steady, run = (
        command(db, "harden", path, "--set", f"demand.pattern={pattern}")
        for pattern in ("steady", "history")
    )
    plan, name = run.document["simulation"], path.name
    said, real = (run.document[key]["on_time"]["mean"] for key in ("simulation", "history"))
    before = [f"{steady.document[key]['on_time']['mean']:.1%}" for key in ("simulation", "history")]
    print(f"{name}: the plan for steady demand says {before[0]}, and delivers {before[1]}")
    target(
        f"{name}: {plan['verdict']}; says {said:.1%}, and delivers {real:.1%}",
        set(plan["verdict"].values()) == {"holds"} and real >= 0.95 and abs(said - real) <= 0.03,
    )
    numbers = run.document["cheapest"]["portfolio"], plan["portfolio"]
    portfolios = [modfolio.fetch(f"p{number}", db=db) for number in numbers]
    for floor in (0.0, portfolios[0].scenario.settings.floor):
        cost, stations = min(hindsight(portfolio, floor) for portfolio in portfolios)
        target(
            f"{name}: {plan['plan_cost']:,.0f} with {plan['policy']['stations']} stations, "
            f"{plan['plan_cost'] / cost - 1:+.1%} on hindsight's {cost:,.0f} with {stations} "
            f"at a floor of {floor:.0%}",
            plan["plan_cost"] <= 1.03 * cost,
        )
    target(
        f"{name}: {run.seconds:.0f} s against {steady.seconds:.0f} s under steady demand",
        run.seconds <= 2 * steady.seconds,
    )


def longer_history(plan: modfolio.Portfolio) -> None:
    """The same orders ten times over, by whole weeks."""
    scenario, seconds = plan.scenario, []
    orders = scenario.orders
    period = 7 * DAY * np.ceil(orders.days(scenario.settings.unit_seconds) / 7)
    for times in (1, 10):
        repeated = replace(
            orders,
            time=np.concatenate([orders.time + period * turn for turn in range(times)]),
            **{
                key: np.tile(getattr(orders, key), times)
                for key in ("whole_day", "product", "quantity")
            },
        )
        started = time.perf_counter()
        modfolio.simulate(plan, scenario=replace(scenario, orders=repeated), replications=1, jobs=1)
        seconds.append(time.perf_counter() - started)
    target(
        f"ten times the history: {seconds[1] / seconds[0]:.1f} times as long to simulate",
        seconds[1] <= 12 * seconds[0],
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    measure("-m", "modfolio.services.compiling", parse=False)
    with tempfile.TemporaryDirectory() as folder:
        database = Path(folder) / "real.db"
        for scenario_path in sys.argv[1:]:
            judge(Path(scenario_path), database)
        last = modfolio.sql("SELECT MAX(portfolio_id) AS id FROM v_portfolios", db=database).id[0]
        longer_history(modfolio.fetch(f"p{last}", db=database))
    finish()
