"""A schedule as the tables that Python, the exports and the views have."""

from collections.abc import Sequence

from modfolio.core.model.portfolio import Policy
from modfolio.sim.analysis.fields import FlatRow, flat_row
from modfolio.sim.analysis.figures import Period, Schedule


def schedule_tables(schedule: Schedule, policy: Policy) -> dict[str, list[FlatRow]]:
    """By the names that they are exported under."""
    return {
        "rule": [{"rule": sentence} for sentence in schedule.rule],
        "years": _period_rows(schedule.years),
        "schedule": _period_rows(schedule.months),
        "targets": _target_rows(schedule, policy),
    }


def _period_rows(periods: Sequence[Period]) -> list[FlatRow]:
    return [
        {
            **{name.rstrip("_"): cell for name, cell in flat_row(period).items()},
            **{f"{part}_cost": cost for part, cost in period.costs.items()},
            **{f"load at {site}": ratio for site, ratio in period.load_ratios.items()},
        }
        for period in periods
    ]


def _target_rows(schedule: Schedule, policy: Policy) -> list[FlatRow]:
    """A row for each module, and a column for each year and month. None without reviews."""
    periods = (*schedule.years, *schedule.months)
    return [
        {
            "module": name,
            **flat_row(policy.stock[name]),
            "usual_in_cover": usual,
            **{period.label: period.targets[name] for period in periods if period.targets},
        }
        for name, usual in (schedule.usual_in_cover or {}).items()
    ]
