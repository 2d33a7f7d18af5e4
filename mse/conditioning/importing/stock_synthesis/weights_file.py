"""The fecundity in a model's file of weights at age, for the years that early reports leave out."""

from pathlib import Path

import numpy as np

from mse.conditioning.importing.stock_synthesis.report_file import number, read_output
from operating_models.vectors.arrays import Array

NAMES = ("wtatage.ss_new", "wtatage.ss_new.gz", "wtatage.ss")
FECUNDITY = -2
"""The fleet under which it is listed."""


def listed_fecundity(folder: Path, ages: int) -> dict[int, Array]:
    """By the year from which it holds; none without the file, or if it differs between morphs.

    A row has the year, season, sex, growth pattern, birth season and fleet, and then the ages. A
    negative year also stands for those after it.
    """
    path = next((folder / name for name in NAMES if (folder / name).is_file()), None)
    listed: dict[int, Array] = {}
    for line in read_output(path).splitlines() if path else ():
        row = np.array([number(word) for word in line.split("#")[0].split()])
        if len(row) != 6 + ages or np.isnan(row).any() or (row[2], row[5]) != (1, FECUNDITY):
            continue
        if (listed.setdefault(abs(int(row[0])), row[6:]) != row[6:]).any():
            return {}
    return listed
