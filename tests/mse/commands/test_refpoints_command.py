"""`mse refpoints`, and what is said of a reference point that cannot be used."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.cli import main
from tests.support.equilibrium_stocks import AT_E_MSY, MONEY, PLAIN, SPATIAL, UNCERTAIN, time_below
from tests.support.stocks import write


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `mse refpoints` on a changed stock; give its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def call(changes, *arguments):
        path = write(tmp_path, changes, PLAIN)
        monkeypatch.setattr(sys, "argv", ["mse", "refpoints", path.name, *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, " ".join("".join(capsys.readouterr()).split())

    return call


def test_the_command_writes_its_files(tmp_path, command):
    changes = (UNCERTAIN | SPATIAL) | {
        "economics": MONEY,
        "rules.reserve": {"type": "closure", "areas": ["c"]},
        "factors": {"size": {"$small$": None, "large": {"overrides": {"parameters.R0": 2e6}}}},
    }
    code, printed = command(changes, "--rule", "reserve")
    assert code == 0, printed
    out = tmp_path / "refpoints"
    points = xr.load_dataset(out / "refpoints.nc")
    assert all({"units", "long_name"} <= set(each.attrs) for each in points.data_vars.values())
    table = pd.read_csv(out / "refpoints.csv")
    assert list(table) == ["om", "quantity", "p05", "p50", "p95"]
    row = table.set_index(["om", "quantity"]).loc["size=large", "E_MEY"]
    np.testing.assert_allclose(row, np.percentile(points["E_MEY"][1], [5, 50, 95]))
    rates = pd.read_csv(out / "catch_rates.csv")
    assert list(rates) == ["om", "quantity", "area", "step", "p05", "p50", "p95"]
    assert (rates["p50"].isna() == (rates["area"] == "c")).all()
    medians = rates.query("om == 'size=large' and quantity == 'catch_rate_MSY'")["p50"]
    np.testing.assert_allclose(medians, np.median(points["catch_rate_MSY"][1, :, :, 0], axis=0))
    assert (out / "yield_curve.png").read_bytes().startswith(b"\x89PNG")
    assert len(mse.plots.yield_curve(points)) == 4
    assert len(mse.plots.yield_curve(points, om="size=large")) == 2

    assert command({})[0] == 2
    assert command({}, "--overwrite")[0] == 0
    files = {path.name for path in out.glob("[!.]*")}
    assert files == {"refpoints.nc", "refpoints.csv", "yield_curve.png"}
    assert not pd.read_csv(out / "refpoints.csv")["quantity"].str.contains("MEY|profit").any()


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, ["--rule", "stedy"], "did you mean 'steady'"),
        (
            {"rules.shut": {"type": "survey_closure", "series": "survey", "below": 1}},
            ["--rule", "shut"],
            "responds to data",
        ),
        (SPATIAL | {"rules.shut": {"type": "closure", "areas": ["z"]}}, ["--rule", "shut"], "'z'"),
        ({"run.reference_points": {"year": 2005}}, [], "2011 to 2020"),
        ({"run.reference_points": {"max_effort": 0}}, [], "max_effort"),
        ({"om.fleets.trawl.managed": False}, [], "managed fleet"),
    ],
)
def test_the_command_explains_bad_input(command, changes, arguments, message):
    code, printed = command(changes, *arguments)
    assert code == 2
    assert message in printed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules.steady.tac": "0.8 * MSX"}, "unknown reference point 'MSX'"),
        ({"rules.steady.tac": "MSY * 0.8"}, r"as in 0.8 \* MSY"),
        ({"rules.steady.tac": "MEY"}, "'economics' section"),
        ({"rules.steady.tac": "catch_rate_MSY"}, "catch_rate_MSY"),
        ({"rules.steady.reference_points": ["BMSY"]}, "B_MSY"),
        ({"run.store": ["E_MEY"]}, "'economics' section"),
        ({"rules.steady.tac": "0.8 * E_MSY"}, "steady.tac: catch is in t, but E_MSY is in days"),
        ({"rules.steady.tac": {"trawl": "F_MSY"}}, "such as MSY"),
        ({"rules.steady": AT_E_MSY | {"effort": "F_MSY"}}, "is in 1 / year.*such as E_MSY"),
        (
            {"rules.both": {"type": "combined", "parts": [{"type": "effort_cap", "cap": "B0"}]}},
            "cap: effort is in days, but B0 is in t",
        ),
        ({"rules.steady.tac": "0.1 * B0", "om.spawning.fecundity": 1}, "B0 is in eggs"),
        (time_below("depletion", "B_MSY"), "m.below: .*did you mean 'depletion_MSY'"),
        (time_below("spawning", "0.5 * depletion_MSY"), "did you mean 'B_MSY'"),
        (time_below("harvest_rate", "F_MSY"), "did you mean 'harvest_rate_MSY'"),
        (time_below("depletion", "0.2 * B0"), "give a number"),
        (time_below("catch", "MEY"), "'economics' section"),
    ],
)
def test_bad_references_are_explained(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(write(tmp_path, changes, PLAIN))
