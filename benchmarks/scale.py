"""How time and memory grow with the size of a run, and how quickly a small one answers."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.measure import Measured, mse

SCENARIO = Path(__file__).with_name("age_structured.yaml")
ALONE = "run.measures_only=true"


def _run(
    folder: Path, replicates: int, jobs: int, *settings: str, report: bool = False
) -> Measured:
    shutil.rmtree(folder / "out", ignore_errors=True)
    options = [word for setting in settings for word in ("--set", setting)]
    options += ["--replicates", str(replicates), "--jobs", str(jobs)] + ["--no-report"] * (
        not report
    )
    return mse("run", SCENARIO, "--out", folder / "out", *options)


def responsiveness(folder: Path) -> Iterator[str]:
    """The best of three."""
    yield f"mse --help: {min(mse('--help').seconds for _ in range(3)):.2f} s"
    yield f"100 replicates, no report: {min(_run(folder, 100, 1).seconds for _ in range(3)):.2f} s"


def two_cores(folder: Path) -> Iterator[str]:
    """The whole command, for a million replicates with the measures alone: the best of two."""
    runs = [_run(folder, 1_000_000, jobs, ALONE) for jobs in (1, 2, 1, 2)]
    one, two = (min(runs[first::2], key=lambda run: run.seconds) for first in (0, 1))
    yield f"one: {one}; two: {two}; {one.seconds / two.seconds:.2f} times as fast"
    alone = _run(folder, 200_000, 1, ALONE).seconds
    with ThreadPoolExecutor() as pool:
        pair = [pool.submit(_run, folder / name, 200_000, 1, ALONE) for name in ("a", "b")]
    ceiling = sum(alone / run.result().seconds for run in pair)
    yield f"two separate runs side by side, which is the machine's ceiling: {ceiling:.2f} times"


def million(folder: Path) -> Iterator[str]:
    """Every usual variable stored, on two cores, with the report."""
    for replicates in (100_000, 1_000_000):
        run = _run(folder, replicates, 2, report=True)
        size = (folder / "out" / "results.nc").stat().st_size
        yield f"{replicates:,} replicates: {run}; results.nc {size / 1e9:.1f} GB"


def linearity(folder: Path) -> Iterator[str]:
    """Ten times each extent of a run of 10,000 replicates, on one core."""
    areas = [f"a{number}" for number in range(20)]
    routes = ", ".join(
        f"{a}: {{{b}: leaving}}" for a, b in zip(areas, [*areas[1:], "a0"], strict=True)
    )
    larger = {
        "replicates": (),
        "years": ("run.years=500",),
        "rules": (f"rules.index target.grid={{multiplier: {[n / 10 for n in range(3, 13)]}}}",),
        "areas": (
            f"operating_model.areas={areas}",
            "operating_model.area_size=null",
            f"operating_model.movement={{{routes}}}",
        ),
    }
    usual = _run(folder, 10_000, 1, ALONE)
    yield f"as it is: {usual}"
    for name, settings in larger.items():
        run = _run(folder, 10_000 if settings else 100_000, 1, ALONE, *settings)
        yield f"{name}: {run}; {run.seconds / usual.seconds:.1f} times as long"
