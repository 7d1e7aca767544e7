"""The list of what to do, in the report."""

from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, percent
from modfolio.presentation import rerun, wording
from modfolio.presentation.report import decision
from modfolio.presentation.report.tables import Keyed, SortableTable, sortable_table
from modfolio.presentation.times import span_in_words
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.to_do import Do, Step, ToDo


def with_running_plan(usual: decision.Decision, plan: Simulation, to_do: ToDo) -> decision.Decision:
    """The decision about a new plan becomes one between it and the running plan."""
    headline, verdict = rerun.running_headline(to_do), rerun.running_verdict(to_do)
    advice = rerun.advice(plan, to_do)
    if to_do.keep and to_do.running:
        kept = decision.of_simulation(to_do.running, "")
        return kept._replace(headline=f"{headline}, and can be kept", change=advice)
    if to_do.saving is not None:
        headline += f", but a new one saves {wording.money(to_do.saving)}"
    elif usual.verdict == "holds":
        headline += f"; a new one holds, at a cost of {wording.cost_of(plan)}"
    else:
        headline, advice = f"{headline}, and no plan found holds", advice + " " + usual.change
    holds = verdict + " The new plan: " + usual.holds
    return usual._replace(headline=headline, holds=holds, change=advice)


def to_do_table(to_do: ToDo, scenario: Scenario) -> SortableTable:
    def cell(step: Step, value: float | None, bill: str | None) -> str | Keyed:
        if value is None:
            return bill or ""
        if step.action == Do.COVER:
            return span_in_words(scenario, value), value
        return percent(value) if step.action in (Do.ADD, Do.MOVE) else amount(value), value

    rows = [
        [
            step.action.capitalize(),
            step.module or step.product or "",
            step.site or "",
            cell(step, step.old, step.old_bill),
            cell(step, step.new, step.new_bill),
        ]
        for step in to_do.steps
    ]
    header = "To do", "Module or product", "Site", "Running plan", "Now"
    return sortable_table("To do, in full", header, rows)
