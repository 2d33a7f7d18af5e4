"""A lone fleet's search for its effort, against the plain catch equation, on wild stocks."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.description.fleet import Fishing
from operating_models.fishing.effort import find_effort
from operating_models.fishing.gear import Gear
from operating_models.vectors.abundance import Abundance

AREAS, AGES, WIDTH = 3, 6, 2048


@pytest.mark.parametrize("cap", [0.3, 0.95, 0.999])
@pytest.mark.parametrize("seed", range(3))
def test_the_catch_is_the_quota_or_all_that_the_limits_allow(cap, seed):
    random, shape = np.random.default_rng(seed), (AREAS, 1, AGES, 1, WIDTH)
    numbers, natural = np.exp(random.normal(0, 3, shape)), np.exp(random.normal(-1, 1.5, shape))
    killed = random.random(shape) ** 3
    counted, reach = killed * random.random(shape), np.exp(random.normal(0, 3, (AREAS, WIDTH)))
    fishing, peak = Fishing(max_harvest_rate=cap), killed.max(axis=(1, 2, 3))
    most = fishing.ceiling / peak

    def mortality_at(effort):
        return np.minimum(effort * reach, most)

    def catch(mortality):
        f = mortality[:, None, None, None]
        z = natural + f * killed
        return (f * counted * numbers * -np.expm1(-z) / z).sum(axis=(0, 1, 2, 3))

    quota = catch(most) * random.choice([0, 1e-9, 0.1, 0.5, 0.9, 0.999, 1, 1.5], WIDTH)
    allowed = np.where(random.random(WIDTH) < 0.3, np.exp(random.normal(0, 3, WIDTH)), np.inf)
    fleet = SimpleNamespace(counted=counted)
    gear = Gear((fleet,), killed[None], counted[None], peak[None], most[None])
    limits = np.array([quota, allowed])[:, None].copy()
    effort, mortality = find_effort(
        Abundance(numbers), natural, gear, reach[None], *limits, fishing
    )

    assert_allclose(catch(mortality[0]), np.minimum(quota, catch(mortality_at(allowed))), 1e-10)
    assert_allclose(mortality[0], mortality_at(effort[0]), 1e-14)
    assert (effort[0] <= allowed).all()
