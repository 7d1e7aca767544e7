"""Intervals over replications. None takes orders to be independent, or replications to be normal.

Most horizons may be perfect and a few very bad, and a sample may hold none of those. So an interval
that a verdict rests on adds one imagined replication, the worst there could be, and asks how far
the share moves when all are weighted at random (Gaffke's bound). Where each replication is all or
nothing, that is Clopper and Pearson's exact interval, and in a large sample it is the usual one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.figures import Estimate

_POWERS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))


class Moments(NamedTuple):
    """All that an interval needs of many replications' misses and trials, for several shares."""

    replications: float
    sums: Reals
    """By entry of _POWERS, and by share."""
    largest: Reals
    """The most trials in one replication."""

    @classmethod
    def of(cls, misses: Reals, trials: Reals) -> "Moments":
        """From tables by replication and share."""
        first, second = ([np.ones_like(x), x, x * x, x * x * x] for x in (misses, trials))
        sums = np.array([np.sum(first[a] * second[b], axis=0) for a, b in _POWERS])
        return cls(len(trials), sums, trials.max(axis=0, initial=0))

    def plus(self, other: "Moments") -> "Moments":
        largest = np.maximum(self.largest, other.largest)
        return Moments(self.replications + other.replications, self.sums + other.sums, largest)

    def scaled_to(self, replications: int) -> "Moments":
        """What so many replications would give, if these are typical."""
        return Moments(replications, self.sums * replications / self.replications, self.largest)

    @property
    def trials(self) -> Reals:
        return cast(Reals, self.sums[1])

    @property
    def missed(self) -> Reals:
        """The pooled share of misses; 0 where there was no trial."""
        return cast(Reals, self.sums[0] / np.maximum(self.sums[1], 1e-300))

    @property
    def error(self) -> Reals:
        """The standard error of that share."""
        squares, count = self.about(self.missed)[1], self.replications
        return np.sqrt(squares * count / max(count - 1, 1)) / np.maximum(self.trials, 1e-300)

    def about(self, share: Reals) -> tuple[Reals, Reals, Reals]:
        """The sums of (misses - share * trials), of its squares and of its cubes."""
        m, t, mm, mt, tt, mmm, mmt, mtt, ttt = self.sums
        squares = mm - share * (2 * mt - share * tt)
        cubes = mmm - share * (3 * mmt - share * (3 * mtt - share * ttt))
        return m - share * t, np.where(squares > 1e-12 * mm, squares, 0.0), cubes


def most_missed(moments: Moments, tail: float) -> Reals:
    """A share of misses that the true one passes with a chance of `tail` at most."""
    return _bound(moments, tail, 1.0)


def least_missed(moments: Moments, tail: float) -> Reals:
    """Likewise from below."""
    return _bound(moments, tail, 0.0)


def _bound(moments: Moments, tail: float, extreme: float) -> Reals:
    """With exponential weights the sum's first three cumulants are known, and give its quantile."""
    z, sign = -float(special.ndtri(tail)), 2 * extreme - 1
    inside, outside = moments.missed, np.full(len(moments.largest), extreme)
    for _ in range(24):
        share = (inside + outside) / 2
        imagined = (extreme - share) * moments.largest
        total, squares, cubes = moments.about(share)
        spread = np.sqrt(squares + imagined**2 + 1e-100)
        skew = np.clip(sign * 2 * (cubes + imagined**3) / spread**3, -2, 2)
        # Wilson and Hilferty's quantile of a gamma with that skew, which a skew of 0 leaves at z.
        step = z / 6 - skew / 36
        step = np.where(skew * step < -1, -1 / np.minimum(skew, -1e-9), step)
        quantile = 2 * step * (3 + skew * step * (3 + skew * step))
        possible = sign * (total + imagined) + quantile * spread >= 0
        inside, outside = np.where(possible, share, inside), np.where(possible, outside, share)
    return outside


def observed_range(moments: Moments, tail: float) -> tuple[Reals, Reals]:
    """The least and the most missed, going only by the replications that there are.

    It is Student's interval, widened for the sample's skew after Hall. In a small sample it can
    still miss too often, so no verdict rests on it alone.
    """
    count, missed = moments.replications, moments.missed
    _, squares, cubes = moments.about(missed)
    skew = np.where(squares > 0, cubes, 0) * math.sqrt(count) / (squares**1.5 + 1e-300)
    t = float(special.stdtrit(count - 1, 1 - tail))
    lean = np.maximum(np.abs(skew), 1e-6)
    shifted = -t / math.sqrt(count) - lean / (6 * count)
    longer = np.maximum(t, 3 * math.sqrt(count) / lean * (1 - np.cbrt(1 + lean * shifted)))
    below, above = np.where(skew < 0, longer, t), np.where(skew > 0, longer, t)
    return missed - below * moments.error, missed + above * moments.error


def exactly(value: float) -> Estimate:
    """A figure that no chance enters."""
    return Estimate(value, value, value)


def shares(
    moments: Moments, random: bool, bounds: Callable[[Moments], tuple[Reals, Reals]]
) -> list[Estimate]:
    """The shares of trials that hit. `bounds` gives the least and the most that may miss."""
    hit = ((moments.trials - moments.sums[0]) / np.maximum(moments.trials, 1e-300)).tolist()
    if not random:
        estimates = map(exactly, hit)
    elif moments.replications == 1:
        estimates = map(Estimate, hit)
    else:
        least, most = bounds(moments)
        ends = np.clip(1 - most, 0, hit), np.clip(1 - least, hit, 1)
        estimates = map(Estimate, hit, *(end.tolist() for end in ends))
    return [
        e if trials else Estimate(None) for e, trials in zip(estimates, moments.trials, strict=True)
    ]


def chance(count: float, replications: int, below: float, above: float) -> Estimate:
    """How often something happens, counted, with Clopper and Pearson's interval for those tails."""
    if replications == 1:
        return Estimate(float(count))
    others = replications - count
    low = special.betaincinv(count, others + 1, below) if count else 0
    high = special.betaincinv(count + 1, others, 1 - above) if others else 1
    return Estimate(float(count / replications), float(low), float(high))


def means(values: Reals, tail: float, random: bool, least: float = 0.0) -> list[Estimate]:
    """The mean down each column of a table by replication, with its observed range."""
    if not random:
        return list(map(exactly, values[0].tolist()))
    if len(values) == 1:
        return list(map(Estimate, values[0].tolist()))
    centre = np.where(np.ptp(values, axis=0) > 0, values.mean(axis=0), values[0])
    low, high = observed_range(Moments.of(values - centre, np.ones_like(values)), tail)
    ends = np.maximum(centre + np.minimum(low, 0), least), centre + np.maximum(high, 0)
    return list(map(Estimate, centre.tolist(), *(end.tolist() for end in ends)))


def paired_difference(first: Reals, second: Reals, random: bool) -> Estimate:
    """The second on-time share less the first. Each has orders and on time by replication."""
    if not first[:, 0].sum() or not second[:, 0].sum():
        return Estimate(None)
    return means(paired_differences(first, second)[:, None], 0.025, random, -1.0)[0]


def paired_differences(first: Reals, second: Reals) -> Reals:
    """By replication, such that their mean is the difference between the pooled shares."""
    return contributions(second) - contributions(first)


def contributions(run: Reals) -> Reals:
    """From orders and those on time by replication: values whose mean is the pooled share."""
    orders, on_time = run.T
    share = on_time.sum() / orders.sum()
    return cast(Reals, share + (on_time - share * orders) / orders.mean())


def independent_difference(first: Estimate, second: Estimate) -> Estimate:
    """The second less the first, with their intervals added as independent errors."""
    (a, a_low, a_high), (b, b_low, b_high) = first, second
    if a is None or b is None:
        return Estimate(None)
    if a_low is None or a_high is None or b_low is None or b_high is None:
        return Estimate(b - a)
    below, above = math.hypot(b - b_low, a_high - a), math.hypot(b_high - b, a - a_low)
    return Estimate(b - a, b - a - below, b - a + above)
