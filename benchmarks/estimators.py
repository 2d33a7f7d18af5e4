"""Rules that refit an estimator in every replicate and year."""

import time
from collections.abc import Iterator
from pathlib import Path

import mse
from benchmarks import measure

MIXTURE_ALONE = (
    "factors={}",
    "rules.constant=null",
    "rules.survival.grid.root=[2]",
    "rules.survival.grid.method.Chapman-Robson=null",
    "rules.survival.grid.method.regression=null",
)


def catch_curve_mixture(folder: Path) -> Iterator[str]:
    """Stout whiting: 1000 replicates of 30 years, each refitted to 21 to 50 years of samples."""
    mse.run("stout-whiting", overrides=MIXTURE_ALONE, replicates=1)  # compiles
    scenario = mse.load_scenario("stout-whiting", overrides=MIXTURE_ALONE, replicates=1000)
    start = time.process_time()
    failed = mse.run(scenario, jobs=1)["failed_advice"].sum().item()
    yield f"one process: {time.process_time() - start:.1f} s of CPU; {failed:.0f} fits failed"
    options = [word for setting in MIXTURE_ALONE for word in ("--set", setting)]
    options += ["--replicates", "1000", "--jobs", "2", "--no-report", "--out", str(folder)]
    yield f"the command, on two cores: {measure.mse('run', 'stout-whiting', *options)}"
