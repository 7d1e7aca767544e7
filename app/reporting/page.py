"""Puts the report together as one HTML file."""

from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from modfolio.core.errors import InputError
from modfolio.core.release import RELEASE
from modfolio.persistence.files.writing import write_file
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.sweeps import Sweep, point_rows
from modfolio.reporting import decision, pictures, tables, wording
from modfolio.reporting.plans import Plan, plans_of
from modfolio.sim.hardened import Hardening
from modfolio.workflows.comparing import hardening_changes
from modfolio.workflows.history import origin_of
from modfolio.workflows.references import Result
from modfolio.workflows.starting import starting_values_note

_OVERLAID = 6
_IN_DETAIL = 3


def check_output(path: Path, database: Database) -> None:
    """Before the long work, and so that a slip cannot overwrite the results themselves."""
    if path.is_dir():
        raise InputError(
            f"--output {path} is a folder. Name a file, such as {path / 'report.html'}."
        )
    own = database.location.path
    if (own and own.resolve() == path.resolve()) or path.suffix.casefold() in (
        ".db",
        ".csv",
        ".toml",
        ".xlsx",
    ):
        raise InputError(
            f"--output {path} is no name for an HTML file. Use one such as report.html."
        )


def write_report(results: Sequence[Result], path: Path, database: Database | None = None) -> None:
    """With a database, the report also gives the commands that made the results."""
    if not results:
        raise InputError("There is nothing to report. Give a portfolio, a simulation or a sweep.")
    folder = resources.files("modfolio.reporting") / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shortened"] = wording.shortened
    page = environment.get_template("report.html").render(_content(results, database))
    write_file(path, page.encode(errors="replace"))


def _content(results: Sequence[Result], database: Database | None) -> dict[str, Any]:
    plans = plans_of(results)
    sweeps = [result for result in results if isinstance(result, Sweep)]
    hardenings = list(
        {
            id(r) if r.plan.id is None else r.plan.id: r
            for r in results
            if isinstance(r, Hardening)
        }.values()
    )
    scenarios = [(plan.simulation or plan.portfolio).scenario for plan in plans] + [
        s.scenario for s in sweeps
    ]
    detailed, last = plans[-_IN_DETAIL:], plans[-1].simulation if plans else None
    notes = [starting_values_note(scenario) for scenario in scenarios]
    notes += [*plans[-1].portfolio.record.notes, *(last.warnings if last else ())] if plans else []
    if len(plans) > _IN_DETAIL:
        notes.append(
            f"Charts compare the last {_OVERLAID} plans at most, "
            f"and the last {_IN_DETAIL} are shown in detail."
        )
    return {
        "title": ", ".join(dict.fromkeys(scenario.label for scenario in scenarios[-4:])),
        "decision": _decision(plans, hardenings, sweeps),
        "notes": list(dict.fromkeys(filter(None, notes))),
        "side_by_side": _side_by_side(plans),
        "changes": [
            [c | {"cost": wording.signed(c["cost"])} for c in hardening_changes(h)]
            for h in hardenings[-1:]
        ],
        "grids": list(filter(None, map(tables.sweep_grid, sweeps))),
        "sections": [
            (title, charts) for title, charts in _sections(plans, hardenings, sweeps) if charts
        ],
        "tables": [
            *(table for sweep in sweeps for table in tables.of_sweep(sweep)),
            *(t for plan in reversed(detailed) for t in tables.of_plan(plan)),
        ],
        "origins": _origins(plans, sweeps, database),
        "release": RELEASE,
        "figures": {
            "plans": list(map(_figures, plans)),
            "sweeps": [point_rows(s)[:2000] for s in sweeps],
        },
    }


def _decision(
    plans: list[Plan], hardenings: list[Hardening], sweeps: list[Sweep]
) -> decision.Decision:
    if sweeps:
        return decision.of_sweep(sweeps[-1])
    simulated = [plan for plan in plans if plan.simulation]
    if not simulated:
        return decision.of_portfolio(plans[-1].portfolio)
    last = simulated[-1]
    assert last.simulation is not None
    if hardenings and hardenings[-1].plan is last.simulation:
        return decision.of_hardening(hardenings[-1])
    return decision.of_simulation(last.simulation, "The plan" if len(plans) == 1 else last.name)


def _side_by_side(plans: Sequence[Plan]) -> dict[str, Any] | None:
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
    rows = [(name, [column.get(name, "-") for column in columns]) for name in max(columns, key=len)]
    return {"names": [plan.name for plan in plans], "rows": rows}


def _sections(
    plans: list[Plan], hardenings: list[Hardening], sweeps: list[Sweep]
) -> list[tuple[str, list[Any]]]:
    sections = [(f"Sweep w{sweep.id}", list(pictures.sweep(sweep))) for sweep in sweeps]
    if not plans:
        return sections
    overlaid, detailed = plans[-_OVERLAID:], plans[-_IN_DETAIL:]
    runs = [(plan, plan.simulation) for plan in detailed if plan.simulation]
    timelines = [list(pictures.over_time(*run)) for run in runs]
    searched = {plan.portfolio.record.trace: plan for plan in detailed if not plan.portfolio.policy}
    return [
        *sections,
        ("Does it hold?", [*pictures.lead_times(overlaid), pictures.loads(overlaid)]),
        (
            "Which orders are late, and why",
            [*(pictures.products(*r) for r in runs), *(pictures.causes(*r) for r in runs)],
        ),
        (
            "Stock and queues",
            [chart for charts in zip(*timelines, strict=True) for chart in charts],
        ),
        (
            "What it costs",
            [
                pictures.costs(overlaid),
                *(c for h in hardenings[-1:] for c in pictures.trade_off(h)),
            ],
        ),
        ("The modules", [pictures.modules(plans[-1])]),
        (
            "How the search went",
            [chart for plan in searched.values() for chart in pictures.search(plan)],
        ),
    ]


def _origins(
    plans: Sequence[Plan], sweeps: Sequence[Sweep], database: Database | None
) -> list[list[str]]:
    rows: dict[object, list[str]] = {}

    def add(letter: str, result: Any, seed: str, how: str) -> None:
        made = origin_of(database, letter, result.id) if database and result.id else {}
        release = made.get("release") or getattr(result, "release", RELEASE)
        name = f"{letter}{result.id}" if result.id else "not stored"
        rows[letter, result.id or id(result)] = [
            name,
            result.scenario.label,
            seed,
            how,
            release,
            made.get("command") or "from Python",
        ]

    for plan in plans:
        own, record = plan.portfolio, plan.portfolio.record
        limits = [f"{record.time_limit or 0:g} s"] * bool(record.time_limit) + [
            f"{record.iterations} iterations"
        ] * bool(record.iterations)
        add(
            "p",
            own,
            str(record.seed),
            ", ".join(
                [
                    f"hardened by {own.method}" if own.policy else own.method,
                    *limits,
                    f"{record.jobs} jobs",
                ]
            ),
        )
        if plan.simulation:
            add("s", plan.simulation, str(plan.simulation.seed), wording.run_size(plan.simulation))
    for sweep in sweeps:
        seeds = {str(point.simulation.seed) for point in sweep.points if point.simulation}
        add("w", sweep, ", ".join(sorted(seeds)), f"{len(sweep.points):,} points")
    return list(rows.values())


def _figures(plan: Plan) -> dict[str, Any]:
    """The headline figures as data, under the names that --json gives them."""
    own, run = plan.portfolio, plan.simulation
    figures: dict[str, Any] = {
        "name": plan.name,
        "portfolio": own.id,
        "scenario": own.scenario.label,
        "cost": own.cost,
    }
    if run:
        figures |= {
            "simulation": run.id,
            "scenario": run.scenario.label,
            "plan_cost": run.plan_cost,
        }
        figures |= {
            name: run.results[name] for name in ("on_time", "worst_product", "sites", "verdict")
        }
    return figures
