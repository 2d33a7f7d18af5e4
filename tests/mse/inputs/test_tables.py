"""The table reader gives the same values however a file was saved, or says what to mend."""

import csv
import io
import subprocess
import sys
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pydantic import ValidationError

from mse.errors import InputError
from mse.inputs.tables import TableFormat, read_table

CLEAN = "year,area,catch\n2005,Île,1234.5\n2006,south,\n2007,south,0.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SPACES = "year  area   catch\n 2005 Île   1234.5\n 2006 south     NA\n 2007 south   0.25 \n"
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "my data.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableFormat(**options))

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def fault(action, *arguments, **options):
    with pytest.raises(InputError) as caught:
        action(*arguments, **options)
    return caught.value.problems[0]


SAVED_AS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("Î", "I\u0302"),
    "semicolons": SEMICOLONS,
    "sep hint": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": SPACES,
    "spaces and decimal commas": SPACES.replace(".", ","),
    "spaces and titles": "Table 3 of the yearly report\nAll weights are in tonnes\n" + SPACES,
    "padding": CLEAN.replace(",", " , ").replace("year", " YEAR"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u202f234"),
    "titles": "Landings, 2008\nSource: logbooks\n\n" + CLEAN,
    "padded title": "Landings;;\n;;\n" + SEMICOLONS + ";;\n",
    "full-width title": "Landings, by area, in tonnes\n\n" + CLEAN,
    "comments": '# a 5" mesh\n' + CLEAN.replace("2006", "# checked, twice\n\n2006"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "short split years": CLEAN.replace("2005", "2005/6"),
    "split years": CLEAN.replace("2005", "2005/06").replace("2006", "2006-2007"),
    "write.csv": '"","year","area","catch"\n"1",2005,"Île",1234.5\n"2",2006,"south",NA\n'
    '"3",2007,"south",0.25\n',
    "write.table": '"year" "area" "catch"\n"a" 2005 "Île" 1234.5\n"b" 2006 "south" NA\n'
    '"c" 2007 "south" 0.25\n',
    "workbook": workbook(
        data=[
            ["Landings"],
            [],
            [None, "Year", "Area", "Catch"],
            [None, 2005.0, "Île", 1234.5],
            [None, "2006/07", "south"],
            [None, 2007, "south", "0.25"],
            [None, "# Total", None, 1234.75],
        ]
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_form_gives_the_same_values(read, form):
    table = read(SAVED_AS[form])
    assert [name.lower() for name in table.columns] == ["year", "area", "catch"]
    assert table.years("year").tolist() == [2005, 2006, 2007]
    assert table.labels("area") == ["Île", "south", "south"]
    assert_array_equal(table.numbers("catch"), [1234.5, np.nan, 0.25])


@pytest.mark.parametrize(
    ("text", "columns", "last"),
    [
        ("total catch\n1,5\n2\n", ("total catch",), [1.5, 2]),
        ("Draws\nM\nNA\n0.2\n", ("M",), [np.nan, 0.2]),
        ('"","M"\n"1",0.1\n"2",0.2\n', ("M",), [0.1, 0.2]),
        ("Ages\nyear,1,2\n2005,3,4\n", ("year", "1", "2"), [4]),
        ("year,1,2\n2005,,\n2006,,\n", ("year", "1", "2"), [np.nan, np.nan]),
        (",10,20\n10,0.9,0.1\n20,0,1\n", ("10", "20"), [0.1, 1]),
        ("ycs[1985] SR_LN(R0)\n1 1e1\n", ("ycs[1985]", "SR_LN(R0)"), [10]),
        ("a,b\n#N/A,1\n2,\u22123\n", ("a", "b"), [1, -3]),
        ("a\tb\n1\t5\t6\n2\t7\t8\n", ("a", "b"), [6, 8]),
        ("note,b\nx; y,1\nz; w,2\n", ("note", "b"), [1, 2]),
    ],
)
def test_unusual_shapes(read, text, columns, last):
    table = read(text)
    assert table.columns == columns
    assert_array_equal(table.numbers(columns[-1]), last)


def test_names_match_exactly_before_loosely(read):
    table = read("M,m, Catch Rate \n1,2,3\n")
    assert [table.find(name) for name in ("M", "m", "catch rate", "K")] == [
        "M",
        "m",
        "Catch Rate",
        None,
    ]
    assert "did you mean 'Catch Rate'?" in fault(table.numbers, "catch_rate").text


def test_selected_rows_keep_their_lines_and_leave_bad_cells_behind(read):
    table = read('Title\n\nyear,catch,note\n2005,1,"two\nlines"\n\n2006,2,\nTotal,x,\n')
    assert table.lines.tolist() == [4, 7, 8]
    problem = fault(table.years, "year")
    assert (problem.line, problem.key) == (8, "year")
    assert "'Total' is not a year" in problem.text
    rows = table.select([True, True, False]).select([False, True])
    assert (len(rows), rows.years("year"), rows.numbers("catch")) == (1, [2006], [2])
    assert str(rows.problem("too low", 0, "CATCH")) == f"{table.path}, line 7: catch: too low"
    assert table.select([False] * 3).numbers("catch").shape == (0,)


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "-1e51", "1_0", "-", "12 t", "5%", "#DIV/0!", "1 2"]
)
def test_what_is_not_a_number_is_named(read, cell):
    problem = fault(read(f"year,catch\n2005,1\n2006,{cell}\n").numbers, "catch")
    assert (problem.line, problem.key) == (3, "catch")
    assert cell in problem.text


def test_a_column_of_faults_is_summarised(read):
    with pytest.raises(InputError, match="and 95 more") as caught:
        read("a,b\n" + "1,x\n" * 100).numbers("b")
    assert len(caught.value.problems) == 6


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ('a,b\n1,"1,234"\n', 1234, 1.234),
        ("a;b\n1;1.234\n", 1.234, 1234),
        ("a\tb\n1\t1,234\n", 1234, 1.234),
        ('a,b\n"1,2",1.234\n', 1.234, 1234),
        ("a;b\n27.4;1,234\n", 1234, 1.234),
        pytest.param(workbook(data=[["a", "b"], [0.5, "1,234"]]), 1234, 1.234, id="workbook"),
    ],
)
def test_an_unclear_decimal_mark_is_asked_for(read, text, with_point, with_comma):
    assert "format: {decimal: ','}" in fault(read(text).numbers, "b").text
    assert read(text, decimal=".").numbers("b") == [with_point]
    assert read(text, decimal=",").numbers("b") == [with_comma]


def test_other_cells_settle_the_decimal_mark(read):
    assert read("a;b\n0,5;1.234\n").numbers("b") == [1234]
    assert read("a;b\n0.5;1.234\n").numbers("b") == [1.234]
    assert read("a,b\n1,1.234\n").numbers("b") == [1.234]
    assert fault(read("a;b\n1;0,5\n2;0.5\n").numbers, "b").line == 3


def test_years_and_months(read):
    table = read("year,month\n1999/00,Jan\n2005.0,SEPT.\n2007,december\n2005\u201306,03\n")
    assert table.years("year").tolist() == [1999, 2005, 2007, 2005]
    assert table.months("month").tolist() == [1, 9, 12, 3]
    for year, month in (("2005-03", "13"), ("2005.5", "ju"), ("NA", "")):
        table = read(f"year,month\n{year},{month}\n")
        assert fault(table.years, "year").line == fault(table.months, "month").line == 2


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("", None, "empty"),
        ("year,catch\n", 1, "no data"),
        ("2005,1\n2006,2\n", 1, "starts with numbers"),
        ("a,b,a\n1,2,3\n", 1, "columns 1 and 3 have the same name"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", 3, "too few cells"),
        ("a,b\n1,2\n3,4,5\n6,7\n", 3, "too many cells"),
        ("age,weight\n1,0,5\n2,1,5\n", 2, "too many cells"),
        ("year,catch,cpue\n2005,900,\n2006,1,234,\n", 3, "if 1,234 is one number"),
        ("a,,c\n1,2,3\n", 2, "column 2 has a value but no name"),
        ('a,b\n1,x\n2,"y\n3,z\n', 3, "quotation mark"),
        ('a,b\n1,x\n2,"y\n3,"z"\n', 3, "quotation mark"),
        ("a,b\n1,Север\n".encode("cp1251"), 2, "format: {encoding:"),
        ("a,b\n1,é\n2,".encode() + b"\xe9\n", 3, "format: {encoding:"),
        (b"%PDF\x00\x01\x02" + b"x" * 99, 1, "not plain text"),
        (b"\xd0\xcf\x11\xe0 old", None, "save it again as .xlsx"),
        (b"PK\x03\x04 cut short", None, "save it again as .xlsx"),
    ],
)
def test_bad_files(read, content, line, cause):
    problem = fault(read, content)
    assert problem.file.endswith("my data.csv")
    assert problem.line == line
    assert cause in problem.text


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "catch.csv").write_text(CLEAN, encoding="utf-8")
    assert "did you mean 'catch.csv'?" in fault(read_table, tmp_path / "cach.csv").text
    assert "folder" in fault(read_table, tmp_path).text
    monkeypatch.setattr("mse.inputs.tables.reader.MAX_MEGABYTES", 0)
    assert "over the limit" in fault(read_table, tmp_path / "catch.csv").text


def test_settings(read):
    assert read("a,b\n1,Север\n".encode("cp1251"), encoding="cp1251").labels("b") == ["Север"]
    assert read("x,y\n# a b\n1 2\n", header_line=2).columns == ("a", "b")
    assert read("10,20\n1,2\n", header_line=1).numbers("20") == [2]
    assert read("a b\n1 2\n", delimiter=",").columns == ("a b",)
    assert fault(read, CLEAN, header_line=9).line == 9
    with pytest.raises(ValidationError, match="unknown encoding"):
        TableFormat(encoding="base64")


def test_a_message_gives_the_line_of_the_names_and_keeps_the_other_settings(read):
    text = "Time,Landings\nyear,catch\n2005,1\n"
    problem = fault(read(text, decimal=",").numbers, "catch")
    assert problem.text.endswith("add format: {decimal: ',', header_line: 2}")
    assert read(text, header_line=2).numbers("catch") == [1]
    assert read("#year,catch\n2005,1\n", header_line=1).columns == ("year", "catch")
    assert read("#,catch\n1,1\n", header_line=1).columns == ("#", "catch")


def test_a_formula_without_a_value_is_not_taken_for_a_blank(read):
    table = read(workbook(data=[["year", "cpue"], [2005, 1], [2006, "=B2*2"]]))
    assert table.years("year").tolist() == [2005, 2006]
    problem = fault(table.numbers, "cpue")
    assert (problem.line, "no saved value" in problem.text) == (3, True)


def test_sheets(read):
    content = workbook(catch=[["area", "t"], [12.0, 1.234]], index=[["cpue"], [2]])
    assert "format: {sheet: catch}" in fault(read, content).text
    assert "did you mean 'index'?" in fault(read, content, sheet="indx").text
    for decimal in (None, ".", ","):
        table = read(content, sheet="Catch", decimal=decimal)
        assert (table.labels("area"), table.numbers("t"), table.lines) == (["12"], [1.234], [2])


def test_text_files_need_no_heavy_imports(read):
    script = (
        "import sys, pathlib, mse.inputs.tables as t; t.read_table(pathlib.Path(sys.argv[1]));"
        "assert not {'pandas', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, read(CLEAN).path], check=True)


@seeded
@given(
    rows=st.lists(
        st.tuples(st.text('ab1 ,;"é', max_size=6), st.floats(-1e50, 1e50) | st.just(np.nan)),
        min_size=1,
        max_size=6,
    ),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_is_written_is_read_back(read, rows, delimiter, decimal, encoding):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["year", "label", "value"])
    for year, (label, value) in enumerate(rows, start=2000):
        writer.writerow([year, label, repr(value).replace(".", decimal)])
    table = read(text.getvalue().encode(encoding), decimal=decimal)
    assert table.labels("label") == [label.strip() for label, _ in rows]
    assert_array_equal(table.numbers("value"), [value for _, value in rows])


@seeded
@given(st.text('a12,;.\t "#\n\n-e', max_size=40).map(str.encode) | st.binary(max_size=20))
def test_any_file_is_read_or_refused(read, content):
    with suppress(InputError):
        table = read(content)
        for name in table.columns:
            for interpret in (table.labels, table.numbers, table.years, table.months):
                with suppress(InputError):
                    assert len(interpret(name)) == len(table)
