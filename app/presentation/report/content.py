"""What the report says of some results. The workbench shows the same."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modfolio.core.messages import joined
from modfolio.core.model.portfolio import Portfolio
from modfolio.presentation import decision, foresight, rerun, wording
from modfolio.presentation.documents.encoding import Document
from modfolio.presentation.documents.results import simulation_document
from modfolio.presentation.first_page import FirstPage, first_page
from modfolio.presentation.levers import LeverChange, lever_changes
from modfolio.presentation.margins import LIMIT_HEADER, limit_rows
from modfolio.presentation.report import charts, tables
from modfolio.presentation.report.geometry import Chart
from modfolio.presentation.report.limits import limit_charts
from modfolio.presentation.report.months import month_charts
from modfolio.presentation.report.plans import ShownPlan, plans_of, replays_of
from modfolio.presentation.report.rhythm import rhythm_charts
from modfolio.presentation.report.schedule import ScheduleView, schedule_tables, schedule_view
from modfolio.presentation.report.to_do import to_do_table
from modfolio.presentation.times import working_deadline_note
from modfolio.services.references import Result
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep, point_rows
from modfolio.sim.hardening.outcome import Hardening

_OVERLAID = 6
_IN_DETAIL = 3
_POINT_NOTES = 8


class SideBySide(NamedTuple):
    """A column of figures for each plan."""

    names: list[str]
    rows: list[tuple[str, list[str]]]


class Finding(NamedTuple):
    """A heading, a paragraph and a table, which may have no rows."""

    title: str
    text: str
    header: list[str]
    rows: list[list[str]]


class Content(NamedTuple):
    """The report's parts, from the top down."""

    title: str
    plans: list[ShownPlan]
    decision: decision.Decision
    first_page: FirstPage | None
    """Of a simulated plan. A sweep and a backtest are decided otherwise."""
    is_comparison: bool
    notes: list[str]
    notes_on_rejected: list[str]
    """Those of the notes that only a hardening's cheapest portfolio has."""
    findings: list[Finding]
    side_by_side: SideBySide | None
    changes: list[list[LeverChange]]
    schedule: ScheduleView | None
    grids: list[tables.SweepGrid]
    sections: list[tuple[str, list[Chart]]]
    tables: list[tables.SortableTable]
    origins: list[list[str]]
    figures: dict[str, object]
    """The headline figures as data."""


def content_of(results: Sequence[Result]) -> Content:
    """Plans stand side by side, and the decision is about the last."""
    plans = plans_of(results)
    sweeps = [result for result in results if isinstance(result, Sweep)]
    hardenings = list({r.plan.id or id(r): r for r in results if isinstance(r, Hardening)}.values())
    scenarios = [(plan.simulation or plan.portfolio).scenario for plan in plans]
    scenarios += [sweep.scenario for sweep in sweeps]
    detailed = plans[-_IN_DETAIL:]
    notes = [wording.starting_values_note(scenario) for scenario in scenarios]
    notes += map(working_deadline_note, scenarios[-1:])
    warned = [(p.name, p.simulation or p.portfolio) for p in (*plans[::-1], *replays_of(plans))]
    owners = wording.named_warnings(warned)
    notes += owners
    cheapest = [h.cheapest for h in hardenings]
    rejected = [p.name for p in plans if any(p.simulation is run for run in cheapest)][:1] or None
    last = plans[-1].simulation if plans else None
    listed = [(last.to_do, last.scenario)] if last and last.to_do else []
    about_points = [
        note for s in sweeps for note in (*wording.without_result(s), *wording.sweep_warnings(s))
    ]
    notes += about_points[:_POINT_NOTES]
    if len(about_points) > _POINT_NOTES:
        notes.append("The tables under The details have the other points' causes and warnings.")
    if len(plans) > _IN_DETAIL:
        notes.append(
            f"Charts compare the last {_OVERLAID} plans at most, "
            f"and the last {_IN_DETAIL} are shown in detail."
        )
    is_plan = last and not sweeps and not any(hardening.backtest for hardening in hardenings)
    return Content(
        title=", ".join(dict.fromkeys(scenario.label for scenario in scenarios[-4:])),
        plans=plans,
        decision=_decision(plans, hardenings, sweeps),
        first_page=first_page(_with_hardening(last, hardenings)) if last and is_plan else None,
        is_comparison=len(results) > 1,
        notes=list(dict.fromkeys(filter(None, notes))),
        notes_on_rejected=[note for note, names in owners.items() if names == rejected],
        side_by_side=side_by_side(plans),
        changes=list(map(lever_changes, hardenings[-1:])),
        findings=list(_findings(plans, hardenings, sweeps)),
        schedule=schedule_view(plans),
        grids=list(filter(None, map(tables.sweep_grid, sweeps))),
        sections=[(title, shown) for title, shown in _sections(plans, hardenings, sweeps) if shown],
        tables=[
            *(to_do_table(*own) for own in listed),
            *(table for sweep in sweeps for table in tables.sweep_tables(sweep)),
            *(t for plan in reversed(detailed) for t in _tables_of(plan)),
        ],
        origins=_origins(plans, sweeps),
        figures={
            "plans": list(map(_figures, plans)),
            "sweeps": [point_rows(s)[:2000] for s in sweeps],
        },
    )


def _tables_of(plan: ShownPlan) -> list[tables.SortableTable]:
    return [*tables.plan_tables(plan), *schedule_tables(plan)]


def _decision(
    plans: list[ShownPlan], hardenings: list[Hardening], sweeps: list[Sweep]
) -> decision.Decision:
    if sweeps:
        return decision.of_sweep(sweeps[-1])
    if hardenings and hardenings[-1].backtest:
        tested = decision.of_backtest(hardenings[-1].plan, hardenings[-1].backtest)
        return decision.beside_the_fixed_plan(tested, hardenings[-1])
    simulated = [plan for plan in plans if plan.simulation]
    if not simulated:
        return decision.of_portfolio(plans[-1].portfolio)
    last = simulated[-1]
    assert last.simulation is not None
    name = "The plan" if len(plans) == 1 else last.name
    return decision.of_plan(_with_hardening(last.simulation, hardenings), name)


def _with_hardening(run: Simulation, hardenings: Sequence[Hardening]) -> Simulation | Hardening:
    return hardenings[-1] if hardenings and hardenings[-1].plan is run else run


def _findings(
    plans: Sequence[ShownPlan], hardenings: Sequence[Hardening], sweeps: Sequence[Sweep]
) -> Iterator[Finding]:
    if plans and (run := plans[-1].simulation) and (to_do := run.to_do):
        lines = rerun.summary(to_do.steps, run.scenario, 4).items()
        notes = joined(" ", (*to_do.notes, "The largest come first; the details have every step."))
        yield Finding("To do", notes, ["", ""], list(map(list, lines)))
    if plans and (run := plans[-1].simulation) and run.limits:
        level = run.scenario.settings.service_level
        said = "Where the share on time just meets what is asked, with nothing else changed."
        yield Finding("The limits", said, LIMIT_HEADER, limit_rows(run, run.limits, level))
    for sweep in sweeps:
        if steps := foresight.steps(sweep):
            header, rows = list(steps[0]), [list(row.values()) for row in steps]
            said = foresight.starting_point(sweep)
            yield Finding("What to add, and what to drop", said, header, rows)
    readiness = ""
    for hardening in hardenings[-1:]:
        readiness = foresight.readiness(hardening)
        if backtest := hardening.backtest:
            yield Finding(
                "The forecast, and what happened",
                joined(
                    " ",
                    (
                        f"The plan knew only the orders before {backtest.split}.",
                        foresight.backtest_basis(hardening.plan),
                    ),
                ),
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


def side_by_side(plans: Sequence[ShownPlan]) -> SideBySide | None:
    columns = [
        wording.plan_figures(plan.simulation)
        if plan.simulation
        else {
            "Portfolio cost": wording.money(plan.portfolio.cost),
            "Modules": f"{len(plan.portfolio.modules):,}",
        }
        for plan in plans
    ]
    if not columns:
        return None
    names = dict.fromkeys(name for own in sorted(columns, key=len, reverse=True) for name in own)
    rows = [(name, [column.get(name, "-") for column in columns]) for name in names]
    return SideBySide([plan.name for plan in plans], rows)


def _sections(
    plans: list[ShownPlan], hardenings: list[Hardening], sweeps: list[Sweep]
) -> list[tuple[str, list[Chart]]]:
    sections = [(f"Sweep w{sweep.id}", list(charts.sweep_charts(sweep))) for sweep in sweeps]
    if not plans:
        return sections
    overlaid, detailed, replays = plans[-_OVERLAID:], plans[-_IN_DETAIL:], replays_of(plans)
    runs = [(plan, plan.simulation) for plan in detailed if plan.simulation]
    real = [(replay, replay.simulation) for replay in replays if replay.simulation]
    service = *charts.lead_times([*replays, *overlaid]), *charts.horizons(overlaid)
    late = [chart(*run) for chart in (charts.products, charts.causes) for run in (*runs, *real)]
    timelines = zip(*(charts.over_time(*run) for run in runs), strict=True)
    trade_off = charts.trade_off(hardenings[-1]) if hardenings else ()
    searched = {p.portfolio.record.trace: p for p in detailed if not p.portfolio.is_hardened}
    return [
        *sections,
        ("Month by month", list(month_charts([*plans, *replays]))),
        ("Does it hold?", [*service, charts.loads(overlaid)]),
        ("Towards the limits", [chart for _, run in runs[-1:] for chart in limit_charts(run)]),
        ("Which orders are late, and why", late),
        ("When orders come, and when they are late", list(rhythm_charts([*runs[-1:], *real]))),
        ("Stock and queues", [chart for alike in timelines for chart in alike]),
        ("What it costs", [charts.costs(overlaid), *trade_off]),
        ("The modules", [charts.modules(plans[-1])]),
        ("How the search went", [c for plan in searched.values() for c in charts.search(plan)]),
    ]


def _origins(plans: Sequence[ShownPlan], sweeps: Sequence[Sweep]) -> list[list[str]]:
    rows: dict[object, list[str]] = {}

    def add(letter: str, result: Portfolio | Simulation | Sweep, seed: object, how: str) -> None:
        name = f"{letter}{result.id}" if result.id else "not stored"
        release, command, numpy = result.origin
        release += f", NumPy {numpy}" if numpy else ""
        row = [name, result.scenario.label, str(seed), how, release, command or "from Python"]
        rows[letter, result.id or id(result)] = row

    for _, _, portfolio, simulation in plans:
        record = portfolio.record
        how = [
            f"hardened by {portfolio.method}" if portfolio.is_hardened else portfolio.method,
            record.time_limit and f"{record.time_limit:g} s",
            record.iterations and f"{record.iterations} iterations",
            f"{record.jobs} jobs",
        ]
        add("p", portfolio, record.seed, ", ".join(str(part) for part in how if part))
        if simulation:
            for run in filter(None, (simulation, simulation.replay)):
                add("s", run, run.seed, wording.run_size(run))
    for sweep in sweeps:
        seeds = {str(point.simulation.seed) for point in sweep.points if point.simulation}
        add("w", sweep, ", ".join(sorted(seeds)), f"{len(sweep.points):,} points")
    return list(rows.values())


def _figures(plan: ShownPlan) -> Document:
    """The headline figures as data, under the names that --json gives them."""
    portfolio = plan.portfolio
    figures: Document = {
        "name": plan.name,
        "portfolio": portfolio.id,
        "scenario": portfolio.scenario.label,
        "cost": portfolio.cost,
    }
    if plan.simulation:
        whole = simulation_document(plan.simulation)
        shown = "scenario plan_cost on_time bad_horizons worst_product sites verdict replay"
        shown += " one_horizon assumes limits"
        figures |= {"simulation": whole["id"], **{key: whole[key] for key in shown.split()}}
    return figures
