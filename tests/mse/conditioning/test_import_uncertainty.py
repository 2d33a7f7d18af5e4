"""Draws from a Stock Synthesis posterior or covariance, whose histories the engine must retrace."""

import gzip
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.conditioning.importing.conversion import convert
from mse.conditioning.importing.drawn_check import drawn_mismatches, last_cv, last_depletion
from mse.conditioning.importing.options import Future
from mse.conditioning.importing.stock_synthesis.uncertainty.covariance import read_covariance
from mse.conditioning.importing.stock_synthesis.uncertainty.draws import with_draws
from mse.conditioning.importing.stock_synthesis.uncertainty.posterior import read_posterior
from mse.running.store.outputs import output_folder
from tests.support import synthetic_uncertainty as synthetic
from validation.real_data import STOCK_SYNTHESIS_REPORTS

MEAN_F, EXPLOITATION = "(F)/(Fmsy);_with_F=Z-M;_for_ages_3_5", "_abs_F;_with_F=Exploit(bio)"
HAKE = STOCK_SYNTHESIS_REPORTS / "hake2018"


def imported(folder, uncertainty, basis=MEAN_F):
    return convert(with_draws(*synthetic.best_fit(folder, basis), uncertainty), Future(), folder)


def edit(path, old, new):
    text, count = re.subn(old, new, path.read_text(), flags=re.MULTILINE)
    assert count
    path.write_text(text)


@pytest.mark.parametrize("basis", [MEAN_F, EXPLOITATION])
def test_each_replicate_retraces_its_row_of_the_posterior(tmp_path, basis):
    own = synthetic.write_posterior(tmp_path / "mcmc", basis)
    draft, _, warnings = imported(tmp_path, "posterior", basis)
    assert warnings == ["mcmc/posteriors.sso has only 40 draws, too few to judge a risk"]
    with output_folder(tmp_path / "out", None, []) as outputs:
        draft.write(outputs)
    assert [path.name for path in (tmp_path / "out").glob("effort_m*")] == ["effort_multiplier.csv"]
    settings = ["rules={same: constant_effort}", "run.years=1", "run.replicates=40"]
    results = mse.run(mse.load_scenario(tmp_path / "out", overrides=settings), jobs=1).squeeze()
    rows = results["draw"].values
    spawning = np.column_stack([own[f"SSB_{year}"] for year in synthetic.YEARS])
    np.testing.assert_allclose(results["past_spawning"], spawning[rows], 2e-4)
    np.testing.assert_allclose(results["B0"], own["SSB_Virgin"][rows], 1e-5)
    np.testing.assert_allclose(results["past_catch"], [synthetic.CATCH] * 40, 5e-4)


def test_the_check_passes_a_stray_draw_but_not_a_wrong_mapping(tmp_path):
    synthetic.write_posterior(tmp_path)
    history = imported(tmp_path, "posterior")[1]
    history["spawning"][1, 7] *= 3
    assert not list(drawn_mismatches(history, 0.01))
    history["spawning"][1] = history["spawning"].values[1, ::-1]
    assert "spawning in 2008 is off" in " ".join(drawn_mismatches(history, 0.01))
    edit(tmp_path / "posteriors.sso", "NatM_p_1_Fem", "NatM_p_2_Fem")
    warnings = " ".join(imported(tmp_path, "posterior")[2])
    assert "NatM_p_2_Fem_GP_1 cannot be imported" in warnings
    assert "B0 is off" in warnings


def test_the_draws_of_a_shorter_run_take_the_real_catch_if_they_can(tmp_path):
    synthetic.write_posterior(tmp_path)
    edit(tmp_path / "derived_posteriors.sso", " F_2007", " ForeCatch_2007")
    best, fit = synthetic.best_fit(tmp_path, MEAN_F)
    catch = best.published["catch"] * np.array([1] * 6 + [1.5, 100])
    best = replace(best, published=best.published.assign(catch=catch))
    _, history, warnings = convert(with_draws(best, fit, "posterior"), Future(), tmp_path)
    assert "their history ends in 2006" in " ".join(warnings)
    assert "40 of the 40 draws cannot take their catch" in " ".join(warnings)
    np.testing.assert_allclose(history["catch"][1].sel(year=2007), 375, 2e-4)
    assert last_depletion(history).year == 2007


def test_covariance_gives_the_reported_spread_within_the_bounds(tmp_path):
    synthetic.write_covariance(tmp_path)
    _, fit = synthetic.best_fit(tmp_path, MEAN_F)
    draft, history, warnings = imported(tmp_path, "covariance", "_abs_F;_with_F=sum(full_Fs)")
    assert warnings == []
    reported = fit.sds["SSB_2008"] / fit.values["SSB_2008"]
    assert last_cv(history)[1] == pytest.approx(reported, rel=0.1)
    assert history["spawning"][1, :, -1].mean() == pytest.approx(fit.values["SSB_2008"], rel=0.03)
    steepness = draft.source.curve.shape["steepness"]
    assert 0.99 < steepness.max() < 1
    (tmp_path / "covar.sso.gz").write_bytes(gzip.compress((tmp_path / "covar.sso").read_bytes()))
    (tmp_path / "covar.sso").unlink()
    np.testing.assert_array_equal(read_covariance(fit)["SR_BH_steep"], steepness)


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("posteriors.sso", r"^[1-9]\d* ", "0 ", "only the point estimates"),
        ("derived_posteriors.sso", r"^7 .*\n", "", "Iter: is not that of posteriors.sso"),
        ("derived_posteriors.sso", r"^7 9 \S+", "7 9 -1", "line 10: SPB_Virgin: is -1"),
        ("derived_posteriors.sso", "Recr_2003", "Other", "has no Recr_2003"),
        ("covar.sso", r"(?s)^1 0.*", "Variances are 0.0", "has no covar.sso with variances"),
        ("covar.sso", r"^30 [1-9] .*\n", "", "lacks some of its correlations"),
        ("covar.sso", r"SSB_2008 _ \S+", "SSB_2008 _ 1", "does not agree with Report.sso"),
        ("covar.sso", r"SSB_2008 _ \S+", "SSB_2008 _ nan", "'nan' is no number"),
        ("covar.sso", r"(SSB_2008 SSB_2007) \S+", r"\1 -0.9", "far from positive definite"),
        ("covar.sso", r"SR_BH_steep _ \S+", "SR_BH_steep _ 900", "SR_BH_steep: is so uncertain"),
    ],
)
def test_unusable_files_are_refused(tmp_path, file, old, new, fault):
    synthetic.write_posterior(tmp_path)
    synthetic.write_covariance(tmp_path)
    edit(tmp_path / file, old, new)
    read = read_covariance if file == "covar.sso" else read_posterior
    with pytest.raises(mse.InputError, match=fault):
        read(synthetic.best_fit(tmp_path, MEAN_F)[1]).yearly("Recr", synthetic.YEARS)


@pytest.mark.skipif(not HAKE.exists(), reason="needs the real assessments")
def test_the_hake_posterior(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)
    with pytest.warns(mse.ResultWarning):
        history = mse.import_assessment(HAKE, tmp_path, uncertainty="posterior")
    assert "NOT of the report's own run" in json.loads(history.attrs["warnings"])[0]
    assert np.corrcoef(last_depletion(history))[0, 1] > 0.99
