"""What a rule sees, how fleets follow its advice, and which draw each replicate uses."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mse
from tests.support.stocks import run, write

RECORDER = """
import pathlib, pickle
from harvest_rules import Advice

def record(obs, **advice):
    seen = {"obs.catch": obs.catch, **obs.series}
    pathlib.Path(__file__).with_name("seen").write_bytes(pickle.dumps(seen))
    return Advice(**advice)
"""
YEARS = np.arange(2001, 2020)
"""Those that the last decision sees."""
TRUE = {"type": "index"}


@pytest.fixture
def observe(tmp_path):
    """Run with some series and an error-free `true` index; give what the last decision saw."""
    (tmp_path / "recorder.py").write_text(RECORDER)

    def seen(changes=None, replicates=32, **series):
        settings = {
            "observations": {"true": TRUE, **series},
            "rules.steady": {"type": "python", "function": "recorder.py:record", "tac": 200},
            "run.replicates": replicates,
        }
        results = run(tmp_path, settings | (changes or {})).isel(om=0, rule=0)
        return pickle.loads((tmp_path / "seen").read_bytes()), results

    return seen


def whole(results, name):
    return np.hstack([results[f"past_{name}"], results[name]])[:, :-1]


def test_series_without_error_are_the_truth(observe):
    seen, results = observe(
        start={"type": "index", "at": "before_fishing"},
        fished={"type": "index", "at": "before_fishing", "fleet": "trawl"},
        effort={"type": "effort"},
        rate={"type": "catch_rate"},
    )
    names = {"start": "biomass", "fished": "exploitable", "effort": "effort", "rate": "catch_rate"}
    for series, variable in (names | {"obs.catch": "catch"}).items():
        np.testing.assert_allclose(seen[series], whole(results, variable))


UNEVEN_ERROR = {"sd": {"by_area": [0.1, 0.4]}, "centre": "mean"}


def test_error_may_differ_between_areas(observe):
    exact = {"type": "index", "by_area": True}
    seen, _ = observe(
        {"om.areas": ["north", "south"]}, 200, exact=exact, noisy=exact | {"error": UNEVEN_ERROR}
    )
    errors = np.log(seen["noisy"] / seen["exact"])
    np.testing.assert_allclose(errors.std(axis=(0, 2)), [0.1, 0.4], rtol=0.04)
    np.testing.assert_allclose(np.exp(errors).mean(axis=(0, 2)), 1, atol=0.02)


@pytest.mark.parametrize("places", [{}, {"by_area": True, "areas": ["south"]}])
def test_error_by_area_needs_every_area_observed_apart(observe, places):
    with pytest.raises(mse.InputError, match="needs 'by_area: true'"):
        observe({"om.areas": ["north", "south"]}, noisy=TRUE | places | {"error": UNEVEN_ERROR})


@pytest.mark.parametrize(("centre", "mu"), [("median", 0), ("mean", -0.125)])
def test_error_has_its_centre_spread_and_memory(observe, centre, mu):
    error = {"cv": float(np.sqrt(np.expm1(0.25))), "centre": centre, "autocorrelation": 0.6}
    seen, _ = observe(replicates=1000, a=TRUE | {"error": error}, b=TRUE | {"error": error})
    a, b = (np.log(seen[name] / seen["true"]) for name in "ab")
    for position in (0, -1):
        assert stats.kstest(a[:, position], stats.norm(mu, 0.5).cdf).pvalue > 0.001
    assert np.corrcoef(a[:, 1:].flat, a[:, :-1].flat)[0, 1] == pytest.approx(0.6, abs=0.03)
    assert np.corrcoef(a.flat, b.flat)[0, 1] == pytest.approx(0, abs=0.04)


def test_a_spread_carries_over_the_years_without_data(observe, tmp_path):
    (tmp_path / "survey.csv").write_text("year,index,cv\n2004,3,0.1\n2005,,\n2008,2,0.3\n2009,,\n")
    data, blanks = ({"file": "survey.csv", "column": column} for column in ("index", "cv"))

    def survey(cv, **keys):
        error = {"cv": cv, "centre": "mean", "autocorrelation": 0.6}
        return observe(survey=TRUE | {"error": error, **keys})[0]["survey"]

    expected = survey({"by_year": {2001: 0.1, 2008: 0.3}}, data=data)
    assert np.isfinite(expected[:, 10:]).all()
    np.testing.assert_array_equal(survey(blanks, data=data), expected)
    assert np.isfinite(survey(blanks, first_year=2004, every=4)[:, 3::4]).all()
    with pytest.raises(mse.InputError, match=r"survey.csv, line 3.*no number for year 2005"):
        survey(blanks, first_year=2004)


def test_each_area_needs_a_spread_only_where_it_has_data(observe, tmp_path):
    data, cv = ({"file": "survey.csv", "column": column} for column in ("index", "cv"))
    survey = TRUE | {"by_area": True, "data": data, "error": {"cv": cv, "centre": "mean"}}
    rows = "year,area,index,cv\n2004,a,3,0.1\n2004,b,,\n2008,b,2,0.3\n"
    (tmp_path / "survey.csv").write_text(rows)
    assert np.isfinite(
        observe({"om.areas": ["a", "b"]}, survey=survey)[0]["survey"][..., 10:]
    ).all()
    (tmp_path / "survey.csv").write_text(rows + "2008,a,2,\n")
    with pytest.raises(mse.InputError, match="cv has no number for year 2008, area a"):
        observe({"om.areas": ["a", "b"]}, survey=survey)


def test_a_gap_is_not_filled_from_a_year_with_another_multiplier(observe, tmp_path):
    (tmp_path / "cv.csv").write_text("year,cv\n2009,0.1\n2010,\n")
    parts = [{"file": "cv.csv", "column": "cv"}, {"by_year": {2001: 1, 2012: 5}}]
    error = {"cv": {"type": "product", "of": parts}, "centre": "mean"}
    with pytest.raises(mse.InputError, match="another part also varies by year"):
        observe(survey=TRUE | {"error": error, "data": {2009: 1}})


def test_bias_hyperstability_and_creep(observe):
    creep = {"type": "trend", "rate": 0.02, "after": 2010}
    settings = {"catchability": 0.01, "bias": 1.2, "exponent": 0.4, "creep": creep}
    seen, _ = observe(index=TRUE | settings)
    expected = 1.2 * 0.01 * 1.02 ** np.maximum(YEARS - 2010, 0) * seen["true"] ** 0.4
    np.testing.assert_allclose(seen["index"], expected)


def test_only_a_nominal_catch_rate_shows_the_fleets_creep(observe):
    seen, _ = observe(
        {"om.fleets.trawl.fishing_power": {"type": "trend", "rate": 0.05, "after": 2001}},
        nominal={"type": "catch_rate", "standardised": False},
        standard={"type": "catch_rate"},
        stock={"type": "index", "fleet": "trawl", "catchability": 0.001},
    )
    np.testing.assert_allclose(seen["standard"], seen["stock"])
    np.testing.assert_allclose(seen["nominal"], seen["stock"] * 1.05 ** (YEARS - 2001))


def test_a_series_named_catch_is_the_reported_catch(observe):
    seen, results = observe(catch={"type": "catch", "bias": 0.8})
    np.testing.assert_allclose(seen["obs.catch"], 0.8 * whole(results, "catch"))


@pytest.mark.parametrize(
    ("settings", "years"),
    [
        ({"first_year": 2004, "every": 3, "last_year": 2016}, [2004, 2007, 2010, 2013, 2016]),
        ({"first_year": 2009, "last_year": 2013, "gaps": [2010, 2012]}, [2009, 2011, 2013]),
        ({"first_year": 2015, "extra_lag": 2}, [2015, 2016, 2017]),
        ({"extra_lag": 30}, []),
    ],
)
def test_gaps_and_lag_hide_years_and_shift_nothing(observe, settings, years):
    seen, _ = observe(index=TRUE | settings)
    expected = np.where(np.isin(YEARS, years), seen["true"], np.nan)
    np.testing.assert_array_equal(seen["index"], expected)


def test_gaps_by_chance(observe):
    seen, _ = observe(replicates=1000, index=TRUE | {"chance_of_gap": 0.3})
    assert np.isnan(seen["index"]).mean() == pytest.approx(0.3, abs=0.014)


REAL = {2002: 3.0, 2005: 2.0, 2006: 2.4, 2010: 1.5}
OBSERVED = np.isin(YEARS, list(REAL))


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize("power", [1, 0.5])
def test_an_index_continues_its_data_with_each_draws_catchability(
    observe, tmp_path, from_file, power
):
    (tmp_path / "draws.csv").write_text("R0,M\n1e6,0.2\n3e6,0.3\n9e6,0.25\n")
    (tmp_path / "cpue.csv").write_text("year,cpue\n2002,3\n2003,\n2005,2\n2006,2.4\n2010,1.5\n")
    data = {"file": "cpue.csv", "column": "cpue"} if from_file else REAL
    exact = {"sd": 0, "centre": "median"}
    index = TRUE | {"data": data, "error": exact, "exponent": power, "bias": 1.1}
    seen, _ = observe({"draws": "draws.csv"}, index=index)
    real, true = list(REAL.values()), seen["true"] ** power
    np.testing.assert_array_equal(
        seen["index"][:, :10], [[REAL.get(y, np.nan) for y in YEARS[:10]]] * 32
    )
    q = stats.gmean(real / true[:, OBSERVED], axis=1)
    assert len(np.unique(q)) == 3
    np.testing.assert_allclose(seen["index"][:, 10:], 1.1 * q[:, None] * true[:, 10:])


def test_errors_carry_on_from_the_real_residuals(observe):
    error = {"sd": 0.2, "centre": "median", "autocorrelation": 0.8}
    seen, _ = observe(
        replicates=1000, stated=TRUE | {"data": REAL, "error": error}, own=TRUE | {"data": REAL}
    )
    logs = np.log(list(REAL.values()) / seen["true"][0, OBSERVED])
    residuals = logs - logs.mean()
    expected = {"stated": (0.8 * residuals[-1], 0.2 * 0.6), "own": (0, residuals.std())}
    for name, moments in expected.items():
        errors = np.log(seen[name] / seen["true"])[:, 10] - logs.mean()
        assert stats.kstest(errors, stats.norm(*moments).cdf).pvalue > 0.001


def test_an_average_scales_an_index(observe):
    seen, _ = observe(index=TRUE | {"average": {"first": 2003, "last": 2006, "value": 7}})
    np.testing.assert_allclose(stats.gmean(seen["index"][:, 2:6], axis=1), 7)


def test_compositions_of_the_unfished_stock_and_its_first_catch(observe):
    ages = np.arange(1, 13)
    start = {"type": "composition", "at": "before_fishing"}
    seen, results = observe(
        stock=start | {"over": "age"},
        sizes=start | {"over": "size", "sizes": {"first": 0, "last": 70}},
        landed={"type": "composition", "over": "age", "fleet": "trawl"},
    )
    numbers = np.exp(-0.25 * ages) / np.where(ages == 12, 1 - np.exp(-0.25), 1)
    numbers /= numbers.sum()
    np.testing.assert_allclose(seen["stock"][0, :, 0], numbers)
    fishing = 0.001 * results["past_effort"].values[0, 0] / (1 + 19 ** ((3 - ages) / 2))
    caught = numbers * fishing / (fishing + 0.25) * -np.expm1(-fishing - 0.25)
    np.testing.assert_allclose(seen["landed"][0, :, 0], caught / caught.sum())
    below_40 = numbers @ stats.norm(60 * -np.expm1(-0.3 * ages), 4).cdf(40)
    assert seen["sizes"][0, :40, 0].sum() == pytest.approx(below_40)


def test_a_sampled_composition_is_multinomial(observe):
    ages = {"type": "composition", "over": "age"}
    seen, _ = observe(replicates=1024, exact=ages, sample=ages | {"sample_size": 50})
    counts, shares = 50 * seen["sample"][..., 0], seen["exact"][0, :, 0]
    np.testing.assert_allclose(counts, counts.round(), atol=1e-9)
    assert stats.chisquare(counts.sum(axis=0), 50 * 1024 * shares).pvalue > 0.001
    np.testing.assert_allclose(counts.var(axis=0), 50 * shares * (1 - shares), rtol=0.2)


@pytest.mark.parametrize(
    ("error", "distribution"),
    [
        ({"type": "beta", "a": 8, "b": 2}, stats.beta(8, 2)),
        (
            {"type": "lognormal", "sd": 0.3, "centre": "mean", "bias": 1.1},
            stats.lognorm(0.3, scale=1.1 * np.exp(-0.045)),
        ),
    ],
)
@pytest.mark.parametrize(("amount", "setting"), [("catch", "tac"), ("effort", "effort")])
def test_implementation_error(tmp_path, error, distribution, amount, setting):
    changes = {
        f"implementation.{amount}_error": error,
        "rules.steady": {"type": f"constant_{amount}", setting: 50},
        "run.replicates": 500,
    }
    multipliers = run(tmp_path, changes)[amount].values.ravel() / 50
    assert stats.kstest(multipliers, distribution.cdf).pvalue > 0.001


@pytest.fixture
def by_fleet(observe):
    """The future catch and effort of each of three fleets, under some advice."""

    def fish(advice, changes=None):
        fleets = {
            "om.fleets.line": {"catch": 50, "catchability": 0.001},
            "om.fleets.anglers": {"catch": 5, "managed": False, "default_catch": 8},
            "rules.steady": {
                "type": "combined",
                "parts": [{"type": "python", "function": "recorder.py:record"}, *advice],
            },
        }
        series = {
            f"{fleet} {kind}": {"type": kind, "fleets": [fleet]}
            for fleet in ("trawl", "line", "anglers")
            for kind in ("catch", "effort")
        }
        seen, results = observe(fleets | (changes or {}), **series)
        np.testing.assert_allclose(results["catch"], results["managed_catch"] + 8)
        return {name: values[:, 10:] for name, values in seen.items()}

    return fish


def biased(bias):
    return {"type": "lognormal", "sd": 0, "centre": "median", "bias": bias}


@pytest.mark.parametrize(
    ("own", "catch"),
    [
        ({"effort_error": biased(2)}, 26),
        ({"catch_error": biased(0.5)}, 10),
        ({"catch_error": None}, 26),
        ({"catch_error": biased(1)}, 20),
    ],
)
def test_a_fleet_keeps_the_shared_error_that_it_does_not_replace(by_fleet, own, catch):
    fleets = {"line": own, "anglers": {"effort_error": biased(2)}}
    seen = by_fleet(
        [{"type": "constant_catch", "tac": {"trawl": 100, "line": 20}}],
        {"implementation": {"catch_error": biased(1.3), "fleets": fleets}},
    )
    for fleet, expected in {"trawl": 130, "line": catch, "anglers": 8}.items():
        np.testing.assert_allclose(seen[f"{fleet} catch"], expected)


COUNTING = {
    "om.fleets.trawl.catch_basis": "landings_and_discards",
    "om.fleets.trawl.min_size": 45,
    "om.fleets.anglers": {"managed": False, "catch_basis": "numbers", "catch": 5000},
}


@pytest.mark.parametrize("method", ["baranov", "pulse"])
def test_a_catch_series_counts_as_the_history_of_its_fleet_does(observe, method):
    seen, _ = observe(
        COUNTING | {"om.fishing": {"method": method}},
        trawl={"type": "catch"},
        anglers={"type": "catch", "fleets": ["anglers"]},
    )
    for name in ("trawl", "obs.catch"):
        np.testing.assert_allclose(seen[name], np.tile(np.where(YEARS > 2010, 200, 250), (32, 1)))
    np.testing.assert_allclose(seen["anglers"][:, :10], 5000)


@pytest.mark.parametrize(
    ("name", "fleets", "fault"),
    [
        ("all", ["trawl", "anglers"], "numbers to one in weight"),
        ("catch", ["anglers"], "by weight"),
    ],
)
def test_numbers_are_never_taken_for_weights(observe, name, fleets, fault):
    with pytest.raises(mse.InputError, match=fault):
        observe(COUNTING, **{name: {"type": "catch", "fleets": fleets}})


def test_fleets_under_different_controls(by_fleet):
    error = biased(1.5)
    seen = by_fleet(
        [
            {"type": "constant_catch", "tac": {"trawl": 120}},
            {"type": "constant_effort", "effort": {"line": 20}},
        ],
        {"implementation.fleets.line.effort_error": error},
    )
    for name, expected in {"trawl catch": 120, "line effort": 30, "anglers catch": 8}.items():
        np.testing.assert_allclose(seen[name], expected)
    np.testing.assert_allclose(seen["obs.catch"], 120 + seen["line catch"])


@pytest.mark.parametrize(
    ("shares", "trawl"),
    [({}, 100), ({"om.fleets.trawl.tac_share": 1, "om.fleets.line.tac_share": 3}, 30)],
)
def test_one_tac_is_shared_among_the_managed_fleets(by_fleet, shares, trawl):
    seen = by_fleet([{"type": "constant_catch", "tac": 120}], shares)
    np.testing.assert_allclose(seen["trawl catch"], trawl)
    np.testing.assert_allclose(seen["line catch"], 120 - trawl)


def test_a_cap_is_never_exceeded_by_effort_error(tmp_path):
    parts = [{"type": "constant_effort", "effort": 50}, {"type": "effort_cap", "cap": 55}]
    changes = {
        "rules.steady": {"type": "combined", "parts": parts},
        "implementation.effort_error": {"type": "lognormal", "sd": 0.5, "centre": "median"},
    }
    assert run(tmp_path, changes)["effort"].max() == pytest.approx(55)


def test_every_draw_is_used_before_any_repeats_and_draw_names_its_row(tmp_path):
    sizes = 1e6 + 1e5 * np.arange(7)
    for name, scale in (("draws.csv", 1), ("other.csv", 2)):
        (tmp_path / name).write_text("R0\n" + "\n".join(map(str, scale * sizes)))
    path = write(tmp_path, {"draws": "draws.csv", "run.replicates": 38})
    results = mse.run(path).isel(om=0)
    rows = results["draw"].values
    assert (np.sort(rows[:35].reshape(5, 7)) == np.arange(7)).all()
    assert len(set(rows[35:])) == 3
    np.testing.assert_array_equal(results["R0"], sizes[rows])
    other = mse.run(mse.load_scenario(path, draws=tmp_path / "other.csv")).isel(om=0)
    np.testing.assert_array_equal(other["R0"], 2 * sizes[rows])
