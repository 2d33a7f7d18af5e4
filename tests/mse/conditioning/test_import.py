"""Importing assessments: the engine must retrace histories that were computed without it."""

import json

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import synthetic_assessment as synthetic

OPTIONS = {"natural_mortality": synthetic.M, "steepness": synthetic.STEEPNESS, "numbers_in": 1000}


@pytest.fixture(autouse=True)
def _no_slow_plots(request, monkeypatch):
    if request.node.name != "test_the_command_writes_a_scenario_and_a_plot":
        monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)


def from_tables(folder, rows, **options):
    rows.to_csv(folder / "stock.csv", index=False)
    return mse.import_assessment(folder / "stock.csv", folder / "out", **OPTIONS | options)


def run(folder, *settings, replicates=2):
    settings = ["rules={same: constant_effort}", "run.years=2", *settings]
    return mse.run(mse.load_scenario(folder, overrides=settings, replicates=replicates), jobs=1)


def assert_retraces(results, rows, rtol, eggs=1.0, replicate=0):
    years, past = rows.groupby("year"), results.isel(om=0, replicate=replicate)
    np.testing.assert_allclose(past["past_spawning"], years.spawning.first() * eggs, rtol)
    np.testing.assert_allclose(past["past_catch"], years.catch_1.sum() + years.catch_2.sum(), rtol)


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
