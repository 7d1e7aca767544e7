"""Decides which sites make the modules of given bills."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from modfolio.core.model.catalogue import find_module
from modfolio.core.model.portfolio import Supply
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.model.tables import Product
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.milp.program import STRICT, Program, optimise, solver_trouble
from modfolio.core.solvers.problem import Bill, Peaks, Problem, Solution

Lines = Collection[tuple[int, int]]
"""Pairs of module and site."""


def source_quickly(
    problem: Problem, bills: Sequence[Bill], lines: Lines | None = None
) -> Solution | None:
    """A linear program's sourcing; with no `lines`, None proves that the bills have none.

    With `lines`, only those are used, and their fixed costs are taken as paid. Without,
    a line's fixed cost is spread over the module's whole quantity.
    """
    needs = problem.needs(bills)
    program, share = _shares(problem, needs, lines, spread_fixed_costs=lines is None)
    outcome = optimise(program, options=STRICT)
    if outcome.values is None and (lines is None or outcome.trouble):
        outcome = optimise(program)  # capacities allow as much as the usual tolerance
    if outcome.trouble:  # a dearer sourcing is better than none
        outcome = optimise(replace(program, costs=[0.0] * len(program.costs)))
    if outcome.trouble and lines is None:
        raise solver_trouble("sourcing the modules")
    if (values := outcome.values) is None:
        return None
    used = {line: values[variable] for line, variable in share.items() if values[variable] > 1e-9}
    return problem.solution(bills, {line: used[line] * needs[line[0]] for line in used})


def source_exactly(
    problem: Problem,
    bills: Sequence[Bill],
    limits: Limits,
    to_beat: float = math.inf,
    paid: Lines = (),
) -> Solution | None:
    """The cheapest sourcing, or the best found within the limits.

    Where a bound shows that none costs less than `to_beat`, any feasible one is returned. The lines
    that are `paid` for anyway are chosen as if they had no fixed cost.
    """
    quick = source_quickly(problem, bills)
    if quick is None or not quick.made:
        return quick
    needs = problem.needs(bills)
    overpaid = sum(
        problem.module(key).offers[site].fixed_cost * (1 - quantity / needs[key])
        for (key, site), quantity in quick.made.items()
    )
    relaxed = quick.cost - overpaid
    if not paid and (overpaid <= 0 or relaxed >= to_beat):
        return quick
    program, share = _shares(problem, needs, None, spread_fixed_costs=False)
    makes = {}
    for (key, site), variable in share.items():
        cost = 0.0 if (key, site) in paid else problem.module(key).offers[site].fixed_cost
        makes[key, site] = program.binary(cost)
        program.at_most(("made_only_if_set_up",), [(variable, 1), (makes[key, site], -1)], 0)
    for options in ({}, STRICT):
        outcome = optimise(program, limits, options=options)
        if (values := outcome.values) is None:
            break
        # Solving again over the lines that are set up clears HiGHS's integer tolerance away.
        lines = {line for line, variable in makes.items() if values[variable] > 0.5}
        exact = source_quickly(problem, bills, lines)
        quick = exact if exact and (paid or exact.cost < quick.cost) else quick
        if exact or not outcome.proven:
            break
    return quick


def _shares(
    problem: Problem, needs: dict[int, float], lines: Lines | None, spread_fixed_costs: bool
) -> tuple[Program, dict[tuple[int, int], int]]:
    """Shares of a need and of a capacity keep the tolerances relative at any scale."""
    program = Program()
    share: dict[tuple[int, int], int] = {}
    loads: list[list[tuple[int, float]]] = [[] for _ in problem.capacity]
    for key, need in needs.items():
        if need == 0:
            continue
        parts = []
        for site, offer in problem.module(key).offers.items():
            if lines is None or (key, site) in lines:
                fixed_cost = offer.fixed_cost if spread_fixed_costs else 0.0
                variable = share[key, site] = program.real(offer.unit_cost * need + fixed_cost, 1.0)
                parts.append((variable, 1.0))
                if offer.load:
                    loads[site].append((variable, offer.load * need / problem.capacity[site]))
        program.equal(("need_is_made",), parts, 1)
    for load in loads:
        program.at_most(("capacity",), load, 1)
    pace = problem.peaks.pace
    for site, capacity in enumerate(problem.peaks.capacity):
        here = {v: problem.module(key) for (key, at), v in share.items() if at == site}
        scale = problem.capacity[site] / capacity if loads[site] else 0.0
        by_module = [scale * load * pace[here[v].name] for v, load in loads[site]]
        for month in zip(*by_module, strict=True):
            terms = [(v, float(load)) for (v, _), load in zip(loads[site], month, strict=True)]
            program.at_most(("peak",), terms, 1)
    return program, share


def source_needs(
    scenario: Scenario,
    needs: Mapping[str, float],
    limits: Limits,
    peaks: Peaks | None = None,
    paid: Collection[Supply] = (),
) -> list[Supply] | None:
    """The cheapest sourcing found for so many units of each module. None if they do not fit."""
    modules = [find_module(scenario, name) for name, need in needs.items() if need]
    each = (Product(module.name, module.functions, needs[module.name]) for module in modules)
    settings = replace(scenario.levelled.settings, demand=DemandSettings())
    problem = Problem(replace(scenario.levelled, settings=settings, products=tuple(each)))
    problem.peaks = peaks or Peaks()
    keys = [problem.key_of(module.name) for module in modules]
    sites = [site.name for site in scenario.sites]
    lines = {(key, sites.index(s)) for m, s, _ in paid if (key := problem.key_of(m)) is not None}
    bills = [(key,) for key in keys if key is not None]
    solution = source_exactly(problem, bills, limits, paid=lines)
    return solution and problem.supplies(solution)
