"""Scenarios as people save and mistype them: every fault at once, each in its place."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.cli import main
from tests.support.stocks import AGE_STRUCTURED, write

FAULTY = """\
format: 1
paramters:
  M: 0.2
  h: {type: beta, a: 14}
operating_model:
  units: {catch: tonnes, weight: kg}
  ages: {first: 1, last: 12}
  weight: {by_age: weights}
  natural_mortality: M
  spawning: {sexes: both, maturity: {type: logistic, x50: a50, to95: -1}}
  recruitment: {relation: {type: beverton_holt, steepness: h}, R0: 1e6, lagg: 1}
  fleets:
    trawl: {catch: {file: catches.csv, column: catch}}
    line: {catch: {file: catch.csv, column: lines}, retention: 2}
draws: posterior.csv
factors:
  M:
    base:
    high: {overrides: {operating_model.natural_mortality: high_M}}
    low: {weight: -1}
  size:
    small:
    large: {overrides: {operating_model.recruitment.R0: []}}
rules:
  quota: {type: constant_catch, grid: {tac: [-1, 5, true]}}
  mine: {type: python, function: "mine.py:rule"}
measures:
  catch: {type: average}
  mine: {type: python, function: "mine.py:measure"}
run: {years: 0}
"""


def problems(path, **options):
    with pytest.raises(mse.InputError) as caught:
        mse.check(mse.load_scenario(path, **options))
    return caught.value.problems


def saved(folder, text):
    (path := folder / "scenario.yaml").write_text(text, encoding="utf-8")
    return path


def test_every_fault_is_listed_once_in_reading_order(tmp_path):
    (tmp_path / "catch.csv").write_text("year,line\n2001,5\n")
    *found, in_table = problems(saved(tmp_path, FAULTY))
    expected = [
        (2, "did you mean 'parameters'"),
        (4, "required"),
        (6, "not 'tonnes'"),
        (8, "no vector parameter 'weights'"),
        (10, "'a50' is neither a number nor a parameter"),
        (10, "to95 must be above 0"),
        (11, "did you mean 'lag'"),
        (13, "did you mean 'catch.csv'"),
        (14, "retention must be at least 0 and at most 1"),
        (15, "there is no file"),
        (19, "'high_M' is neither"),
        (20, "not -1"),
        (23, "(in 'M=base, size=large')"),
        (25, "not -1"),
        (25, "not true"),
        (26, "there is no file"),
        (28, "unknown type 'average'"),
        (29, "there is no file"),
        (30, "not 0"),
    ]
    assert [problem.line for problem in found] == [line for line, _ in expected]
    for problem, (_, words) in zip(found, expected, strict=True):
        assert words in problem.text
    assert Path(in_table.file).name == "catch.csv"
    assert "lines" in str(in_table)


def test_fixed_parameters_out_of_range_are_listed_unless_draws_replace_them(tmp_path):
    changes = {"parameters.M": -1, "parameters.R0": 0}
    assert [p.key for p in problems(write(tmp_path, changes))] == ["parameters.M", "parameters.R0"]
    (tmp_path / "draws.csv").write_text("M,R0\n0.2,1e6\n")
    assert mse.load_scenario(write(tmp_path, changes | {"draws": "draws.csv"})).cases[0].draws


def test_a_fault_of_two_levels_together_names_them(tmp_path):
    factors = {
        "a": {"base": None, "gone": {"overrides": {"parameters.spare": None}}},
        "b": {"base": None, "used": {"overrides": {"operating_model.natural_mortality": "spare"}}},
    }
    (problem,) = problems(write(tmp_path, {"factors": factors, "parameters.spare": 0.2}))
    assert problem.text.endswith("(in 'a=gone, b=used')")


def test_every_repeated_key_and_tab_is_listed(tmp_path):
    text = "a: 1\na: 2\nb:\n\tc: 1\n\td:\n\t\tc: 2\n  e: 1\n  \tf: 1\ng: {x: 1, x: 0,5}\na: 3\n"
    found = problems(saved(tmp_path, text))
    assert [problem.line for problem in found] == [2, 4, 9, 9, 10]
    assert "lines 4-6, 8 are indented with tabs" in found[1].text
    assert "already on line 1" in found[-1].text


def test_every_bad_setting_is_listed_and_a_flood_is_cut_short(tmp_path):
    assert len(problems(write(tmp_path), overrides=["title", "run.years=[", "run.seed=2"])) == 2
    unknown = {f"run.x{number}": 1 for number in range(130)}
    lines = str(mse.InputError(*problems(write(tmp_path, unknown)))).splitlines()
    assert (len(lines), lines[-1]) == (101, "and 30 more; mend these first")


@pytest.mark.parametrize("route", ["file", "base", "setting"])
def test_a_newer_format_gets_one_message(tmp_path, route):
    (tmp_path / "base.yaml").write_text("format: 2\nextends: [a, b]\nstocks: {}\n")
    texts = {"file": "format: 2\nnew: 1", "base": "format: 1\nextends: base.yaml"}
    path = saved(tmp_path, texts.get(route, "format: 1\nnew: 1"))
    (problem,) = problems(path, overrides=["format=2"] * (route == "setting"))
    assert "upgrade fisheries-mse" in problem.text


def test_a_section_left_empty_is_absent_and_a_folder_can_be_extended(tmp_path):
    (tmp_path / "base").mkdir()
    base = write(tmp_path / "base")
    base.write_text(base.read_text() + "implementation:\nfactors:\n  # none yet\n")
    assert len(mse.load_scenario(base).cases) == 1
    assert mse.load_scenario(saved(tmp_path, "extends: base")).title == "A plain stock"


def test_names_in_any_script_reach_every_output(tmp_path, monkeypatch):
    (folder := tmp_path / "ma pêche" / "données").mkdir(parents=True)
    rows = "".join(f"{year},{year - 1800}\n" for year in range(2001, 2011))
    (folder / "prises été.csv").write_text("année,prise\n" + rows, encoding="cp1252")
    catch = {"file": "données\\prises été.csv", "column": "prise", "axes": {"year": "année"}}
    changes = {
        "title": "Île d\u2019Yeu",
        "om.areas": ["NO", "Māhia"],
        "om.fleets.trawl.catch": catch,
        "rules": {"禁漁": "no_fishing"},
        "factors": {"mortalite\u0301 naturelle": {"basse": None, "élevée": None}},
        "measures": {"漁獲": {"type": "mean", "variable": "catch"}},
        "run": {"years": 2, "replicates": 2, "store": ["catch_by_area"]},
    }
    write(folder.parent, changes)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["mse", "run", "ma pêche", "--out", "résultats 1"])
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main()
    console.flush()
    assert "résultats 1" in console.buffer.getvalue().decode("cp1252")

    out = tmp_path / "résultats 1"
    with xr.open_dataset(out / "results.nc") as results:
        assert results.attrs["title"] == changes["title"]
        assert results["area"].values.tolist() == ["NO", "Māhia"]
        assert results.coords["factor_mortalité_naturelle"].values.tolist() == ["basse", "élevée"]
        np.testing.assert_allclose(results["past_catch"][0, 0], np.arange(201, 211))
    assert pd.read_csv(out / "summary.csv").loc[0, ["rule", "measure"]].tolist() == ["禁漁", "漁獲"]
    assert changes["title"] in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("names", [["a/b"], ["a\nb"], ["a" * 300], ["a b", "a_b"]])
def test_a_factor_that_cannot_be_stored_is_refused(tmp_path, names):
    (problem,) = problems(write(tmp_path, {"factors": {name: {"x": None} for name in names}}))
    assert "rename it" in problem.text


def test_every_function_of_a_grid_is_among_the_inputs(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.py").write_text("def rule(obs): ...")
    rule = {"type": "python", "grid": {"function": ["a.py:rule", "b.py:rule"]}}
    hashes = mse.load_scenario(write(tmp_path, {"rules.mine": rule})).input_hashes
    assert {Path(file).name for file in hashes} == {"scenario.yaml", "a.py", "b.py"}


@pytest.fixture
def with_draws(tmp_path, monkeypatch):
    """A scenario whose own file of draws is not there."""
    monkeypatch.chdir(tmp_path)
    Path("other.csv").write_text("R0\n1\n2\n3\n")
    changes = {
        "parameters.R0": {"type": "log_uniform", "lower": 1e6, "upper": 1e8},
        "observations.survey.data": {2001: 1.0, 2005: 0.8, 2010: 0.7},
        "draws": {
            "file": "own.csv",
            "burn_in": 1,
            "columns": {"R0": {"multiplier": 1e6}},
            "note": "Of own.csv.",
        },
        "factors": {"f": {"a": None, "b": {"overrides": {"draws.file": "b.csv"}}}},
        "run.fit.starts": 1,
    }
    return write(tmp_path, changes, AGE_STRUCTURED)


def test_other_draws_are_read_with_the_scenarios_settings_but_not_its_note(with_draws):
    scenario = mse.load_scenario(with_draws, draws="other.csv", overrides=["factors=null"])
    draws = scenario.cases[0].draws
    assert (draws.columns["R0"].tolist(), draws.notes) == ([2e6, 3e6], ())
    assert "read with the scenario's burn_in, columns" in str(scenario.document.warnings[0])

    plain = mse.load_scenario(
        with_draws, draws="other.csv", overrides=["factors=null", "draws=null"]
    )
    assert plain.cases[0].draws.columns["R0"].tolist() == [1, 2, 3]
    assert not plain.document.warnings


def test_a_fit_needs_no_draws_and_its_posterior_is_read_as_it_is(with_draws):
    assert "there is no file" in problems(with_draws)[0].text
    fitted = mse.fit(with_draws, "fit", method="mode", report=False, jobs=1)
    scenario = mse.load_scenario(with_draws, draws="fit/posterior.nc", overrides=["factors=null"])
    assert scenario.cases[0].draws.columns["R0"] == pytest.approx(fitted["posterior"]["R0"].item())
    assert not scenario.document.warnings
