"""Runs on a real dask cluster of worker processes, which listens on this machine alone."""

import json
import os
import shutil
import socket
import sys
import threading
import time

import dask
import distributed
import psutil
import pytest
import xarray as xr

import mse
from mse.running.cluster import finished
from mse.running.store.journal import Journal
from tests.support.stocks import write

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}
FILES = {
    "rule.py": """
from harvest_rules import Advice

def mine(obs):
    from helpers.trends import scaled
    return Advice(tac=scaled(obs.index("survey")))

def late_catch(case):
    import constants
    return case["catch"][:, -1] / constants.TAC
""",
    "helpers/trends.py": """
from constants import TAC
from . import ratios

def scaled(index):
    return TAC * ratios.last_over_first(index)
""",
    "helpers/ratios.py": "def last_over_first(index): return index[:, -1] / index[:, 0]",
    "constants.py": "TAC = 300",
    "catch.csv": "year,catch\n" + "".join(f"{year},200\n" for year in range(2001, 2011)),
    "draws.csv": "M\n0.2\n0.25\n0.3\n",
}
CHANGES = {
    "draws": "draws.csv",
    "om.fleets.trawl.catch": {"file": "catch.csv", "column": "catch"},
    "rules.mine": {"type": "python", "function": "rule.py:mine"},
    "measures": {"late": {"type": "python", "function": "rule.py:late_catch"}},
}


def loaded(folder, replicates=4, **files):
    """A scenario whose files are gone, so that no worker can read them."""
    for name, text in (FILES | {f"{name}.py": text for name, text in files.items()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    scenario = mse.load_scenario(write(folder, CHANGES), replicates=replicates)
    shutil.rmtree(folder)
    return scenario


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            local_directory=str(tmp_path_factory.mktemp("dask")),
            **LOOPBACK,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_run_survives_a_killed_worker(client, tmp_path, monkeypatch):
    monkeypatch.setattr("mse.running.blocks.block_width", lambda *_: 64)
    scenario, pids = loaded(tmp_path / "scenario", 12 * 64), client.run(os.getpid)
    add, submit, sent, waiting = Journal.add, distributed.Client.submit, [], []

    def submitting(self, *arguments, **options):
        sent.append(None)
        return submit(self, *arguments, **options)

    def adding(self, *block):
        waiting.append(len(sent) - len(waiting))
        if len(waiting) == 2:
            busiest = max(pids, key=lambda worker: len(client.processing()[worker]))
            psutil.Process(pids[busiest]).kill()
        add(self, *block)

    monkeypatch.setattr(distributed.Client, "submit", submitting)
    monkeypatch.setattr(Journal, "add", adding)
    results = mse.run(scenario, tmp_path / "out", scheduler=client.scheduler.address, report=False)
    xr.testing.assert_identical(results, mse.run(scenario, jobs=1))
    assert len(set(pids) - set(client.nthreads())) == 1
    assert len(sent) == 12
    assert max(waiting) == 4


def test_workers_follow_a_change_to_a_sibling(client, tmp_path):
    tacs, fingerprints = [], set()
    for tac in (100, 200):
        scenario = loaded(tmp_path / "scenario", constants=f"TAC = {tac}")
        results = mse.run(scenario, scheduler=client.scheduler.address)
        tacs.append(results["tac"].sel(rule="mine")[..., 0])
        fingerprints.add(results.attrs["fingerprint"])
        assert "constants.py" in json.loads(results.input_hashes)
    xr.testing.assert_equal(2 * tacs[0], tacs[1])
    assert len(fingerprints) == 2


def test_a_users_exception_comes_back_with_its_line(client, tmp_path):
    scenario = loaded(tmp_path / "scenario", constants="class Odd(Exception): ...\nraise Odd('no')")
    with pytest.raises(mse.InputError, match=r"rule.py, line 5: mine: Odd: no"):
        mse.run(scenario, scheduler=client.scheduler.address)


@pytest.mark.parametrize("joins_later", [False, True])
def test_another_version_is_refused(client, tmp_path, monkeypatch, joins_later):
    (installed := tmp_path / "fisheries_mse-0.0.1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: fisheries-mse\nVersion: 0.0.1\n")
    if joins_later:
        monkeypatch.setattr("mse.running.cluster.threads", lambda address: 0)
    scenario = loaded(tmp_path / "scenario")
    client.wait_for_workers(2, timeout=120)
    client.run(lambda: sys.path.insert(0, str(tmp_path)))
    try:
        with pytest.raises(mse.InputError, match=r"worker.* has fisheries-mse 0\.0\.1, not"):
            mse.run(scenario, scheduler=client.scheduler.address)
    finally:
        client.run(lambda: sys.path.remove(str(tmp_path)))


def test_a_lost_scheduler_says_to_resume(tmp_path):
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        scheduler = cluster.scheduler

        def close_once_busy():
            while not scheduler.tasks:
                time.sleep(0.02)
            cluster.close()

        threading.Thread(target=close_once_busy, daemon=True).start()
        with pytest.raises(mse.InputError, match=r"lost the scheduler.*--resume"):
            list(finished(cluster.scheduler_address, [int]))


def test_an_unreachable_scheduler_leaves_the_folder_empty(tmp_path):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for wrong in (address, "tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"):
            with pytest.raises(mse.InputError, match="no dask scheduler answers at"):
                mse.run(write(tmp_path), tmp_path / "out", scheduler=wrong)
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"scheduler": "tcp://127.0.0.1:1"}, r"\.\[cluster\]"),
        ({"scheduler": " "}, "needs an address"),
        ({"scheduler": "tcp://127.0.0.1:1", "jobs": 2}, "leave it out"),
    ],
)
def test_what_is_refused_before_connecting(tmp_path, monkeypatch, options, fault):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mse.InputError, match=fault):
        mse.run(write(tmp_path), **options)
