"""Importing assessments: the engine must retrace histories that were computed without it."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app
from tests.support import synthetic_assessment as synthetic
from validation.real_data import STOCK_SYNTHESIS

OPTIONS = {"natural_mortality": synthetic.M, "steepness": synthetic.STEEPNESS, "numbers_in": 1000}


@pytest.fixture(autouse=True)
def _no_slow_plots(request, monkeypatch):
    if request.node.name != "test_the_command_writes_a_scenario_and_a_plot":
        monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)


def from_tables(folder, rows, **options):
    rows.to_csv(folder / "stock.csv", index=False)
    return mse.import_assessment(folder / "stock.csv", folder / "out", **OPTIONS | options)


def from_report(folder, text):
    (folder / "Report.sso").write_text(text)
    return mse.import_assessment(folder, folder / "out")


def run(folder, *settings, replicates=2):
    settings = ["rules={same: constant_effort}", "run.years=2", *settings]
    return mse.run(mse.load_scenario(folder, overrides=settings, replicates=replicates), jobs=1)


def assert_retraces(results, rows, rtol, eggs=1.0, replicate=0):
    years, past = rows.groupby("year"), results.isel(om=0, replicate=replicate)
    np.testing.assert_allclose(past["past_spawning"], years.spawning.first() * eggs, rtol)
    np.testing.assert_allclose(past["past_catch"], years.catch_1.sum() + years.catch_2.sum(), rtol)


@pytest.mark.skipif(
    not STOCK_SYNTHESIS.exists(), reason="the Stock Synthesis example is not shipped"
)
def test_a_real_stock_synthesis_model(tmp_path):
    history = mse.import_assessment(STOCK_SYNTHESIS, tmp_path)
    words = [line.split() for line in (STOCK_SYNTHESIS / "Report.sso").read_text().splitlines()]
    reported = {row[0]: row[1] for row in words if len(row) > 1}
    theirs = [float(reported[f"SSB_{year}"]) for year in range(2011, 2024)]
    results = mse.run(mse.load_scenario(tmp_path, replicates=2), jobs=1)
    ours = [*results["past_spawning"].values[0, 0], results["spawning"].values.flat[0]]
    np.testing.assert_allclose(ours, theirs, 1e-4)
    points = mse.refpoints(mse.load_scenario(tmp_path, replicates=1))
    assert points["MSY"].item() == pytest.approx(4962.01, rel=1e-4)
    assert points["B_MSY"].item() == pytest.approx(13787.7, rel=1e-3)
    assert json.loads(history.attrs["warnings"]) == []


@pytest.mark.parametrize(("sexes", "ricker", "eggs"), [(2, False, 1.0), (1, True, 40.0)])
def test_a_report_with_two_fleets_and_changing_biology(tmp_path, sexes, ricker, eggs):
    history = from_report(tmp_path, synthetic.report(sexes, ricker, eggs))
    rows, b0 = synthetic.simulate(sexes=sexes, ricker=ricker)
    results = run(tmp_path / "out")
    assert_retraces(results, rows, 1e-4, eggs)
    assert results["B0"].values == pytest.approx(b0 * eggs, rel=1e-4)
    assert results["spawning"].attrs["units"] == ("t" if eggs == 1 else "spawning output")
    assert json.loads(history.attrs["warnings"]) == []
    assert "left out: trawl" in results.attrs["assumptions"]
    assert (tmp_path / "out" / "line_catch.csv").exists()


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("N_areas: 1", "N_areas: 3", "areas: the model has 3"),
        ("N_seasons: 1", "N_seasons: 4", "seasons"),
        ("N_bio_patterns: 1", "N_bio_patterns: 2", "growth morphs"),
        ("N_platoons: 1", "N_platoons: 5", "platoons"),
        ("Spawn_month: 1", "Spawn_month: 7", "spawning in month 7"),
        ("Age\n1 0", "Age\n1 1", "late settlement"),
        ("6 SR_autocorr", "6 Herm_Infl_age", "hermaphroditism"),
        ("Function: 3", "Function: 8", "Shepherd"),
        (" F:_1", " Hrate:_1", "Pope"),
        ("2 1 1 0 ../line", "2 2 1 0 shrimp", "bycatch fleet shrimp"),
        ("3 3 1 0 acoustic", "3 4 1 0 seals", "predator seals"),
        ("retain(B):_1 F:_1", "F:_1 retain(B):_1", "discards of trawl"),
        ("SR_BH_steep 0.7", "SR_BH_steep 0.5", "curve that changes over time"),
        ("V3.30.22.00", "V3.24U", "version 3.24"),
        ("NUMBERS_AT_AGE", "OTHER", "has no section NUMBERS_AT_AGE"),
        ("\n1 2005 B", "\n1 2005 M", "one row for each year"),
        ("\n1 2005 B", "\n1 2005 B -nan", r"line \d+: NUMBERS_AT_AGE: has no number"),
        ("5 SR_sigmaR", "5 other", "SR_sigmaR"),
    ],
)
def test_what_a_report_cannot_give_is_refused_by_name(tmp_path, old, new, named):
    with pytest.raises(mse.InputError, match=named):
        from_report(tmp_path, synthetic.report().replace(old, new))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "stock", [{}, {"first_age": 1, "sexes": 2}, {"first_age": 2, "plus_group": False}]
)
def test_tables(tmp_path, stock):
    rows, b0 = synthetic.simulate(**stock)
    from_tables(tmp_path, rows.assign(R0=synthetic.R0))
    results = run(tmp_path / "out")
    assert_retraces(results, rows, 1e-6)
    assert results["B0"].values == pytest.approx(b0, rel=1e-6)


def test_r0_is_recovered_from_recruits_that_lie_on_the_curve(tmp_path, monkeypatch):
    monkeypatch.setattr("random.Random.lognormvariate", lambda *_: 1.0)
    rows, b0 = synthetic.simulate(first_age=1)
    assert from_tables(tmp_path, rows)["B0"].values == pytest.approx(b0, rel=1e-6)


def test_each_replicate_takes_one_whole_draw(tmp_path):
    draws = [synthetic.simulate(1, seed=seed, scale=1 + seed)[0] for seed in range(3)]
    rows = pd.concat([each.assign(draw=100 * at) for at, each in enumerate(draws)])
    source = tmp_path / "tables"
    source.mkdir()
    rows[["draw", "year", "age", "numbers", "F"]][::-1].to_csv(source / "n.csv", index=False)
    biology = draws[0][["year", "age", "weight", "catch_weight", "maturity"]]
    biology.assign(M=synthetic.M).to_csv(source / "biology.csv", index=False)
    (source / "h.csv").write_text("draw,steepness\n200,0.9\n0,0.7\n100,0.8\n")
    history = mse.import_assessment(source, tmp_path / "out", numbers_in=1000)
    assert json.loads(history.attrs["warnings"]) == []
    assert pd.read_csv(tmp_path / "out" / "draws.csv").steepness.tolist() == [0.7, 0.8, 0.9]
    results = run(tmp_path / "out", replicates=5)
    assert set(results["draw"].values[0]) == {0, 1, 2}
    for replicate, draw in enumerate(results["draw"].values[0]):
        assert_retraces(results, draws[draw], 1e-6, replicate=replicate)


def test_a_history_that_is_not_retraced_is_said_so_in_every_run(tmp_path):
    history = from_tables(tmp_path, synthetic.simulate()[0], natural_mortality=0.35)
    assert "does NOT reproduce" in history.attrs["warnings"]
    assert "does NOT reproduce" in run(tmp_path / "out").attrs["assumptions"]


def test_a_fishery_that_ends_closed_reopens_at_its_last_f(tmp_path):
    rows = synthetic.simulate()[0]
    from_tables(tmp_path, rows.assign(F=rows.F * (rows.year < 2012)))
    effort = run(tmp_path / "out")["effort"].values
    assert effort == pytest.approx(rows.F[rows.year == 2011].max())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="maturity"), {}, "no table has a column 'maturity'"),
        (lambda t: t, {"steepness": None}, "give --steepness"),
        (lambda t: t, {"steepness": 0.1}, "--steepness: must be above 0.2"),
        (lambda t: t, {"steepness": 0.21}, "more recruits per spawner"),
        (lambda t: t, {"numbers_in": 0}, "--numbers-in"),
        (lambda t: t.assign(M=0.3), {}, "also given by --natural-mortality"),
        (lambda t: t.drop(index=10), {}, "no number for year 2002, age 3"),
        (lambda t: t.assign(maturity=t.maturity * 100), {}, "line 4: maturity: must be"),
        (lambda t: t.assign(maturity=1), {}, "spawning at age 0"),
        (lambda t: t[t.age != 3], {}, "none skipped"),
        (lambda t: t.assign(F=0), {}, "zero throughout"),
        (lambda t: pd.concat([t, t]), {}, "repeats the year and age"),
        (lambda t: pd.concat([t.assign(area=1), t.assign(area=2)]), {}, "tables by area"),
    ],
)
def test_bad_tables_are_explained(tmp_path, change, options, message):
    with pytest.raises(mse.InputError, match=message):
        from_tables(tmp_path, change(synthetic.simulate()[0]), **options)
    assert not (tmp_path / "out").exists()


def test_the_command_writes_a_scenario_and_a_plot(tmp_path):
    (tmp_path / "Report.sso").write_text(synthetic.report())
    done = CliRunner().invoke(app, ["import", str(tmp_path), "--out", str(tmp_path / "out")])
    assert "largest difference" in done.output
    assert (tmp_path / "out" / "history.png").stat().st_size > 10_000
    assert mse.check(mse.load_scenario(tmp_path / "out", replicates=2)) == []
    with pytest.raises(mse.InputError, match="not empty"):
        mse.import_assessment(tmp_path, tmp_path / "out")
    with pytest.raises(mse.InputError, match="holds the assessment itself"):
        mse.import_assessment(tmp_path, tmp_path, overwrite=True)
