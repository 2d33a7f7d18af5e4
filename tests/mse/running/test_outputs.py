"""No command loses a file, and a folder's outputs change together or not at all."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.running.store.folders import RECORD_FILE, claim_folder
from mse.running.store.outputs import output_folder
from mse.running.store.staging import Staging
from tests.support import synthetic_assessment
from tests.support.pools import FITTED_POOL
from tests.support.stocks import write

RANDOM = np.random.default_rng(1)
LOGBOOK = pd.DataFrame(
    {
        "year": RANDOM.integers(2001, 2004, 90),
        "vessel": RANDOM.choice(list("abcde"), 90),
        "catch": RANDOM.lognormal(size=90),
    }
)
QUIET = {"report": False}
COMMANDS = {
    "summary.csv": lambda out, **more: mse.run("pool.yaml", out, **QUIET, **more),
    "draws.csv": lambda out, **more: mse.fit("pool.yaml", out, method="mode", **QUIET, **more),
    "refpoints.csv": lambda out, **more: mse.refpoints("pool.yaml", out, **more),
    "rule.yaml": lambda out, **more: mse.tune(
        "pool.yaml", out, vary={"tac": (0, 20)}, target={"mean_catch": 10}, **more
    ),
    "fishing_power.csv": lambda out, **more: mse.standardise(
        LOGBOOK, "log(catch) ~ year + vessel", out, **QUIET, **more
    ),
    "scenario.yaml": lambda out, **more: mse.import_assessment("Report.sso", out, **more),
    "check.html": lambda out, **more: mse.check("pool.yaml", out, **more),
}
"""Each command that writes a folder, by one of its files."""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"run.fit.starts": 1, "parameters.K.lower": 800}, FITTED_POOL, "pool.yaml")
    Path("Report.sso").write_text(synthetic_assessment.report())


def contents(folder="out"):
    return {str(p): p.is_file() and p.read_bytes() for p in Path(folder).rglob("*")}


def put(files, folder="out", **options):
    with output_folder(folder, "test", files, overwrite=True, **options) as outputs:
        for name, text in files.items():
            with outputs.writing(name) as path:
                path.write_text(text)


def texts(folder="out"):
    return {path.name: path.read_text() for path in Path(folder).glob("[!.]*")}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_replaces_its_own_files_and_no_others(name, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path.cwd()))
    command, file = COMMANDS[name], Path("out", name)
    command("~/out")
    assert not Path("~").exists()
    Path("out", RECORD_FILE).unlink()  # as release 0.1.0 left it
    command("out", overwrite=True)
    for fault in ("has been changed since", "is not an output"):
        file.write_text("year,mine\n2001,1\n")
        before = contents()
        with pytest.raises(mse.InputError, match=f"{name}: .*{fault}"):
            command("out", overwrite=True)
        assert contents() == before
        Path("out", RECORD_FILE).unlink(missing_ok=True)


def test_stale_files_go_unless_they_are_edited_or_are_inputs():
    put({"kept": "1", "stale": "1", "edited": "1", "input": "1"})
    Path("out/edited").write_text("mine")
    put({"kept": "2"}, inputs=["out/../out/input"])
    assert texts() == {"kept": "2", "edited": "mine", "input": "1"}


def test_an_earlier_output_is_safe_once_it_is_an_input():
    mse.standardise(LOGBOOK, "log(catch) ~ year", "out", **QUIET)
    os.link("out/index.csv", "linked.csv")
    before = contents()
    with pytest.raises(mse.InputError, match=r"index\.csv: this is an input"):
        mse.standardise("linked.csv", "log(index) ~ year", "out", overwrite=True)
    assert contents() == before


def test_resuming_leaves_a_users_report_and_refuses_their_summary():
    for name in ("report.html", "summary.csv"):
        Path(name).write_text("mine")
    with pytest.raises(mse.InputError, match=r"summary\.csv: already exists"):
        mse.run("pool.yaml", ".", resume=True, **QUIET)
    Path("summary.csv").unlink()
    mse.run("pool.yaml", ".", resume=True, **QUIET)
    with pytest.raises(mse.InputError, match=r"report\.html: already exists"):
        mse.write_report(".")
    assert Path("report.html").read_text() == "mine"


@pytest.mark.parametrize("name", ["summary.csv", "draws.csv"])
@pytest.mark.parametrize("file", ["fingerprint.txt", "notes.partial", "mode.npz"])
def test_a_users_folder_called_unfinished_is_never_touched(name, file):
    Path("out/unfinished").mkdir(parents=True)
    Path("out/unfinished", file).write_text("mine")
    before = contents()
    with pytest.raises(mse.InputError, match="unfinished: holds other files"):
        COMMANDS[name]("out", overwrite=True)
    assert contents() == before


def test_an_open_file_is_named_before_the_work(monkeypatch):
    put({"a": "1", "b": "1"})
    replace = Path.replace

    def as_on_windows(source, target):
        if source.name == "b":
            raise PermissionError(errno.EACCES, "Used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with (
        pytest.raises(mse.InputError, match=r"b: cannot be written.*Excel"),
        output_folder("out", "test", ["a"], overwrite=True),
    ):
        pytest.fail("the work began")


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", range(7))
def test_a_swap_that_stops_at_any_move_leaves_one_whole_set(monkeypatch, moves, killed):
    old, new = {"a": "1", "b": "1"}, {"a": "2", "c": "2"}
    put(old)
    replace, made = Path.replace, []

    def stopping(source, target):
        if source != target:
            made.append(source)
            if len(made) == moves + 1:
                shutil.copytree("out", "killed")
                raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", stopping)
    with pytest.raises(KeyboardInterrupt):
        put(new)
    folder = Path("killed" if killed else "out")
    Staging(folder).settle()
    assert texts(folder) == (new if killed and moves > 3 else old)
    put({"d": "3"}, folder)
    assert texts(folder) == {"d": "3"}


def test_a_failed_report_keeps_the_earlier_results_and_the_finished_blocks(monkeypatch):
    mse.run("pool.yaml", "out", **QUIET)
    before = contents()

    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("mse.report.run_page.write_run_report", full)
    with pytest.raises(mse.InputError, match=r"report\.html: the disk is full"):
        mse.run("pool.yaml", "out", seed=2, overwrite=True)
    assert {k: v for k, v in contents().items() if "unfinished" not in k} == before
    assert mse.run("pool.yaml", "out", seed=2, resume=True, **QUIET).attrs["seed"] == 2


def test_a_command_that_filled_the_disk_can_be_repeated(monkeypatch):
    def full(table, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("mse.conditioning.standardising.result.write_csv", full)
        with pytest.raises(mse.InputError, match="the disk is full"):
            COMMANDS["fishing_power.csv"]("out")
    assert contents() == {}


def test_netcdf_is_tried_before_the_work(monkeypatch):
    def refused(*arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("netCDF4.Dataset", refused)
    monkeypatch.setattr("mse.running.store.runs.stage_run", None)
    with pytest.raises(mse.InputError, match="out: cannot write NetCDF files here"):
        mse.run("pool.yaml", "out")


def test_a_folder_that_denies_writing_is_tried_once(monkeypatch):
    tried = []

    def denied(path, *arguments, **options):
        tried.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "write_bytes", denied)
    with pytest.raises(mse.InputError, match="cannot write results here: Access is denied"):
        claim_folder(Path("out"), overwrite=True)
    assert len(tried) == 1


def test_plots_replace_earlier_plots_and_no_other_picture():
    results = mse.run("pool.yaml")[["performance"]].isel(measure=[0])
    results.attrs["scenario"] = "run: {measures_only: true}"
    mse.plots.save_all(results, "out", format="svg")
    Path("out", RECORD_FILE).unlink()
    first, *_ = mse.plots.save_all(results, "out", format="svg").files
    first.write_text("mine")
    before = contents()
    with pytest.raises(mse.InputError, match=f"{first.name}: has been changed"):
        mse.plots.save_all(results, "out", format="svg")
    assert contents() == before


def test_a_catch_curve_replaces_only_an_earlier_one():
    Path("fish.csv").write_text("year,length,age,count\n2001,10,1,90\n2001,12,2,40\n2001,14,3,9\n")
    options = {"first_age": 1.0, "last_age": np.float64(3), "resamples": 2.0, "seed": 1.0}
    for _ in range(2):
        table = mse.catch_curve("fish.csv", "out/survival.csv", overwrite=True, **options)
    assert list(texts()) == ["survival.csv"]
    assert table.attrs["first_age"] == 1
    with pytest.raises(mse.InputError, match=r"pool\.yaml: already exists"):
        mse.catch_curve("fish.csv", "pool.yaml", overwrite=True, **options)
