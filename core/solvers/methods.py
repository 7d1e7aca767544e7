"""The one way in to every method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

from modfolio.core.errors import InputError, suggestion
from modfolio.core.messages import Message, option
from modfolio.core.model.catalogue import modules_still_in
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.portfolio import CUT_SHORT, Asked, Portfolio, SolveRecord
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import available_cores
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.solvers import bound as bounds
from modfolio.core.solvers.control import Budget, Control, Proof
from modfolio.core.solvers.exact import solve_exactly
from modfolio.core.solvers.feasibility import first_solution
from modfolio.core.solvers.paper import solve_as_published
from modfolio.core.solvers.problem import Problem, Wishes
from modfolio.core.solvers.taboo.search import search, suitable_seconds

_BOUND_SHARE = 0.4
_RANGES = {"iterations": (1, 2**62), "jobs": (1, 1024), "seed": (0, 2**62), "max_new": (0, 10**9)}


def _taboo(problem: Problem, control: Control) -> Proof:
    limited = control.time_limit < math.inf
    return search(
        problem, control, control.remaining if limited else suitable_seconds(problem.scenario)
    )


METHODS: dict[str, Callable[[Problem, Control], Proof]] = {
    "taboo": _taboo,
    "paper": solve_as_published,
    "exact": solve_exactly,
}


@dataclass(frozen=True)
class SolveOptions:
    """How to solve. Bad values are refused at once, before any long work."""

    method: str = "taboo"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    jobs: int | None = None
    keep: tuple[str, ...] = ()
    ban: tuple[str, ...] = ()
    bound: bool = False
    max_new: int | None = None
    present: tuple[str, ...] = ()
    """The modules that `max_new` does not count."""
    asked: Asked | None = None

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise InputError(*problems)

    def _problems(self) -> Iterator[Message]:
        if self.method not in METHODS:
            hint = suggestion(self.method, METHODS, f"Use one of {', '.join(METHODS)}.")
            yield Message("unknown-method", f"There is no method '{self.method}'.", hint)
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            fault = f"The time limit is {self.time_limit:g}."
            yield Message("out-of-range", fault, "Give seconds, more than 0.")
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                remedy = f"Give a whole number from {least} to {most:,}."
                yield Message("out-of-range", option(name) + f" is {value}.", remedy)
        if self.max_new is not None and self.method == "paper":
            fault = "The method 'paper' knows no " + option("max_new") + "."
            yield Message("paper-with-limit", fault, "Use taboo or exact.")

    @property
    def wishes(self) -> Wishes:
        return Wishes(self.keep, self.ban, self.present, self.max_new)

    def starting_from(self, start: Portfolio | None, scenario: Scenario) -> "SolveOptions":
        """With that plan's modules as the present ones, as far as the scenario has them."""
        if self.max_new is None:
            return self
        if start is None:
            fault = option("max_new") + " counts the modules that a plan lacks."
            raise InputError.of("no-start", fault, "Name it with " + option("start") + ".")
        return replace(self, present=tuple(modules_still_in(scenario, start.modules)))

    def by_default_within(self, seconds: float) -> "SolveOptions":
        """With that time limit, if this is the usual search and the user set no limit."""
        unlimited = self.method == "taboo" and self.time_limit is None and not self.iterations
        return replace(self, time_limit=seconds) if unlimited else self


def solve(
    scenario: Scenario,
    options: SolveOptions,
    start: Portfolio | None = None,
    watch: Watch = Watch(),
) -> Portfolio:
    """The best portfolio found, as the evaluator passed it. A stop ends the search early."""
    problem = Problem(scenario, options.wishes)
    if options.method != "taboo":
        fix = "Use " + option("method", "taboo") + ", or lower"
        problem.check_listable(f"the method '{options.method}'", fix)
    with announcing_compilation(watch):
        _load_kernels(problem.by_rule, options.bound or options.method == "exact")
    jobs = options.jobs or available_cores()
    control = Control(options.seed, jobs, options.time_limit, options.iterations, watch)
    control.given_start = start is not None
    with control.stopping_on_interrupt():
        control.offer(problem, first_solution(problem, control, start))
        proof = _run_method(problem, control, options) if problem.products else Proof(optimal=True)
        portfolio = problem.portfolio(control.incumbent)
    bound = portfolio.cost if proof.optimal else proof.bound
    record = SolveRecord(
        seed=options.seed,
        jobs=jobs,
        time_limit=options.time_limit,
        iterations=options.iterations,
        keep=tuple(problem.kept),
        ban=tuple(problem.banned),
        start=start.id if start else None,
        max_new=options.max_new,
        asked=options.asked,
        interrupted=control.interrupted,
        notes=tuple(_notes(problem, control, options.bound and bound is None)),
        trace=tuple(control.trace),
    )
    return replace(
        portfolio,
        method=options.method,
        status="optimal" if proof.optimal else "feasible",
        bound=None if bound is None else min(max(bound, 0.0), portfolio.cost),
        seconds=control.elapsed,
        record=record,
    )


def cut_short(portfolio: Portfolio) -> Portfolio:
    """With a note that the user's time limit allowed less search than the default does."""
    fault = "The time limit cut the search short, so a cheaper plan may exist."
    note = Message(CUT_SHORT, fault, "Raise " + option("time_limit") + ", or leave it out.")
    notes = tuple(dict.fromkeys((*portfolio.record.notes, note)))
    return replace(portfolio, record=replace(portfolio.record, notes=notes))


def _run_method(problem: Problem, control: Control, options: SolveOptions) -> Proof:
    method, limit = METHODS[options.method], control.time_limit
    # On a large program, HiGHS may reach its time limit before it has any bound.
    timed_exact = options.method == "exact" and limit < math.inf
    if not options.bound and not (timed_exact and problem.pairs > bounds.MOST_PAIRS_FOR_LP):
        proof = method(problem, control)
        return proof if proof.optimal or options.method == "exact" else Proof()
    control.watch.tell(Progress(Stage.BOUNDING))
    share = _BOUND_SHARE if options.bound else _BOUND_SHARE / 2
    allowance = share * limit if limit < math.inf else max(5.0, suitable_seconds(problem.scenario))
    found = [bounds.linear_bound(problem, Budget(control, 2 * allowance))]
    climb = found[0] is None and problem.listable
    if climb:
        control.time_limit -= allowance
    proof = method(problem, control)
    control.time_limit = limit
    if proof.optimal:
        return proof
    if climb:
        control.watch.tell(Progress(Stage.BOUNDING))
        budget = Budget(control, allowance)
        found.append(bounds.lagrangian_bound(problem, control.incumbent.cost, budget))
    found += [proof.bound, bounds.rule_bound(problem)]
    return Proof(max((value for value in found if value is not None), default=None))


def _notes(problem: Problem, control: Control, no_bound: bool) -> Iterator[Message]:
    used = control.incumbent.modules
    for name in problem.kept:
        if problem.key_of(name) not in used:
            fault = f"The kept module '{name}' is paid for, but no bill uses it."
            yield Message("unused-kept-module", fault)
    if control.interrupted:
        fault = "The search was interrupted; this is the best portfolio so far."
        yield Message("interrupted", fault)
    if no_bound:
        remedy = "Raise " + option("time_limit") + " for one."
        yield Message("no-bound", "No lower bound could be had in the time.", remedy)


@cache
def _load_kernels(by_rule: bool, bound: bool) -> None:
    """Solve a tiny family, so that compiling and loading do not eat into a time limit."""
    problem = Problem(random_family(Recipe(functions=3, products=3, by_rule=by_rule)))
    control = Control(seed=0, jobs=1, time_limit=None, iterations=4)
    control.offer(problem, first_solution(problem, control, None))
    search(problem, control, math.inf, prove=False)
    if bound:
        bounds.lagrangian_bound(problem, control.incumbent.cost, Budget(control, math.inf, 1))
