"""Whether the running plan still holds, and what to do, in plain words."""

from collections.abc import Callable, Iterable, Sequence

from modfolio.core.messages import joined
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, counted, percent
from modfolio.presentation import wording
from modfolio.presentation.times import span_in_words
from modfolio.sim.analysis.contrast import id_of, is_reliable
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.to_do import Do, Step, ToDo

LABELS = {
    Do.ADD: "Add",
    Do.DROP: "Drop",
    Do.BILL: "New bills",
    Do.MOVE: "Move",
    Do.BACK_UP: "Back up",
    Do.GIVE_UP: "No backup",
    Do.STATIONS: "Stations",
    Do.BASE_STOCK: "Base stock",
    Do.BATCH: "Batches",
    Do.COVER: "Covers",
    Do.TARGET: "Targets",
    Do.ORDER: "Order now",
    Do.LEFT_OVER: "Left over",
    Do.ABOVE_TARGET: "Too many",
}
_OF_UNITS = Do.TARGET, Do.ORDER, Do.LEFT_OVER, Do.ABOVE_TARGET


def _running_name(to_do: ToDo) -> str:
    return f"running plan {id_of(to_do.start) if to_do.start else ''}".strip()


def running_headline(to_do: ToDo) -> str:
    run, standing = to_do.running, "no longer fits" if to_do.misfit else "has no verdict"
    if run:
        words = {"holds": "still holds", "fails": "no longer holds", "undecided": "is undecided"}
        standing = words[wording.overall(run)]
    return f"The {_running_name(to_do)} {standing}"


def running_verdict(to_do: ToDo) -> str:
    """With its figures, or why it does not fit."""
    if (run := to_do.running) is None:
        return joined(" ", (f"{running_headline(to_do)}.", to_do.misfit))
    where = "from today's position" if run.scenario.position else f"under {run.scenario.label}"
    said = f"{running_headline(to_do)} {wording.with_id(where, run)}: "
    said += f"{wording.share(run.on_time)} on time, at {wording.cost_of(run)}."
    return joined(" ", (said, run.objections))


def advice(plan: Simulation, to_do: ToDo) -> str:
    """Which of the two plans to run."""
    old, new = _running_name(to_do), f"new plan {id_of(plan.portfolio)}".strip()
    saving, run = to_do.saving, to_do.running
    if saving is None or run is None:
        if to_do.keep:
            return f"Keep the {old}: no other that was found holds."
        if is_reliable(plan):
            return f"Change to the {new}, which holds at {wording.cost_of(plan)}."
        return f"Do not rely on either plan. The list leads to the {new}, which does not hold."
    saves = f"{wording.money(saving)} ({percent(saving / (run.plan_cost or 1))})"
    if not to_do.keep:
        return f"Change to the {new} if that costs you less than the {saves} that it saves."
    gain = f"would save only {saves}" if saving >= 0.005 else "would save nothing"
    return f"Keep the {old}: the {new} {gain}."


def phrases(steps: Sequence[Step], scenario: Scenario) -> dict[Do, list[str]]:
    """For each kind of step that there is, a phrase for each module or product."""
    groups: dict[Do, dict[str | None, list[Step]]] = {action: {} for action in LABELS}
    for step in (step for step in steps if step.action != Do.KEEP):
        action = Do.STATIONS if step.action == Do.USUAL_STATIONS else Do(step.action)
        groups[action].setdefault(step.module or step.product, []).append(step)
    return {
        action: [_phrase(action, own, scenario) for own in group.values()]
        for action, group in groups.items()
        if group
    }


def _phrase(action: Do, steps: Sequence[Step], scenario: Scenario) -> str:
    first, name = steps[0], steps[0].module
    match action:
        case Do.ADD:
            return f"{name} (at {_sites((s.site, s.new) for s in steps)})"
        case Do.MOVE:
            old, new = (
                _sites((s.site, s.old) for s in steps),
                _sites((s.site, s.new) for s in steps),
            )
            return f"{name} from {old} to {new}"
        case Do.BILL:
            return f"{first.product}{' (no longer sold)' if first.new_bill is None else ''}"
        case Do.BACK_UP | Do.GIVE_UP:
            return f"{name} at {' and '.join(str(step.site) for step in steps)}"
        case Do.STATIONS:
            usual = f", and {_value(first)} at the mean rate" if steps[1:] else ""
            return f"{amount(steps[-1].new or 0)} open now{usual}"
        case Do.ORDER:
            return f"{name} " + " and ".join(f"{_value(s)} from {s.site}" for s in steps)
        case Do.COVER:
            return f"{name} {_value(first, lambda time: span_in_words(scenario, time))}"
    return str(name) if first.new is None else f"{name} {_value(first)}"


def _sites(shares: Iterable[tuple[str | None, float | None]]) -> str:
    made = {site: share for site, share in shares if share}
    named = (f"{s} {percent(part, 0)}" if len(made) > 1 else str(s) for s, part in made.items())
    return " and ".join(named) or "no site"


def _value(step: Step, word: Callable[[float], str] = amount) -> str:
    was = "" if step.old is None or step.old == step.new else f" (was {word(step.old)})"
    return word(step.new or 0) + was


def summary(steps: Sequence[Step], scenario: Scenario, most: int | None = None) -> dict[str, str]:
    """By label: the first phrases, how many more there are, and the units in all."""
    lines = {}
    for action, said in phrases(steps, scenario).items():
        text = "; ".join(said)
        if most and len(said) > most + 1:
            text = f"{'; '.join(said[:most])}; and {len(said) - most:,} more"
        if action in _OF_UNITS and said[1:]:
            units = sum(step.new or 0 for step in steps if step.action == action)
            text = f"{counted(round(units), 'unit')}: {text}"
        lines[LABELS[action]] = text
    if any(step.action == Do.STATIONS for step in steps) and scenario.position:
        lines.setdefault(LABELS[Do.ORDER], "Nothing")
    return lines
