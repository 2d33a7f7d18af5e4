"""Scenarios past the limits of docs/limits.md are refused before memory is taken for them."""

import json
import sys
import tracemalloc

import pytest

import mse
from mse.cli import main
from mse.inputs.yaml import text as yaml_text
from mse.scenario import document, limits
from tests.support import ROOT
from tests.support.stocks import write


def names(count):
    return [f"n{number}" for number in range(count)]


def grid(count):
    return {"type": "constant_catch", "grid": {"tac": list(range(count)), "lag": list(range(60))}}


SIZES = {
    "om.sizes": {"first": 0, "last": 1499},
    "om.growth": {"type": "von_bertalanffy", "linf": 60, "k": 0.3, "sd": 1},
    "om.recruitment.size_shares": 1,
    "om.size_at_age": None,
    "om.size_sd": None,
}
VECTOR = {"members": {"first": 0, "last": 9999}, "each": 1}
AGED = {"type": "age_length", "sample_size": 10, "sizes": {"first": 0, "last": 1999}}
TOO_LARGE = {
    "1,001 areas": {"om.areas": names(1001)},
    "201 fleets": {"om.fleets": {name: {"catch": 1} for name in names(201)}},
    "2,000,000 cells": {"om.areas": names(1000), "om.ages.last": 2000},
    "24,000,000 cells x fleets x steps": {
        "om.areas": names(100),
        "om.ages.last": 2000,
        "om.cycle": "monthly",
        "om.fleets": {name: {"catch": 1} for name in names(10)},
    },
    "2,250,000 entries in the growth": SIZES,
    "1,811 years of history": {"om.years.first": 200},
    "400,000 numbers a year": {"om.ages.last": 200, "observations.aged": AGED},
    "30,003 parameters": {f"parameters.{name}": VECTOR for name in names(3)},
    "16,384 operating models": {"factors": {name: {"a": None, "b": None} for name in names(14)}},
    "countless operating": {"factors": {name: {"a": None, "b": None} for name in names(99)}},
    "12,000 rules": {"rules": {"a": grid(100), "b": grid(100)}},
    "3,000,000,000 scores": {"rules": {"a": grid(1)}, "run.replicates": 10_000_000},
    "less than or equal to 10000000": {"run.replicates": 10_000_001},
    "less than or equal to 1000,": {"run.years": 1001},
    "between -1e.09 and 1e.09": {"implementation.lag": 10**20},
    "between -1e.30 and 1e.30": {"parameters.R0": 1e308},
}


@pytest.mark.parametrize(("fault", "changes"), TOO_LARGE.items(), ids=TOO_LARGE)
def test_too_large_a_scenario_is_refused_through_settings_too(tmp_path, fault, changes):
    with pytest.raises(mse.InputError, match=fault) as caught:
        mse.load_scenario(write(tmp_path, changes))
    assert len(caught.value.problems) == 1

    path = write(tmp_path)
    settings = [
        f"{k.replace('om.', 'operating_model.')}={json.dumps(v)}" for k, v in changes.items()
    ]
    tracemalloc.start()
    try:
        with pytest.raises(mse.InputError, match=fault):
            mse.load_scenario(path, overrides=settings)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_a_history_that_a_mistyped_year_stretches_is_refused(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n1001,5\n1501,5\n1999,5\n2002,5\n")
    changes = {"om.years": None, "om.fleets.trawl.catch": {"file": "catch.csv", "column": "catch"}}
    with pytest.raises(mse.InputError, match="1,002 years of history"):
        mse.load_scenario(write(tmp_path, changes))


def test_a_long_chain_of_extends_is_refused(tmp_path):
    write(tmp_path, name="0.yaml")
    for number in range(1, 21):
        (tmp_path / f"{number}.yaml").write_text(f"extends: {number - 1}.yaml")
    assert len(mse.load_scenario(tmp_path / "19.yaml").document.files) == 20
    with pytest.raises(mse.InputError, match="over 20 files"):
        mse.load_scenario(tmp_path / "20.yaml")


@pytest.mark.parametrize("command", ["run", "check", "fit", "refpoints", "advise", "tune"])
def test_every_command_refuses_and_writes_nothing(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    extra = ["--vary", "tac=0:1"] * (command == "tune")
    setting = "operating_model.years.first=0"
    monkeypatch.setattr(
        sys, "argv", ["mse", command, str(write(tmp_path)), "--set", setting, *extra]
    )
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "2,011 years of history" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["scenario.yaml"]


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    for module in (limits, document, yaml_text):
        for name, most in vars(module).items():
            if name.startswith(("MOST_", "MAX_")):
                assert f"| {most:,} " in page, name
