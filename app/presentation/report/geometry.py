"""The geometry of the two kinds of chart. Positions are percentages, so a chart fits any width."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

Format = Callable[[float], str]


class Bar(NamedTuple):
    """One row of a bar chart, with its interval if it has one."""

    label: str
    value: float | None
    text: str
    low: float | None = None
    high: float | None = None
    series: int = 0
    flagged: bool = False
    """Drawn hatched and marked with a sign, so that colour is not the only signal."""


class Plateau(NamedTuple):
    """A value that holds for a while, with the band around it."""

    label: str
    start: float
    end: float
    mean: float
    low: float
    high: float


class Line(NamedTuple):
    """One curve of a line chart."""

    name: str
    points: Sequence[tuple[float, float]]
    series: int = 0
    steps: bool = False
    intervals: Sequence[tuple[float, float]] = ()
    """Along x, for each point, which is then drawn as a mark."""
    plateaus: Sequence[Plateau] = ()
    """In place of points. The axes need their spans."""


class Axis(NamedTuple):
    """`reference` is a value to mark, with its label."""

    title: str
    format: Format
    span: tuple[float, float] | None = None
    reference: tuple[float, str] | None = None
    ticks: Sequence[float] = ()
    """With a span, in place of round numbers."""
    also: Sequence[tuple[float, str]] = ()
    """Further references, on a line chart's x."""


def plain(value: float) -> str:
    """A tick's label."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def compact(value: float) -> str:
    """A tick's label, with k, M or B for a large number."""
    for size, letter in ((1e9, "B"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if letter == 'k' else size):.5g}{letter}"
    return plain(value)


def as_percent(value: float) -> str:
    return f"{100 * value:.4g}%"


class Scale:
    """Round ticks that cover the values, and each value's place along them."""

    def __init__(self, axis: Axis, values: Sequence[float]) -> None:
        values = [*values, *([axis.reference[0]] if axis.reference else [])]
        low, high = axis.span or (min(values, default=0), max(values, default=1))
        if high - low <= 1e-9 * abs(high):
            low, high = low - 0.1 * abs(low), high + (0.1 * abs(high) or 1)
        rough = (high - low) / 5
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * n for n in (1, 2, 2.5, 5, 10) if power * n >= rough * (1 - 1e-9))
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        self.low, self.high = (low, high) if axis.ticks else (first * step, last * step)
        ticks = axis.ticks or [n * step for n in range(first, last + 1)]
        self.ticks = [(self(tick), axis.format(tick)) for tick in ticks]
        self.reference = axis.reference and (self(axis.reference[0]), axis.reference[1])
        self.also = [(self(value), label) for value, label in axis.also]
        self.title = axis.title

    def __call__(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


class PlacedBar(NamedTuple):
    bar: Bar
    end: float
    interval: tuple[float, float] | None


class Mark(NamedTuple):
    x: float
    y: float
    low: float
    high: float
    tip: str


class PlacedLine(NamedTuple):
    name: str
    series: int
    path: str
    marks: list[Mark]
    bands: Sequence[tuple[str, str]] = ()
    """The outline and the tip of each plateau."""


@dataclass(frozen=True)
class Chart:
    """What every chart has. `kind` names its macro in charts.html."""

    kind: str
    title: str
    caption: str


@dataclass(frozen=True)
class BarChart(Chart):
    rows: list[PlacedBar]
    x: Scale
    legend: Sequence[tuple[int, str]]
    orders_in: int | None = None
    """If its bars are products: the id of the simulation that their orders are in."""


@dataclass(frozen=True)
class LineChart(Chart):
    lines: list[PlacedLine]
    x: Scale
    y: Scale


def bar_chart(
    title: str,
    caption: str,
    bars: Sequence[Bar],
    axis: Axis,
    legend: Sequence[tuple[int, str]] = (),
) -> BarChart:
    scale = Scale(axis, [0.0, *(bar.high or bar.value or 0.0 for bar in bars)])
    rows = []
    for bar in bars:
        low, high = bar.low, bar.high
        ends = None if low is None or high is None or low == high else (scale(low), scale(high))
        rows.append(PlacedBar(bar, scale(bar.value or 0.0), ends))
    return BarChart("bars", title, caption, rows, scale, legend)


def line_chart(title: str, caption: str, lines: Sequence[Line], x: Axis, y: Axis) -> LineChart:
    ends = [end for line in lines for interval in line.intervals for end in interval]
    across = Scale(x, [*ends, *(point[0] for line in lines for point in line.points)])
    up = Scale(y, [point[1] for line in lines for point in line.points])
    drawn = []
    for line in lines:
        if line.plateaus:
            drawn.append(_banded(line, across, up, y.format))
            continue
        places = [
            (min(max(across(a), -100.0), 200.0), round(100 - up(b), 2)) for a, b in line.points
        ]
        moves = (f"H{a}V{b}" if line.steps else f"L{a} {b}" for a, b in places[1:])
        marks = [
            Mark(a, b, across(low), across(high), f"{x.format(round(px, 3))}: {plain(py)}")
            for (a, b), (low, high), (px, py) in zip(
                places, line.intervals, line.points, strict=False
            )
        ]
        path = f"M{places[0][0]} {places[0][1]}{''.join(moves)}" if places else ""
        drawn.append(PlacedLine(line.name, line.series, path, marks))
    return LineChart("lines", title, caption, drawn, across, up)


def _banded(line: Line, across: Scale, up: Scale, worded: Format) -> PlacedLine:
    """The line breaks off where a plateau is missing."""
    path, bands, reached = "", [], None
    for label, start, end, *values in line.plateaus:
        left, right = across(start), across(end)
        mean, low, high = (round(100 - up(value), 2) for value in values)
        path += f"{'L' if start == reached else 'M'}{left} {mean}H{right}"
        usual, least, most = (worded(float(f"{value:.3g}")) for value in values)
        tip = f"{label}: {usual}" + (f" ({least} to {most})" if least != most else "")
        bands.append((f"M{left} {low}H{right}V{high}H{left}Z", tip))
        reached = end
    return PlacedLine(line.name, line.series, path, [], bands)
