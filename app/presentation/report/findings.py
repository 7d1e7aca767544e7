"""The short tables under the decision: a backtest, new variants, and the steps of a sweep."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modfolio.presentation import foresight
from modfolio.presentation.report.plans import ShownPlan
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening


class Finding(NamedTuple):
    """A heading, a paragraph and a table, which may have no rows."""

    title: str
    text: str
    header: list[str]
    rows: list[list[str]]


def findings(
    plans: Sequence[ShownPlan], hardenings: Sequence[Hardening], sweeps: Sequence[Sweep]
) -> Iterator[Finding]:
    for sweep in sweeps:
        if steps := foresight.steps(sweep):
            yield Finding("What to add, and what to drop", foresight.best_step(sweep), *steps)
    readiness = ""
    for hardening in hardenings[-1:]:
        readiness = foresight.readiness(hardening)
        if backtest := hardening.backtest:
            yield Finding(
                "The forecast, and what happened",
                f"The plan knew only the orders before {backtest.split}.",
                *foresight.forecast_and_outcome(hardening.plan, backtest),
            )
            yield Finding(
                "Where the difference comes from",
                "Each builds on the one before, and together they are the whole difference.",
                *foresight.causes_of_the_gap(backtest),
            )
    for plan in plans[-1:]:
        if plan.simulation and (said := foresight.new_variants(plan.simulation)):
            yield Finding(
                f"New variants: {plan.name}",
                f"{said} {readiness}",
                *foresight.missing_modules(plan.simulation),
            )
