"""Whatever the plan, every animal is accounted for."""

from math import inf

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from operating_models.fishing.plan import FishingPlan
from tests.support.oracle_models import AGE, AREAS, LANES, METHODS, engine, in_lanes
from tests.support.stocks import changed


class Deaths:
    """Counts the animals that the fleets land, and those that they kill."""

    def sampled(self, point, when, abundance, limits):
        setattr(self, point, abundance.numbers.copy())

    def fished(self, when, harvest):
        each = harvest.mortality[:, :, None, None, None] * harvest.exposed.numbers
        pairs = list(zip(each, harvest.gear.fleets, strict=True))
        self.landed = sum(f * gear.landed for f, gear in pairs)
        self.returned = sum(f * (gear.caught - gear.landed) for f, gear in pairs)
        self.exposed = harvest.exposed.numbers.copy()


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    fishing=st.sampled_from(list(METHODS.values())),
    cap=st.sampled_from([0.01, 0.5, 0.95, 0.999]),
    mortality=st.sampled_from([0, 1e-12, 1e-6, 0.2, 8]),
    slope=st.sampled_from([0.1, 2, 594]),
    abundance=st.sampled_from([0, 1e-300, 1e-20, 1e-3, 1, 1e6]),
    catch=st.lists(st.sampled_from([0, 1e-9, 50, 900, 1e12, 1e300]), min_size=2, max_size=2),
    effort=st.lists(st.sampled_from([0, 0.1, 1e9, inf, inf]), min_size=2, max_size=2),
    knowledge=st.sampled_from([0, 1, 50]),
)
def test_deaths_balance_and_numbers_stay_positive(
    fishing, cap, mortality, slope, abundance, catch, effort, knowledge
):
    fleet = {"min_size": 33, "discard_mortality": 0.3, "catch": 0}
    fleet["allocation"] = {"knowledge": knowledge}
    changes = {
        "fishing": fishing | {"max_harvest_rate": cap},
        "natural_mortality": {"by_year": {2001: 0.3, 2002: mortality}},
        "cycle": {
            "type": "annual",
            "processes": ["recruit", "spawn", "fish", {"type": "sample", "name": "after"}, "age"],
        },
        "fleets": {
            name: fleet
            | {"selectivity": {"type": "logistic", "over": "age", "x50": x50, "slope": slope}}
            for name, x50 in (("trawl", 2.5), ("pots", 4))
        },
    }
    stock, seen = engine(changed(AREAS | changes, AGE)), Deaths()
    state = stock.initial_state()
    state.numbers *= abundance
    state.spawning = {2001: stock.unfished_spawning * abundance}
    totals = stock.run_year(
        state, 2002, FishingPlan(*in_lanes(np.array([catch, effort], float))), [seen]
    )

    before, killed = seen.before_fishing, seen.landed + 0.3 * seen.returned
    if fishing:
        later = -np.expm1(-mortality * (1 - fishing["timing"]))
        natural = before - seen.exposed + (seen.exposed - killed) * later
    else:
        natural = mortality * seen.exposed
    assert_allclose(seen.after + killed + natural, before, rtol=1e-12, atol=1e-300)
    assert (state.numbers >= 0).all()
    assert (seen.after >= before * np.exp(-mortality) * (1 - cap) * (1 - 1e-9) - 1e-300).all()

    sizes = 60 * -np.expm1(-np.outer(np.arange(1, 7) + 0.4, np.resize(LANES["k"], 32)))[:, None]
    for weighed, animals in ((totals.landings, seen.landed), (totals.discards, seen.returned)):
        expected = (animals * 1e-8 * sizes**3).sum(axis=(0, 1, 2, 3))
        assert_allclose(weighed.sum(axis=(0, 1, 2)), expected, rtol=1e-12, atol=1e-290)
    landings = totals.landings.sum(axis=(0, 2))
    assert (landings <= in_lanes(catch) * (1 + 1e-10)).all()
    assert (totals.effort.sum(axis=(0, 2)) <= in_lanes(effort) * (1 + 1e-10)).all()
    assert_allclose(landings.sum(axis=0) + totals.shortfall, sum(catch), rtol=2e-9)
    assert np.isfinite([totals.fishing_mortality, totals.spawning, totals.recruits]).all()
