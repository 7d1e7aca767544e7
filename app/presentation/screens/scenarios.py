"""The screens about scenarios, their versions and a query's rows."""

import textwrap
from collections.abc import Iterator

from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, listing, percent, shell_words
from modfolio.persistence.order_import.reading import Reading, Role
from modfolio.persistence.scenario_files.differences import in_brief
from modfolio.persistence.store.log import Log
from modfolio.persistence.store.queries import Answer
from modfolio.presentation import descriptions, horizons, outlook, wording
from modfolio.presentation.screens.layout import Lines, keyed_table, labelled, table
from modfolio.presentation.times import working_deadline_note
from modfolio.services.starting import FirstScenario
from modfolio.services.versioning import Checked, Diff
from modfolio.sim.analysis.figures import Estimate


def _reading_screen(reading: Reading) -> Lines:
    """A question mark stands before a column that a warning is about."""
    doubted = {header for doubt in reading.doubts for header in doubt.columns}
    groups: dict[tuple[str, str, str], list[str]] = {}
    for column in sorted(reading.columns, key=lambda column: list(Role).index(column.role)):
        mark = "?" if column.column in doubted else ""
        groups.setdefault((mark, column.taken_for, column.why), []).append(column.column)
    rows = []
    for (mark, *said), headers in groups.items():
        first, *more = textwrap.wrap(listing(headers, 30), 36, break_on_hyphens=False)
        rows += [(mark, first, *said), *(("", f"  {line}", "", "") for line in more)]
    yield from table(("", "Column", "Taken for", "Because"), rows)
    yield ""
    yield from labelled("Layout", descriptions.layout_sentence(reading))
    yield from labelled("Rows", descriptions.rows_sentence(reading))


def first_scenario_screen(first: FirstScenario) -> Lines:
    if first.reading:
        yield from _reading_screen(first.reading)
        yield ""
    for said in (
        descriptions.rhythm_of_orders(first.rhythm),
        descriptions.coming_orders(first),
        descriptions.variants(first),
    ):
        lines = [line for label, text in said for line in labelled(label, text)]
        yield from [*lines, ""] if lines else ()
    yield f"Wrote {first.path}: {descriptions.contents(first.scenario)}."
    if not first.scenario.calendar().pauses:
        place = "the settings sheet" if first.path.is_file() else str(first.path / "scenario.toml")
        yield (
            f"The plant works round the clock until you fill in plant.hours in {place}. The sites' "
            "hours and departures go in the sites table."
        )
    yield from filter(None, [wording.starting_values_note(first.scenario)])
    yield f"Next: modfolio run {shell_words(str(first.path))}"


def _working_time(scenario: Scenario) -> Lines:
    """As it was understood."""
    rows = []
    for site in (None, *scenario.sites):
        calendar, name = scenario.calendar(site), site.name if site else None
        if not any(calendar):
            continue
        closed = [f"{first} to {last}" for whose, first, last in scenario.closures if whose == name]
        capacity = ""
        if site:
            how = "stated, whatever its hours" if site.rate is None else "from its rate"
            capacity = f"{amount(site.capacity)}, {how}"
        week = calendar.hours or "round the clock", calendar.departures or ""
        rows.append((name or "The plant", *week, listing(closed, 2), capacity))
    yield from table(("Place", "Hours", "Departures", "Closed", "Capacity"), rows) if rows else ()


def checked_screen(checked: Checked) -> Lines:
    yield f"{checked.scenario.label} is valid: {descriptions.contents(checked.scenario)}."
    yield outlook.volume_sentence(checked.scenario, checked.volume)
    yield from _working_time(checked.scenario)
    notes = working_deadline_note, wording.starting_values_note
    yield from filter(None, (note(checked.scenario) for note in notes))


def head_screen(head: Scenario) -> Lines:
    yield f"The head of {head.name} is {head.label}."


def diff_screen(diff: Diff) -> Lines:
    rows = [
        (key, *("-" if v is None else wording.cell(v) for v in values))
        for key, *values in in_brief(diff.changes)
    ]
    yield from table(("Key", diff.old, diff.new), rows) if rows else ["There is no difference."]


def answer_screen(answer: Answer) -> Lines:
    yield from table(answer.header, (list(map(wording.cell, row)) for row in answer.rows))


def log_screen(log: Log) -> Lines:
    if not log.versions:
        yield "Nothing is stored yet. 'modfolio run SCENARIO' makes a start."
        return
    yield from table(
        ("Version", "Head", "Parent", "Stored", "Message"),
        (
            (v.scenario, "head" if v.head else "", v.parent or "", v.created_at, v.message)
            for v in log.versions
        ),
    )
    yield from keyed_table(
        [{"Head moved to": to, "At": at, "Message": why} for to, at, why in _telling_moves(log)]
    )
    portfolios = [
        {
            "Portfolio": f"p{p.portfolio_id}",
            "Scenario": p.scenario,
            "Method": "hardened" if p.hardened else p.method,
            "Status": p.status,
            "Cost": amount(p.cost),
            "Modules": str(p.modules),
            "Stored": p.created_at,
        }
        for p in log.portfolios
    ]
    simulations = [
        {
            "Simulation": f"s{s.simulation_id}",
            "Of": f"p{s.portfolio_id}",
            "Scenario": s.scenario,
            "On time": wording.share(Estimate(s.on_time, s.on_time_low, s.on_time_high)),
            "One horizon": horizons.between(s.one_horizon_low, s.one_horizon_high) or "-",
            "Bad horizons": "-" if s.bad_horizons is None else percent(s.bad_horizons),
            "Replications": f"{s.replications:,}",
            "Plan cost": amount(s.plan_cost),
            "Deadline": s.deadline_verdict,
            "Capacity": s.capacity_verdict,
            "": "under an earlier, weaker rule" if s.is_provisional else "",
        }
        for s in log.simulations
    ]
    yield from (*keyed_table(portfolios), *keyed_table(simulations))
    if sweeps := [(f"w{w.sweep_id}", w.scenario, str(w.points), w.created_at) for w in log.sweeps]:
        yield from ("", *table(("Sweep", "Scenario", "Points", "Stored"), sweeps))


def _telling_moves(log: Log) -> Iterator[tuple[str, str, str]]:
    """A move to a new version, with that version's message, would repeat the list of versions."""
    messages = {(version.scenario, version.message) for version in log.versions}
    newest: dict[str, int] = {}
    for move in log.head_moves:
        version, before = int(move.scenario.rpartition("@")[2]), newest.get(move.name, 0)
        if version <= before or (move.message and (move.scenario, move.message) not in messages):
            yield move.scenario, move.created_at, move.message or ""
        newest[move.name] = max(version, before)
