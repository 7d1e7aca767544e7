"""From replications to verdicts that keep their odds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from modfolio.core.model.idle import capacities_that_stay, idle_inputs
from modfolio.core.text import percent, quoted_listing
from modfolio.sim.analysis.cautions import cautions
from modfolio.sim.analysis.details import Details
from modfolio.sim.analysis.figures import Figures
from modfolio.sim.analysis.new_variants import with_missing_modules
from modfolio.sim.analysis.pooling import judging_as, pool, widened
from modfolio.sim.analysis.schedule import ALPHA, Look, usual_looks
from modfolio.sim.analysis.scoreboard import Totals
from modfolio.sim.analysis.simulation import FAILS, UNDECIDED, Reasons, Simulation, Verdict
from modfolio.sim.analysis.verdicts import judge
from modfolio.sim.engine.layout import Layout
from modfolio.sim.judging.engines import Engines

_TRUSTED_FROM = 200
"""A fixed number of replications below this is always checked on more."""
_MOST_SIMPY_ORDERS = 20_000_000
"""In added looks, where SimPy has to run them all."""
_DISAGREEMENT = (
    "The fast engine did not repeat SimPy's replications exactly, so SimPy ran them all. The "
    "figures are sound, but this took longer than it should."
)


class _Finding(NamedTuple):
    figures: Figures
    verdict: Verdict
    reasons: Reasons


def conclude(engines: Engines, looks: Sequence[Look]) -> Simulation:
    """Go from look to look until both verdicts are decided, or there is no look left."""
    layout, policy = engines.trial.layout, engines.trial.policy
    if not engines.agree:
        most = _MOST_SIMPY_ORDERS / max(1.0, layout.demand.orders_per_replication)
        least = Look(
            max(len(engines.tallies), layout.settings.simulation.replications), looks[0].alpha
        )
        looks = [look for look in looks if look.replications <= most] or [least]
    details = None
    for number, (count, alpha) in enumerate(looks, 1):
        totals = engines.totals(count)
        if details is None or not engines.agree:
            details = Details(layout, policy, engines.tallies)
        finding = _judged(layout, pool(layout, totals, details, alpha))
        if UNDECIDED not in finding.verdict or not finding.figures.orders:
            break
        if number == len(looks) - 1 and _cannot_hold(engines, finding):
            break  # the last look is by far the longest
    return _simulation(engines, totals, finding, fixed=False, notes=[])


def _cannot_hold(engines: Engines, finding: _Finding) -> bool:
    """Whether only the deadline is open, for a plan that reaches the level by its start alone."""
    settings, measured = engines.trial.layout.settings, finding.figures.on_time.mean or 0.0
    return (
        finding.verdict.capacity != UNDECIDED
        and measured >= settings.service_level
        and settings.simulation.warm_up is None
        and engines.unsettled is not None
    )


def conclude_on_few(engines: Engines) -> Simulation:
    """The figures are those of SimPy's fixed replications, and more may have to bear them out."""
    layout, count = engines.trial.layout, len(engines.tallies)
    totals, details = engines.totals(count), Details(layout, engines.trial.policy, engines.tallies)
    finding, notes = _judged(layout, pool(layout, totals, details, ALPHA)), []
    observed = _judged(layout, pool(layout, totals, details, ALPHA, few=True))
    looks = [look for look in usual_looks(layout) if look.replications > count]
    too_few = count < _TRUSTED_FROM or (looks and finding.verdict != observed.verdict)
    if layout.is_random and count > 1 and finding.figures.orders and too_few:
        notes.append(f"{count:,} replications are too few for intervals that can be trusted alone.")
        for more, alpha in (looks or [Look(_TRUSTED_FROM, ALPHA)]) if engines.agree else ():
            many = pool(layout, engines.totals(more), details, alpha)
            check = _judged(layout, judging_as(observed.figures, many))
            finding = _borne_out(layout, observed, check)
            pairs = zip(observed.verdict, check.verdict, strict=True)
            if all(seen == UNDECIDED or checked != UNDECIDED for seen, checked in pairs):
                break
        if engines.agree:
            notes[0] += (
                f" Those behind the verdicts also span what {more:,} on the fast engine show."
            )
        notes[0] += " Leave out --replications to run as many as the verdicts need."
    return _simulation(engines, totals, finding, fixed=True, notes=notes)


def _judged(layout: Layout, figures: Figures) -> _Finding:
    return _Finding(figures, *judge(layout, figures))


def _borne_out(layout: Layout, observed: _Finding, check: _Finding) -> _Finding:
    """A verdict stands only where the few and the many agree."""
    figures, verdict, reasons = _judged(layout, widened(observed.figures, check.figures))
    for name, seen, checked, why in zip(
        Verdict._fields, observed.verdict, check.verdict, check.reasons, strict=True
    ):
        if UNDECIDED != seen != checked:
            said = f"{check.figures.replications:,} replications do not bear these few out: {why}"
            verdict, reasons = (
                verdict._replace(**{name: UNDECIDED}),
                reasons._replace(**{name: said}),
            )
    return _Finding(figures, verdict, reasons)


def _settled(engines: Engines, finding: _Finding) -> tuple[_Finding, list[str]]:
    """Take `holds` away from a plan that owes it to its start, unless the user chose that start."""
    settings, measured = engines.trial.layout.settings, finding.figures.on_time.mean
    if measured is None or measured < settings.service_level or not engines.unsettled:
        return finding, []
    (figures, verdict, reasons), (share, causes) = finding, engines.unsettled
    later = f"about {percent(share, 0)} would be in the long run"
    if verdict.deadline != FAILS and settings.simulation.warm_up is None:
        verdict = verdict._replace(deadline=UNDECIDED)
        said = f"{percent(measured)} of orders are on time, but the plan has not settled: {later}."
        reasons = reasons._replace(deadline=said)
    warning = (
        f"The plan has not settled: {percent(measured)} of orders are on time in the measured "
        f"span, and {later}. It lives on its opening stock or on empty queues, as "
        f"{' and '.join(causes)}."
    )
    if settings.simulation.warm_up is None:
        warning += " If this start is the one to judge, state simulation.warm_up."
    return _Finding(replace(figures, long_run=share), verdict, reasons), [warning]


def _simulation(
    engines: Engines, totals: Totals, finding: _Finding, fixed: bool, notes: list[str]
) -> Simulation:
    portfolio, scenario, layout, policy, seed = engines.trial
    finding, unsettled = _settled(engines, finding)
    finding = finding._replace(figures=with_missing_modules(finding.figures, layout, scenario))
    warnings = [
        *unsettled,
        *cautions(layout, policy, finding.figures),
        *idle_inputs(scenario),
        *capacities_that_stay(portfolio.scenario, scenario),
        *notes,
    ]
    if unused := [row.module for row in scenario.stock if row.module not in policy.stock]:
        warnings.append(f"Stock is stated for {quoted_listing(unused)}, which the plan lacks.")
    stations, holding = layout.policy_costs(policy)
    return Simulation(
        portfolio, scenario, policy, seed, layout.demand.is_history,
        layout.costs._asdict() | {"stations": stations, "holding": holding}, *finding,
        warnings=(*warnings, *[_DISAGREEMENT] * (not engines.agree)),
        tallies=tuple(engines.tallies),
        counts=tuple((int(orders), int(on_time)) for orders, on_time in totals.counts.tolist()),
        fixed=fixed,
    )  # fmt: skip
