"""Comparisons against values worked by hand, and their errors against repeated seeds."""

import numpy as np
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mse
from mse import comparison
from mse.comparison.summary import PERCENTILES, statistics
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from mse.loop.measures.thresholds import Risk
from tests.support.synthetic_results import CASE, YEARLY, synthetic_results


def results_of(values, weight=1.0, robustness=(), better="higher", **about):
    """From values over (om, rule, replicate, measure). The models are a, b...; the rules 0, 1..."""
    values = np.array(values, float)
    oms, rules, _, measures = values.shape
    names = list("abcdef"[:oms])
    coordinates = {
        "om": names,
        "rule": [str(rule) for rule in range(rules)],
        "measure": [f"m{measure}" for measure in range(measures)],
        "weight": ("om", np.broadcast_to(weight, oms)),
        "set": ("om", ["robustness" if om in robustness else "reference" for om in names]),
        "factor_f": ("om", names),
    }
    unstated = {"at_least": nan, "at_most": nan, "proportion": 0}
    for key, value in {"better": better, **unstated, **about}.items():
        coordinates[key] = ("measure", np.broadcast_to(value, measures))
    return xr.Dataset({"performance": ((*CASE, "measure"), values)}, coordinates)


def with_means(means, noise=0.0, **keys):
    """From means over (om, rule, measure). All share the same noise, which has a mean of 0."""
    return results_of(np.array(means)[:, :, None] + noise * np.linspace(-1, 1, 50)[:, None], **keys)


def test_one_model_agrees_with_the_summary():
    results = score(synthetic_results(["a", "b"]), DEFAULT_MEASURES)
    found, expected = mse.compare(results, om="b"), statistics(results["performance"].sel(om="b"))
    for name in ("mean", "mcse", *PERCENTILES):
        assert_allclose(found[name], expected[name], atol=1e-12)


def test_the_reference_set_is_weighted_and_leaves_out_the_rest():
    results = with_means([[[1]], [[5]], [[nan]], [[nan]]], weight=[3, 1, 0, 1], robustness="d")
    assert comparison.model_weights(results) == {"a": 0.75, "b": 0.25}
    assert mse.compare(results)["mean"].item() == 2
    assert mse.compare(results, om={"b": 3, "a": 1})["mean"].item() == 4
    assert mse.compare(results, om=["a", "d"])["undefined"].item() == 50
    assert comparison.model_weights(results.isel(om=[3])) == {"d": 1}


def test_weighted_percentiles_are_those_of_the_mixture():
    values = np.random.default_rng(1).uniform(size=(2, 1, 20_000, 1))
    values[1] += 1  # so 80% lies evenly on 0 to 1, and 20% on 1 to 2
    found = mse.compare(results_of(values, weight=[4, 1]))
    expected = [0.0625, 0.3125, 0.625, 0.9375, 1.75]
    assert_allclose([found[name].item() for name in PERCENTILES], expected, atol=0.01)


@pytest.mark.parametrize("events", [0, 1, 7, 40])
def test_a_probability_has_wilsons_interval(events):
    found = mse.compare(results_of((np.arange(40) < events)[None, None, :, None], proportion=1))
    level = 2 * stats.norm.cdf(stats.t.ppf(0.975, 39)) - 1
    expected = stats.binomtest(events, 40).proportion_ci(level, "wilson")
    assert_allclose([found["lower"].item(), found["upper"].item()], expected, atol=1e-12)


@pytest.mark.parametrize(("replicates", "verdict"), [(20, "too close to call"), (100, "met")])
def test_a_risk_that_never_came_up_needs_enough_replicates(replicates, verdict):
    results = results_of(np.zeros((1, 1, replicates, 1)), proportion=1, at_most=0.05)
    assert mse.compare(results)["verdict"].item() == verdict


def test_a_rule_is_judged_by_its_worst_objective():
    means = [[[12, 0, 0], [10.01, 0, 0], [12, 9, 0], [nan, 0, 0], [nan, 9, 0]]]
    found = mse.compare(with_means(means, 1, at_least=[10, nan, nan], at_most=[nan, 5, nan]))
    assert list(found["verdict"]) == ["met", "too close to call", "missed", "undefined", "missed"]
    assert list(found["objective"][2]) == ["met", "missed", ""]


def test_rounding_neither_misses_an_objective_nor_tells_rules_apart():
    found = mse.compare(with_means([[[100], [100 - 1e-12]]], at_least=100))
    assert list(found["verdict"]) == ["met", "met"]
    assert not found["distinct"].any()
    assert found["pareto"].all()


def test_dominance_follows_the_better_direction():
    means = [[[5, 1, 0], [4, 1, 9], [6, 2, 0], [nan, 9, 0]]]
    results = with_means(means, 10, better=["higher", "lower", ""])
    found = mse.compare(results)
    assert np.argwhere(found["clearly_dominates"].values).tolist() == [[0, 1]]
    assert list(found["pareto"]) == [True, False, True, True]
    assert list(mse.compare(results, measures=["m0"])["pareto"]) == [False, False, True, True]
    assert mse.compare(results, rules=["2", "1"])["pareto"].all()


def test_a_lead_within_the_error_is_not_clear():
    found = mse.compare(results_of([[[[1], [5], [3.1]], [[5], [1], [3]]]]))
    assert found["dominates"][0, 1]
    assert not found["distinct"].any()
    assert not found["clearly_dominates"].any()
    paired = stats.ttest_rel([1, 5, 3.1], [5, 1, 3])
    assert_allclose((found["difference"] / found["difference_mcse"])[0, 1], paired.statistic)


def test_worst_case_and_regret():
    means = np.array([[[10], [7]], [[2], [6]]]) * [1, -1, 1]
    found = mse.compare(with_means(means, better=["higher", "lower", ""]))
    assert_allclose(found["worst"], [[2, -2, nan], [6, -6, nan]])
    assert_allclose(found["regret"], [[4, 4, nan], [3, 3, nan]])
    assert_array_equal(found["regret_om"], [["b", "b", ""], ["a", "a", ""]])


def test_a_level_is_set_against_the_reference_set_with_other_factors_alike():
    means = np.array([0, 4, 10, 14, 100, 104])[:, None, None]
    results = with_means(means, weight=[3, 1] * 3, robustness="ef").assign_coords(
        factor_f=("om", list("xxyyzz")), factor_g=("om", list("uvuvuv"))
    )
    found = comparison.factor_effects(results)
    assert list(found["level"]) == list("xyzuv")
    assert_allclose(found["effect"].squeeze(), [-5, 5, 95, -1, 3])


def test_parameter_effects_are_spearmans():
    random = np.random.default_rng(2)
    parameters = random.normal(size=(1, 200, 3)) * [1, 1, 0]
    values = np.exp(parameters[0, :, 0] + random.normal(size=200)).round()
    results = results_of(values[None, None, :, None]).assign_coords(parameter=list("xyz"))
    results["parameter_value"] = (("om", "replicate", "parameter"), parameters)
    expected = [stats.spearmanr(values, x).statistic for x in parameters[0].T[:2]]
    assert_allclose(comparison.parameter_effects(results)["correlation"].squeeze(), [*expected, 0])


def test_bands_skip_undefined_replicates():
    results = synthetic_results(["a", "b"])
    results["tac"][0, 0, :5] = nan
    results["tac"][:, 1, :, 3] = nan
    found = comparison.yearly_bands(results, "tac")
    assert_allclose(found["p25"][0], np.nanquantile(results["tac"][:, 0], 0.25, axis=(0, 1)))
    assert np.isnan(found["p50"][1, 3])
    past = comparison.yearly_bands(results, "past_catch", om="b")
    assert_allclose(past["p50"], results["past_catch"][1].median("replicate"))


def test_kobe_quadrants():
    results = synthetic_results(rules=["only"], replicates=10, years=1)
    b, f = [1] * 4 + [2] * 3 + [0.5] * 3, [1] * 4 + [2] * 3 + [0.5] * 2 + [2]
    for name, values in (("B_over_B_MSY", b), ("F_over_F_MSY", f)):
        results[name] = (YEARLY, np.reshape(values, (1, 1, 10, 1)))
    found = comparison.kobe_status(results)["probability"].squeeze().to_series().to_dict()
    assert found == pytest.approx({"green": 0.4, "orange": 0.3, "yellow": 0.2, "red": 0.1})


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"om": "c"}, "there is no operating model 'c'"),
        ({"om": {"a": -1}}, "must be a number, 0 or more"),
        ({"rules": []}, "choose at least one rule"),
        ({"measures": ["m"]}, "did you mean 'm0'"),
    ],
)
def test_bad_choices_are_named(choice, message):
    with pytest.raises(mse.InputError, match=message):
        mse.compare(with_means([[[1]]]), **choice)


def sampled(seed, replicates=200):
    """Three models and two rules that share most of their noise, as in a run."""
    random = np.random.default_rng(seed)
    parameter = random.normal(size=replicates)
    shared = (parameter + random.normal(size=replicates))[:, None]
    own = random.normal(size=(3, 2, replicates, 3))
    offsets = np.array([[0, 0.5], [0.6, 1.6], [1, 1.5]])[..., None, None] - [0, 0, 1]
    stock = np.exp(0.3 * (shared + 0.5 * own + offsets))
    yearly = xr.Dataset({"stock": (YEARLY, stock)}, {"year": [1, 2, 3]})
    risk = Risk(variable="stock", kind=3, below=0.8).evaluate(yearly, None)
    values = np.stack([stock.mean(axis=-1), risk], axis=-1)
    results = results_of(values, [3, 2, 1], better=["higher", "lower"])
    parameters = np.broadcast_to(parameter[:, None], (3, replicates, 1))
    return results.assign(parameter_value=(("om", "replicate", "parameter"), parameters))


def test_errors_match_the_spread_over_repeated_seeds():
    """The spread of 150 seeds is itself known to 6%, so the limits are over three times that."""
    figures = {}
    for seed in range(150):
        results = sampled(seed)
        found = mse.compare(results).rename(mcse="mean_mcse")
        effects = comparison.factor_effects(results), comparison.parameter_effects(results)
        chosen = {
            "mean": found,
            "worst": found,
            "difference": found.isel(rule=0, other=1),
            "regret": found.isel(rule=0, measure=0),
            **dict.fromkeys(PERCENTILES, found.isel(measure=0)),
            "effect": effects[0],
            "correlation": effects[1],
        }
        for name, each in chosen.items():
            figures.setdefault(name, []).append([each[name].values, each[f"{name}_mcse"].values])
    for name, seeds in figures.items():
        values, errors = np.swapaxes(seeds, 0, 1)
        ratio = np.sqrt((errors**2).mean(axis=0)) / values.std(axis=0, ddof=1)
        assert_allclose(ratio, 1, atol=0.2, err_msg=name)
