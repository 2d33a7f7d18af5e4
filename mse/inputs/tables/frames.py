"""A pandas DataFrame as a `Table`, so that it meets the same checks as a file."""

from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError, Problem
from mse.inputs.tables.cells import tidy
from mse.inputs.tables.columns import Columns, pack
from mse.inputs.tables.format import TableFormat
from mse.inputs.tables.table import Table


def frame_table(frame: pd.DataFrame, name: str, options: TableFormat) -> Table:
    """Messages call the table `name`, and its rows lines 1, 2, 3 and so on."""
    names = tuple(tidy(str(column)) for column in frame.columns)
    if frame.empty:
        raise InputError(Problem("has no rows", name))
    if repeated := [column for column in names if names.count(column) > 1]:
        raise InputError(Problem("names two columns; rename or delete one", name, key=repeated[0]))
    packed = pack(zip(*(_texts(column) for _, column in frame.items()), strict=True))
    content, rows = Columns(packed, options.decimal or ".", "."), np.arange(len(frame))
    return Table(Path(name), names, rows + 1, 0, content, rows, options)


def _texts(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column)  # a missing value has the code -1
    texts = [str(value).replace("\x00", "") for value in values]
    return np.array([*texts, ""], dtype=object)[codes]
