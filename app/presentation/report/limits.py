"""The curves behind a plan's limits, and the chart that follows the workbench's sliders."""

from collections.abc import Iterator
from itertools import pairwise

from modfolio.core.model.history import DAY
from modfolio.presentation.margins import label_of
from modfolio.presentation.report.geometry import Axis, Chart, Line, as_percent, line_chart, plain
from modfolio.sim.analysis.limits import Strain
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.limits.procedure import Glimpse

_MOST = 12
_DURATIONS = Strain.DEADLINE, Strain.SHIPPING, Strain.OUTAGE


def _on_time(run: Simulation) -> Axis:
    return Axis("On time", as_percent, None, (run.scenario.settings.service_level, "asked for"))


def limit_charts(run: Simulation) -> Iterator[Chart]:
    unit = f", in {run.scenario.settings.time_unit}s"
    for limit in [limit for limit in run.limits if limit.limit is not None][:_MOST]:
        label, reached = label_of(limit.dial), limit.limit or 0.0
        title = label + (unit if limit.dial.strain in _DURATIONS else "")
        x = Axis(title, plain, None, (reached, "limit"), also=[(limit.now, "today")])
        line = Line(label, [(value, share) for value, share in limit.curve])
        yield line_chart(label, "With nothing else changed.", [line], x, _on_time(run))


def glimpse_chart(run: Simulation, today: Glimpse, moved: Glimpse | None) -> Chart:
    days = run.scenario.settings.unit_seconds / DAY

    def line(name: str, glimpse: Glimpse, series: int) -> Line:
        spans = zip(pairwise(glimpse.edges), glimpse.shares, strict=True)
        points = [
            (edge * days, share) for span, share in spans if share is not None for edge in span
        ]
        return Line(name, points, series)

    lines = [line("Today", today, 0), *([line("What if", moved, 1)] if moved else [])]
    x = Axis("Days from the start", plain)
    return line_chart("On time, over time", "An estimate.", lines, x, _on_time(run))
