"""The one reader of users' tables: delimited text and Excel workbooks, as people save them."""

from mse.inputs.tables.format import GivenFormat, TableFormat
from mse.inputs.tables.reader import read_table
from mse.inputs.tables.table import Table

__all__ = ["GivenFormat", "Table", "TableFormat", "read_table"]
