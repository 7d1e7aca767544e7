"""Chooses the backups that let a site be planned full, and pass on what it cannot make."""

from dataclasses import replace

import numpy as np

from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.peaks import monthly_pace
from modfolio.core.model.portfolio import Portfolio, Supply
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Flags, Reals
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.milp.sourcing import source_needs

_OVERLAP = 1.15
"""Backups are for this much more than must be passed on, since orders come unevenly."""


def may_take_over(scenario: Scenario) -> Flags:
    """By planned site and other site: whether a batch goes there as soon as the first is behind."""
    shipping = np.array([site.shipping_time for site in scenario.sites])
    takes: Flags = shipping <= shipping[:, None] + (scenario.settings.review.max_backlog or 0.0)
    np.fill_diagonal(takes, False)
    return takes & [site.capacity > 0 for site in scenario.sites]


def without_backups(portfolio: Portfolio) -> Portfolio:
    lines = [line for line in portfolio.sourcing if line not in portfolio.backups]
    return _sourced(portfolio, lines) if portfolio.backups else portfolio


def around_its_backups(portfolio: Portfolio, stricter: Scenario, limits: Limits) -> Portfolio:
    """Sourced again, and with none. A backup is paid for, so it may as well get planned work."""
    needs = portfolio.needs
    if not (lines := source_needs(stricter, needs, limits, paid=portfolio.backups)):
        return without_backups(portfolio)
    idle = (line for line in without_backups(portfolio).sourcing if not needs.get(line.module))
    return _sourced(portfolio, [*lines, *idle])


def with_backups(
    portfolio: Portfolio, busy: Reals, capacity: Reals, shares: Reals
) -> tuple[Portfolio, bool]:
    """With it, whether every site then keeps within its capacity in a busy horizon's every month.

    `busy` is each site's load in such a horizon, over the planned. At least its share of each
    site's load gets a backup. Lines that are set up already go first, and then the largest.
    """
    scenario, takes = portfolio.scenario, may_take_over(portfolio.scenario)
    sites = {site.name: number for number, site in enumerate(scenario.sites)}
    offers = {name: offers_for(scenario, find_module(scenario, name)) for name in portfolio.modules}
    pace = monthly_pace(scenario, portfolio.bills, offers) if scenario.forecast else {}
    units = {
        (module, site): quantity * busy[sites[site]] * pace.get(module, np.ones(1))
        for module, site, quantity in portfolio.sourcing
    }
    """By line and month, as are the loads by site and month."""
    loads = np.zeros((len(sites), max(map(len, units.values()), default=1)))
    for (module, site), made in units.items():
        loads[sites[site]] += made * offers[module][site].load
    lines = {line[:2] for line in portfolio.sourcing}
    for site in sorted(sites, key=lambda name: -scenario.sites[sites[name]].shipping_time):
        at = sites[site]
        wanted = np.maximum(_OVERLAP * (loads[at] - capacity[at]), shares[at] * loads[at])
        own = {m: made * offers[m][s].load for (m, s), made in units.items() if s == site}
        while own and wanted.max() > 1e-9 * capacity[at]:
            free = [m for m, other in sorted(lines) if m in own and takes[at, sites[other]]]
            module = max(free or own, key=lambda name: np.clip(wanted, 0, own[name]).sum())
            load, others = own.pop(module), offers[module]
            moved = np.clip(loads[at] - capacity[at], 0, load) / (others[site].load or 1)
            # The site with the most room left takes it, and a line that is there comes first.
            room = {
                name: (capacity[to] - loads[to] - moved * offer.load).min()
                for name, offer in others.items()
                if takes[at, to := sites[name]]
            }
            if room and np.minimum(wanted, load).max() > 0:
                other = max(room, key=lambda n: (room[n] > 0 and (module, n) in lines, room[n]))
                lines.add((module, other))
                loads[at] -= moved * others[site].load
                loads[sites[other]] += moved * others[other].load
                wanted -= load
    added = (Supply(*line, 0.0) for line in lines.difference(units))
    is_kept = bool((loads <= 1.001 * capacity[:, None]).all())
    return _sourced(portfolio, [*portfolio.sourcing, *added]), is_kept


def _sourced(portfolio: Portfolio, lines: list[Supply]) -> Portfolio:
    new = evaluate(portfolio.scenario, portfolio.modules, portfolio.bills, lines, portfolio.claims)
    return replace(portfolio, sourcing=new.sourcing, costs=new.costs)
