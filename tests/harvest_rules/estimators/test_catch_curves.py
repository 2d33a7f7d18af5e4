import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import norm

import mse
from harvest_rules.estimators.catch_curves.cross_section import (
    chapman_robson,
    keyed_ages,
    regression,
)
from harvest_rules.estimators.catch_curves.growth import Growth
from harvest_rules.estimators.catch_curves.mixture import mixture
from harvest_rules.estimators.catch_curves.random_lengths import fit_mixture
from mse.cli import main
from validation.stout_whiting import (
    AGES,
    GROWTH,
    PRINTED,
    SIZES,
    YOUNG,
    estimates,
    simulate,
    worked_example,
)

DENSITY = GROWTH.in_classes(SIZES, AGES)
CURVE = (GROWTH.linf, GROWTH.k, GROWTH.t0, GROWTH.sd)


def test_the_worked_example_to_its_printed_digits():
    first_and_last_year = [
        "0.571867 0.271027 0.116154 0.029783 0.011169 0.489271 0.323834 0.105286 0.054097 0.027511",
        "0.541668 0.274052 0.128965 0.039082 0.016233 0.553288 0.325581 0.074542 0.031625 0.014964",
    ]
    for iterations, printed in enumerate(PRINTED.values()):
        survival, shares = worked_example(iterations)
        assert " ".join(f"{each:.5f}" for each in survival) == printed
        ours = " ".join(f"{each:.6f}" for each in shares[:, [0, -1]].T.ravel())
        assert ours == first_and_last_year[iterations]


def likeliest_survival(aged, density, young):
    """The same likelihood, maximised by a general optimiser over cohort and young-age effects."""
    ages, _, years = aged.shape
    cohort = np.add.outer(np.arange(ages - young)[::-1], np.arange(years))
    effect = np.vstack([cohort.max() + 1 + np.arange(young * years).reshape(young, years), cohort])

    def cost(effects):
        logs = effects[effect][:, None] + np.log(density.T)[..., None]
        logs -= logsumexp(logs, axis=0)
        slope = (np.exp(logs) * aged.sum(axis=0) - aged).sum(axis=1)
        return -(aged * logs).sum(), np.bincount(effect.ravel(), slope.ravel())

    best = minimize(cost, np.zeros(effect.max() + 1), jac=True, options={"gtol": 1e-7}).x
    return np.exp(-np.diff(best[cohort[0]]))


@pytest.mark.parametrize("survival", [0.25, 0.6, 0.9])
def test_the_mixture_finds_the_maximum_of_its_likelihood(survival):
    aged = simulate(survival, 1)[0]
    aged[..., 4] = 0
    expected = likeliest_survival(aged, DENSITY, YOUNG)
    aged[..., 4] = np.nan
    np.testing.assert_allclose(mixture(aged[None], DENSITY, YOUNG)[0, :-1], expected, rtol=1e-4)


def test_known_survival_is_recovered_from_stratified_samples():
    fits = [estimates(*simulate(0.45, seed)) for seed in range(8)]
    means = {name: np.mean([fit[name][:-1] for fit in fits]) for name in fits[0]}
    for name in ("mixture", "length_mixture", "index_mixture", "chapman_robson", "regression"):
        assert means[name] == pytest.approx(0.45, abs=0.015), name
    assert means["chapman_robson, aged fish alone"] > 0.55


def exact_sample(recruits, survival):
    """Expected counts by age, length and year, under yearly recruitment and survival."""
    numbers = np.empty((7, len(recruits)))
    numbers[0], numbers[:, 0] = recruits, recruits[0] * 0.5 ** np.arange(7)
    for year, rate in enumerate(survival):
        numbers[1:, year + 1] = numbers[:-1, year] * rate
    lengths = np.arange(5, 28, 0.5)
    key = norm.pdf(lengths, GROWTH.mean(AGES[:7])[:, None], GROWTH.sd) / 2
    return numbers, numbers[:, None] * key[..., None], lengths


def test_an_index_tells_survival_from_cohort_strength():
    recruits, survival = np.array([1e3, 2e3, 5e2, 1e3, 3e3]), np.array([0.5, 0.3, 0.6, 0.4])
    numbers, fish, lengths = exact_sample(recruits, survival)
    aged = fish * np.minimum(30 / fish.sum(axis=0), 1)
    data = aged, (fish - aged).sum(axis=0), lengths, AGES[:7], 0
    with_index, without = fit_mixture(*data, numbers.sum(axis=0)), fit_mixture(*data)
    np.testing.assert_allclose(with_index.survival[:-1], survival, rtol=1e-4)
    confounded = survival * recruits[:-1] / recruits[1:]
    np.testing.assert_allclose(without.survival[:-1], confounded, rtol=1e-4)
    conditional = mixture(aged[None], GROWTH.at_lengths(lengths, AGES[:7]), 0)[0]
    np.testing.assert_allclose(conditional[:-1], confounded, rtol=1e-4)
    for fit in (with_index, without):
        np.testing.assert_allclose(list(vars(fit.growth).values()), CURVE, rtol=1e-3)


def test_a_missing_cohort_spoils_no_other_year():
    recruits = np.array([1e3, 1e3, 1e3, 0, 1e3, 1e3])
    _, fish, lengths = exact_sample(recruits, np.full(5, 0.5))
    found = mixture(fish[None], GROWTH.at_lengths(lengths, AGES[:7]), 0)[0]
    np.testing.assert_allclose(found, [0.5, 0.5, np.nan, 0, 0.5, np.nan], rtol=1e-4)


def test_a_fit_that_does_not_converge_has_no_estimate(monkeypatch):
    monkeypatch.setattr("harvest_rules.estimators.catch_curves.mixture.MOST_ITERATIONS", 3)
    assert np.isnan(mixture(simulate(0.45, 1)[0][None], DENSITY, YOUNG)).all()


def test_class_probabilities_keep_their_ratios_far_into_the_tails():
    density = Growth(20, 0.5, 0, 0.5).in_classes(np.array([0.0, 10, 40]), np.array([5.0, 5.1]))
    younger, older = norm.logsf(40, 20 * (1 - np.exp([-2.5, -2.55])), 0.5)
    assert density[2] == pytest.approx([np.exp(younger - older), 1], rel=1e-9)


def test_cross_sections_against_closed_forms():
    counts = np.array([5.0, 60, 25, 10, 0, 5])[:, None]
    assert chapman_robson(counts, 1, 6) == pytest.approx(65 / (100 + 65 - 1))
    assert chapman_robson(counts, 1, 4) == pytest.approx(60 / (95 + 60 - 1))
    slope = np.polyfit([1, 2, 3], np.log([60, 25, 10]), 1)[0]
    assert regression(counts, 1, 6) == pytest.approx(np.exp(slope))
    assert np.isnan([regression(counts, 3, 6), chapman_robson(0 * counts, 1, 6)]).all()


def test_a_length_without_ages_borrows_the_nearest_key():
    aged = np.array([[4.0, 0, 0, 1], [0, 0, 0, 3]])[..., None]
    measured = np.array([10.0, 10, 20, 60])[:, None]
    np.testing.assert_allclose(keyed_ages(aged, measured)[:, 0], [8 * 0.4, 8 * 0.6])


@pytest.fixture(scope="module")
def fish():
    aged, unaged = (each[..., :5] for each in simulate(0.45, 3))
    counts = np.concatenate([aged, unaged[None]])
    age, size, year = counts.nonzero()
    columns = {"year": 2001 + year, "length": SIZES[size] + 0.25}
    return pd.DataFrame(
        columns | {"age": np.append(AGES, np.nan)[age], "count": counts[counts > 0]}
    )


def test_the_command_writes_every_estimator(fish, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fish.to_csv("fish.csv", index=False)
    pd.DataFrame({"year": range(2001, 2006), "index": 1}).to_csv("index.csv", index=False)
    words = "mse catch-curve fish.csv --index index.csv --resamples 20 --out s.csv --growth"
    monkeypatch.setattr("sys.argv", [*words.split(), *map(str, CURVE)])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert "mixture, from age 2" in capsys.readouterr().out
    table = pd.read_csv("s.csv").dropna()
    assert len(table) == 2 * 5 + 3 * 4
    direct = estimates(*(each[..., :5] for each in simulate(0.45, 3)))
    direct["mixture"] = mixture(
        simulate(0.45, 3)[0][None, ..., :5], GROWTH.at_lengths(SIZES + 0.25, AGES), YOUNG
    )[0]
    for name, rows in table.groupby("estimator"):
        np.testing.assert_allclose(rows["survival"], direct[name][: len(rows)], rtol=1e-3)
    for name, fault in (("s.csv", "--overwrite"), ("fish.csv", "is an input")):
        with pytest.raises(mse.InputError, match=fault):
            mse.catch_curve("fish.csv", name)


def test_a_row_for_each_fish_is_the_same_as_counts(fish, tmp_path):
    fish.to_csv(tmp_path / "counts.csv", index=False)
    each = fish.loc[fish.index.repeat(fish["count"])].drop(columns="count")[::-1]
    each.to_csv(tmp_path / "each.csv", index=False, sep=";", decimal=",")
    tables = [
        mse.catch_curve(tmp_path / name, estimators=["mixture"], growth=CURVE, resamples=5)
        for name in ("counts.csv", "each.csv")
    ]
    pd.testing.assert_frame_equal(*tables)


def test_the_bootstrap_agrees_with_the_variance_of_a_geometric_sample(tmp_path):
    rows = "".join(f"2001,{10 + age},{age},{2 ** (10 - age)}\n" for age in range(11))
    (tmp_path / "fish.csv").write_text("year,length,age,count\n" + rows)
    table = mse.catch_curve(tmp_path / "fish.csv", estimators=["chapman_robson"], first_age=0)
    width = 2 * 1.96 * np.sqrt(0.5 * 0.5**2 / 2047)
    assert (table["upper"] - table["lower"]).item() == pytest.approx(width, rel=0.12)
    assert "taken as a random sample" in table.attrs["warnings"][0]


GOOD = "year,length,age\n2001,12,1\n2001,12,1\n2001,14,2\n2002,16,3\n"


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (GOOD + "2002,,2\n", {}, "line 6: length: must be above 0"),
        (GOOD + "2002,15,2.5\n", {}, "line 6: age: must be a whole number"),
        (GOOD + "2002,15,-9\n", {}, "line 6: age"),
        (GOOD + "1002,15,2\n", {}, "line 6: year"),
        ("year,length,age\n2001,12,NA\n", {}, "no fish has an age"),
        ("year,length,age,N\n2001,12,1,5\n", {}, "name it 'count'"),
        ("year,length,age,count\n2001,12,1,0.3\n", {}, "line 2: count"),
        (GOOD, {"first_age": 3}, "cannot run from age 3 to 3"),
        (GOOD, {"estimators": ["mixture"]}, "needs --growth"),
        (GOOD, {"estimators": ["regresion"]}, "did you mean 'regression'"),
        (GOOD, {"growth": (205, 0.3, -3, 13)}, "check its units"),
        (GOOD, {"growth": (20, 0.3, -3, 0)}, "above 0"),
        (GOOD, {"table_format": "{shet: a}"}, "did you mean 'sheet'"),
        (GOOD, {"index": "index.csv"}, "index.csv: has nothing for 2002"),
    ],
)
def test_bad_input(tmp_path, monkeypatch, text, options, fault):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fish.csv").write_text(text)
    (tmp_path / "index.csv").write_text("year,index\n2001,1\n")
    with pytest.raises(mse.InputError, match=fault):
        mse.catch_curve("fish.csv", **options)


def test_too_few_fish_give_warnings_and_no_numbers(tmp_path):
    (tmp_path / "fish.csv").write_text(GOOD)
    table = mse.catch_curve(tmp_path / "fish.csv", estimators=["length_mixture"])
    assert table["survival"].isna().all()
    assert "length_mixture gave no estimate" in table.attrs["warnings"][-1]


def test_codes_for_missing_values_and_mixed_units_are_pointed_out(tmp_path):
    (tmp_path / "fish.csv").write_text(GOOD + "2002,15,99\n2002,155,\n")
    warnings = " ".join(mse.catch_curve(tmp_path / "fish.csv", resamples=0).attrs["warnings"])
    assert "ages leap from 3 to 99" in warnings
    assert "lengths leap from 16 to 155" in warnings
