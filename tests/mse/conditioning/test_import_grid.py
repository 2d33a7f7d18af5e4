"""Several assessments as one grid of operating models; and draws laid over a best fit."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.conditioning.importing.grid import level_names
from tests.support import synthetic_assessment as synthetic

OPTIONS = {"natural_mortality": synthetic.M, "steepness": synthetic.STEEPNESS, "numbers_in": 1000}
SHORT = ["rules={same: constant_effort}", "run.years=1"]


@pytest.fixture(autouse=True)
def _no_slow_plots(monkeypatch):
    monkeypatch.setattr(
        "mse.commands.import_assessment.save_history_plot", lambda *given: given[-1].touch()
    )


def source(folder, rows):
    folder.mkdir()
    rows.to_csv(folder / "stock.csv", index=False)
    return folder


def test_each_model_of_a_grid_has_its_own_history_and_weight(tmp_path):
    one, two, three = (synthetic.simulate(seed=seed, scale=seed)[0] for seed in (1, 2, 3))
    drawn = pd.concat([two.assign(draw=0), three.assign(draw=1)])
    sources = [source(tmp_path / "drawn", drawn), source(tmp_path / "best.1", one)]
    out = tmp_path / "out"
    history = mse.import_assessment(sources, out, weights=[3, 1], **OPTIONS)
    assert history["assessment"].values.tolist() == ["drawn", "best_1"]
    assert history.attrs["summary"].splitlines()[1].startswith("best_1: As imported")
    assert (out / "best_1" / "history.png").exists()
    scenario = mse.load_scenario(out, overrides=SHORT, replicates=2)
    assert [case.weight for case in scenario.cases] == [3, 1]
    past = mse.run(scenario, jobs=1)["past_spawning"].isel(past_year=-1).values
    last = [rows.spawning.iloc[-1] for rows in (one, two, three)]
    np.testing.assert_allclose(np.sort(past[0]), np.sort(last[1:]), 1e-6)
    np.testing.assert_allclose(past[1], last[0], 1e-6)

    (out / "drawn" / "history.csv").write_text("mine")
    with pytest.raises(mse.InputError, match="has been changed since"):
        mse.import_assessment(sources, out, overwrite=True, **OPTIONS)
    mse.import_assessment(sources[1:], out, overwrite=True, **OPTIONS)
    assert not (out / "best_1").exists()
    assert [each.name for each in (out / "drawn").iterdir()] == ["history.csv"]
    assert len(mse.load_scenario(out).cases) == 1


def test_sources_with_other_years_are_refused(tmp_path):
    rows, _ = synthetic.simulate()
    sources = [source(tmp_path / "a", rows), source(tmp_path / "b", rows[rows.year < 2012])]
    with pytest.raises(mse.InputError, match="years are 2001 to 2011, but 2001 to 2012 in"):
        mse.import_assessment(sources, tmp_path / "out", **OPTIONS)
    assert not (tmp_path / "out").exists()


def test_a_grid_past_the_limits_of_a_scenario_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.inputs.yaml.text.MAX_ENTRIES", 140)
    sources = [source(tmp_path / f"s{at}", synthetic.simulate(seed=at)[0]) for at in (1, 2)]
    with pytest.raises(mse.InputError, match="import fewer sources"):
        mse.import_assessment(sources, tmp_path / "out", **OPTIONS)
    assert not (tmp_path / "out" / "scenario.yaml").exists()


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ("a b --weights 1,2,3", "has 3 for 2 sources"),
        ("a b --weights 1,-2", "0 or more"),
        ("a b --weights high,low", "not a list of numbers"),
        ("a --weights 1", "needs several sources"),
        ("a ./a", "is given twice"),
    ],
)
def test_bad_weights_and_sources(words, fault):
    with pytest.raises(mse.InputError, match=fault):
        CliRunner().invoke(app, ["import", *words.split()], catch_exceptions=False)


def test_levels_are_named_by_what_tells_them_apart(tmp_path):
    def names(*paths):
        return level_names([tmp_path / path for path in paths])

    assert names("low/Report.sso.gz", "high/Report.sso") == ["low", "high"]
    assert names("a/base.rds", "b/base.rds", "b/low.rds") == ["a_base", "b_base", "b_low"]


@pytest.mark.parametrize("older", [False, True])
def test_draws_laid_over_a_best_fit_are_warned_of(tmp_path, older):
    rows, _ = synthetic.simulate()
    history = mse.import_assessment(source(tmp_path / "a", rows), tmp_path / "out", **OPTIONS)
    assert json.loads(history.attrs["warnings"]) == []
    settings, kept = [], "initial_numbers, known_numbers"
    if older:  # as release 0.1.0 wrote it
        (tmp_path / "ycs.csv").write_text("year,strength\n2001,1.2\n2002,0.7\n")
        table = json.dumps({"file": str(tmp_path / "ycs.csv"), "column": "strength"})
        settings = [
            "operating_model.known_numbers=null",
            "operating_model.recruitment.recruits=null",
            f"operating_model.recruitment.strengths={table}",
        ]
        kept = "initial_numbers.* strengths"
    (tmp_path / "draws.csv").write_text("R0\n4e6\n6e6\n")
    scenario = mse.load_scenario(tmp_path / "out", draws=tmp_path / "draws.csv", overrides=settings)
    (warning,) = scenario.cases[0].warnings()
    assert re.match(f"varies R0, but every draw has the same {kept}", warning.text)
