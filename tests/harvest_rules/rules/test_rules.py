"""The built-in rules, limits on change, combinations, grids and users' own rules."""

import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import mse
from harvest_rules import Advice, Observations, RuleError, catch_rate_matrix, limit_change
from tests.support import ROOT
from tests.support.stocks import run, write

NAN = np.nan


def observations(fishery=(1, 1), survey=(1, 1), catch=100.0, **previous):
    series = {"f": np.atleast_2d(fishery).astype(float), "s": np.atleast_2d(survey).astype(float)}
    years = 2001 + np.arange(series["f"].shape[1])
    return Observations(
        year=int(years[-1]) + 1,
        years=years,
        catch=np.full(series["f"].shape, catch),
        series=series,
        previous={name: np.array([amount], float) for name, amount in previous.items()},
    )


def quota(obs, **settings):
    stated = {"base_tac": 1000, "fishery_target": 1, "survey_target": 1} | settings
    return catch_rate_matrix(obs, fishery="f", survey="s", **stated).tac


def table_1(fishery, survey, band):
    """O'Neill et al. (2010), Table 1 and its notes, in exact arithmetic."""
    theta = (fishery + survey) / 2
    table = [
        [1, 1, (theta - 1) / 2 + 1],
        [theta if survey < 1 else 1, 1, 1],
        [0 if theta <= Fraction(1, 2) else theta, theta if fishery < 1 else 1, 1],
    ]
    column, row = (0 if x <= 1 - band else 2 if x >= 1 + band else 1 for x in (fishery, survey))
    return table[2 - row][column]


@pytest.mark.parametrize("band", ["0.1", "0.2"])
def test_every_cell_of_the_matrix_on_and_beside_its_boundaries(band):
    band, hair = Fraction(band), Fraction(1, 10**9)
    edges = [Fraction(n, 10) for n in (1, 3, 5, 7, 10, 20)] + [1 - band, 1 + band]
    ratios = [Fraction(0), *(edge + side * hair for edge in edges for side in (-1, 0, 1))]
    pairs = list(product(ratios, ratios))
    fishery, survey = (np.array(pairs, float) * [1.043, 13.971]).T[..., None]
    tac = quota(
        observations(fishery, survey), band=float(band), fishery_target=1.043, survey_target=13.971
    )
    np.testing.assert_allclose(tac, [float(1000 * table_1(*pair, band)) for pair in pairs])


@pytest.mark.parametrize(
    ("rate", "last", "settings", "expected"),
    [
        (0.5, 1000, {}, 0),
        (0.51, 1000, {}, 510),
        (0.6, 1000, {"crash": 0.6}, 0),
        (1, 0, {}, 1000),
        (1, 1000, {"base_tac": 1050}, 1000),
        (1, 1000, {"base_tac": 1050.01}, 1050.01),
        (1, 1000, {"base_tac": 950}, 1000),
        (1, 1000, {"base_tac": 949.99}, 949.99),
        (1, NAN, {}, 1000),
        (2, 1000, {}, 1500),
        (2, 1000, {"max_tac": 1020}, 1020),  # the cap comes after the dead band, as in eq. 1
        (1, 1040, {"max_tac": 1020}, 1020),
        (1.04, NAN, {"target_multiplier": 1.3}, 800),
    ],
)
def test_crash_rule_dead_band_and_cap(rate, last, settings, expected):
    assert quota(observations([rate], [rate], tac=last), **settings) == pytest.approx([expected])


def test_recent_years_pass_over_gaps_and_fail_without_data():
    assert quota(observations([9, 0.6, 0.8], [9, NAN, 0.5])) == pytest.approx([600])
    assert np.isnan(quota(observations([1, 1, 1], [1, NAN, NAN], tac=900), max_tac=950))


@pytest.mark.parametrize(
    ("stated", "updating", "target"),
    [(None, False, 5), (None, True, 4), (4.5, False, 4.5), (4.5, True, 3.75)],
)
def test_fixed_and_updating_targets(stated, updating, target):
    index = [99, 4, 6, 3, 3]
    targets = {"fishery_target": stated, "survey_target": stated, "updating": updating}
    tac = quota(observations(index, index), baseline_years=(2002, 2003), **targets)
    assert tac == pytest.approx([1000 * 3 / target])


@pytest.mark.parametrize(
    ("name", "old", "wanted", "expected"),
    [
        ("tac", 200, 500, 240),
        ("tac", 200, 0, 100),
        ("tac", 200, 220, 200),
        ("tac", 200, 180, 200),
        ("tac", 200, 221, 221),
        ("tac", NAN, 500, 120),  # against the last catch
        ("tac", 0, 500, 500),
        ("tac", 200, NAN, NAN),
        ("tac", 200, -1, -1),
        ("tac", 200, np.inf, np.inf),
        ("effort_multiplier", NAN, 3, 1.2),
        ("effort", NAN, 30, 30),
        ("effort_cap", 10, 30, 12),
        ("tac", 200, {"a": 100, "b": 300}, {"a": 60, "b": 180}),
        ("tac", 200, {"a": 0, "b": 0}, {"a": 50, "b": 50}),
        ("tac", 200, {"a": 0, "b": np.inf}, {"a": 100, "b": np.inf}),
    ],
)
def test_limits_on_change(name, old, wanted, expected):
    limits = {"max_increase": 0.2, "max_decrease": 0.5, "dead_band": 0.1}
    amount = getattr(
        limit_change(observations(**{name: old}), Advice(**{name: wanted}), **limits), name
    )
    if isinstance(expected, dict):
        amount, expected = [amount[fleet][0] for fleet in expected], list(expected.values())
    np.testing.assert_allclose(amount, expected)


def test_a_limited_tac_steps_from_the_initial_one(tmp_path):
    changes = {"rules.steady.limit_change.max_increase": 0.5, "implementation.initial_tac": 64}
    assert run(tmp_path, changes)["tac"].values[0, 0, 0, :4].tolist() == [96, 144, 200, 200]


def test_combined_advice_obeys_both():
    both = Advice(tac=[1, 5, NAN], effort={"a": 4}) & Advice(tac=3, effort={"a": 9, "b": 2})
    np.testing.assert_array_equal(both.tac, [1, 3, NAN])
    assert both.effort == {"a": 4, "b": 2}
    assert both.effort_cap is None
    with pytest.raises(RuleError, match="set both by fleet"):
        Advice(tac=1) & Advice(tac={"a": 1})


def test_the_constant_rules(tmp_path):
    rules = {
        "closed": "no_fishing",
        "default": "constant_effort",
        "double": {"type": "constant_effort", "multiplier": 2},
        "stated": {"type": "constant_effort", "effort": 30},
        "tight": {"type": "effort_cap", "cap": 20},
        "loose": {"type": "effort_cap", "cap": 1e6},
    }
    results = run(tmp_path, {"rules": rules}).isel(om=0)
    last = results["past_effort"].values[0, -1]
    expected = np.array([0, last, 2 * last, 30, 20, last])
    np.testing.assert_allclose(results["effort"].T, np.broadcast_to(expected, (10, 12, 6)))


def test_a_fleet_may_be_named_by_a_number(tmp_path):
    results = run(tmp_path, {"om.fleets": {1: {"catch": 50}}, "rules.steady.tac": {1: 30}})
    np.testing.assert_allclose(results["catch"], 30)


def test_a_grid_makes_every_combination(tmp_path):
    grid = {"parts.0.tac": [10, 30], "pace": {"yearly": {}, "slow": {"interval": 5}}}
    parts = [{"type": "constant_catch"}, {"type": "constant_catch", "tac": 20}]
    results = run(tmp_path, {"rules": {"q": {"type": "combined", "parts": parts, "grid": grid}}})
    names = [f"q (tac={tac}, pace={pace})" for tac in (10, 30) for pace in ("yearly", "slow")]
    assert results["rule"].values.tolist() == names
    assert results["tac"].values[0, :, 0, 0].tolist() == [10, 10, 20, 20]
    assert results["decision"].values[0, :, 0].sum(axis=1).tolist() == [10, 2, 10, 2]


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_manuals_own_rule(tmp_path, jobs):
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    (tmp_path / "my_rule.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    mine = {"type": "python", "function": "my_rule.py:recent_catch", "multiplier": 0.9}
    path = write(tmp_path, {"rules": {"mine": mine}, "run.replicates": 40})
    catches = [250] * 5
    for _ in range(10):
        catches.append(0.9 * np.mean(catches[-5:]))
    np.testing.assert_allclose(mse.run(path, jobs=jobs)["catch"][0, 0], [catches[5:]] * 40)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Advice(tac=[1, 2, 3])", r"line \d+: rules.mine: the advised tac has the shape \(3,\)"),
        ("Advice(tac={'trawl': 'lots'})", "the advised tac must be numbers"),
        ("Advice(tac={'trwl': 1})", "did you mean 'trawl'"),
        ("obs.catch", "must return an Advice, not ndarray"),
        ("obs.index('survy')", r"mine.py, line 3: .*did you mean 'survey'"),
        ("1 / 0", "mine.py, line 3: rule: ZeroDivisionError"),
    ],
)
def test_a_faulty_rule_is_explained(tmp_path, body, message):
    source = f"from harvest_rules import Advice\ndef rule(obs):\n    return {body}\n"
    (tmp_path / "mine.py").write_text(source)
    mine = {"type": "python", "function": "mine.py:rule", "limit_change": {"max_increase": 1}}
    with pytest.raises(mse.InputError, match=message):
        run(tmp_path, {"rules": {"mine": mine}})
