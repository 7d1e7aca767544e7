"""The tilted mix against plain proportional fitting, and against every other mix that would do."""

import numpy as np
import pytest

from modfolio.core.model.take_rates import in_conflict, tilted


def fitted(orders, has, wanted):
    orders, total = orders.copy(), orders.sum()
    for _ in range(400):
        for having, count in zip(has.T > 0, wanted, strict=True):
            orders[having] *= count / orders[having].sum()
            orders[~having] *= (total - count) / orders[~having].sum()
    return orders


def divergence(orders, prior):
    return (orders * np.log(orders / prior)).sum()


@pytest.mark.parametrize("seed", range(10))
def test_it_is_the_nearest_mix_that_meets_the_rates(seed):
    draw = np.random.default_rng(seed)
    has = np.vstack([np.eye(4), draw.integers(0, 2, (12, 4))])
    prior, other = 1000 * draw.dirichlet(np.ones(16), 2)
    found = tilted(prior, has, other @ has, 0.5)
    assert found == pytest.approx(fitted(prior, has, other @ has), 1e-4)
    assert found @ has == pytest.approx(other @ has)
    for weight in (1e-3, 0.5, 1):
        assert divergence(found + weight * (other - found), prior) > divergence(found, prior)


@pytest.mark.parametrize("seed", range(30))
def test_rates_that_only_a_few_products_meet_are_met(seed):
    draw = np.random.default_rng(seed)
    has = (draw.random((60, 20)) < draw.random(20)).astype(float)
    prior, few = draw.lognormal(0, 3, 60), np.zeros(60)
    few[:3] = prior.sum() * draw.dirichlet(np.ones(3))
    found = tilted(prior, has, few @ has, 5e-4 * prior.sum())
    assert found @ has == pytest.approx(few @ has, abs=1e-7 * prior.sum())


def test_a_product_that_must_vanish_has_no_orders_at_all():
    has = np.array([[0.0, 0], [1, 0], [1, 1]])
    found = tilted(np.array([50.0, 30, 20]), has, np.array([40.0, 40]), 0.05)
    assert found[1] == 0 and found == pytest.approx([60, 0, 40])


def test_rounded_rates_pass_and_only_those_in_conflict_are_named():
    has = np.hstack([np.vstack([np.eye(3)] * 2), np.repeat([[0.0], [1]], 3, axis=0)])
    prior = np.array([10.0, 20, 30, 10, 20, 10])
    assert tilted(prior, has, np.array([33.3, 33.3, 33.3, 50]), 0.05) is not None
    assert in_conflict(prior, has, np.array([60, 10, 60, 50]), 0.05) == [0, 2]
