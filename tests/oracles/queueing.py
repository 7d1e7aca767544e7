"""Closed forms for the share of orders on time."""

import math

from scipy import stats


def mmc_within(time, rate, mean_service, stations):
    """The chance that waiting plus exponential service takes at most `time`."""
    offered, speed = rate * mean_service, 1 / mean_service
    queued = offered**stations / math.factorial(stations) / (1 - offered / stations)
    waits = queued / (queued + sum(offered**n / math.factorial(n) for n in range(stations)))
    drain = stations * speed - rate
    both = (drain * math.exp(-speed * time) - speed * math.exp(-drain * time)) / (drain - speed)
    return 1 - (1 - waits) * math.exp(-speed * time) - waits * both


def base_stock_within(time, rate, lead_time, stock):
    """An order is in time if fewer than `stock` others came in the lead time less its allowance."""
    return stats.poisson.cdf(stock - 1, rate * (lead_time - time))


def make_to_stock_within(time, rate, speed, stock):
    return 1 - (rate / speed) ** stock * math.exp(-(speed - rate) * time)


def two_modules_at_once(only_a, only_b, both, stock_a, stock_b):
    """The chance that both are on the shelf, given each kind of order's mean in a lead time."""
    return sum(
        stats.poisson.pmf(shared, both)
        * stats.poisson.cdf(stock_a - 1 - shared, only_a)
        * stats.poisson.cdf(stock_b - 1 - shared, only_b)
        for shared in range(min(stock_a, stock_b))
    )
