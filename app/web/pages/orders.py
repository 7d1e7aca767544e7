"""Pages that are rebuilt from a replication's events: late orders, one order, and one moment."""

import math
from collections import Counter

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.persistence.tabular.findings import quoted
from modfolio.presentation import stories, wording
from modfolio.presentation.report.timeline import timeline_of
from modfolio.presentation.times import duration_unit, moment_in_words
from modfolio.services.replaying import LoadedReplication, time_in
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.engine.events import EventKind
from modfolio.sim.projections.lateness import LateOrder
from modfolio.web.pages.results import main_part, result_page
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, link, redirect
from modfolio.web.workspace import MissingError

_MODULES = 25


def _simulation(visit: Visit) -> Simulation:
    run = main_part(visit.bench.shown(visit.part("result")).result)
    if not isinstance(run, Simulation):
        raise MissingError("Only a simulation has orders. Run a stress test on this plan.")
    return run


def _replication(visit: Visit, run: Simulation, usual: int = 1) -> LoadedReplication:
    return visit.bench.replication(id_of(run), visit.whole("replication", "Replication") or usual)


def _late_by_replication(run: Simulation, product: str | None) -> dict[int, int]:
    """Among those that were run event by event."""
    names = [line.name for line in run.layout.products]
    if product is not None and product not in names:
        raise MissingError(f"{id_of(run)} has no product '{product}'.")
    of = slice(None) if product is None else slice(names.index(product), names.index(product) + 1)
    return {
        number: round(sum(tally.orders[of]) - sum(tally.on_time[of]))
        for number, tally in enumerate(run.tallies, 1)
    }


def _cause(order: LateOrder) -> str:
    label = wording.cause_label(order)
    return f"Waiting for {label}" if order.cause == "module" else label


def late_orders(visit: Visit) -> Response:
    """Opens on the first replication that has any, as that one's events are usually stored."""
    run, product = _simulation(visit), visit.query.get("product") or None
    counts = _late_by_replication(run, product)
    loaded = _replication(visit, run, next((number for number, late in counts.items() if late), 1))
    problems = []
    try:
        if visit.text("find"):
            return _look_up(visit, run, loaded)
    except InputError as error:
        problems = visit.problems(error)
    late = [order for order in loaded.late if product in (None, order.product)]
    counts[loaded.replication] = len(late)
    page = page_of(late, visit.query)
    return result_page(
        visit,
        "orders.html",
        problems=problems,
        product=product,
        counts=counts,
        late=page,
        replication=loaded.replication,
        unit=duration_unit(run.scenario),
        service=run.figures.products.get(product or ""),
        cause_label=_cause,
        causes=Counter(map(_cause, late)).most_common(5),
        products=Counter(order.product for order in late).most_common(8),
        placed=[moment_in_words(run, order.placed) for order in page.items],
    )


def order(visit: Visit) -> Response:
    run = _simulation(visit)
    loaded = _replication(visit, run)
    story = loaded.story(visit.numbered("order"))
    late = next((order for order in loaded.late if order.order == story.order), None)
    said = stories.placing(story, run), stories.new_variant(story), stories.outcome(story, run)
    return result_page(
        visit,
        "order.html",
        story=story,
        said=" ".join(filter(None, said)),
        cause=late and _cause(late),
        steps=list(stories.steps(story)),
        timeline=timeline_of(story, run),
        replication=loaded.replication,
    )


def _look_up(visit: Visit, run: Simulation, loaded: LoadedReplication) -> Response:
    """An order by its number, or the first from a date or a time on."""
    number = visit.text("find")
    if not number.isdecimal():
        since = _time(visit.text("find"), run, loaded)
        placed = (block[block["kind"] == EventKind.ORDER_PLACED] for block in loaded.events)
        later = (order for block in placed for order in block["order"][block["time"] >= since][:1])
        if not (number := str(next(later, ""))):
            raise InputError.of("no-order", "No order came from then on.", "Give an earlier time.")
    loaded.story(int(number[:9]))
    return redirect(link(f"{visit.request.url.path}/{number[:9]}", replication=loaded.replication))


def _time(text: str, run: Simulation, loaded: LoadedReplication) -> float:
    """One within the run, which ends when the chain has drained."""
    time, demand = time_in(run.layout, text), run.layout.demand
    end = max(demand.length, *(block["time"].max(initial=0) for block in loaded.events))
    if not -demand.warm_up <= time <= end:
        span = f"{moment_in_words(run, 0)} to {moment_in_words(run, round(float(end), 2))}"
        raise InputError.of("no-time", f"{quoted(text)} is outside the run.", f"It is from {span}.")
    return time


def state(visit: Visit) -> Response:
    """With `part`, only what the slider replaces."""
    run = _simulation(visit)
    loaded, length = _replication(visit, run), run.layout.demand.length
    values: dict[str, object] = {"state": None, "problems": []}
    try:
        now = loaded.state(time := _time(visit.text("at") or "0", run, loaded))
    except InputError as error:
        values["problems"] = visit.problems(error)
    else:
        modules = sorted(now.modules.items(), key=lambda item: -item[1].backorders)
        query = {key: value for key, value in visit.query.items() if key != "part"}
        values |= {"state": now, "when": moment_in_words(run, time)}
        values |= {"orders": stories.orders_at(now), "modules": page_of(modules, query, _MODULES)}
        values |= {"decisions": list(stories.decisions(now, run))}
    return result_page(
        visit,
        "moment.html" if visit.text("part") else "state.html",
        replication=loaded.replication,
        length=length,
        step=10.0 ** math.floor(math.log10(length / 500)) if length else 1,
        **values,
    )
