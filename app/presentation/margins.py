"""A plan's limits in plain words, and as margins between today's value and each limit."""

import math
from typing import NamedTuple

from modfolio.core.messages import setting
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SECONDS
from modfolio.core.text import amount, percent
from modfolio.persistence.scenario_files.keys import split_assignment, split_key
from modfolio.presentation.times import duration_unit
from modfolio.sim.analysis.limits import Dial, Limit, Strain
from modfolio.sim.analysis.simulation import Simulation

_THIN, _AMPLE = 0.05, 0.15
"""Of the volume: a margin that is worth a word, and one to plan for in its place."""
_LABELS = {
    Strain.VOLUME: "Volume",
    Strain.DEADLINE: "Deadline",
    Strain.STATIONS: "Stations",
    Strain.CAPACITY: "Capacity of {}",
    Strain.RATE: "Rate of {}",
    Strain.SHIPPING: "Shipping from {}",
    Strain.OUTAGE: "An outage at {}",
}


class Margin(NamedTuple):
    """A bar from today's value to a limit. Its length and its ends are shares of the track."""

    label: str
    today: str
    text: str
    length: float
    state: str
    """Either "room", "thin", or "short" for a plan that is past the limit already."""
    dial: Dial
    to_survive: str = ""
    """A harder value, as `--survive` takes it."""
    ends: tuple[float, float] | None = None


def label_of(dial: Dial) -> str:
    return _LABELS[dial.strain].format(dial.site)


def about(scenario: Scenario, span: float) -> str:
    """A duration to two digits, in the unit that suits it."""
    seconds = span * scenario.settings.unit_seconds
    units = ("week", 15), ("day", 2), ("hour", 1), ("minute", 0)
    noun = next(noun for noun, least in units if seconds >= least * SECONDS[noun])
    count = amount(round(number := seconds / SECONDS[noun], 1 if number < 10 else 0))
    return f"{count} {noun}{'' if count == '1' else 's'}" if span else "none"


def in_words(run: Simulation, dial: Dial, value: float) -> str:
    """One value of that dial."""
    scenario = run.scenario
    if dial.strain is Strain.VOLUME:
        return _change(value / (scenario.settings.demand.scale or 1) - 1)
    if dial.strain is Strain.DEADLINE:
        return f"{amount(float(f'{value:.3g}'))} {duration_unit(scenario)}"
    if dial.strain in (Strain.SHIPPING, Strain.OUTAGE):
        return about(scenario, value)
    return amount(float(f"{value:.4g}"))


def _change(part: float) -> str:
    size = percent(abs(part), 1 if abs(part) < 0.0995 else 0)
    return f"{'+' if part > 0 else '-'}{size}" if abs(part) > 1e-9 else "as planned"


def limit_rows(run: Simulation, limits: tuple[Limit, ...], level: float) -> list[list[str]]:
    """Under LIMIT_HEADER."""
    rows = []
    for found in limits:
        dial = found.dial
        now, limit, low, high = (
            "no end" if value is None else in_words(run, dial, value) for value in found[1:5]
        )
        if found.limit is None:
            limit = "never late" if found.share_now >= level else "this alone is no cure"
        between = "" if found.limit is None or low == high else f"{low} to {high}"
        rows.append([label_of(dial), now, limit, between, found.cause or ""])
        if found.capacity_limit is not None:
            most = in_words(run, dial, found.capacity_limit)
            rows.append(["Volume, within capacity", now, most, "a rough estimate", ""])
    return rows


LIMIT_HEADER = ["What moves", "Today", "Limit", "Likely between", "Late because of"]


def margins_of(run: Simulation) -> list[Margin]:
    """On the volume, on an outage of each site that works for the plan, and on the deadline."""
    found = {limit.dial: limit for limit in run.limits}
    working = {line.site for line in run.portfolio.sourcing if line.quantity}
    outages = [f for d, f in found.items() if d.strain is Strain.OUTAGE and d.site in working]
    volume = found.get(Dial(Strain.VOLUME))
    margins = _of_volume(run, volume) if volume and volume.now else []
    week = SECONDS["week"] / run.scenario.settings.unit_seconds
    usual = min(3 * week, run.layout.demand.length / 10)
    full = 1.15 * max([usual, *(limit.limit or 0 for limit in outages)])
    margins += [_of_outage(run, limit, usual, full) for limit in outages]
    deadline = found.get(Dial(Strain.DEADLINE))
    return [*margins, _of_deadline(run, deadline)] if deadline else margins


def _reaches(run: Simulation, limit: Limit) -> bool:
    return limit.share_now >= run.scenario.settings.service_level


def _ends(limit: Limit, full: float) -> tuple[float, float] | None:
    if limit.low is None or limit.high is None or limit.low == limit.high:
        return None
    side, ends = 1 if (limit.limit or 0) >= limit.now else -1, (limit.low, limit.high)
    near, far = sorted(min(1, max(0, side * (end - limit.now) / full)) for end in ends)
    return near, far


def _of_volume(run: Simulation, limit: Limit) -> list[Margin]:
    now, today = limit.now, f"{round(run.scenario.total_demand):,} orders"
    most = max(abs((value or now) - now) for value in (limit.limit, limit.capacity_limit))
    full, room = 1.15 * max(_AMPLE * now, most), max(0.0, (limit.limit or now) / now - 1)
    harder = f"{now * (1 + max(_AMPLE, math.ceil(30 * room) / 20)):.4g}"

    def margin(label: str, value: float) -> Margin:
        part = value / now - 1
        state = "short" if part < 0 else "thin" if part < _THIN else "room"
        text = f"up to {_change(part)}" if part > 0 else f"needs {_change(part)}"
        text = "no margin" if -1e-9 < part < 1e-3 else text
        return Margin(label, today, text, abs(value - now) / full, state, limit.dial, harder)

    if limit.limit is None:
        on_time = _endless(run, limit, "Volume, on time", today, "no limit found")
    else:
        on_time = margin("Volume, on time", limit.limit)._replace(ends=_ends(limit, full))
    if limit.capacity_limit is None or limit.capacity_limit > (limit.limit or math.inf):
        return [on_time]
    return [
        on_time,
        margin("Volume, within capacity", limit.capacity_limit)._replace(to_survive=""),
    ]


def _endless(run: Simulation, limit: Limit, label: str, today: str, text: str) -> Margin:
    if _reaches(run, limit):
        return Margin(label, today, text, 1.0, "room", limit.dial)
    return Margin(label, today, "no margin", 0.0, "short", limit.dial)


def _of_outage(run: Simulation, limit: Limit, usual: float, full: float) -> Margin:
    label, scenario = label_of(limit.dial), run.scenario
    if limit.limit is None:
        return _endless(run, limit, label, "none", "any length")
    seconds = max(usual, 1.5 * limit.limit) * scenario.settings.unit_seconds
    noun = next((n for n in ("week", "day") if seconds >= 2 * SECONDS[n]), "hour")
    harder = f"{math.ceil(seconds / SECONDS[noun] - 1e-9)} {noun[0]}"
    text = f"up to {about(scenario, limit.limit)}" if limit.limit else "no margin"
    state, length = "thin" if limit.limit < usual / 3 else "room", limit.limit / full
    return Margin(label, "none", text, length, state, limit.dial, harder, _ends(limit, full))


def _of_deadline(run: Simulation, limit: Limit) -> Margin:
    today = in_words(run, limit.dial, limit.now)
    if limit.limit is None:
        return _endless(run, limit, "Deadline", today, "could promise any")
    value, full = in_words(run, limit.dial, limit.limit), max(limit.now, limit.limit) or 1
    is_short = limit.limit > limit.now
    text = f"needs {value}" if is_short else f"could promise {value}"
    text = "no shorter promise" if value == today and not is_short else text
    length, harder = abs(limit.now - limit.limit) / full, 0.8 * min(limit.now, limit.limit)
    unit = {"minute": "min"}.get(name := run.scenario.settings.time_unit, name[0])
    state, ends = "short" if is_short else "room", _ends(limit, full)
    return Margin("Deadline", today, text, length, state, limit.dial, f"{harder:.2g} {unit}", ends)


def case_in_words(change: str, plan: Scenario, case: Scenario) -> str:
    """To follow "with"."""
    key, value = split_assignment(change)
    parts = split_key(key)
    if parts == ["demand", "scale"] and plan.settings.demand.scale:
        return f"volume {_change(case.settings.demand.scale / plan.settings.demand.scale - 1)}"
    added = set(case.disruptions) - set(plan.disruptions)
    if parts[-1] == Strain.OUTAGE and added:
        return f"an outage of {about(case, added.pop().duration)} at {parts[1]}"
    return setting(key) + f" = {value}"
