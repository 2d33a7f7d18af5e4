"""The fits and the index, against R, statsmodels, closed forms and a simulated truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import mse
from scripts.simulate_logbook import FOLDER, simulate
from validation.standardising import FULL, LOGBOOK, MODELS, beside_r

SMALL = simulate(900, vessels=12, years=5, grids=6).logbook
SMALL = SMALL.assign(year=SMALL["date"].dt.year, month=SMALL["date"].dt.month)
YEARS = sorted(set(SMALL["year"]))
WEIGHTS = pd.DataFrame({"area": ["north", "centre", "south"], "weight": [5, 3, 2]})


def standardise(formula, records=SMALL, **settings):
    return mse.standardise(records, formula, **{"report": False, **settings})


def by_year(predict, records=SMALL):
    """The plain way: predict every record in every year."""
    return np.array([np.mean(predict(records.assign(year=year))) for year in YEARS])


@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_r(model):
    both = beside_r(model)
    assert {"effect", "se", "variance"} <= set(both["kind"])
    for kind, rows in both.groupby("kind"):
        close = {"rtol": 1e-4} if kind in ("se", "variance") else {"rtol": 0, "atol": 1e-4}
        np.testing.assert_allclose(rows["ours"], rows["value"], err_msg=kind, **close)


def test_mixed_model_agrees_with_statsmodels():
    peer = smf.mixedlm("np.log(catch) ~ C(year) + np.log(effort)", SMALL, groups="vessel")
    peer = peer.fit(method="bfgs", gtol=1e-9)
    ours = standardise("log(catch) ~ year + log(effort) + (1|vessel)")
    np.testing.assert_allclose(ours.effects["estimate"][:6], peer.fe_params, atol=1e-5)
    np.testing.assert_allclose(ours.variances, [peer.cov_re.iloc[0, 0], peer.scale], rtol=1e-4)


def test_lognormal_index_tests_and_stages():
    terms = ["C(year)", "area", "np.log(effort)"]
    fits = [smf.ols("np.log(catch) ~ " + "+".join(terms[:n]), SMALL).fit() for n in (1, 2, 3)]
    peer = fits[-1]
    ours = standardise("log(catch) ~ area + year + log(effort)", report=True)
    expected = by_year(lambda rows: np.exp(peer.predict(rows) + peer.scale / 2))
    np.testing.assert_allclose(ours.strata["expected"], expected, rtol=1e-5)
    np.testing.assert_allclose(ours.index["index"], expected / expected.mean())
    totals = SMALL.groupby("year")[["catch", "effort"]].sum()
    nominal = totals["catch"] / totals["effort"]
    np.testing.assert_allclose(ours.index["nominal"], nominal / nominal.mean())
    wald = peer.wald_test_terms(scalar=True).table.loc[terms]
    np.testing.assert_allclose(ours.tests["chi_squared"], wald["statistic"] * wald["df_constraint"])
    np.testing.assert_allclose(ours.stages["aic"], [fit.aic + 2 for fit in fits])  # + the variance
    np.testing.assert_allclose(ours.stages["adjusted_r2"], [fit.rsquared_adj for fit in fits])
    geometric = np.exp(np.log(SMALL["catch"]).groupby(SMALL["year"]).mean())
    np.testing.assert_allclose(ours.stage_indices["year"], geometric / geometric.mean())


def test_two_part_index_and_its_error():
    caught = SMALL[SMALL["count"] > 0]
    right = " ~ C(year) + np.log(effort)"
    chance = smf.glm("I(1 * (count > 0))" + right, SMALL, family=sm.families.Binomial()).fit()
    size = smf.ols("np.log(count)" + right, caught).fit()
    ours = standardise("log(count) ~ year + log(effort)", family="two_part")
    expected = by_year(chance.predict) * by_year(
        lambda rows: np.exp(size.predict(rows) + size.scale / 2), caught
    )
    np.testing.assert_allclose(ours.strata["expected"], expected, rtol=1e-5)

    rng = np.random.default_rng(1)
    a, b = (rng.multivariate_normal(fit.params, fit.cov_params(), 4000).T for fit in (chance, size))
    effort, draws = np.log(SMALL["effort"].to_numpy()[::9, None]), []
    for at in range(len(YEARS)):
        logit = a[0] + (a[at] if at else 0) + effort * a[-1]
        draws.append((1 / (1 + np.exp(-logit))).mean(axis=0) * np.exp(b[at] if at else 0))
    draws = np.array(draws) / np.mean(draws, axis=0)
    np.testing.assert_allclose(ours.index["cv"], draws.std(axis=1) / draws.mean(axis=1), rtol=0.05)


@pytest.mark.parametrize("transform", ["cbrt", "log"])
def test_each_year_is_corrected_by_its_own_variance(transform):
    ours = standardise(f"{transform}(catch) ~ year", dispersion="year")
    groups = getattr(np, transform)(SMALL["catch"]).groupby(SMALL["year"])
    mean, variance = groups.mean(), groups.var()
    expected = mean**3 + 3 * mean * variance if transform == "cbrt" else np.exp(mean + variance / 2)
    np.testing.assert_allclose(ours.strata["expected"], expected, rtol=1e-5)


def test_poisson_with_an_offset_alone_gives_the_nominal_index():
    records = SMALL.rename(columns={"effort": "hooks"})
    ours = standardise("count ~ year + offset(log(hooks))", records, family="poisson")
    np.testing.assert_allclose(ours.index["index"], ours.index["nominal"])


@pytest.mark.parametrize("count", [0, 3])
def test_a_vessel_that_always_or_never_catches_does_not_flatten_the_index(count):
    records = SMALL.assign(count=SMALL["count"].where(SMALL["vessel"] != 106, count))
    ours = standardise("log(count) ~ year", records, family="two_part", presence="year + vessel")
    family = sm.families.Binomial()
    chance = smf.glm("I(1 * (count > 0)) ~ C(year) + C(vessel)", records, family=family).fit()
    caught = records[records["count"] > 0]
    size = np.exp(np.log(caught["count"]).groupby(caught["year"]).mean())
    expected = by_year(chance.predict, records) * size
    np.testing.assert_allclose(ours.index["index"], expected / expected.mean(), rtol=1e-4)
    assert ours.index["cv"].max() < 0.15
    assert "some levels of vessel always or never" in ours.warnings[0]


@pytest.mark.parametrize(("left", "family"), [("log(count)", "two_part"), ("count", "poisson")])
@pytest.mark.parametrize("year", [2005, 2007])
def test_a_year_without_a_catch_has_an_index_of_zero(left, family, year):
    records = SMALL.assign(count=SMALL["count"].where(SMALL["year"] != year, 0))
    index = standardise(f"{left} ~ year + area", records, family=family).index.set_index("year")
    rest = SMALL[SMALL["year"] != year]
    without = standardise(f"{left} ~ year + area", rest, family=family).index.dropna()
    assert index["index"][year] == 0
    np.testing.assert_allclose(index["index"].drop(year) * 4 / 5, without["index"], rtol=2e-3)
    np.testing.assert_allclose(index["cv"].drop(year), without["cv"], rtol=2e-2)


def cell_means(records, *factors):
    return np.exp(np.log(records["catch"]).groupby([records[f] for f in factors]).mean())


def test_areas_are_weighted_and_empty_strata_imputed():
    empty = [(2005, "centre"), (2007, "north"), (2008, "north")]
    records = SMALL[~SMALL.set_index(["year", "area"]).index.isin(empty)]
    ours = standardise("log(catch) ~ year*area", records, area_weights=WEIGHTS)
    cells = cell_means(records, "year", "area").unstack()
    cells.loc[2005, "centre"] = cells["centre"][2006]
    cells.loc[[2007, 2008], "north"] = cells["north"][[2006, 2009]].mean()
    expected = cells @ WEIGHTS.set_index("area")["weight"]
    np.testing.assert_allclose(ours.index["index"], expected / expected.mean())
    assert list(ours.strata.query("imputed").set_index(["year", "area"]).index) == empty
    assert "up to 50% of the weight, in 2007" in ours.warnings[0]
    complete = standardise("log(catch) ~ year*area", area_weights=WEIGHTS)
    assert (ours.index["cv"] > complete.index["cv"])[[0, 2, 3]].all()


def test_thin_strata_are_imputed():
    stratum = (SMALL["year"] == 2007) & (SMALL["area"] == "north")
    thin = SMALL[~stratum | (stratum.cumsum() < 4)]
    ours = standardise("log(catch) ~ year*area", thin, area_weights=WEIGHTS, min_records=4)
    empty = standardise("log(catch) ~ year*area", SMALL[~stratum], area_weights=WEIGHTS)
    np.testing.assert_allclose(ours.index["index"], empty.index["index"])


def test_index_by_year_month_and_area():
    ours = standardise("log(catch) ~ year*month*area", index="year,month,area").index.dropna()
    cells = cell_means(SMALL, "year", "month", "area")
    assert list(ours.set_index(["year", "month", "area"]).index) == list(cells.index)
    np.testing.assert_allclose(ours["index"], cells / cells.mean())


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_grids_nested_in_areas_are_averaged_within_them():
    ours = standardise("log(catch) ~ year*area + grid", index="year,area")
    peer = smf.ols("np.log(catch) ~ 0 + C(grid) + C(year, Treatment):area", SMALL).fit()
    expected = np.exp([by_year(peer.predict, rows) for _, rows in SMALL.groupby("area")]).T.ravel()
    np.testing.assert_allclose(ours.index["index"], expected / expected.mean())


def test_fishing_power_is_the_mean_of_the_gear_and_vessel_effects():
    ours = standardise("log(catch) ~ year + gps + vessel", gear="gps", reference_year=2006)
    peer = smf.ols("np.log(catch) ~ C(year) + gps + C(vessel)", SMALL).fit()
    power = np.exp(peer.predict(SMALL.assign(year=2005))).groupby(SMALL["year"]).mean()
    gps = SMALL.groupby("year")["gps"].mean().to_numpy()
    table = ours.fishing_power
    np.testing.assert_allclose(table["fishing_power"], power / power[2006])
    np.testing.assert_allclose(table["gear"] * table["turnover"], table["fishing_power"])
    effects = (peer.params["gps"], *peer.conf_int().loc["gps"])
    for column, effect in zip(("gear", "gear_lower", "gear_upper"), effects, strict=True):
        gear = 1 + gps * np.expm1(effect)
        close = 1e-9 if column == "gear" else 0.25 * peer.bse["gps"]  # 3 errors of 1000 draws
        assert table[column].iloc[-1] == pytest.approx(gear[-1] / gear[1], abs=close)


def test_the_nominal_index_misleads_and_ours_does_not():
    truth = pd.read_csv(FOLDER / "truth.csv", comment="#")
    ours = standardise(
        FULL + "(1|vessel)", LOGBOOK, area_weights=FOLDER / "areas.csv", gear="hp,gps"
    )
    index = ours.index
    assert truth["stock"].iloc[-1] / truth["stock"][0] < 0.5
    assert index["nominal"].iloc[-1] / index["nominal"][0] > 0.9
    assert (np.abs(np.log(index["index"] / truth["stock"])) < 3 * index["cv"]).all()
    power = ours.fishing_power
    assert truth["fishing_power"].iloc[-1] > 2
    assert power["lower"].iloc[-1] < truth["fishing_power"].iloc[-1] < power["upper"].iloc[-1]
