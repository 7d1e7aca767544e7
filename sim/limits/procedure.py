"""Finds a plan's limits: roughly on a few replications, and then closely on more."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core import limits as sizes
from modfolio.core.model.rules import time_allowed
from modfolio.core.runtime.arrays import Reals
from modfolio.core.runtime.executors import Executor, Runtime
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.sim.analysis.assumptions import EXACT_VOLUME
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.limits import MARGINS, Dial, Limit, Strain
from modfolio.sim.analysis.schedule import effort
from modfolio.sim.analysis.simulation import FAILS, HOLDS, Simulation
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.recursion import Repeated, most_at_once
from modfolio.sim.judging.engines import executor_for
from modfolio.sim.limits.crossing import EXACT, HIGH, LOW, MEAN, Scope, Walk
from modfolio.sim.limits.probing import Probe, Subject


class Care(NamedTuple):
    """How many replications each close trial gets: what the effort buys, within these bounds."""

    effort: float
    """In orders and claims, for one such trial of every dial."""
    fewest: int
    most: int

    def replications(self, layout: Layout, dials: int) -> int:
        return int(min(max(self.effort / dials / effort(layout), self.fewest), self.most))


_CAREFUL, _BRIEF, _AT_ONCE = Care(26e6, 16, 200), Care(4e6, 6, 24), Care(1.5e6, 2, 100)
_BRIEF_WITH_DRIFT = Care(5e6, 6, 96)
"""Where the volume is uncertain, a few extreme replications decide a limit."""
_SLICES = 12


class _Task(NamedTuple):
    subject: Subject
    dial: Dial
    scope: Scope
    level: float
    replications: int
    is_of_capacity: bool = False


def dials_of(run: Simulation) -> list[Dial]:
    dials = [Dial(Strain.VOLUME), Dial(Strain.DEADLINE), Dial(Strain.STATIONS)]
    for site in run.scenario.sites:
        speed = Strain.CAPACITY if site.rate is None else Strain.RATE
        dials += [Dial(strain, site.name) for strain in (speed, Strain.SHIPPING, Strain.OUTAGE)]
    return dials


def with_margins(run: Simulation, runtime: Runtime) -> Simulation:
    """The limits that a decision needs, in a few seconds."""
    level = run.scenario.settings.service_level
    return replace(run, limits=find_limits(run, level, 0.0, runtime, MARGINS))


def find_limits(
    run: Simulation, level: float, at: float, runtime: Runtime, only: Collection[Strain] = ()
) -> tuple[Limit, ...]:
    """A worker takes one dial at a time. None is found where no order was measured."""
    if not run.orders:
        return ()
    subject, layout, executor = Subject.of(run, at), run.layout, runtime.executor
    dials = [dial for dial in dials_of(run) if dial.strain in (only or Strain)]
    used = {layout.sites[r.site].site.name for module in layout.modules for r in module.routes}
    felt = [dial for dial in dials if dial.site in (None, *used)]
    brief = _BRIEF if run.assumes in (None, EXACT_VOLUME) else _BRIEF_WITH_DRIFT
    count = (brief if only else _CAREFUL).replications(layout, len(felt))
    tasks = [_Task(subject, d, scope_of(subject, d, layout), level, count) for d in felt]
    tasks[0] = tasks[0]._replace(replications=2 * count)  # the volume's trials are the noisiest
    tasks.insert(1, tasks[0]._replace(level=0.0, is_of_capacity=True))
    if most_at_once(layout) < 4 * executor.cores:
        executor = Executor()
    executor = executor_for(count * layout.demand.orders_per_replication, Runtime(executor))
    found: dict[tuple[Dial, bool], Limit] = {}
    with announcing_compilation(runtime.watch):
        runtime.watch.checkpoint(Progress(Stage.STRAINING, 0, len(tasks)))
        for task, limit in executor.run(find_limit, tasks):
            found[task.dial, task.is_of_capacity] = limit
            runtime.watch.checkpoint(Progress(Stage.STRAINING, len(found), len(tasks)))
    for dial in set(dials) - set(felt):
        now = subject.now(dial)
        curve = ((now, run.on_time.mean or 0.0),)
        found[dial, False] = Limit(dial.key, now, None, None, None, None, None, curve, dial.site)
    volume, *others = (found[dial, False] for dial in dials)
    most = found[dials[0], True].limit
    if most is not None and run.verdict.capacity in (HOLDS, FAILS):  # which rests on many more
        most = (max if run.verdict.capacity == HOLDS else min)(most, volume.now)
    return volume._replace(capacity_limit=most), *others


def scope_of(subject: Subject, dial: Dial, layout: Layout) -> Scope:
    """Beyond these bounds nothing more can change, or the run would be too large."""
    now, sign, demand = subject.now(dial), dial.strain.sign, layout.demand
    for_ever = 2 * (demand.length + float(layout.deadlines.max()))
    orders = max(1.0, demand.orders_per_replication)
    times = min(sizes.ORDERS_PER_REPLICATION / orders, sizes.REPLICATION_SIZE / (1 + layout.size))
    match dial.strain:
        case Strain.VOLUME:
            return Scope(now, sign, now / 25, now / 1000, now * min(max(1, times / 4), 100))
        case Strain.STATIONS:
            return Scope(now, sign, max(1, now // 10), 1, now + math.ceil(4 * orders), True)
        case Strain.DEADLINE:
            return Scope(now, sign, (now or for_ever / 1000) / 8, 0.0, now + 2 * for_ever)
        case Strain.OUTAGE:
            return Scope(now, sign, demand.length / 200, 0.0, for_ever)
        case Strain.SHIPPING:  # it lengthens the warm-up
            further = min(for_ever, demand.length * max(0.0, times / 4 - 0.5))
            return Scope(now, sign, max(now / 10, demand.length / 500), 0.0, now + further)
    return Scope(now, sign, (now or orders) / 25, 0.0, 1000 * (now or orders))


def find_limit(task: _Task) -> Limit:
    subject, dial, scope, level, count, is_of_capacity = task
    today = Probe(subject, {}, count)

    def measure(count: int) -> Callable[[float], Estimate]:
        figure = Probe.room if is_of_capacity else Probe.on_time
        return lambda value: figure(Probe(subject, {dial: value}, count))

    curve: dict[float, Estimate] = {}
    closeness = (0.5 if is_of_capacity else 0.2) if today.layout.is_random else EXACT
    if dial.strain is Strain.DEADLINE and today.layout.known == len(today.layout.products):
        closeness, walk = EXACT, Walk(_by_deadline(today), scope, level, 2.5)
    elif closeness == EXACT:
        walk = Walk(measure(1), scope, level, 2.5)
    else:
        rough = Walk(measure(max(3, count // 6)), scope, level, 3.0)
        guess, curve = rough.crossing(MEAN, 0.3), rough.tried
        if guess is None:  # so the furthest value is enough to try closely
            near = [max(curve, key=lambda value: abs(value - scope.now))]
        else:
            near = [scope.at(part * scope.distance(guess)) for part in (0.9, 1.1)]
        walk = Walk(measure(count), scope, level, 1.4, near)
    limit, low, high, cause = walk.crossing(MEAN, closeness), None, None, None
    if limit is None and scope.is_whole and walk.reaches(scope.now):  # a plant needs one station
        limit = low = high = 1.0
    elif limit is not None and not is_of_capacity:
        cause = _cause(task, walk)
        low, high = [_end(walk, end, limit, closeness) for end in (LOW, HIGH)][:: scope.sign]
    points = _telling({value: share.mean or 0.0 for value, share in (curve | walk.tried).items()})
    points[scope.now] = walk.tried[scope.now].mean or 0.0
    limit, low, high = (_rounded(value, scope) for value in (limit, low, high))
    shown = tuple((value, round(share, 6)) for value, share in sorted(points.items()))
    return Limit(dial.key, scope.now, limit, low, high, None, cause, shown, dial.site)


def _by_deadline(probe: Probe) -> Callable[[float], Estimate]:
    """Without new variants no bill depends on it, so one run tells of every deadline."""
    recursion, products = probe.recursion, probe.subject.scenario.products
    is_common = np.array([product.deadline is None for product in products])

    def lead_times(repeated: Repeated) -> Reals:
        run = repeated.run
        served = recursion.serve(run, probe.subject.policy.stations, probe.stock)
        regardless = np.where(recursion.on_time(run, served), 0.0, np.inf)
        times: Reals = np.where(is_common[run.product], served.lead_times, regardless)
        return times[run.time >= 0]

    runs = probe.each(lead_times)
    return lambda deadline: probe.share(
        np.array([(len(t), np.count_nonzero(t <= time_allowed(deadline))) for t in runs], float)
    )


def _end(walk: Walk, end: int, limit: float, closeness: float) -> float | None:
    """Where that end of the share's interval crosses. An outage cannot be shorter than none."""
    found, scope = walk.crossing(end, 0.4 if closeness > EXACT else EXACT), walk.scope
    upwards = (end == HIGH) == (scope.sign > 0)
    if found is None:
        return None if upwards else min(scope.least, limit)
    return max(found, limit) if upwards else min(found, limit)


def _cause(task: _Task, walk: Walk) -> str:
    """What makes the orders late that are on time on the other side of the limit."""
    subject, dial, scope, *_ = task
    if dial.strain not in (Strain.VOLUME, Strain.DEADLINE):
        return "stations" if dial.site is None else f"site {dial.site}"
    good, bad = walk.bracket(MEAN) or (scope.now, scope.now)
    ends = (scope.now, bad) if scope.distance(bad) > 0 else (good, scope.now)
    before, after = (
        Probe(subject, {dial: end}, max(3, task.replications // 6)).cures() for end in ends
    )
    return max(after, key=lambda cause: after[cause] - before[cause])


def _telling(points: Mapping[float, float]) -> dict[float, float]:
    """Without those that only closed in."""
    return {float(f"{value:.4g}"): share for value, share in points.items()}


def _rounded(value: float | None, scope: Scope) -> float | None:
    """To six digits, and to the safe side of a jump."""
    if not value or scope.is_whole:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 5)
    return float(f"{scope.sign * math.floor(scope.sign * value / unit + 0.3) * unit:.6g}")


class Glimpse(NamedTuple):
    """A quick estimate of a what-if."""

    on_time: Estimate
    edges: list[float]
    shares: list[float | None]
    """Between each two edges."""


def glimpse(run: Simulation, values: Mapping[Dial, float], cores: int) -> Glimpse:
    probe = Probe(Subject.of(run), values, _AT_ONCE.replications(run.layout, 1), cores)
    edges = np.linspace(0, run.layout.demand.length, _SLICES + 1).tolist()
    counts = probe.counts_between([*edges[:-1], math.inf])
    shares = [on_time / orders if orders else None for orders, on_time in counts.sum(axis=0)]
    return Glimpse(probe.share(counts.sum(axis=1)), edges, shares)
