"""Our speed beside an installed MSEtool's, on problems of the same size and on one core each.

validation/peer_projection.py shows that the two programs give the same answers.
"""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import mse
from mse import load_scenario
from mse.loop.projection import project
from mse.running.blocks import block_width, streams_for
from mse.scenario.stored import stored_variables
from validation.peer_projection import RULE
from validation.r import rscript_with

HERE = Path(__file__)
SCENARIOS = {
    "without samples": HERE.with_name("age_structured.yaml"),
    "with samples": HERE.with_name("age_structured_samples.yaml"),
}
PEER_REPLICATES, PEER_SECONDS = 48, 900
MANY_REPLICATES, BLOCKS = 100_000, 7
ONE_CORE = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
WORK = """\
Both project ages 0-15 in two areas for 50 years, with a TAC from `index_target` every year.
MSEtool's Project also simulates three indices, age and length samples and its other data in every
year, and keeps results by age and area. Its whole command is R's start, Simulate (the history, its
fit to a depletion, and reference points) and Project, and writes no results.
Our projection observes the catch and one index, and samples only where it says so. It returns all
default variables. The history and the random deviations are prepared before it, as in Simulate. Our
whole command is Python's start, the checks, the history, the projection, the measures and writing
results.nc, without reference points or the report.
Rates are rule-replicate-years a second."""


@dataclass(frozen=True)
class Peer:
    version: str
    projection: float
    command: float


def _peer(rscript: str, folder: Path) -> Peer:
    script, output = HERE.with_suffix(".R"), folder / "peer.json"
    command: list[str | Path] = [rscript, script, RULE, str(PEER_REPLICATES), output]
    start, environment = time.perf_counter(), os.environ | ONE_CORE
    subprocess.run(command, check=True, timeout=PEER_SECONDS, env=environment, capture_output=True)
    whole, found = time.perf_counter() - start, json.loads(output.read_text(encoding="utf-8"))
    return Peer(found["version"], found["years"] / found["seconds"], found["years"] / whole)


def _projection_rate(path: Path) -> float:
    """The median over fresh blocks, after one that warms up. Time on any other core counts too."""
    scenario = load_scenario(path)
    (case,), (variant,) = scenario.cases, scenario.rules.values()
    plan, seconds = scenario.plan(stored_variables(scenario)), []
    width = block_width(case, len(plan.years))
    for first in range(0, (BLOCKS + 1) * width, width):
        past = case.past(streams_for(plan.seed, range(first, first + width)), plan)
        clock, processor = time.perf_counter(), time.process_time()
        project(past, variant.rule, plan.years)
        seconds.append(max(time.perf_counter() - clock, time.process_time() - processor))
    return width * len(plan.years) / statistics.median(seconds[1:])


def _command_rate(path: Path, replicates: int, folder: Path) -> float:
    options = ("--replicates", replicates, "--jobs", 1, "--no-report", "--overwrite")
    seconds = mse("run", path, *options, "--out", folder, environment=ONE_CORE).seconds
    return replicates * load_scenario(path).run.years / seconds


def _beside(rate: float, theirs: float | None) -> str:
    return f"{rate:,.0f}" + (f", {rate / theirs:,.1f} times MSEtool's" if theirs else "")


def msetool(folder: Path) -> Iterator[str]:
    """The age-structured benchmark beside MSEtool's testOM."""
    yield from WORK.splitlines()
    peer = None
    if (rscript := rscript_with("MSEtool")) is None:
        yield "The peer is absent: install R and its package MSEtool for the ratios."
    else:
        try:
            peer = _peer(rscript, folder)
        except subprocess.TimeoutExpired:
            yield f"MSEtool did not finish in {PEER_SECONDS} s, so there are no ratios."
        except subprocess.CalledProcessError as error:
            yield f"MSEtool failed, so there are no ratios: {error.stderr.decode(errors='replace')}"
    if peer:
        yield f"MSEtool {peer.version}, {PEER_REPLICATES} replicates:"
        yield f"  Project: {peer.projection:,.1f}"
        yield f"  whole command: {peer.command:,.1f}"
    projection, command = (peer.projection, peer.command) if peer else (None, None)
    for label, path in SCENARIOS.items():
        yield f"Ours {label}:"
        yield f"  projection: {_beside(_projection_rate(path), projection)}"
        for replicates in (PEER_REPLICATES, MANY_REPLICATES):
            rate = _beside(_command_rate(path, replicates, folder / "out"), command)
            yield f"  whole command, {replicates:,} replicates: {rate}"
