"""From replications to verdicts that keep their odds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from modfolio.core.messages import Message, as_message, joined, option, passing, setting
from modfolio.core.model.idle import capacities_that_stay, idle_inputs
from modfolio.core.model.portfolio import CUT_SHORT, backup_warnings
from modfolio.core.text import percent, quoted_listing
from modfolio.sim.analysis.cautions import cautions
from modfolio.sim.analysis.figures import Estimate, Figures
from modfolio.sim.analysis.following import plan_costs
from modfolio.sim.analysis.periods import schedule_of
from modfolio.sim.analysis.pooling import Details, Pool, with_missing_modules
from modfolio.sim.analysis.schedule import ALPHA, Look, usual_looks
from modfolio.sim.analysis.scoreboard import Totals
from modfolio.sim.analysis.simulation import (
    FAILS,
    NO_VERDICT,
    UNDECIDED,
    Reasons,
    Simulation,
    Verdict,
)
from modfolio.sim.analysis.verdicts import judge
from modfolio.sim.engine.layout import Layout
from modfolio.sim.judging.engines import Engines, Unsettled

_TRUSTED_FROM = 200
"""A fixed number of replications below this is always checked on more."""
_MOST_SIMPY_ORDERS = 20_000_000
"""In added looks, where SimPy has to run them all."""
_DISAGREEMENT = Message(
    "engines-disagree",
    "The fast engine did not repeat SimPy's replications exactly, so SimPy ran them all. The "
    "figures are sound, but this took longer than it should.",
)


class _Finding(NamedTuple):
    figures: Figures
    verdict: Verdict
    reasons: Reasons


def conclude(engines: Engines, looks: Sequence[Look], ends_if_failing: bool = False) -> Simulation:
    """Go from look to look until both verdicts are decided, or there is no look left."""
    layout, policy = engines.trial.layout, engines.trial.policy
    if not engines.agree:
        most = _MOST_SIMPY_ORDERS / max(1.0, layout.demand.orders_per_replication)
        least = max(len(engines.tallies), layout.settings.simulation.replications)
        affordable = [look for look in looks if look.replications <= most]
        looks = affordable or [Look(least, looks[0].alpha)]
    details = None
    for number, (count, alpha) in enumerate(looks, 1):
        totals = engines.totals(count)
        if details is None or not engines.agree:
            details = Details(layout, policy, engines.tallies)
        finding = _judged(layout, Pool(layout, totals, details, alpha).figures())
        if UNDECIDED not in finding.verdict or not finding.figures.orders:
            break
        if ends_if_failing and FAILS in finding.verdict:
            break
        if number == len(looks) - 1 and _cannot_hold(engines, finding):
            break  # the last look is by far the longest
    return _simulation(engines, totals, finding, fixed=False)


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
    totals = engines.totals(count)
    details = Details(layout, engines.trial.policy, engines.tallies)
    finding = _judged(layout, Pool(layout, totals, details, ALPHA).figures())
    observed = _judged(layout, Pool(layout, totals, details, ALPHA, few=True).figures())
    looks = [look for look in usual_looks(layout) if look.replications > count]
    too_few = count < _TRUSTED_FROM or (looks and finding.verdict != observed.verdict)
    if not (too_few and layout.is_random and count > 1 and finding.figures.orders):
        return _simulation(engines, totals, finding, fixed=True)
    fault = f"{count:,} replications are too few for intervals that can be trusted alone."
    if engines.agree:
        for more, alpha in looks or [Look(_TRUSTED_FROM, ALPHA)]:
            many = Pool(layout, engines.totals(more), details, alpha).figures()
            check = _judged(layout, _judging_as(observed.figures, many))
            pairs = zip(observed.verdict, check.verdict, strict=True)
            if all(seen == UNDECIDED or checked != UNDECIDED for seen, checked in pairs):
                break
        finding = _borne_out(layout, observed, check)
        fault += f" Those behind the verdicts also span what {more:,} on the fast engine show."
    remedy = "Leave out " + option("replications") + " to run as many as the verdicts need."
    note = Message("too-few-replications", fault, remedy)
    return _simulation(engines, totals, finding, fixed=True, notes=[note])


def _judged(layout: Layout, figures: Figures) -> _Finding:
    return _Finding(figures, *judge(layout, figures))


def _judging_as(few: Figures, many: Figures) -> Figures:
    """The figures of the many, with the floor kept to the products that the few can judge."""
    products = {n: p._replace(judged=few.products[n].judged) for n, p in many.products.items()}
    return replace(many, products=products)


def _borne_out(layout: Layout, observed: _Finding, check: _Finding) -> _Finding:
    """A verdict stands only where the few and the many agree."""
    figures, verdict, reasons = _judged(layout, _widened(observed.figures, check.figures))
    doubt = f"{check.figures.replications:,} replications do not bear these few out"
    for name, seen in observed.verdict._asdict().items():
        if seen not in (UNDECIDED, getattr(check.verdict, name)):
            verdict = verdict._replace(**{name: UNDECIDED})
            reasons = reasons._replace(**{name: f"{doubt}: {getattr(check.reasons, name)}"})
    return _Finding(figures, verdict, reasons)


def _widened(few: Figures, many: Figures) -> Figures:
    """The figures of the few, with the intervals behind the verdicts spanning the many's too."""

    def span(first: Estimate, second: Estimate) -> Estimate:
        if first.low is None or first.high is None or second.low is None or second.high is None:
            return first
        return Estimate(first.mean, min(first.low, second.low), max(first.high, second.high))

    products, sites = {}, {}
    for name, product in few.products.items():
        share = span(product.on_time, many.products[name].on_time)
        products[name] = product._replace(on_time=share)
    for name, site in few.sites.items():
        risk = span(site.overrun_probability, many.sites[name].overrun_probability)
        sites[name] = site._replace(overrun_probability=risk)
    on_time, bad = span(few.on_time, many.on_time), span(few.bad_horizons, many.bad_horizons)
    return replace(few, on_time=on_time, bad_horizons=bad, products=products, sites=sites)


def _settled(engines: Engines, finding: _Finding) -> tuple[_Finding, list[str]]:
    """Take `holds` away from a plan that owes it to its start, unless the user chose that start."""
    settings, measured = engines.trial.layout.settings, finding.figures.on_time.mean
    if measured is None or measured < settings.service_level or not engines.unsettled:
        return finding, []
    (figures, verdict, reasons), (share, causes) = finding, engines.unsettled
    said = f"{percent(measured)} of orders are on time"
    if engines.trial.layout.demand.is_history:
        return _not_lasting(finding, said, engines.unsettled)
    later, remedy = f"about {percent(share, 0)} would be in the long run", ""
    if settings.simulation.warm_up is None:
        remedy = "If this start is the one to judge, state " + setting("simulation.warm_up") + "."
        if verdict.deadline != FAILS:
            verdict = verdict._replace(deadline=UNDECIDED)
            reasons = reasons._replace(deadline=f"{said}, but the plan has not settled: {later}.")
    fault = (
        f"The plan has not settled: {said} in the measured span, and {later}. It lives on its "
        f"opening stock or on empty queues, as {' and '.join(causes)}."
    )
    finding = _Finding(replace(figures, long_run_on_time=share), verdict, reasons)
    return finding, [Message("not-settled", fault, remedy)]


def _not_lasting(finding: _Finding, said: str, unsettled: Unsettled) -> tuple[_Finding, list[str]]:
    (figures, verdict, reasons), (share, causes) = finding, unsettled
    fault = (
        f"This volume cannot last: {said} in this replay, but only about {percent(share, 0)} would "
        "be if such orders kept coming."
    )
    if verdict.deadline != FAILS:
        verdict, reasons = verdict._replace(deadline=UNDECIDED), reasons._replace(deadline=fault)
    fault += f" The plan lives on its opening stock or on empty queues, as {' and '.join(causes)}."
    finding = _Finding(replace(figures, long_run_on_time=share), verdict, reasons)
    return finding, [Message("not-settled", fault, "Harden a plan for this volume.")]


def without_verdicts(replay: Simulation) -> Simulation:
    """Where a replay alone was to judge a change that could not act on it."""
    if not (untried := replay.layout.demand.untried):
        return replay
    fault = "There is no verdict: the change to " + joined(", ", untried) + " cannot act on these "
    fault += "real orders, so it was not tried, and is not in the cost."
    warning = Message(NO_VERDICT, fault, "Simulate random orders to try it.")
    others = (text for text in replay.warnings if as_message(text).kind != "change-not-tried")
    return replace(
        replay,
        verdict=Verdict(UNDECIDED, UNDECIDED),
        reasons=Reasons(
            warning + " Without it: " + replay.reasons.deadline,
            f"Without that change: {replay.reasons.capacity}",
        ),
        warnings=(warning, *others),
    )


def _simulation(
    engines: Engines, totals: Totals, finding: _Finding, *, fixed: bool, notes: Sequence[str] = ()
) -> Simulation:
    portfolio, scenario, layout, policy, seed = engines.trial
    (figures, verdict, reasons), warnings = _settled(engines, finding)
    warnings += cautions(layout, policy, figures)
    warnings += [*idle_inputs(scenario), *capacities_that_stay(portfolio.scenario, scenario)]
    used = figures.following.shares if figures.following else {}
    warnings += backup_warnings(portfolio, scenario, used)
    warnings += [*notes, *(portfolio.peak_warnings if scenario == portfolio.scenario else ())]
    warnings += [note for note in portfolio.record.notes if as_message(note).kind == CUT_SHORT]
    if altered := layout.demand.altered:
        reasons = reasons._replace(deadline=f"{reasons.deadline} This is on {altered}.")
    if (stated := scenario.settings.plant.stations) and stated != policy.stations:
        fault = setting("plant.stations") + f" is {stated}, but this plan keeps its own "
        remedy = "To try that many, " + passing("changes", f"plant.stations={stated}") + "."
        warnings.append(Message("own-stations", fault + f"{policy.stations}.", remedy))
    if unused := [row.module for row in scenario.stock if row.module not in policy.stock]:
        fault = f"Stock is stated for {quoted_listing(unused)}, which the plan lacks."
        warnings.append(Message("stock-outside-plan", fault))
    if not engines.agree:
        warnings.append(_DISAGREEMENT)
    costs = plan_costs(layout, policy, figures.following)
    loads = totals.months.sums[:, 2:] / len(totals.counts)
    figures = replace(figures, schedule=schedule_of(layout, policy, figures, costs, loads))
    return Simulation(
        portfolio=portfolio,
        scenario=scenario,
        policy=policy,
        seed=seed,
        is_history=layout.demand.is_history,
        costs=costs,
        figures=with_missing_modules(figures, layout, scenario),
        verdict=verdict,
        reasons=reasons,
        warnings=tuple(warnings),
        tallies=tuple(engines.tallies),
        counts=tuple((int(orders), int(on_time)) for orders, on_time in totals.counts.tolist()),
        fixed=fixed,
    )
