"""The list of what to do, in the report."""

from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, percent
from modfolio.presentation.report.tables import Keyed, SortableTable, sortable_table
from modfolio.presentation.times import span_in_words
from modfolio.sim.analysis.to_do import Do, Step, ToDo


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
