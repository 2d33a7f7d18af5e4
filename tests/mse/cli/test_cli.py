"""The `mse` command: its exit codes, its messages, and what it leaves on disk."""

import subprocess
import sys
from importlib.metadata import version
from inspect import signature
from pathlib import Path

import pytest

import mse
from mse.cli import COMMANDS, main
from mse.running.workers import Workers
from tests.support.stocks import write

CATCH = "om.fleets.trawl.catch"
RUN = ("run", "scenario.yaml", "--no-report")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder; give its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mse", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


def contents(folder="results"):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


@pytest.mark.parametrize("verb", ["check", "run"])
@pytest.mark.parametrize(
    ("changes", "written", "cause"),
    [
        ({"om.recruitment.relation.h": 0.7}, "h: 0.7", "did you mean 'steepness'?"),
        ({"om.natural_mortalty": 0.2}, "mortalty", "did you mean 'natural_mortality'?"),
        ({"rulez": {}}, "rulez", "did you mean 'rules'?"),
        ({CATCH: {"file": "gone.csv", "column": "catch"}}, "gone.csv", "there is no file"),
        ({"draws": "gone.csv"}, "gone.csv", "there is no file"),
        ({"extends": "gone.yaml"}, "gone.yaml", "there is no file"),
        ({CATCH: -30}, "-30", "catch must be at least 0, but is -30"),
        ({CATCH: {"by_year": {y: 2009 - y for y in range(2001, 2011)}}}, "2010: -1", "is -1"),
        ({"om.recruitment.relation.steepness": 1.3}, "1.3", "at most 1, but is 1.3"),
        ({"parameters.steepness": 1.3}, "1.3", "at most 1, but is 1.3"),
    ],
)
def test_a_fault_in_the_scenario_names_its_line(command, tmp_path, verb, changes, written, cause):
    lines = write(tmp_path, changes).read_text().splitlines()
    (line,) = (number for number, text in enumerate(lines, 1) if written in text)
    code, said = command(verb, "scenario.yaml")
    assert code == 2
    assert said.startswith(f"error: scenario.yaml, line {line}: ")
    assert cause in said
    assert not contents()


@pytest.mark.parametrize("verb", ["check", "run"])
def test_a_fault_in_a_table_names_its_line(command, tmp_path, verb):
    rows = [f"{year},{-5 if year == 2004 else 100}" for year in range(2001, 2011)]
    Path("catch.csv").write_text("\n".join(["year,catch", *rows]))
    write(tmp_path, {CATCH: {"file": "catch.csv", "column": "catch"}})
    code, said = command(verb, "scenario.yaml")
    assert code == 2
    assert "catch.csv, line 5: catch: catch must be at least 0, but is -5" in said


@pytest.mark.parametrize("verb", ["check", "run"])
def test_a_bad_draw_is_found_even_if_no_replicate_would_use_it(command, tmp_path, verb):
    Path("draws.csv").write_text("steepness\n" + "0.7\n" * 16 + "1.3\n" + "0.7\n" * 500)
    write(tmp_path, {"run.replicates": 1})
    code, said = command(verb, "scenario.yaml", "--draws", "draws.csv")
    assert code == 2
    assert "draws.csv, line 18: steepness: " in said
    assert "but is 1.3" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "run.yeers=3"], "--set run.yeers=3: run.yeers: unknown key"),
        (["--set", "run.years"], "there is no value"),
        (["--replicates", "0"], "--replicates: "),
        (["--seed", "-1"], "--seed: "),
        (["--jobs", "0"], "--jobs: "),
        (["--draws", "gone.csv"], "--draws: "),
        (["--out", "scenario.yaml"], "this is a file"),
    ],
)
def test_a_bad_option_is_named(command, tmp_path, options, message):
    write(tmp_path)
    code, said = command(*RUN, *options)
    assert code == 2
    assert message in said


def test_options_reach_the_results(command, tmp_path):
    write(tmp_path)
    Path("draws.csv").write_text("R0\n3e6\n")
    options = "--replicates 3 --seed 9 --draws draws.csv --set rules.steady.tac=7 --out here"
    assert command("run", "scenario.yaml", *options.split(), "--set", "run={years: 2}")[0] == 0
    assert set(contents("here")) == {"results.nc", "summary.csv", "report.html"}
    results = mse.open_results("here")
    assert results["tac"].values.tolist() == [[[[7, 7]] * 3]]
    assert (results["R0"] == 3e6).all()
    assert results.attrs["seed"] == 9


def test_results_are_replaced_only_when_asked(command, tmp_path):
    write(tmp_path)
    assert command(*RUN)[0] == 0
    Path("results", "notes.txt").write_text("earlier")
    mse.write_report("results")
    before = contents()
    code, said = command(*RUN, "--seed", "2")
    assert (code, contents()) == (2, before)
    assert "--overwrite" in said
    assert command(*RUN, "--seed", "2", "--overwrite")[0] == 0
    assert set(contents()) == {"results.nc", "summary.csv", "notes.txt"}
    assert mse.open_results("results").attrs["seed"] == 2


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_failed_run_writes_nothing_and_keeps_earlier_results(command, tmp_path, jobs):
    source = "from harvest_rules import Advice\ndef rule(obs):\n"
    Path("late.py").write_text(source + "    return Advice(tac=1 / (2015 - obs.year))\n")
    write(tmp_path, {"run.replicates": 40})
    late = ("--jobs", jobs, "--set", "rules.late={type: python, function: 'late.py:rule'}")
    code, said = command(*RUN, *late)
    assert (code, contents()) == (2, {})
    assert "late.py, line 3: rule: ZeroDivisionError" in said
    assert command(*RUN)[0] == 0
    before = contents()
    assert (command(*RUN, *late, "--overwrite")[0], contents()) == (2, before)


def test_check_runs_no_users_code(command, tmp_path):
    Path("mine.py").write_text("open('ran', 'w').close()\ndef f(x): pass\n")
    mine = {"type": "python", "function": "mine.py:f"}
    rules = {"mine": mine, "nested": {"type": "combined", "parts": ["no_fishing", dict(mine)]}}
    write(tmp_path, {"rules": rules, "measures.mine": mine})
    assert command("check", "scenario.yaml")[0] == 0
    assert not Path("ran").exists()
    assert command(*RUN)[0] == 2
    assert Path("ran").exists()


def test_examples_are_listed_and_pass_their_check_without_warnings(command):
    code, said = command("examples")
    assert code == 0
    assert {"scampi", "spanner-crab"} <= {line.split()[0] for line in said.splitlines()}
    code, said = command("check", "scampi")
    assert code == 0
    assert "warning" not in said


def test_the_real_process_exits_with_2_and_no_traceback(tmp_path):
    arguments = [sys.executable, "-m", "mse", "check", "scampy"]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.endswith("did you mean 'scampi'?\n")
    assert "Traceback" not in done.stderr


def test_a_constant_catch_prints_no_rounding_error_as_its_variability(command, tmp_path):
    write(tmp_path, {"measures": {"change": {"type": "variability", "variable": "catch"}}})
    _, said = command(*RUN)
    assert ["steady", "0"] in [line.split() for line in said.splitlines()]


def test_progress_is_shown_only_on_a_terminal(capsys, monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    Workers(progress=True).in_order([int, int], "Simulating")
    assert capsys.readouterr().err == ""
    monkeypatch.setenv("FORCE_COLOR", "1")
    Workers(progress=True).in_order([int, int], "Simulating")
    assert "Simulating" in capsys.readouterr().err


def test_the_version(command):
    assert command("--version") == (0, f"fisheries-mse {version('fisheries-mse')}\n")


@pytest.mark.parametrize(
    "name", ["standardise", "catch-curve", "fit", "refpoints", "run", "tune", "advise"]
)
def test_each_option_is_an_argument_of_the_public_function_and_the_reverse(name):
    options = set(signature(COMMANDS[name]).parameters) - {"mode_only"}
    spelt = {"no_report": "report", "estimator": "estimators", "profile": "profiles"}
    arguments = set(signature(getattr(mse, name.replace("-", "_"))).parameters) - {"progress"}
    assert {spelt.get(option, option) for option in options} == arguments
