"""How advice is divided and limited among fleets, and what the history supplies by default."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from harvest_rules import Advice, Observations, limit_change
from tests.support.stocks import run, write

STEADY = {"om.recruitment.deviations": None, "run.replicates": 1}
DETAIL = {"run.store": ["catch_by_fleet", "effort_by_fleet", "catch_by_step", "effort_by_area"]}
LINE = {"selectivity": {"type": "logistic", "over": "age", "x50": 5, "to95": 2}, "catch": 150}
TWO = STEADY | DETAIL | {"om.fleets.trawl.catch": 100, "om.fleets.line": LINE}
TENTH = {"limit_change": {"max_increase": 0.1, "max_decrease": 0.1}}


def until_2009(amount):
    return {"by_year": dict.fromkeys(range(2001, 2010), amount) | {2010: 0}}


def doubts(folder, changes):
    return "\n".join(mse.check(write(folder, changes)))


def projected(folder, changes, variable):
    return run(folder, changes)[variable].squeeze().to_numpy()


def test_a_fleet_s_tac_changes_from_its_own_catch(tmp_path):
    rule = {"type": "constant_catch", "tac": {"trawl": 80}} | TENTH
    catches = projected(tmp_path, TWO | {"rules": {"r": rule}}, "catch_by_fleet")
    assert_allclose(catches[:4, 0], [90, 81, 80, 80])


def test_a_cut_in_one_fleet_s_effort_leaves_the_other_s(tmp_path):
    rule = {"type": "constant_effort", "multiplier": {"trawl": 0.2, "line": 1}} | TENTH
    results = run(tmp_path, TWO | {"rules": {"r": rule}}).squeeze()
    relative = results["effort_by_fleet"] / results["past_effort_by_fleet"][-1]
    assert_allclose(relative[:2], [[0.8, 1], [0.62, 1]])


def test_a_total_tac_after_one_for_a_single_fleet_changes_from_all_the_catch(tmp_path):
    (tmp_path / "own.py").write_text(
        "from harvest_rules import Advice\n\n"
        "def rule(obs):\n    return Advice(tac={'trawl': 100} if obs.year == 2011 else 0.0)\n"
    )
    rule = {"type": "python", "function": "own.py:rule"} | TENTH
    results = run(tmp_path, TWO | {"rules": {"r": rule}}).squeeze()
    assert_allclose(results["tac"][1], 0.9 * results["catch"][0])


def test_no_limit_pushes_a_fleet_beyond_its_advice_and_its_last_amount():
    random = np.random.default_rng(1)
    last, advised = random.uniform(0, 100, (2, 3, 2000)) * (random.random((2, 3, 2000)) > 0.15)
    obs = Observations(
        year=2002,
        years=np.array([2001]),
        catch=last.sum(axis=0)[:, None],
        catch_by_fleet={fleet: each[:, None] for fleet, each in zip("abc", last, strict=True)},
    )
    advice = Advice(tac=dict(zip("abc", advised, strict=True)))
    limited = limit_change(obs, advice, max_increase=0.1, max_decrease=0.2, dead_band=0.05).tac
    parts, old, wanted = np.array(list(limited.values())), last.sum(axis=0), advised.sum(axis=0)
    assert (parts >= np.minimum(last, advised) - 1e-9).all()
    assert (parts <= np.maximum(last, advised) + 1e-9).all()
    total = np.where(abs(wanted - old) <= 0.05 * old, old, np.clip(wanted, 0.8 * old, 1.1 * old))
    assert_allclose(parts.sum(axis=0), np.where(old > 0, total, wanted), atol=1e-9)


def test_defaults_come_from_the_last_year_that_was_fished(tmp_path):
    closed = TWO | {
        "om.fleets.trawl.catch": until_2009(225),
        "om.fleets.line.catch": until_2009(25),
    }
    assert_allclose(projected(tmp_path, closed, "catch_by_fleet")[0], [180, 20])
    results = run(tmp_path, closed | {"rules": {"same": "constant_effort"}}).squeeze()
    assert_allclose(results["effort_by_fleet"][0], results["past_effort_by_fleet"][-2])
    assert "shares are those of 2009" in doubts(tmp_path, closed)
    slope = {"rules": {"r": {"type": "index_slope", "series": "survey"}}}
    assert "rules.r: starts from the recent catch" in doubts(tmp_path, closed | slope)


def test_a_fleet_that_has_stopped_stays_stopped_with_a_warning(tmp_path):
    stopped = TWO | {"om.fleets.line.catch": until_2009(25)}
    assert_allclose(projected(tmp_path, stopped, "catch_by_fleet")[0], [200, 0])
    assert "line: fished in 2009 but not in 2010" in doubts(tmp_path, stopped)
    stated = {"om.fleets.line.tac_share": 0, "om.fleets.trawl.tac_share": 1}
    assert not doubts(tmp_path, stopped | stated)


def test_a_default_effort_that_no_year_gives_is_doubted(tmp_path):
    unfished = {"om.fleets.trawl.catch": 0}
    assert not doubts(tmp_path, unfished)
    same = {"rules": {"same": "constant_effort"}}
    assert "has never fished, so its default effort is 0" in doubts(tmp_path, unfished | same)


def test_the_season_and_the_pattern_come_from_the_last_year_that_was_fished(tmp_path):
    monthly = {
        "om.cycle": "monthly",
        "om.fleets.trawl.catch": until_2009({"by_step": {"mar": 90, "other": 0}}),
    }
    assert_allclose(projected(tmp_path, STEADY | DETAIL | monthly, "catch_by_step")[0, 2], 200)
    spatial = {
        "om.areas": ["a", "b"],
        "om.fleets.trawl.catch": None,
        "om.fleets.trawl.effort": until_2009({"by_area": [90, 10]}),
        "rules": {"same": "constant_effort"},
    }
    assert_allclose(projected(tmp_path, STEADY | DETAIL | spatial, "effort_by_area")[0], [90, 10])


@pytest.mark.parametrize(
    ("key", "rule", "variable"),
    [
        ("tac_share", {"type": "constant_catch", "tac": 200}, "catch_by_fleet"),
        ("default_effort", {"type": "constant_effort", "effort": 200}, "effort_by_fleet"),
    ],
)
def test_a_share_holds_from_its_year_between_decisions(tmp_path, key, rule, variable):
    changes = {
        f"om.fleets.trawl.{key}": {"by_year": {2001: 5, 2012: 9}},
        f"om.fleets.line.{key}": {"by_year": {2001: 5, 2012: 1}},
        "om.fleets.line.catchability": 0.001,
        "rules": {"r": rule | {"interval": 5}},
    }
    assert_allclose(projected(tmp_path, TWO | changes, variable)[:3, 0], [100, 180, 180])


@pytest.mark.parametrize("reallocated", [0, 0.5])
def test_the_boats_that_a_reserve_displaces_leave_once(tmp_path, reallocated):
    parts = [{"type": "closure", "areas": ["b"]}, {"type": "constant_effort", "effort": 200}]
    changes = {
        "om.areas": ["a", "b"],
        "om.recruitment.area_shares": {"by_area": [3, 1]},
        "om.fleets.trawl.allocation": {"knowledge": 1, "reallocated": reallocated},
        "rules": {"reserve": {"type": "combined", "parts": parts}},
    }
    results = run(tmp_path, STEADY | DETAIL | changes).squeeze()
    displaced = float(results["past_effort_by_area"][-1, 1] / results["past_effort"][-1])
    assert 0.25 < displaced < 0.45
    assert_allclose(results["effort"], 200 * (1 - (1 - reallocated) * displaced))


@pytest.mark.parametrize(
    ("years", "doubt"),
    [(1, "simulated without error"), (3, "too few to show its spread"), (5, None)],
)
def test_a_spread_from_few_values_is_doubted(tmp_path, years, doubt):
    data = {2010 - back: 5 + back % 2 for back in range(years)}
    found = doubts(tmp_path, {"observations.survey": {"type": "index", "data": data}})
    assert doubt in found if doubt else not found


@pytest.mark.parametrize(("last_tac", "advised"), [(None, 0.9 * 200), (200, 0.9 * 160)])
def test_real_advice_changes_from_the_fleet_s_own_part(tmp_path, last_tac, advised):
    changes = {
        "om.fleets.trawl.tac_share": 0.8,
        "om.fleets.line.tac_share": 0.2,
        "rules": {"r": {"type": "constant_catch", "tac": {"trawl": 10}} | TENTH},
    }
    (new := tmp_path / "new.csv").write_text("year,catch\n2011,500\n")
    found = mse.advise(write(tmp_path, TWO | changes), data=new, last_tac=last_tac)
    assert found.advice == {"tac for trawl": pytest.approx(advised)}
