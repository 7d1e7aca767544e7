"""The stations, stock and backups of a plan that follows demand, in plain words."""

from collections.abc import Iterable

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import amount, counted, percent
from modfolio.sim.analysis.contrast import SourcingChange
from modfolio.sim.analysis.figures import Period
from modfolio.sim.analysis.rule import duration_in_words
from modfolio.sim.analysis.simulation import Simulation


def is_reviewed(run: Simulation) -> bool:
    return run.figures.following is not None and run.scenario.settings.review.every is not None


def passes_work_on(run: Simulation) -> bool:
    """Whether a batch has anywhere else to go."""
    followed, most = run.figures.following, run.scenario.settings.review.max_backlog
    return bool(followed and most is not None and any(len(s) > 1 for s in followed.shares.values()))


def telling_months(run: Simulation) -> list[Period]:
    starts = {month.from_ for month in run.figures.telling_months}
    return [month for month in run.figures.schedule.months if month.from_ in starts]


def mean_stations(run: Simulation) -> str:
    return amount(round((run.figures.following or run.policy).stations, 1))


def mean_target(run: Simulation) -> str:
    followed = run.figures.following
    return f"{sum(followed.targets.values()) if followed else run.policy.units:,.0f}"


def _by_month(values: list[str]) -> str:
    """Of the least and the most."""
    return f" ({values[0]} to {values[-1]} by month)" if len(set(values)) > 1 else ""


def stations(run: Simulation, noun: str = "") -> str:
    if not is_reviewed(run):
        return counted(run.policy.stations, noun) if noun else f"{run.policy.stations:,}"
    mean, counts = mean_stations(run), sorted(month.stations for month in telling_months(run))
    mean += f" {noun}{'' if mean == '1' else 's'}" if noun else ""
    return f"{mean} on average{_by_month([amount(round(count, 1)) for count in counts])}"


def _target(run: Simulation) -> str:
    units = sorted(month.stock_target for month in telling_months(run))
    return f"{mean_target(run)} units on average{_by_month([f'{each:,.0f}' for each in units])}"


def stations_and_stock(run: Simulation) -> str:
    stock = f"{counted(run.policy.units, 'unit')} of base stock"
    stock = f"a stock target of {_target(run)}" if is_reviewed(run) else stock
    return f"{stations(run, 'station')} and {stock}"


def covers(run: Simulation) -> str:
    """The shortest and the longest."""
    spans, settings = sorted(run.policy.covers.values()), run.scenario.settings
    ends = (duration_in_words(settings, span) for span in (*spans[:1], *spans[-1:]))
    return " to ".join(dict.fromkeys(ends))


def passed_on(run: Simulation) -> str:
    """The share of all units that went to another site than was planned."""
    return percent((run.figures.following and run.figures.following.passed_on) or 0.0)


def rows(run: Simulation) -> dict[str, str]:
    """For a table that sets plans side by side. A fixed plan has none."""
    found = {"Stock target": _target(run), "Cover": covers(run)} if is_reviewed(run) else {}
    if run.scenario.settings.review.max_backlog is not None:
        found |= {"Backups": f"{len(run.portfolio.backups):,}", "Units passed on": passed_on(run)}
    return found


def rule_in_brief(run: Simulation) -> str:
    """The report and the export have the whole rule."""
    settings, said = run.scenario.settings, []
    if is_reviewed(run):
        every, window = (
            duration_in_words(settings, span).removeprefix("1 ")
            for span in (settings.review.every or 0, settings.review_window)
        )
        said.append(
            f"Every {every}, stations and stock targets follow the forecast and the orders of the "
            f"last {window}."
        )
    if passes_work_on(run):
        most = duration_in_words(settings, settings.review.max_backlog or 0)
        said.append(f"A site over {most} behind passes work on: {passed_on(run)} of all units.")
    return " ".join(said)


def made_at(portfolio: Portfolio) -> dict[str, str]:
    """By module: its sites, and then its backups."""
    backups = set(portfolio.backups)
    sites: dict[str, tuple[list[str], list[str]]] = {name: ([], []) for name in portfolio.modules}
    for line in portfolio.sourcing:
        sites[line.module][line in backups].append(line.site)
    return {
        name: ", ".join(planned) + (f"; backup {', '.join(spare)}" if spare else "")
        for name, (planned, spare) in sites.items()
    }


def sourcing_changes(
    old: Portfolio, new: Portfolio, changed: Iterable[SourcingChange]
) -> list[tuple[str, str, float | str, float | str]]:
    """The `changed` quantities, and the backups that came or went, each shown as one."""
    before, after = ({line[:2] for line in side.backups} for side in (old, new))
    lines = {(line.module, line.site): (line.old, line.new) for line in changed}
    lines |= dict.fromkeys(sorted((before ^ after) - lines.keys()), (0.0, 0.0))
    return [
        (*key, "backup" if key in before else was, "backup" if key in after else now)
        for key, (was, now) in lines.items()
    ]
