"""The page to decide on: the verdict, the cost, the chain, the margins and what to do next.

The report, the workbench and the terminal show the same. It has a manager's words, and few.
"""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from modfolio.core.messages import joined, option, setting
from modfolio.core.text import counted, orders_between, percent
from modfolio.presentation import decision, following, horizons, rerun, wording
from modfolio.presentation.margins import Margin, about, case_in_words, in_words, margins_of
from modfolio.presentation.times import horizon_in_words
from modfolio.sim.analysis.assumptions import EXACT_VOLUME
from modfolio.sim.analysis.limits import Dial, Strain
from modfolio.sim.analysis.own_orders import main_cause, why_late
from modfolio.sim.analysis.simulation import HOLDS, Simulation
from modfolio.sim.demand.volume import volume_range
from modfolio.sim.hardening.outcome import Hardening

_SITES, _YEARS = 5, 6
_CHARACTERS = 1200
"""Of all the modules' names, so that the page keeps to one sheet."""


class Fact(NamedTuple):
    """A figure to set large."""

    value: str
    label: str
    remark: str = ""


class Year(NamedTuple):
    label: str
    cost: str
    per_order: str
    length: float
    """Of its bar, as a share of the dearest year's."""


class Link(NamedTuple):
    """A site in the picture of the chain."""

    site: str
    load: float | None
    """Of its capacity; None if it has none."""
    overruns: bool
    shipping: str
    modules: list[str]
    """The most made first, each with its share where other sites make it too."""
    more: int
    backups: int


class Survived(NamedTuple):
    verdict: str
    text: str
    simulation: int | None


class FirstPage(NamedTuple):
    run: Simulation
    """Of the plan that the page is about."""
    verdict: str
    headline: str
    basis: str
    assumes: str
    facts: list[Fact]
    years: list[Year]
    chain: list[Link]
    other_sites: str
    plant: list[str]
    margins: list[Margin]
    survived: list[Survived]
    steps: list[str]


def decided_on(plan: Simulation) -> Simulation:
    """In a rerun, that may be the running plan."""
    to_do = plan.to_do
    return to_do.running if to_do and to_do.keep and to_do.running else plan


def first_page(result: Simulation | Hardening) -> FirstPage:
    hardening = result if isinstance(result, Hardening) else None
    new = result.plan if isinstance(result, Hardening) else result
    run, decided = decided_on(new), decision.of_plan(result)
    (chain, others), margins = _chain(run), margins_of(run)
    shown = {None, *(link.site for link in chain)}
    return FirstPage(
        run=run,
        verdict=decided.verdict,
        headline=decided.headline,
        basis=_basis(run),
        assumes=_assumes(run),
        facts=list(_facts(run)),
        years=_years(run),
        chain=chain,
        other_sites=others,
        plant=list(_plant(run)),
        margins=[margin for margin in margins if margin.dial.site in shown],
        survived=list(_survived(hardening)) if hardening and run is new else [],
        steps=list(_steps(new, decided, margins)),
    )


def _basis(run: Simulation) -> str:
    """What was asked, what it was tried on, and what stands in its way."""
    settings, replay = run.scenario.settings, run.replay
    within = in_words(run, Dial(Strain.DEADLINE), settings.deadline)
    said = [f"You ask for {percent(settings.service_level)} of orders within {within}."]
    if run.is_history:
        said.append(f"Tried on {run.layout.demand.altered or 'your real orders'}.")
    elif replay:
        real = percent(replay.on_time.mean or 0)
        said.append(f"Tried on random orders, and on your real ones: {real} of those are on time.")
    else:
        said.append("Tried on random orders.")
    if run.verdict.capacity != HOLDS:
        name, site = max(run.figures.sites.items(), key=lambda item: item[1].risk)
        said.append(f"Site {name} has a {percent(site.risk, 0)} chance of too much work.")
    late = replay if replay and run.fails_on_own_orders else run
    if late.verdict.deadline != HOLDS and (worst := late.figures.worst_product):
        share = late.figures.products[worst].on_time.mean or 0
        if late.figures.long_run_on_time is not None:
            said.append(f"In the long run it falls to {percent(late.figures.long_run_on_time, 0)}.")
        elif share < settings.floor < settings.service_level <= (late.on_time.mean or 0):
            said.append(f"Only {percent(share, 0)} of those for {worst} are on time.")
        said.append(why_late(late) and f"{why_late(late)}.")
    return " ".join(filter(None, said))


def _assumes(run: Simulation) -> str:
    if run.assumes is None or run.assumes is EXACT_VOLUME:
        return run.assumes or ""
    _, low, high = volume_range(run.scenario)
    return f"{orders_between(low, high)} in {horizon_in_words(run.scenario)}, nine times in ten."


def _facts(run: Simulation) -> Iterator[Fact]:
    scenario, shares = run.scenario, horizons.one_horizon(run)
    likely = f"{shares}, nine times in ten" if " to " in shares else ""
    if worst := horizons.worst_month(run):
        likely = "; ".join(filter(None, (likely, f"worst month {worst}")))
    yield Fact("-" if run.on_time.mean is None else percent(run.on_time.mean), "on time", likely)
    if orders := scenario.total_demand:
        yield Fact(wording.money(run.plan_cost / orders), "per order")
    years = scenario.settings.horizon_years
    how = "" if abs(years - 1) < 0.005 else "on average" if years > 1 else "at this rate"
    yield Fact(wording.money(run.plan_cost / years), "a year", how)


def _years(run: Simulation) -> list[Year]:
    """Only where they differ from the facts."""
    years = run.figures.schedule.years[:_YEARS]
    if run.scenario.settings.horizon_years < 1.1 or len(years) < 2:
        return []
    most = max(year.cost for year in years) or 1
    return [
        Year(year.label, wording.money(year.cost), wording.money(year.cost_per_order), part)
        for year in years
        for part in [year.cost / most]
    ]


def _chain(run: Simulation) -> tuple[list[Link], str]:
    """The sites that work most, and a word on the others."""
    portfolio, loads, needs = run.portfolio, run.figures.sites, run.portfolio.needs
    backups, made = set(portfolio.backups), dict[str, list[str]]()
    for line in sorted(portfolio.sourcing, key=lambda line: -line.quantity):
        names, share = made.setdefault(line.site, []), line.quantity / (needs.get(line.module) or 1)
        part = f" ({percent(share, 0)})" if 0 < share < 0.995 else ""
        names += (
            [] if line in backups else [wording.module_label(portfolio, line.module, 90) + part]
        )
    sites = sorted(
        (s for s in run.scenario.sites if s.name in made), key=lambda s: -loads[s.name].load
    )
    idle = [site.name for site in run.scenario.sites if site.name not in made]
    shown, chain = sites[:_SITES], []
    everyone = sum(len(made[site.name]) for site in shown) or 1
    length = sum(len(name) for site in shown for name in made[site.name])
    # A list that is far from whole only gives examples, and long names leave lines half empty.
    characters = _CHARACTERS if length <= 2 * _CHARACTERS else _CHARACTERS / 2
    for site in sorted(shown, key=lambda site: -site.shipping_time):
        names, load = made[site.name], loads[site.name]
        room = max(100, characters * len(names) / everyone)
        fit = sum(size <= room for size in accumulate(len(name) + 4 for name in names))
        link = Link(
            site.name,
            load.load_ratio.mean,
            load.risk > run.scenario.settings.capacity_risk,
            about(run.scenario, site.shipping_time) if site.shipping_time else "at once",
            names[:fit],
            len(names) - fit,
            sum(line.site == site.name for line in backups),
        )
        chain.append(link)
    more = f"{counted(len(sites) - _SITES, 'smaller site')} not shown." if sites[_SITES:] else ""
    unused = f"Not used: {', '.join(idle) if len(idle) < 4 else counted(len(idle), 'site')}."
    return chain, f"{more} {unused if idle else ''}".strip()


def _plant(run: Simulation) -> Iterator[str]:
    yield f"fits {counted(len(run.portfolio.modules), 'module')}"
    usually = " on average" if following.is_reviewed(run) else ""
    stations = following.mean_stations(run)
    yield f"{stations} station{'' if stations == '1' else 's'}{usually}"
    yield f"{following.mean_target(run)} units in stock or on order"


def _survived(hardening: Hardening) -> Iterator[Survived]:
    for change, run, adds in hardening.survives:
        case = case_in_words(change, hardening.plan.scenario, run.scenario)
        text = (
            "With " + case + f": {wording.standing(run)}, {percent(run.on_time.mean or 0)} on time."
        )
        if adds is not None:
            cost = wording.money(float(f"{adds:.2g}"))
            text += f" Being ready adds about {cost}." if adds >= 0.005 else " It adds no cost."
        yield Survived(wording.overall(run), text, run.id)


def _steps(new: Simulation, decided: decision.Decision, margins: list[Margin]) -> Iterator[str]:
    run, to_do = decided_on(new), new.to_do
    # A thin margin is for weighing before the plan is set up, so it comes first.
    thin = [margin for margin in margins if margin.state == "thin" and margin.to_survive]
    for margin in thin[:1] if decided.verdict == HOLDS else ():
        where = f"an outage at {margin.dial.site}" if margin.dial.site else "more orders"
        harder = option("survive", f"{margin.dial.key}={margin.to_survive}")
        yield f"There is little room for {where}. To plan for more, use " + harder + "."
    if decided.verdict != HOLDS or (to_do and to_do.start):
        yield decided.change
    elif not to_do and run.portfolio.scenario == run.scenario:
        yield "Have the sites set up these modules, fill the stock and staff the stations."
    elif not to_do:
        yield "Keep the plan as it is."
    if decided.verdict == HOLDS and following.is_reviewed(run):
        yield following.review_in_brief(run)
    month, settings = run.figures.worst_month, run.scenario.settings
    if (
        decided.verdict == HOLDS
        and month
        and horizons.worst_month(run)
        and (month.on_time or 0) < settings.floor
        and main_cause(run)[0] == "station"
    ):
        more = setting("plant.min_stations" if following.is_reviewed(run) else "plant.stations")
        yield f"Expect a weak spell in {month.label}. If that matters, try a higher " + more + "."
    if count := len(run.scenario.settings.starting_values):
        yield f"Replace the {counted(count, 'starting value')} that modfolio made up with your own."
    if to_do:
        lines = rerun.summary(to_do.steps, run.scenario, 1)
        urgent = (
            label for label in ("Order now", "Stations", "Add", "Drop", "Move") if label in lines
        )
        yield from (joined(": ", (label, wording.shortened(lines[label], 110))) for label in urgent)
