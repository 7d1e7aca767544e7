"""The chart of a scenario's forecast."""

import numpy as np

from modfolio.core.model.history import DAY
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Reals
from modfolio.core.text import amount
from modfolio.presentation.report.geometry import Axis, Chart, Line, compact, line_chart
from modfolio.presentation.times import date_of

_MONTH = 365.25 / 12 * DAY


def forecast_chart(scenario: Scenario) -> Chart | None:
    """Orders a month, so that periods of unequal length compare."""
    if (forecast := scenario.by_period) is None:
        return None
    edges, horizon, scale = (
        forecast.edges,
        scenario.settings.horizon,
        scenario.settings.demand.scale,
    )
    rates = (scale * forecast.orders.sum(axis=1) / _months(scenario, edges)).tolist()
    line = Line("Forecast", list(zip(edges.tolist(), [*rates, rates[-1]], strict=True)), 0, True)
    ends = (horizon, "end of the horizon") if horizon < 0.98 * edges[-1] else None
    across = Axis(f"Time ({scenario.settings.time_unit}s)", compact, None, ends)
    if (zero := scenario.time_zero).dated:
        ticks = np.unique(edges[forecast.period_at(edges[-1] * np.arange(0.01, 1, 0.25))]).tolist()
        across = Axis("Date", lambda t: (date_of(zero, t) or "")[:10], (0, edges[-1]), ends, ticks)
    caption = f"{amount(round(scenario.total_demand))} orders over the horizon"
    caption += "." if scale == 1 else f", at {scale:g} times the table's figures."
    up = Axis("Orders a month", compact, (0, max(rates) or 1))
    return line_chart("The forecast", caption, [line], across, up)


def _months(scenario: Scenario, edges: Reals) -> Reals:
    """Each period's length. Calendar months count as whole ones, so that their figures show."""
    zero = scenario.time_zero
    months = np.diff(edges) * zero.unit / _MONTH
    firsts = zero.dated and all((date_of(zero, edge) or "")[8:10] == "01" for edge in edges)
    return np.maximum(months.round(), 1) if firsts and months.min() > 0.9 else months
