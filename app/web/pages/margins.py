"""A result's sliders with their estimate, and the jobs that start from its margins."""

import math
from dataclasses import replace
from typing import NamedTuple

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.core.model.settings import SECONDS
from modfolio.presentation.margins import in_words, label_of
from modfolio.presentation.report.limits import glimpse_chart
from modfolio.services import straining
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.analysis.limits import Dial, Strain
from modfolio.sim.analysis.simulation import Simulation
from modfolio.web.jobs.job import Action, Job, keeping, planning_anew
from modfolio.web.pages.changes import absolute
from modfolio.web.pages.running import queued
from modfolio.web.visit import Visit
from modfolio.web.workbench import Shown
from modfolio.web.workspace import MissingError


class Slider(NamedTuple):
    """The page knows it by its stops' numbers."""

    dial: Dial
    label: str
    stops: list[float]
    texts: list[str]
    today: int


def sliders_of(shown: Shown) -> list[Slider]:
    if (page := shown.content.first_page) is None or not page.run.orders:
        return []
    run, settings = page.run, page.run.scenario.settings

    def slider(dial: Dial, now: float, step: float, least: float, most: float) -> Slider:
        numbers = range(math.ceil((least - now) / step - 1e-9), int((most - now) / step + 1e-9) + 1)
        stops = [max(0.0, float(f"{now + n * step:.10g}")) if n else now for n in numbers]
        texts = [in_words(run, dial, stop) for stop in stops]
        return Slider(dial, label_of(dial), stops, texts, numbers.index(0))

    scale, deadline, stations = settings.demand.scale, settings.deadline, run.policy.stations
    length, day = run.layout.demand.length, SECONDS["day"] / settings.unit_seconds
    tick = day if length > 40 * day else day / 24 if length > day else (length or 1) / 40
    usual = deadline or tick
    found = [
        slider(Dial(Strain.VOLUME), scale, (scale or 1) / 100, scale / 2, 2 * scale),
        slider(Dial(Strain.DEADLINE), deadline, usual / 40, 0, 2 * usual),
        slider(Dial(Strain.STATIONS), stations, 1 + stations // 100, 1, 2 * stations + 2),
    ]
    shipping = {site.name: site.shipping_time for site in run.scenario.sites}
    for link in page.chain:
        now = shipping[link.site]
        step = tick * (1 + now // tick // 50)
        found.append(slider(Dial(Strain.SHIPPING, link.site), now, step, 0, 2 * now + 14 * step))
        found.append(slider(Dial(Strain.OUTAGE, link.site), 0, tick, 0, 84 * tick))
    return found


def _run(visit: Visit) -> tuple[Shown, Simulation]:
    shown = visit.bench.shown(visit.part("result"), blocking=True)
    if shown.content.first_page is None:
        raise MissingError("This result has no simulated plan.")
    return shown, shown.content.first_page.run


def _moved(visit: Visit, shown: Shown) -> dict[Dial, float]:
    moved = {}
    for number, slider in enumerate(sliders_of(shown)):
        stop = visit.whole(f"slider{number}", slider.label)
        if stop not in (None, *range(len(slider.stops))):
            raise InputError.of(
                "bad-value", "It has no such stop.", "Reload the page.", slider.label
            )
        if stop is not None and stop != slider.today:
            moved[slider.dial] = slider.stops[stop]
    return moved


def estimate(visit: Visit) -> Response:
    """Only the part of the page that follows the sliders."""
    shown, run = _run(visit)
    today = visit.bench.glimpses.get(run.id, lambda: straining.glimpse(run, {}), blocking=True)
    moved = straining.glimpse(run, values) if (values := _moved(visit, shown)) else None
    chart = glimpse_chart(run, today, moved)
    return visit.page("estimate.html", run=run, moved=moved, figure=chart)


def keep(visit: Visit) -> Response:
    """Runs the sliders' values in full, as a what-if that keeps the plan."""
    shown, run = _run(visit)
    if not (moved := _moved(visit, shown)):
        raise InputError.of("no-change", "Nothing is changed.", "Move a slider first.")
    changes = {dial.key: f"{value:.10g}" for dial, value in moved.items()}
    return queued(visit, replace(keeping(run), changes=changes, baseline=id_of(run)))


def survive(visit: Visit) -> Response:
    """Plans anew for one more case."""
    job = planning_anew(run := _run(visit)[1])
    key = visit.text("key")
    others = [case for case in job.survive if not case.startswith(f"{key}=")]
    cases = [*others, f"{key}={absolute(key, visit.text('value'), run.scenario)}"]
    action = Action.RUN if job.action is Action.RUN else Action.HARDEN
    job = replace(job, action=action, harden=True, survive=cases, baseline=id_of(run))
    return queued(visit, job)


def find_limits(visit: Visit) -> Response:
    run = _run(visit)[1]
    return queued(visit, Job(Action.LIMITS, run.scenario.label, simulation=id_of(run)))
