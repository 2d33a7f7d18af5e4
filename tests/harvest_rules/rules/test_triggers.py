import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from harvest_rules import (
    Observations,
    RuleError,
    composition_trigger,
    decline_trigger,
    fall_trigger,
    low_catch_trigger,
)
from tests.support.stocks import run, write

nan = np.nan
HALVE = {"multiplier": 0.5, "base_tac": 100}


def seen(rows, labels=None, **others):
    rows = np.array(rows, float)
    years = 2001 + np.arange(rows.shape[-1])
    given = {"catch": np.ones((len(rows), len(years))), "labels": {"x": labels or {}}} | others
    return Observations(year=2001 + len(years), years=years, series={"x": rows}, **given)


def verdicts(advice):
    (verdict,) = (x for name, x in advice.workings.items() if name.endswith("triggered"))
    assert_array_equal(advice.tac, np.where(verdict == 1, 50, 100))
    return verdict


def test_a_catch_is_set_beside_the_tac_of_its_own_year():
    catch = np.array([[9, 89.9], [9, 90], [80, nan], [9, 5], [9, 0], [9, 0.99]])
    tac = np.array([[9, 100], [100, 100], [100, 10], [100, nan], [9, 0], [9, 1.1]])
    advice = low_catch_trigger(seen(catch, catch=catch, tac=tac), **HALVE)
    assert_array_equal(verdicts(advice), [1, 0, 1, nan, nan, 0])


def test_declines_must_be_successive_and_strict():
    rows = [[1, 3, 2, 1], [4, 3, 3, 2], [4, 3, 2, 2.1], [3, nan, 2, 1], [nan, 3, 2, nan]]
    assert_array_equal(
        verdicts(decline_trigger(seen(rows), series="x", **HALVE)), [1, 0, 0, 1, nan]
    )
    assert_array_equal(verdicts(decline_trigger(seen([[]]), series="x", **HALVE)), [nan])


def test_a_fall_in_any_region_triggers():
    steady, none = [1, 1, 1, 1], [nan] * 4
    regions = [[9, 1, 5, 0.8], [9, 1, 0.1, 0.81], [1, 1, 0.7, nan], [1, nan, 1, 0.1]]
    rows = [[steady, region] for region in regions] + [[none, none], [none, regions[0]]]
    advice = fall_trigger(seen(rows, {"area": ("east", "west")}), series="x", **HALVE)
    assert_array_equal(verdicts(advice), [1, 0, 1, 0, nan, 1])
    assert advice.workings["x, west: change over 2 years"][0] == -0.2


def test_a_shift_in_either_tail_and_either_direction_triggers():
    start = [0.2, 0.4, 0.4]
    later = [[0.26, 0.34, 0.4], [0.27, 0.33, 0.4], [0.13, 0.47, 0.4], [0.2, 0.8, 0], [nan] * 3]
    rows = np.array([[start, start, each] for each in later]).swapaxes(1, 2)
    obs = seen(rows, {"size": ("10", "20", "30")})
    advice = composition_trigger(obs, series="x", reference_year=2001, below=20, above=25, **HALVE)
    assert_array_equal(verdicts(advice), [0, 1, 1, 1, 0])
    assert_allclose(advice.workings["x, share above 25: change since 2001"][3], 0.4 / 0.6 - 1)
    for settings, words in (({}, "needs a composition"), ({"above": 5}, "over 10 and at most 30")):
        with pytest.raises(RuleError, match=words):
            composition_trigger(obs, series="x", reference_year=2001, **settings, **HALVE)
    with pytest.raises(RuleError, match="no data reach"):
        composition_trigger(obs, series="x", reference_year=1990, above=25, **HALVE)


def test_a_cut_starts_from_the_tac_in_force_and_stops_at_the_floor():
    obs = seen([[3, 2, 1]] * 4, previous={"tac": np.array([100, 50, 30, nan])})
    advice = decline_trigger(obs, series="x", multiplier=0.5, min_tac=40)
    assert_array_equal(advice.tac, [50, 40, 30, 1])


def test_rules_see_the_real_and_the_advised_tacs(tmp_path):
    """The fleet lands 250 t a year in the past, and 85% of the TAC in the future."""
    error = {"type": "lognormal", "sd": 0, "centre": "mean", "bias": 0.85}
    rule = {"type": "low_catch_trigger", "multiplier": 0.5}
    changes = {
        "implementation": {"past_tac": {2009: 300, 2010: 260}, "catch_error": error},
        "rules": {"prompt": rule, "late": rule | {"lag": 1}},
        "run.years": 3,
    }
    tac = run(tmp_path, changes)["tac"].squeeze()[:, 0]
    assert_allclose(tac, [[260, 130, 65], [130, 130, 65]])
    scenario = write(tmp_path, changes)
    assert mse.advise(scenario, rule="prompt").advice == {"tac": 260}
    assert mse.advise(scenario, rule="late", year=2011).advice == {"tac": 130}
    (tmp_path / "new.csv").write_text("year,catch,tac\n2011,170,200\n")
    assert mse.advise(scenario, rule="prompt", data=tmp_path / "new.csv").advice == {"tac": 100}
