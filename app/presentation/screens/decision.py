"""The first page on one screen, and a plan's limits."""

import textwrap
from typing import TYPE_CHECKING

from modfolio.core.messages import joined
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import amount, counted, percent
from modfolio.presentation import horizons, wording
from modfolio.presentation.first_page import FirstPage, Link, first_page
from modfolio.presentation.margins import LIMIT_HEADER, limit_rows
from modfolio.presentation.rerun import running_verdict
from modfolio.presentation.screens.layout import WIDTH, Lines, labelled, table
from modfolio.presentation.screens.results import changes_screen, to_do_lines
from modfolio.sim.hardening.outcome import Hardening

if TYPE_CHECKING:  # `show` does without the solvers
    from modfolio.services.planning import Run
    from modfolio.services.straining import Limits


def decision_screen(result: "Hardening | Run", start: Portfolio | None) -> Lines:
    """`start` is the plan that the user began from."""
    found = result if isinstance(result, Hardening) else result.hardened or result.simulation
    page, plan = first_page(found), result.plan
    run, costs = page.run, page.facts[1:]
    yield from textwrap.wrap(f"{page.headline}.", WIDTH)
    yield ""
    spread = horizons.range_and_worst_month(run)
    yield from labelled("On time", f"{wording.share(run.on_time)}. {spread} {page.basis}")
    yield from labelled("Assumes", page.assumes)
    years = [f"{year.label}: {year.cost}" for year in page.years]
    parts = [" ".join(fact).strip() for fact in (costs[:-1] if years else costs)]
    yield from labelled("Cost", "; ".join([*parts, *years]) + ". " + _saving(found))
    yield from labelled("Plant", "; ".join(page.plant).capitalize() + ".")
    if not plan.to_do:  # else the list says what changes where
        yield from _sites(page)
    margins = (f"{m.label[0].lower()}{m.label[1:]}: {m.text}" for m in page.margins)
    rough = ". These are rough: 'modfolio limits' gives ranges." if page.margins else ""
    yield from labelled("Margins", "; ".join(margins) + rough)
    for case in page.survived:
        yield from labelled("Survives" if case.verdict == "holds" else "But", case.text)
    if plan.to_do:
        yield from labelled("Running", running_verdict(plan.to_do) if plan.to_do.start else "")
        yield from to_do_lines(plan, 2)
    else:
        yield from labelled("Next", joined(" ", page.steps))
    if start and not (plan.to_do and plan.to_do.start):
        yield from changes_screen(start, plan.portfolio, f"Every change from p{start.id}")
    yield ""
    names = f"p{run.portfolio.id} under {run.scenario.label}, simulated as s{run.id}"
    yield f"This is {names}. --verbose shows all the figures."
    if not isinstance(result, Hardening):
        yield f"Report: {result.report}"


def _saving(found: object) -> str:
    saves = found.following_saves if isinstance(found, Hardening) else None
    if saves is None or abs(saves) < 0.005:
        return ""
    side = "less" if saves > 0 else "more"
    return f"In all, that is {wording.money(abs(saves))} {side} than a fixed plan."


def _sites(page: FirstPage) -> Lines:
    def makes(link: Link) -> str:
        count = counted(len(link.modules) + link.more, "module")
        backups = f", backs up {link.backups:,}" if link.backups else ""
        return wording.shortened(joined(": ", (count + backups, ", ".join(link.modules))), 60)

    rows = [
        (link.site, "-" if link.load is None else percent(link.load, 0), link.shipping, makes(link))
        for link in page.chain
    ]
    yield from ("", *table(("Site", "Load", "Shipping", "Makes"), rows), "")


def limits_screen(found: "Limits") -> Lines:
    run, unit = found.simulation, found.simulation.scenario.settings.time_unit
    yield (
        f"Limits of s{run.id} on {wording.orders_of(run)}, where {percent(found.level)} are just "
        f"on time. Today, {wording.share(run.on_time)} are."
    )
    yield from ("", *table(LIMIT_HEADER, limit_rows(run, found.limits, found.level)), "")
    yield f"Each moves alone, and the plan stays. An outage begins at {unit} {amount(found.at)}."
