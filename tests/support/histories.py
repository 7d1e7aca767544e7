"""Order histories for tests."""

from dataclasses import replace

import numpy as np

import modfolio
from modfolio.core.model.history import DAY, History
from modfolio.core.model.tables import Product
from support.families import small_shop

MONDAY = "2027-01-04"


def seconds(date):
    return float(np.datetime64(date, "s").astype(int))


def history(times, names=None, quantities=None, whole_day=False):
    """Times are seconds since 1970."""
    known, product = np.unique(names or ["P"] * len(times), return_inverse=True)
    quantity = np.array(quantities or [1] * len(times))
    dates = np.full(len(times), whole_day)
    return History(True, np.array(times, float), dates, tuple(known.tolist()), product, quantity)


def office_orders(weeks=8, a_day=12, seed=0):
    """Mon to Fri from 9 to 17, twice as many in the second half, and none on day 17."""
    draw, rows = np.random.default_rng(seed), []
    for day in (day for day in range(7 * weeks) if day % 7 < 5 and day != 17):
        count = draw.poisson(a_day * (1 + (day >= 3.5 * weeks)))
        for minute in np.sort(draw.choice(480, count, replace=False)):
            name = draw.choice(["base", "city", "luxe"], p=[0.6, 0.38, 0.02])
            time = seconds(MONDAY) + DAY * day + 60 * (540 + minute)
            rows.append((time, str(name), 4 if name == "city" and minute % 4 == 0 else 1))
    return history(*map(list, zip(*rows, strict=True)))


def office_shop(orders=None, weeks=8, **changes):
    """The small shop with those orders as its history and its demand. Nobody has bought 'tour'."""
    shop, orders = small_shop(), orders or office_orders(weeks)
    sold = dict(zip(orders.names, np.bincount(orders.product, orders.quantity), strict=True))
    products = tuple(
        Product(p.name, p.functions, float(sold.get(p.name, 0))) for p in shop.products
    )
    usual = {
        "horizon": 168 * weeks,
        "demand.pattern": "history",
        "plant.station_cost": 150,
        "sites.far.capacity": orders.count,
        "sites.near.capacity": 2 * orders.count,
    }
    changes = usual | {key.replace("__", "."): value for key, value in changes.items()}
    return modfolio.load(replace(shop, products=products, orders=orders), changes=changes)
