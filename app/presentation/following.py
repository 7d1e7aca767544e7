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


def _by_month(run: Simulation) -> tuple[str, str]:
    """The least and the most stations, and likewise the stock target."""
    months = telling_months(run)
    counts = [amount(round(count, 1)) for count in sorted(month.stations for month in months)]
    units = [f"{units:,.0f}" for units in sorted(month.stock_target for month in months)]
    return _ends(counts), _ends(units)


def _ends(ordered: list[str]) -> str:
    return " to ".join(dict.fromkeys([*ordered[:1], *ordered[-1:]])) or "-"


def stations(run: Simulation) -> str:
    return f"{mean_stations(run)} on average" if is_reviewed(run) else f"{run.policy.stations:,}"


def stations_and_stock(run: Simulation) -> str:
    if not is_reviewed(run):
        units = counted(run.policy.units, "unit")
        return f"{counted(run.policy.stations, 'station')} and {units} of base stock"
    counts, units = (f" ({ends} by month)" if " to " in ends else "" for ends in _by_month(run))
    noun = "station" if mean_stations(run) == "1" else "stations"
    return (
        f"on average {mean_stations(run)} {noun}{counts} and a stock target of "
        f"{mean_target(run)} units{units}"
    )


def covers(run: Simulation) -> str:
    """The shortest and the longest."""
    spans, settings = sorted(run.policy.covers.values()), run.scenario.settings
    return _ends([duration_in_words(settings, span) for span in spans])


def passed_on(run: Simulation) -> str:
    """The share of all units that went to another site than was planned."""
    return percent((run.figures.following and run.figures.following.passed_on) or 0.0)


def rows(run: Simulation) -> dict[str, str]:
    """For a table that sets plans side by side. A fixed plan has none."""
    found = {}
    if is_reviewed(run):
        counts, units = _by_month(run)
        found = {"Stations by month": counts, "Stock target by month": units, "Cover": covers(run)}
    if run.scenario.settings.review.max_backlog is not None:
        found |= {"Backups": f"{len(run.portfolio.backups):,}", "Units passed on": passed_on(run)}
    return found


def review_in_brief(run: Simulation) -> str:
    settings = run.scenario.settings
    every, window = (
        duration_in_words(settings, span).removeprefix("1 ")
        for span in (settings.review.every or 0, settings.review_window)
    )
    return (
        f"Every {every}, stations and stock targets follow the forecast and the orders of the "
        f"last {window}."
    )


def rule_in_brief(run: Simulation) -> str:
    """The report and the export have the whole rule."""
    settings, said = run.scenario.settings, [review_in_brief(run)] if is_reviewed(run) else []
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

    def shown(key: tuple[str, str], quantity: float, backups: set[tuple[str, str]]) -> float | str:
        return "backup" if key in backups else quantity or ("none" if key in before | after else 0)

    return [
        (*key, shown(key, was, before), shown(key, now, after)) for key, (was, now) in lines.items()
    ]
