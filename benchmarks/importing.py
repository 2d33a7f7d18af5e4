"""Importing the largest of the public Stock Synthesis reports, which are not shipped."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import mse
from validation.real_data import STOCK_SYNTHESIS_REPORTS

LARGEST = ("om-hke.27.8c9a", "om-albio")


def import_stock_synthesis(folder: Path) -> Iterator[str]:
    """Two seasonal reports of 12 MB, with the check and the plot. The target is 15 s and 1 GB."""
    for name in LARGEST:
        if (source := STOCK_SYNTHESIS_REPORTS / name).exists():
            yield f"{name}: {mse('import', source, '--out', folder / name)}"
        else:
            yield f"{name}: the report is not in {STOCK_SYNTHESIS_REPORTS}"
