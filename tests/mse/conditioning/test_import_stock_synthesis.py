"""Importing Stock Synthesis: the engine must retrace histories that were computed without it."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app
from tests.support import synthetic_assessment as synthetic
from validation.real_data import STOCK_SYNTHESIS


@pytest.fixture(autouse=True)
def _no_slow_plots(request, monkeypatch):
    if request.node.name != "test_the_command_writes_a_scenario_and_a_plot":
        monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)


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
