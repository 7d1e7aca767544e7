"""The baseline for the solvers: the integer program of docs/model.md as printed, on HiGHS."""

import time

import pulp

from modfolio import Scenario


def solve_plainly(scenario: Scenario, relaxed: bool = False) -> tuple[float, float]:
    """The optimum and the seconds taken, on one thread, for a listed catalogue."""
    started = time.perf_counter()
    model, costs = pulp.LpProblem("plain", pulp.LpMinimize), []
    counter = iter(range(10**9))

    def binary(cost: float) -> pulp.LpVariable:
        variable = model.add_variable(f"b{next(counter)}", 0, 1, pulp.LpInteger)
        costs.append(cost * variable)
        return variable

    chosen = {module: binary(module.fixed_cost) for module in scenario.modules}
    uses: dict[object, list[tuple[float, pulp.LpVariable]]] = {m: [] for m in scenario.modules}
    for product in scenario.products:
        demand = scenario.demand_of(product)
        fitting = [m for m in scenario.modules if set(m.functions) <= set(product.functions)]
        bill = {module: binary(module.unit_cost * demand) for module in fitting}
        for function in product.functions:
            model += pulp.lpSum(x for m, x in bill.items() if function in m.functions) == 1
        model += pulp.lpSum(m.assembly_time * x for m, x in bill.items()) <= scenario.deadline_of(
            product
        )
        for module, x in bill.items():
            model += x <= chosen[module]
            uses[module].append((demand, x))
    loads: dict[str, list[object]] = {site.name: [] for site in scenario.sites}
    for module, used in uses.items():
        made = []
        for offer in scenario.offers_by_module[module.name].values():
            quantity = model.add_variable(f"q{next(counter)}", 0)
            model += quantity <= sum(demand for demand, _ in used) * binary(offer.fixed_cost)
            costs.append(offer.unit_cost * quantity)
            loads[offer.site].append(offer.load * quantity)
            made.append(quantity)
        model += pulp.lpSum(made) == pulp.lpSum(demand * x for demand, x in used)
    for site in scenario.sites:
        model += pulp.lpSum(loads[site.name]) <= site.capacity
    model.setObjective(pulp.lpSum(costs))
    model.solve(pulp.HiGHS(msg=False, gapRel=0, threads=1, mip=not relaxed))
    return pulp.value(model.objective), time.perf_counter() - started
