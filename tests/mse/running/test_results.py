"""The summary and the files of a results folder."""

import csv
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

from mse.comparison.summary import summarise
from mse.errors import InputError
from mse.inputs.formats import FORMAT
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from mse.loop.measures.statistics import Mean
from mse.running.store.folders import claim_folder
from mse.running.store.outputs import output_folder
from mse.running.store.reading import open_results
from mse.running.store.writing import write_csv, write_dataset
from tests.support.synthetic_results import by_hand, synthetic_results

COLUMNS = ["om", "rule", "measure", "mean", "mcse", "p05", "p50", "p95"]


def summary_of(catches):
    return summarise(score(by_hand(catch=catches), {"m": Mean(variable="catch")})).iloc[0]


def test_summary_by_hand():
    row = summary_of([[0], [10], [20], [30], [90]])
    assert list(row.index) == COLUMNS
    # The squared deviations from 30 sum to 5000.
    assert list(row[3:]) == pytest.approx([30, np.sqrt(5000 / 4 / 5), 2, 20, 78])


def test_one_replicate_has_no_monte_carlo_error():
    row = summary_of([[7]])
    assert row["mean"] == 7
    assert np.isnan(row["mcse"])


def write_results(results, folder):
    with output_folder(folder, "run", [], overwrite=True) as outputs:
        with outputs.writing("summary.csv") as path:
            write_csv(summarise(results), path)
        with outputs.writing("results.nc") as path:
            write_dataset(results, path)


def test_undefined_replicates_are_not_quietly_dropped():
    assert summary_of([[1], [2], [np.nan]])[3:].isna().all()


@pytest.mark.parametrize("past_years", [0, 3])
def test_results_come_back_unchanged(tmp_path, past_years):
    results = score(synthetic_results(["kōura", "b"], past_years=past_years), DEFAULT_MEASURES)
    write_results(results, tmp_path)
    assert sorted(file.name for file in tmp_path.glob("[!.]*")) == ["results.nc", "summary.csv"]
    xr.testing.assert_identical(open_results(tmp_path), results)
    with xr.open_dataset(tmp_path / "results.nc") as plain:
        assert plain["catch"].encoding["zlib"]
        xr.testing.assert_equal(plain["performance"], results["performance"])


def test_r_reads_the_results(tmp_path):
    def r(code):
        command = ["Rscript", "-e", code]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    if not shutil.which("Rscript") or r("library(ncdf4)").returncode:
        pytest.skip("needs R and its package ncdf4")
    results = score(synthetic_results(), DEFAULT_MEASURES)
    write_results(results, tmp_path)
    rule, seed, total = r(
        "library(ncdf4); f <- nc_open('results.nc'); "
        "cat(f$dim$rule$vals[2], ncatt_get(f, 0, 'seed')$value, sum(ncvar_get(f, 'catch')))"
    ).stdout.split()
    assert (rule, seed) == ("heavy", "1")
    assert float(total) == pytest.approx(float(results["catch"].sum()), rel=1e-6)


def test_names_do_not_become_formulas(tmp_path):
    results = synthetic_results(["-low"], ["=1+1", "+5%", "@home", 'kōura, "red"'])
    write_results(score(results, {"=m": Mean(variable="catch")}), tmp_path)
    with (tmp_path / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == COLUMNS
    assert [row[1] for row in rows] == ["'=1+1", "'+5%", "'@home", 'kōura, "red"']
    assert (rows[0][0], rows[0][2]) == ("'-low", "'=m")


def test_a_failed_write_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    write_results(score(synthetic_results(), DEFAULT_MEASURES), tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}

    def fill_the_disk(self, path, **options):
        path.write_bytes(b"half")
        raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", fill_the_disk)
    with pytest.raises(InputError, match=r"results\.nc: cannot be written"):
        write_results(score(synthetic_results(years=3), DEFAULT_MEASURES), tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_claiming_a_folder(tmp_path):
    folder = tmp_path / "new" / "results"
    claim_folder(folder, overwrite=False)
    claim_folder(folder, overwrite=False)
    notes = folder / "notes.txt"
    notes.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        claim_folder(folder, overwrite=False)
    with pytest.raises(InputError, match="a file, not a folder"):
        claim_folder(notes, overwrite=True)
    with pytest.raises(InputError, match="cannot write"):
        claim_folder(notes / "inside", overwrite=True)
    claim_folder(folder, overwrite=True)
    assert [file.read_text() for file in folder.iterdir()] == ["mine"]


def test_opening_what_is_not_a_result(tmp_path):
    file = tmp_path / "results.nc"
    with pytest.raises(InputError, match="no results here"):
        open_results(tmp_path)
    file.write_text("om,rule")
    with pytest.raises(InputError, match="cannot be read as a NetCDF"):
        open_results(file)
    xr.Dataset({"temperature": ("depth", [4.0])}).to_netcdf(file)
    with pytest.raises(InputError, match="not written by 'mse run'"):
        open_results(file)
    synthetic_results().assign_attrs(format=FORMAT + 1).to_netcdf(file)
    with pytest.raises(InputError, match="upgrade"):
        open_results(file)
