"""Tidy tables as matrices, and with fleets, discards, late spawning and process error."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.tidy_tables import read_tidy_tables
from tests.support import synthetic_assessment as synthetic

OPTIONS = {"natural_mortality": synthetic.M, "steepness": 0.9, "numbers_in": 1000}
STOCK = synthetic.simulate(first_age=1)[0]
COLUMNS = ["numbers", "F", "weight", "maturity"]


@pytest.fixture(autouse=True)
def _no_slow_plots(monkeypatch):
    monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)


def saved(folder, rows):
    rows.to_csv(folder / "stock.csv", index=False)
    return folder / "stock.csv"


def read(source, **options):
    return read_tidy_tables(source, ReadOptions(**OPTIONS | options))


def imported(folder, rows, **options):
    """The import's warnings."""
    source, options = saved(folder, rows), OPTIONS | options
    history = mse.import_assessment(source, folder / "out", overwrite=True, **options)
    return json.loads(history.attrs["warnings"])


def run(folder, *settings):
    settings = ["rules={same: constant_effort}", "run.years=1", *settings]
    results = mse.run(mse.load_scenario(folder / "out", overrides=settings, replicates=1), jobs=1)
    return results.isel(om=0, replicate=0).squeeze()


def yearly(values, rows=STOCK):
    return values.groupby(rows.year).sum()


def by_fleet():
    """The stock's rows for each of two fleets, with that fleet's F."""
    shares = STOCK.catch_1 / (STOCK.catch_1 + STOCK.catch_2)
    trawl = STOCK.assign(fleet="trawl", F=STOCK.F * shares.fillna(0))
    return pd.concat([trawl, STOCK.assign(fleet="line", F=STOCK.F - trawl.F)], ignore_index=True)


@pytest.mark.parametrize("form", ["files", "sheets", "stacked"])
def test_matrices_are_named_by_their_files_sheets_or_rows(tmp_path, form):
    expected = read(saved(tmp_path, STOCK[["year", "age", *COLUMNS]]))
    matrices = {
        name: STOCK.pivot(index="year", columns="age", values=name).rename(columns={6: "6+"})
        for name in COLUMNS
    }
    (source := tmp_path / "source").mkdir()
    if form == "files":
        for name, matrix in matrices.items():
            matrix.T.to_csv(source / f"{name.replace('weight', 'wstock')}.csv")
    elif form == "sheets":
        with pd.ExcelWriter(source / "stock.xlsx") as book:
            for name, matrix in matrices.items():
                matrix.to_excel(book, sheet_name=name.title())
    else:
        pd.concat(matrices, names=["quantity"]).to_csv(source / "stock.csv")
    matrices["F"].to_csv(source / "other.csv")
    found = read(source)
    assert_allclose(found.published.to_array(), expected.published.to_array(), 1e-12)
    assert [text.partition(";")[0] for text in found.warnings] == [
        "other.csv: this matrix is not used"
    ]


def test_fleets_discards_and_late_spawning_are_retraced(tmp_path):
    rows = by_fleet()
    rows = rows.assign(
        share_landed=np.where(rows.fleet == "trawl", rows.age / 6, 1),
        landings_weight=1.2 * rows.weight,
        discard_weight=0.5 * rows.weight,
        discard_mortality=0.4,
        M_before_spawning=0.25,
        F_before_spawning=0.1,
    )
    alive = STOCK.numbers * np.exp(-0.25 * synthetic.M - 0.1 * STOCK.F)
    spawning = yearly(alive * STOCK.maturity * STOCK.weight)
    assert imported(tmp_path, rows.assign(published_spawning=rows.year.map(spawning))) == []
    z = synthetic.M + np.tile(STOCK.F, 2)
    dead = rows.numbers * rows.F / z * (1 - np.exp(-z))
    landed = dead * rows.share_landed / (rows.share_landed + 0.4 * (1 - rows.share_landed))
    results = run(tmp_path)
    assert_allclose(results["past_spawning"], spawning, 1e-6)
    assert_allclose(results["past_catch"], yearly(landed * rows.landings_weight, rows), 1e-6)
    weights = pd.read_csv(tmp_path / "out" / "trawl_discard_weight.csv").discard_weight
    assert_allclose(weights, 0.5 * STOCK.weight, 1e-6)


def test_published_spawning_finds_a_wrong_unit(tmp_path):
    rows = STOCK.assign(published_spawning=STOCK.spawning.where(STOCK.year > 2003))
    (warning,) = imported(tmp_path, rows, numbers_in=100)
    assert "does NOT reproduce the assessment: it differs by -90.000% (spawning" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(numbers=t.numbers + t.index), "numbers: differs between the fleets"),
        (lambda t: t.replace({"line": "Total"}), "line 74: fleet: seems to sum up"),
        (lambda t: t.replace({"line": ""}), "line 74: fleet: is missing"),
        (lambda t: t.assign(F=t.F.where(t.index != 80)), "no number for year 2002, age 3 of line"),
        (lambda t: t.assign(F=t.F * (t.fleet == "line")), "selectivity of 'trawl' is unknown"),
        (lambda t: t.assign(discard_weight=1), "needs share_landed and landings_weight"),
        (lambda t: t.assign(M_before_spawning=0.2), "needs F_before_spawning"),
        (lambda t: t.assign(share_landed=0, discard_mortality=0), "'trawl' lands nothing"),
        (lambda t: t.assign(published_spawning=t.age), "may vary by draw and year alone"),
    ],
)
def test_tables_that_contradict_themselves_are_refused(tmp_path, change, message):
    with pytest.raises(mse.InputError, match=message):
        read(saved(tmp_path, change(by_fleet())))


def test_uncertainty_takes_all_draws_or_the_middle_one(tmp_path):
    scales = {1: 2.0, 2: 3.0, 3: 1.0}
    draws = [STOCK.assign(draw=at, numbers=STOCK.numbers * each) for at, each in scales.items()]
    source = saved(tmp_path, pd.concat(draws))
    assert read(source, uncertainty="posterior").draws == [1, 2, 3]
    one = read(source, uncertainty="none")
    assert one.draws == []
    assert "only draw 1 is used" in one.assumptions["uncertainty"]
    assert_allclose(one.published["spawning"], 2 * STOCK.groupby("year").spawning.first())
    for kind in ("posterior", "covariance"):
        with pytest.raises(mse.InputError, match=f"has no {kind}"):
            read(saved(tmp_path, STOCK), uncertainty=kind)


def state_space():
    """With errors of sd 0.1 in survival, and the numbers of the year after."""
    rng, rows = np.random.default_rng(1), STOCK.drop(columns="spawning")
    rows = pd.concat([rows, rows[rows.year == 2012].assign(year=2013, F=np.nan)], ignore_index=True)
    numbers, f = (rows[name].to_numpy(copy=True).reshape(-1, 6) for name in ("numbers", "F"))
    for at in range(1, len(numbers)):
        left = numbers[at - 1] * np.exp(-synthetic.M - f[at - 1])
        numbers[at, 1:] = [*left[:4], left[4:].sum()] * rng.lognormal(0, 0.1, 5)
    return rows.assign(numbers=numbers.ravel())


def test_process_error_is_retraced_up_to_the_last_numbers(tmp_path):
    rows = state_space()
    assert imported(tmp_path, rows) == []
    results = run(tmp_path)
    weight = rows.weight.where(rows.year < 2013, rows.weight.shift(6))
    spawning = yearly(rows.numbers * rows.maturity * weight, rows)
    assert_allclose([*results["past_spawning"], results["spawning"]], spawning, 1e-6)
    assert "process error of a state-space" in results.attrs["assumptions"]


def test_a_wrong_m_is_not_taken_for_process_error(tmp_path):
    cause, check = imported(tmp_path, state_space(), natural_mortality=synthetic.M + 0.1)
    assert "that is not process error" in cause
    assert "does NOT reproduce" in check


def test_nor_is_a_slip_in_one_cell(tmp_path):
    slip = np.where((STOCK.year == 2006) & (STOCK.age == 6), 10, 1)
    cause, check = imported(tmp_path, STOCK.assign(numbers=STOCK.numbers * slip))
    assert "10 times them, at age 6 in 2006" in cause
    assert "does NOT reproduce" in check


def test_the_future_takes_the_means_of_the_chosen_years(tmp_path):
    spans = {"biology_years": np.array([2001.0, 2003.0]), "selectivity_years": [2005.0, 2008.0]}
    imported(tmp_path, STOCK, steepness=1, recruitment_years=(2006, 2010), **spans)
    results = run(tmp_path, "parameters.recruitment_sd=0", "parameters.autocorrelation=0")
    n, f, weight, catch_weight, maturity = (
        STOCK.pivot(index="year", columns="age", values=name)
        for name in ("numbers", "F", "weight", "catch_weight", "maturity")
    )
    left = (n * np.exp(-synthetic.M - f)).loc[2012].to_numpy()
    numbers = np.array([n.loc[2006:2010, 1].mean(), *left[:4], left[4:].sum()])
    apical = f.max(axis=1).loc[2005:2008]
    fishing = apical.mean() * f.loc[2005:2008].div(apical, axis=0).mean()
    caught = numbers * fishing / (synthetic.M + fishing) * -np.expm1(-synthetic.M - fishing)
    assert_allclose(results["spawning"], numbers @ (weight * maturity).loc[2001:2003].mean(), 1e-6)
    assert_allclose(results["catch"], caught @ catch_weight.loc[2001:2003].mean(), 1e-6)
    assert_allclose(results["past_spawning"], STOCK.groupby("year").spawning.first(), 1e-6)


@pytest.mark.parametrize(
    ("option", "years", "message"),
    [
        ("biology_years", (2010, 2005), "--biology-years: must run forwards"),
        ("selectivity_years", (2010, 2013), "within the history, 2001 to 2012"),
        ("biology_years", (2005.5, 2010), "must be a whole number, not 2005.5"),
        ("biology_years", range(2005, 2010), "must be two years"),
        ("recruitment_years", 2005, "--recruitment-years: must be two years"),
        ("recruitment_years", (2001, 2001), "at least 4 year classes .* and has 0"),
    ],
)
def test_a_bad_span_of_years_is_explained(tmp_path, option, years, message):
    with pytest.raises(mse.InputError, match=message):
        imported(tmp_path, STOCK, **{option: years})


def test_the_refusal_of_a_steepness_gives_the_least_that_serves(tmp_path):
    with pytest.raises(mse.InputError, match="more recruits per spawner") as refusal:
        imported(tmp_path, STOCK, steepness=0.21)
    least = float(re.search(r"one above ([\d.]+)", str(refusal.value))[1])
    assert imported(tmp_path, STOCK, steepness=least) == []
    with pytest.raises(mse.InputError, match="more recruits per spawner"):
        imported(tmp_path, STOCK, steepness=least - 0.001)
