"""Paths, numbers, spreadsheets and processes, as users of R and Windows meet them."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from packaging.requirements import Requirement

import mse
from mse.inputs.tables import Table, TableFormat, read_table
from mse.loop import streams
from mse.running.store.journal import Journal
from mse.running.store.writing import write_csv
from tests.support import ROOT
from tests.support.pools import FITTED_POOL, POOL
from tests.support.stocks import write

ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
RULE = "from harvest_rules import Advice\ndef rule(obs):\n    return Advice(tac=50)\n"
WITH_FILES = {
    "title": "Old",
    "om.assumptions": {"a": "Old."},
    "om.fleets.boats.catch": {"file": "catch.csv", "column": "catch"},
    "draws": {"file": "draws.csv", "note": "Old."},
    "factors": {
        "f": {"low": {"overrides": {"operating_model.assumptions.b": "Old."}}, "high": None}
    },
    "rules.mine": {"type": "python", "function": "rule.py:rule"},
    "measures": {"catch": {"type": "mean", "variable": "catch", "caption": "Old."}},
}


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The home folder, with a scenario's files, and an empty working folder within it."""
    (tmp_path / "catch.csv").write_text(
        "year,catch\n" + "".join(f"{y},9\n" for y in range(2001, 2021))
    )
    (tmp_path / "draws.csv").write_text("r\n0.3\n0.4\n")
    (tmp_path / "rule.py").write_text(RULE)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    return tmp_path


def test_a_tilde_is_the_home_folder_in_arguments_and_in_scenarios(home):
    write(home, {}, POOL, "base.yaml")
    (home / "work" / "mine.yaml").write_text(
        "format: 1\nextends: ~/base.yaml\ndraws: ~/draws.csv\n"
        "operating_model: {fleets: {boats: {catch: {file: ~/catch.csv, column: catch}}}}\n"
        "rules: {mine: {type: python, function: '~/rule.py:rule'}}\n"
    )
    (home / "measures.yaml").write_text("measures: {risk: {at_most: 0.1}}")
    mse.run("~/work/mine.yaml", "~/out", draws="~/draws.csv", report=False)
    assert mse.score(mse.open_results("~/out"), "~/measures.yaml")["at_most"].max() == 0.1
    assert mse.write_report("~/out", "~/page.html") == home / "page.html"
    assert mse.new("~/new") == home / "new" / "scenario.yaml"
    assert [path.name for path in Path().iterdir()] == ["mine.yaml"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
def test_netcdf_files_are_written_and_read_in_a_locale_without_the_folders_letters(tmp_path):
    (folder := tmp_path / "José").mkdir()
    write(folder, {"run.fit.starts": 1}, FITTED_POOL, "kōura.yaml")
    script = (
        "import sys, mse; mse.fit(sys.argv[1], 'fit', method='mode', report=False); "
        "mse.run(sys.argv[1], 'out', draws='fit/posterior.nc')"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-c", script, folder / "kōura.yaml"]
    subprocess.run(command, cwd=folder, env=ENVIRONMENT | ascii_only, check=True)
    assert mse.open_results(folder / "out").attrs["title"] == "kōura"


def test_whole_numbers_may_be_floats(tmp_path):
    source = write(tmp_path, {"run.fit.starts": 1}, FITTED_POOL)
    precise = {"precision": {"mean_catch": 1e-9}, "max_replicates": 4.0, "jobs": np.float32(1)}
    results = mse.run(source, overrides={"rules.steady": "constant_effort"}, **precise)
    assert results.sizes["replicate"] == 4
    assert len(mse.plots.trajectories(results, samples=2.0)) == 1
    assert "retrospective" in mse.fit(source, method="mode", retrospective=np.array([1.0]))
    with pytest.raises(mse.InputError, match=r"--retrospective: must be a whole number, not 1\.5"):
        mse.fit(source, retrospective=1.5)


def test_no_cell_of_a_csv_file_is_a_formula(tmp_path):
    table = pd.DataFrame({"=a": pd.Categorical(["@b"]), "-c": [-1.5]})
    write_csv(table, tmp_path / "a.csv", comments=["ōne,=two\nthree"])
    assert (tmp_path / "a.csv").read_bytes() == "# ōne, =two three\n'=a,'-c\n'@b,-1.5\n".encode()


def test_other_letters_get_the_mark_that_excel_needs_and_readers_skip(tmp_path):
    write_csv(pd.DataFrame({"om": ["kōura"], "mean": [1]}), path := tmp_path / "a.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbfom,")
    assert (
        pd.read_csv(path)["om"].tolist()
        == read_table(path, TableFormat()).labels("om")
        == ["kōura"]
    )
    if shutil.which("Rscript"):
        command = ["Rscript", "-e", "cat(names(read.csv('a.csv')))"]
        in_utf8 = os.environ | {"LC_ALL": "C.UTF-8"}
        assert subprocess.check_output(command, cwd=tmp_path, env=in_utf8) == b"om mean"


@pytest.mark.parametrize("before", ["finished", "shorter", "interrupted"])
def test_a_resumed_run_takes_new_words(home, monkeypatch, before):
    source = write(home, WITH_FILES, POOL)
    with monkeypatch.context() as patch:
        if before == "interrupted":
            patch.setattr("mse.running.store.outputs.Outputs.commit", lambda *_, **__: None)
            patch.setattr(Journal, "clear", lambda _: None)
        mse.run(source, "out", replicates=1 if before == "shorter" else 2, seed=3, report=False)
    for name in ("catch.csv", "draws.csv", "rule.py"):
        (home / name).write_text("# A comment\n" + (home / name).read_text())
    source.write_text(source.read_text().replace("Old", "A good deal newer"))
    words = {
        "measures.catch.better": "lower",
        "measures.catch.caption": None,
        "operating_model.units.effort": "trips",
        "factors.f.low.weight": 3,
    }
    resumed = mse.run(source, "out", seed=3.0, overrides=words, resume=True, report=False)
    xr.testing.assert_identical(resumed, mse.run(source, seed=3.0, overrides=words))
    (home / "draws.csv").write_text("r\n0.3\n0.41\n")
    with pytest.raises(mse.InputError, match="cannot resume"):
        mse.run(source, "out", seed=3, resume=True)


def test_a_resumed_fit_takes_new_words(tmp_path, monkeypatch):
    source, out = write(tmp_path, {"run.fit.starts": 1}, FITTED_POOL), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr("mse.conditioning.fitting.posterior.write_fit", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            mse.fit(source, out, method="mode", report=False)
    monkeypatch.setattr("mse.conditioning.fitting.fit.find_mode", None)
    words = {"title": "New", "operating_model.assumptions": {"a": "New."}}
    about = mse.fit(source, out, method="mode", overrides=words, report=False, resume=True).attrs
    assert (about["title"], about["assumptions"]) == ("New", '["New."]')


def test_appended_runs_are_read_together(home, monkeypatch):
    (home / "draws.csv").write_text("r,lp\n0.3,1\n0.4,2\n" * 50)
    reads, numbers = [], Table.numbers
    monkeypatch.setattr(Table, "numbers", lambda *given: reads.append(1) or numbers(*given))
    scenario = mse.load_scenario(write(home, {"draws": "draws.csv"}, POOL))
    assert scenario.cases[0].draws.columns["r"].tolist() == [0.3, 0.4] * 50
    assert len(reads) == 1


def test_the_draws_are_shuffled_once_for_all_blocks(monkeypatch):
    sorts, argsort = [], np.argsort
    monkeypatch.setattr(np, "argsort", lambda *a, **k: sorts.append(1) or argsort(*a, **k))
    rows = [streams.Streams(97, np.arange(at, at + 32)).rows(320) for at in range(0, 320, 32)]
    assert sorted(np.concatenate(rows)) == list(range(320))
    assert len(sorts) == 1


def test_workers_end_when_their_parent_is_killed(tmp_path):
    (tmp_path / "parent.py").write_text(
        "import os, pathlib, time\nfrom mse.running.workers import Workers\n"
        "def task():\n    pathlib.Path(f'{os.getpid()}.pid').touch()\n    time.sleep(100)\n"
        "Workers(2).in_order([task, task])\n"
    )
    command = [sys.executable, "parent.py"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with psutil.Popen(command, cwd=tmp_path, env=ENVIRONMENT, **pipes) as parent:
        while parent.poll() is None and len(list(tmp_path.glob("*.pid"))) < 2:
            time.sleep(0.02)
        workers = parent.children(recursive=True)
        parent.kill()
        parent.communicate(timeout=60)  # which ends when no process holds the pipe
    assert len(workers) >= 2
    alive = psutil.wait_procs(workers, timeout=1)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)


@pytest.mark.parametrize("name", ["harvest_rules", "operating_models"])
@pytest.mark.parametrize("start", [["-c", "import mse"], ["-m", "mse"]])
def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path, name, start):
    (tmp_path / f"{name}.py").touch()
    command = [sys.executable, *start]
    ended = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert f"{name}.py hides the package" in ended.stderr
    assert ended.returncode == (2 if "-m" in start else 1)


@pytest.mark.parametrize(("machine", "last_wheels"), [("x86_64", True), ("arm64", False)])
def test_each_mac_has_one_version_of_each_package(machine, last_wheels):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate(mac)]
    versions = {pin.name: pin.specifier for pin in pins}
    assert len(versions) == len(pins)
    assert ("0.45.1" in versions["llvmlite"]) == last_wheels
