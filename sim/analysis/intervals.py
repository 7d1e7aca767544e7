"""Estimates over replications, each with its interval."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from modfolio.core.model.rules import load_allowed
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.figures import Estimate


def exactly(value: float) -> Estimate:
    """A figure that no chance enters."""
    return Estimate(value, value, value)


def t_value(replications: int, alpha: float) -> float:
    """Student's factor for a two-sided interval."""
    return float(special.stdtrit(replications - 1, 1 - alpha / 2))


def residuals(hits: Reals, trials: Reals) -> Reals:
    """What each replication adds to the error of the pooled share."""
    errors: Reals = (hits - hits.sum() / trials.sum() * trials) / trials.mean()
    return errors


def pooled_share(hits: Reals, trials: Reals, alpha: float, random: bool) -> Estimate:
    """The share of all trials that hit, with an interval from the spread between replications."""
    total, on_time = float(trials.sum()), float(hits.sum())
    if total == 0:
        return Estimate(None)
    share = on_time / total
    if not random:
        return exactly(share)
    if len(trials) == 1:
        return Estimate(share)
    spread = float(residuals(hits, trials).std(ddof=1))
    if spread < 1e-12:  # Clopper and Pearson's exact interval
        low = special.betaincinv(on_time, total - on_time + 1, alpha / 2) if on_time else 0
        high = special.betaincinv(on_time + 1, total - on_time, 1 - alpha / 2) if share < 1 else 1
        return Estimate(share, float(low), float(high))
    half = t_value(len(trials), alpha) * spread / math.sqrt(len(trials))
    return Estimate(share, max(0.0, share - half), min(1.0, share + half))


def mean_of(values: Reals, alpha: float, random: bool, least: float = 0.0) -> Estimate:
    """The mean over replications, with its t interval."""
    if not random or (len(values) > 1 and np.ptp(values) == 0):
        return exactly(float(values[0]))
    mean = float(values.mean())
    if len(values) == 1:
        return Estimate(mean)
    half = t_value(len(values), alpha) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, max(least, mean - half), mean + half)


def overrun_probability(ratios: Reals, alpha: float, random: bool) -> Estimate:
    """The chance that a ratio passes 1, from a normal fit, with a noncentral-t interval."""
    count, room = len(ratios), load_allowed(1.0) - float(ratios.mean())
    if random and count == 1:
        return Estimate(float(room < 0))
    if not random or ratios.std() < 1e-12:
        return exactly(float(room < 0))
    z, root = room / float(ratios.std(ddof=1)), math.sqrt(count)
    ends = special.nctdtrinc(count - 1, [alpha / 2, 1 - alpha / 2], z * root) / root
    if abs(z * root) > 1000 or not np.isfinite(ends).all():
        # So far out the noncentral t is a scaled chi, to well within rounding.
        chi = np.sqrt(special.chdtri(count - 1, [alpha / 2, 1 - alpha / 2]) / (count - 1))
        ends = z * chi
    low, high = sorted(special.ndtr(-ends).tolist())
    return Estimate(float(special.ndtr(-z)), low, high)


def paired_difference(
    first: Sequence[Sequence[float]], second: Sequence[Sequence[float]], random: bool
) -> Estimate:
    """The second on-time share less the first. Each is (on time, orders) by common replication."""
    (hits_a, trials_a), (hits_b, trials_b) = (np.array(run, float).T for run in (first, second))
    if not trials_a.sum() or not trials_b.sum():
        return Estimate(None)
    difference = hits_b.sum() / trials_b.sum() - hits_a.sum() / trials_a.sum()
    errors = residuals(hits_b, trials_b) - residuals(hits_a, trials_a)
    return mean_of(difference + errors, 0.05, random, least=-1.0)
