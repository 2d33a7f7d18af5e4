"""Running until a stated Monte Carlo error is reached."""

import json
import sys

import pytest
import xarray as xr

import mse
from mse.cli import main
from mse.errors import InputError
from tests.support.pools import POOL
from tests.support.stocks import write

CHANGES = {
    "om.production.deviations": {"sd": 0.1, "centre": "mean"},
    "rules.closed": "no_fishing",
    "measures": {
        "stock": {"type": "final", "variable": "depletion"},
        "never": {"type": "risk", "kind": 3, "variable": "depletion", "below": 0.01},
        "rate": {"type": "mean", "variable": "catch_rate"},
    },
    "run.replicates": 20,
}


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, CHANGES, POOL)


def run(path, out=None, **options):
    return mse.run(path, out, jobs=1, report=False, **options)


def largest_error(results):
    stock = results["performance"].sel(measure="stock")
    return float(stock.std("replicate", ddof=1).max()) / stock.sizes["replicate"] ** 0.5


def test_it_ends_as_a_plain_run_of_that_length(path, tmp_path):
    results = run(path, tmp_path / "precise", precision={"stock": 0.005})
    assert 0.004 < largest_error(results) <= 0.005
    length = results.sizes["replicate"]
    assert f"With {length} replicates" in json.loads(results.attrs["precision"])[0]
    plain = run(mse.load_scenario(path, replicates=length), tmp_path / "plain")
    stored = mse.open_results(tmp_path / "precise")
    xr.testing.assert_identical(stored, plain.assign_attrs(precision=results.attrs["precision"]))
    summaries = [(tmp_path / name / "summary.csv").read_text() for name in ("precise", "plain")]
    assert summaries[0] == summaries[1]


def test_the_command_stops_at_the_most_and_can_be_resumed(path, tmp_path, monkeypatch, capsys):
    out = tmp_path / "out"

    def command(*options):
        words = ["run", str(path), "--out", str(out), "--no-report", "--precision", "stock=0.01"]
        monkeypatch.setattr(sys, "argv", ["mse", *words, *options])
        with pytest.raises(SystemExit, match="0"):
            main()
        return "".join(capsys.readouterr())

    assert "NOT reached: at the limit of 50 replicates" in command("--max-replicates", "50")
    assert largest_error(mse.open_results(out)) > 0.01
    command("--max-replicates", "50", "--resume")
    assert mse.open_results(out).attrs["warnings"].count("NOT reached") == 1
    assert "largest Monte Carlo error of stock is" in (printed := command("--resume"))
    assert "NOT" not in printed
    assert largest_error(mse.open_results(out)) <= 0.01
    assert mse.open_results(out).attrs["warnings"] == "[]"
    assert command("--resume").strip() == printed.strip()


def test_a_risk_that_never_occurs_is_not_taken_as_exact(path):
    """By the rule of three, a 95% interval 4 errors wide needs over 3 / 0.04 replicates."""
    results = run(path, precision={"never": 0.01})
    assert not results["performance"].sel(measure="never").any()
    assert 75 < results.sizes["replicate"] <= 200


def test_an_undefined_measure_is_named_and_not_waited_for(path):
    results = run(path, precision={"rate": 1e6})
    assert results.sizes["replicate"] == 20
    assert "rate is undefined under 'closed'" in results.attrs["warnings"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": {"stok": 0.1}}, "did you mean 'stock'"),
        ({"precision": {"stock": 0}}, "above 0"),
        ({"precision": {"stock": 0.1}, "max_replicates": 10}, "below the 20"),
        ({"max_replicates": 100}, "needs --precision"),
    ],
)
def test_bad_input_writes_nothing(path, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run(path, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
