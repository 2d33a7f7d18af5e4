"""A file that is too large is refused before it is loaded."""

import io
import struct
import tracemalloc
import zipfile
import zlib

import netCDF4
import openpyxl
import pytest
import xarray  # noqa: F401 (so that its memory is not counted)

import mse
from mse.inputs.tables import limits, read_table
from tests.support.stocks import write

SHEET = "xl/worksheets/sheet1.xml"


def assert_refused(cause, action, *arguments):
    """And with less memory than the input would take."""
    tracemalloc.start()
    try:
        with pytest.raises(mse.InputError, match=cause):
            action(*arguments)
        assert tracemalloc.get_traced_memory()[1] < 60 * limits.MEGABYTE
    finally:
        tracemalloc.stop()


def workbook(path, change, method=zipfile.ZIP_DEFLATED):
    """A small workbook, whose sheet is its last part and is changed as text."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["year", "catch"])
    book.active.append([2005, 1])
    book.save(content)
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(path, "w", method) as archive:
        for name in sorted(source.namelist(), key=SHEET.__eq__):
            archive.writestr(
                name, change(source.read(name)) if name == SHEET else source.read(name)
            )
    return path


def restate(path, size, checksum=0):
    """Change what the archive's directory says of its last part."""
    content = bytearray(path.read_bytes())
    entry = content.rindex(b"PK\x01\x02")
    struct.pack_into("<I", content, entry + 16, checksum)
    struct.pack_into("<I", content, entry + 24, size)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("start", "repeated", "count", "cause"),
    [
        (b"year,catch\n", b"\n", limits.MAX_LINES, "over 20,000,000 lines"),
        (b"year,catch\r", b"\r", limits.MAX_LINES, "over 20,000,000 lines"),
        (b"year,catch\n2005,", b"1", 21 * limits.MEGABYTE, "a line is over the limit"),
        (b"A title\nyear", b",x", limits.MAX_COLUMNS, "over 100,000 columns"),
        (b"year", b" x", limits.MAX_COLUMNS, "over 100,000 columns"),
    ],
)
def test_text(tmp_path, start, repeated, count, cause):
    (tmp_path / "t.csv").write_bytes(start + repeated * count)
    assert_refused(cause, read_table, tmp_path / "t.csv")


def test_workbooks(tmp_path):
    path = tmp_path / "t.xlsx"
    assert read_table(workbook(path, bytes)).numbers("catch") == [1]
    assert_refused("unpacks to over 1000 MB", read_table, restate(path, 2**31))
    padding = b" " * 70 * limits.MEGABYTE
    assert_refused("over 200 times", read_table, workbook(path, lambda xml: xml + padding))
    with zipfile.ZipFile(path) as archive, archive.open(SHEET) as sheet:
        start = sheet.read(2000)
    assert_refused("not a readable", read_table, restate(path, 2000, zlib.crc32(start)))
    assert_refused("not a readable", read_table, workbook(path, bytes, zipfile.ZIP_BZIP2))
    far = b"".join(b'<row><c r="XFD%d"><v>1</v></c></row>' % n for n in range(3, 9000))
    workbook(path, lambda xml: xml.replace(b"</sheetData>", far + b"</sheetData>"))
    assert_refused("nearly all blank", read_table, path)
    workbook(path, lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999999"'))
    with pytest.raises(mse.InputError, match="not a readable"):
        read_table(path)


@pytest.mark.parametrize(
    ("draws", "width", "cause"), [(10**9, 1, "100,000,000 values"), (1, 10**7, "100,000 columns")]
)
def test_a_small_netcdf_file_of_a_vast_array(tmp_path, draws, width, cause):
    with netCDF4.Dataset(tmp_path / "p.nc", "w") as root:
        posterior, axes = root.createGroup("posterior"), {"chain": 1, "draw": draws, "x": width}
        for axis, length in axes.items():
            posterior.createDimension(axis, length)
        posterior.createVariable("M", "f8", tuple(axes), compression="zlib")
    assert_refused(cause, mse.load_scenario, write(tmp_path, {"draws": "p.nc"}))


def test_few_rows_that_span_a_vast_grid(tmp_path):
    rows = "".join(f"{9999 * (n % 2)},{1 + n % 12},{n},1\n" for n in range(1000))
    (tmp_path / "m.csv").write_text("year,age,draw,M\n" + rows)
    path = write(tmp_path, {"om.natural_mortality": {"file": "m.csv", "column": "M"}})
    assert_refused("mistyped year", mse.load_scenario, path)


def test_a_short_header_that_counts_vast_vectors(tmp_path):
    header = " ".join(f"v{n} 90000" for n in range(1000))
    (tmp_path / "samples.1").write_text(f"{header}\n1 2\n")
    assert_refused("line 1", mse.load_scenario, write(tmp_path, {"draws": "samples.1"}))
