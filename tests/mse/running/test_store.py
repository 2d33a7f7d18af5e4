"""Runs that stream to a folder: they lose nothing, and end as an unbroken run would."""

import errno
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
import xarray as xr

import mse
from mse.running.store.folders import RECORD_FILE, locked
from mse.running.store.journal import Journal
from tests.support.stocks import write

RULE = """
import numpy as np
from harvest_rules import Advice

def mine(obs):
    last = obs.series["survey"][:, -1] / obs.series["survey"][:, 0]
    shut = (last < 0.7)[:, None, None] & obs.cells(["north"])
    return Advice(tac=np.where(last > 1.1, np.nan, 500 * last), closed=shut)
"""
CHANGES = {
    "parameters.M": {"type": "uniform", "lower": 0.2, "upper": 0.3},
    "om.areas": ["north", "south"],
    "factors": {"h": {"low": {"overrides": {"parameters.steepness": 0.5}}, "high": None}},
    "rules.mine": {"type": "python", "function": "rule.py:mine"},
    "measures": {
        "catch": {"type": "mean", "variable": "catch"},
        "risk": {
            "type": "risk",
            "kind": 3,
            "variable": "depletion",
            "below": 0.45,
            "last_years": 15,
        },
    },
    "run": {"years": 18, "replicates": 150, "store": ["catch_by_area"]},
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    (folder / "rule.py").write_text(RULE)
    return write(folder, CHANGES)


@pytest.fixture(scope="module")
def unbroken(source):
    return mse.run(source, jobs=1)


@pytest.fixture(autouse=True)
def narrow_blocks(monkeypatch):
    monkeypatch.setattr("mse.running.blocks.block_width", lambda *_: 64)


def run(source, out, replicates=None, settings=(), **options):
    scenario = mse.load_scenario(source, replicates=replicates, overrides=settings)
    return mse.run(scenario, out, jobs=1, report=False, **options)


def fail_after(monkeypatch, blocks, error):
    """Let so many blocks be saved, and return the list of all that were offered."""
    offered, save = [], Journal.save

    def failing(self, name, arrays):
        offered.append(name)
        if len(offered) == blocks + 1:
            with monkeypatch.context() as patch:
                patch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(error))
                return save(self, name, arrays)
        return save(self, name, arrays)

    monkeypatch.setattr(Journal, "save", failing)
    return offered


def test_the_file_holds_what_a_run_in_memory_gives(source, unbroken, tmp_path):
    xr.testing.assert_identical(run(source, tmp_path), unbroken)
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        RECORD_FILE,
        "results.nc",
        "summary.csv",
    ]
    assert 0 < unbroken["closure_probability"].max() < 1
    assert unbroken["failed_decisions"].sum() == unbroken["failed_advice"].sum() > 0


def test_risk_3_is_taken_over_all_blocks(unbroken):
    worst = (unbroken["depletion"][..., -15:] < 0.45).mean("replicate").max("year")
    risk = unbroken["performance"].sel(measure="risk").mean("replicate")
    assert ((worst > 0) & (worst < 1)).any()
    assert (abs(risk - worst) < 1e-12).all()


def test_r_reads_the_file(source, unbroken, tmp_path):
    def r(code):
        return subprocess.run(["Rscript", "-e", code], cwd=tmp_path, capture_output=True, text=True)

    if not shutil.which("Rscript") or r("library(ncdf4)").returncode:
        pytest.skip("needs R and its package ncdf4")
    run(source, tmp_path)
    total = r("library(ncdf4); cat(sum(ncvar_get(nc_open('results.nc'), 'catch')))").stdout
    assert float(total) == pytest.approx(float(unbroken["catch"].sum()), rel=1e-6)


@pytest.mark.parametrize(
    ("error", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), mse.InputError),
    ],
)
def test_finished_blocks_survive(source, unbroken, tmp_path, monkeypatch, error, raised):
    offered = fail_after(monkeypatch, 4, error)
    with pytest.raises(raised):
        run(source, tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["unfinished"]
    with pytest.raises(mse.InputError, match="--resume"):
        mse.open_results(tmp_path)
    with pytest.raises(mse.InputError, match="--resume"):
        run(source, tmp_path)
    xr.testing.assert_identical(run(source, tmp_path, resume=True), unbroken)
    assert not set(offered[:4]) & set(offered[5:])


@pytest.mark.parametrize("first", [1, 40, 64, 149, 150])
def test_a_finished_run_is_extended(source, unbroken, tmp_path, first):
    run(source, tmp_path, first)
    xr.testing.assert_equal(run(source, tmp_path, resume=True), unbroken)


@pytest.mark.parametrize("interrupted", [50, 100, 400])
def test_an_interrupted_extension_resumes_to_another_length(
    source, unbroken, tmp_path, monkeypatch, interrupted
):
    before = run(source, tmp_path, 40)
    fail_after(monkeypatch, 1, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        run(source, tmp_path, interrupted, resume=True)
    xr.testing.assert_identical(mse.open_results(tmp_path), before)
    xr.testing.assert_equal(run(source, tmp_path, resume=True), unbroken)


def test_the_measures_can_be_stored_alone(source, unbroken, tmp_path):
    alone = ["run.measures_only=true"]
    run(source, tmp_path, 40, alone)
    results = run(source, tmp_path, None, alone, resume=True)
    xr.testing.assert_equal(results["performance"], unbroken["performance"])
    assert "catch_by_area" in results
    assert not {"catch", "depletion", "past_catch"} & set(results)


@pytest.mark.parametrize("before", ["finished", "shorter", "interrupted"])
def test_a_resumed_run_takes_new_objectives(source, tmp_path, monkeypatch, before):
    old, new = ["measures.catch.at_least=100"], ["measures.risk.at_most=0.1"]
    if before == "interrupted":
        fail_after(monkeypatch, 1, KeyboardInterrupt())
    with suppress(KeyboardInterrupt):
        run(source, tmp_path / "resumed", 20 if before == "shorter" else 40, old)
    resumed = run(source, tmp_path / "resumed", 40, new, resume=True)
    xr.testing.assert_identical(resumed, run(source, tmp_path / "unbroken", 40, new))
    assert resumed["at_most"].sel(measure="risk") == 0.1
    assert resumed["at_least"].isnull().all()
    with pytest.raises(mse.InputError, match="cannot resume"):
        run(source, tmp_path / "resumed", 40, ["measures.risk.below=0.3"], resume=True)


def test_resuming_refuses_any_change(source, tmp_path):
    folder = shutil.copytree(source.parent, tmp_path / "scenario")
    (folder / "catch.csv").write_text(
        "year,catch\n" + "".join(f"{y},9\n" for y in range(2001, 2011))
    )
    path = write(
        folder, CHANGES | {"om.fleets.trawl.catch": {"file": "catch.csv", "column": "catch"}}
    )
    run(path, tmp_path / "out", 2)
    for setting in ("run.seed=2", "parameters.R0=2e6", "rules.steady.tac=1"):
        with pytest.raises(mse.InputError, match="has changed"):
            run(path, tmp_path / "out", 3, [setting], resume=True)
    for file, old, new in (("rule.py", "500", "501"), ("catch.csv", "2005,9", "2005,8")):
        text = (folder / file).read_text()
        (folder / file).write_text(text.replace(old, new))
        with pytest.raises(mse.InputError, match="has changed"):
            run(path, tmp_path / "out", 3, resume=True)
        (folder / file).write_text(text)
    with pytest.raises(mse.InputError, match="already holds 2"):
        run(path, tmp_path / "out", 1, resume=True)
    assert run(path, tmp_path / "out", 3, resume=True).sizes["replicate"] == 3


def test_a_busy_folder_is_refused(source, tmp_path):
    with locked(tmp_path), pytest.raises(mse.InputError, match="another command"):
        run(source, tmp_path, overwrite=True)


def test_a_run_that_cannot_fit_is_refused_first(source, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(mse.InputError, match=r"needs about \d+ MB"):
        run(source, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of a process's files")
def test_a_write_that_fails_as_the_file_is_assembled(source, unbroken, tmp_path):
    import resource

    run(source, tmp_path / "whole")
    limit, out = (tmp_path / "whole" / "results.nc").stat().st_size * 3 // 4, tmp_path / "out"
    ended = subprocess.run(
        [sys.executable, "-m", "mse", "run", source, "--out", out, "--jobs", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 2
    assert ended.stderr.strip() == f"error: {out / 'results.nc'}: cannot be written: File too large"
    xr.testing.assert_identical(run(source, out, resume=True), unbroken)


def test_a_killed_run_resumes(source, unbroken, tmp_path):
    command = [sys.executable, "-m", "mse", "run", source, "--out", tmp_path, "--jobs", "1"]
    with subprocess.Popen([*command, "--replicates", "100000"], stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not list(tmp_path.glob("unfinished/block-*.npz")):
            time.sleep(0.02)
        child.kill()
    assert not (tmp_path / "results.nc").exists()
    resumed = run(source, tmp_path, 1100, resume=True).isel(replicate=slice(150))
    xr.testing.assert_equal(resumed["catch"], unbroken["catch"])
