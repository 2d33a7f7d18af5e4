"""Files of every format so far open with their right values; those of a newer one are refused."""

import inspect
import json
import re
import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.cli import main
from mse.inputs.formats import FORMAT
from scripts.write_format_fixtures import totals
from tests.support import ROOT

DATA = ROOT / "tests" / "data"
NEWER = f"format {FORMAT + 1} is newer than this release reads.*upgrade fisheries-mse"


@pytest.fixture(params=range(1, FORMAT + 1), ids="format-{}".format)
def stored(request, tmp_path):
    return shutil.copytree(DATA / f"format-{request.param}", tmp_path / "stored")


def assert_whole(opened, path):
    """Every number is as it was before it was written. Later releases may add variables."""
    written = json.loads((path.parent / "totals.json").read_text(encoding="utf-8"))[path.name]
    found = totals(opened)
    assert {name: found.get(name) for name in written} == pytest.approx(written, rel=1e-12)


def test_results_open_whole(stored):
    results = mse.open_results(stored)
    assert_whole(results, stored / "results.nc")
    assert (results.attrs["title"], results.attrs["seed"]) == ("Invented stock", 7)
    assert results["area"].values.tolist() == ["north", "Süd"]
    assert results["set"].values.tolist() == ["reference", "robustness"]
    assert results["catch"].attrs["units"] == "t"
    assert results["at_most"].sel(measure="risk") == 0.1
    assert (results["tac"].sel(rule="quota (tac=50)") == 50).all()
    trawled = results["past_catch_by_fleet"].sel(fleet="trawl")
    assert np.allclose(trawled, [90, 140, 180, 160, 130, 120])
    pd.testing.assert_frame_equal(mse.summarise(results), pd.read_csv(stored / "summary.csv"))


def test_their_report_is_remade(stored):
    page = mse.write_report(stored).read_text(encoding="utf-8")
    for text in ("Invented stock", "quota (tac=100)", "Mean landings.", "number is invented."):
        assert text in page
    summary = pd.read_csv(stored / "summary.csv").query("om == 'productivity=usual'")
    compared = mse.compare(mse.open_results(stored))
    assert np.allclose(compared["mean"].values.ravel(), summary["mean"])
    assert compared["objective"].sel(rule="quota (tac=50)", measure="catch") == "missed"


def test_a_scenario_runs_to_its_stored_results(stored):
    then, now = mse.open_results(stored), mse.run(stored / "scenario.yaml", jobs=1)
    xr.testing.assert_allclose(now[list(then)], then, rtol=1e-6, atol=1e-9)


def test_a_posterior_opens_whole(stored):
    with xr.open_datatree(stored / "posterior.nc") as fit:
        assert_whole(fit, stored / "posterior.nc")


@pytest.mark.parametrize("file", ["posterior.nc", "draws.csv"])
def test_a_fit_s_files_serve_as_draws(stored, file):
    scenario = mse.load_scenario(stored / "scenario.yaml", draws=stored / file, seed=3)
    results = mse.run(scenario, jobs=1).isel(om=0)
    with netCDF4.Dataset(stored / "posterior.nc") as fit:
        rows = np.column_stack([fit[f"posterior/{name}"][:].ravel() for name in ("R0", "ycs")])
        rows = rows if file == "posterior.nc" else fit["thinned/value"][:]
    used = results["parameter_value"].sel(parameter=["R0", "ycs[2021]"])
    np.testing.assert_allclose(used, rows[results["draw"].values], rtol=1e-6)
    assert "NOT CONVERGED" in results.attrs["warnings"]


def test_reference_points_open_whole(stored):
    points = xr.load_dataset(stored / "refpoints.nc", decode_timedelta=False)
    assert_whole(points, stored / "refpoints.nc")
    assert mse.plots.yield_curve(points, om="productivity=usual")


@pytest.fixture
def newer(tmp_path, monkeypatch):
    """A working folder with today's files, and in its folder `newer` those of the next format."""
    monkeypatch.chdir(shutil.copytree(DATA / f"format-{FORMAT}", tmp_path / "today"))
    folder = Path(shutil.copytree(DATA / f"format-{FORMAT}", "newer"))
    for path in folder.glob("*.nc"):
        with netCDF4.Dataset(path, "a") as file:
            assert file.format == FORMAT
            file.format = np.int32(FORMAT + 1)
    (folder / "base.yaml").write_text(f"format: {FORMAT + 1}\nnew_section: {{}}\n")
    Path("stopped/unfinished").mkdir(parents=True)
    Path("stopped/unfinished/fingerprint.txt").write_text(f"format {FORMAT + 1}\nabc")
    return folder


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("check newer/base.yaml", "base.yaml"),
        ("run newer/scenario.yaml", "base.yaml"),
        ("report . --measures newer/base.yaml", "base.yaml"),
        ("run scenario.yaml --draws newer/posterior.nc", "posterior.nc"),
        ("report newer", "results.nc"),
        ("plot newer", "results.nc"),
        ("advise scenario.yaml --rule own --results newer", "results.nc"),
        ("run scenario.yaml --out newer --resume", "results.nc"),
        ("run scenario.yaml --out newer --resume --precision catch=1", "results.nc"),
        ("run scenario.yaml --out stopped --resume", "unfinished"),
        ("fit base.yaml --out stopped --resume", "unfinished"),
    ],
)
def test_commands_refuse_a_newer_format(newer, monkeypatch, capsys, command, named):
    before = contents()
    monkeypatch.setattr(sys, "argv", ["mse", *command.split()])
    with pytest.raises(SystemExit) as stop:
        main()
    (message,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    assert re.search(f"{named}.*{NEWER}", message)
    assert contents() == before


def test_overwriting_clears_unfinished_work_of_a_newer_format(newer):
    mse.run("scenario.yaml", "stopped", overwrite=True, report=False, jobs=1)
    assert not Path("stopped/unfinished").exists()


def functions_of_a_dataset():
    for module in (mse, mse.comparison, mse.plots):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                first = next(iter(inspect.signature(function).parameters.values()), None)
                if first and "Dataset" in str(first.annotation):
                    yield pytest.param(function, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("function", list(functions_of_a_dataset()))
def test_functions_refuse_a_newer_dataset_before_they_read_it(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, *others = inspect.signature(function).parameters.values()
    needed = ["x" for each in others if each.default is each.empty or each.name == "out"]
    with pytest.raises(mse.InputError, match=NEWER):
        function(xr.Dataset(attrs={"format": np.int32(FORMAT + 1)}), *needed)
