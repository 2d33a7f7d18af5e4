"""Matrices give the numbers of the tables that have a row for each, wherever a table is read."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mse
from mse.inputs.tables import read_table
from mse.scenario.columns import lay_out
from operating_models.values import Column
from operating_models.values.layout import Layout
from tests.support.table_routes import ROUTES

BY_AGE = Layout((), ("female", "male"), np.arange(1, 4), np.empty(0), ("year",), np.ones(1))
BY_BOTH = Layout((), (), np.arange(1, 4), np.arange(10.0, 41, 10), ("year",), np.ones(1))
ROWS = "\n2001,11,12,13\n2002,21,22,23\n"


@pytest.fixture
def save(tmp_path):
    def saved(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return saved


def grid_of(path, layout=BY_AGE, **keys):
    return lay_out(read_table(path), Column(file=path.name, **keys), layout)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{names}{ROWS}"
            for names in (
                *("year,1,2,3+", "Year,X1,X2,X3.", "year,a1,a2,a3", "year,Age 1,Age 2,Age 3+"),
                *("year,age_1,age_2,age_3plus", '"","1","2","3"', "Year/Age,1,2,3"),
            )
        ),
        "X1 X2 X3.\n2001 11 12 13\n2002 21 22 23\n",
        '"1" "2" "3+"\n"2001" 11 12 13\n"2002" 21 22 23\n',
        '"","year","X1","X2","X3"\n"1",2001,11,12,13\n"2",2002,21,22,23\n',
        "age,2002,2001\n1,21,11\n2,22,12\n3+,23,13\n",
        '"","X2001","X2002"\n"1",11,21\n"2",12,22\n"3",13,23\n',
        "year;1;2;3;Total\n2001;11,0;12;13;36\n2002;21;22;23;66\n",
        "year,age,n\n2001,1,11\n2001,2,12\n2001,3+,13\n2002,1,21\n2002,2,22\n2002,3+,23\n",
        "quantity,year,1,2,3\nn,2001,11,12,13\nF,2001,1,1,1\nn,2002,21,22,23\n",
    ],
)
def test_each_form_gives_the_same_numbers(save, text):
    grid = grid_of(save(text), column="n")
    assert (grid.first_year, grid.axes) == (2001, {"year", "age"})
    assert_array_equal(grid.numbers.squeeze(), [[11, 12, 13], [21, 22, 23]])


def test_key_columns_place_and_choose_the_rows(save):
    path = save("fleet,sex,1,2,3\nnet,male,4,5,6\nnet,female,1,2,3\nline,male,7,8,9\n")
    grid = grid_of(path, where={"fleet": "net"})
    assert_array_equal(grid.numbers.squeeze(), [[1, 2, 3], [4, 5, 6]])


def test_countries_with_years_across_are_added_up(save):
    path = save("Area,Country,2022,2021\n27.4,DK,100,120\n27.4,NO,10,12\n")
    assert_array_equal(grid_of(path, add_rows=True).numbers.ravel(), [132, 110])


def test_sizes_are_told_from_ages_by_their_names(save):
    assert grid_of(save(f"year,len10,len20,len30+{ROWS}"), BY_BOTH).axes == {"year", "size"}
    with pytest.raises(mse.InputError, match="may be ages or sizes"):
        grid_of(save(f"year,10,20,30{ROWS}"), BY_BOTH)


@pytest.mark.parametrize(
    ("names", "unused"), [("Rec,2,3", ["Rec"]), ("1,2,older", ["older"]), ("trips,1,2", [])]
)
def test_a_column_that_may_be_an_age_is_not_left_out_in_silence(save, names, unused):
    table = read_table(save(f"year,{names}{ROWS}"))
    lay_out(table, Column(file="t.csv"), BY_AGE)
    assert [doubt.key for doubt in table.doubts()] == unused


def test_only_a_matrix_needs_no_column(save):
    with pytest.raises(mse.InputError, match="add 'column' beside 'file', with one of year, catch"):
        grid_of(save("year,catch\n2001,5\n"))


def test_a_named_column_is_read_as_it_stands_beside_a_matrix(save):
    grid = grid_of(save(f"year,a1,a2,a3{ROWS}"), column="a2")
    assert_array_equal(grid.numbers.ravel(), [12, 22])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,1,2+\n2001,1,2\n", r"line 1: 2\+: .* plus group, but the model's last age is 3"),
        ("year,age,n\n2001,1,1\n2001,2+,2\n", r"line 3: age: '2\+' is a plus group"),
        ("year,1,2,3\n2001,1,2,3\n2002,1,0 c,3\n", "line 3: 2: '0 c' is not a number"),
        ("year,1,2,4\n2001,1,2,3\n", "line 1: 4: '4' is not in the model"),
        ('"",2001,2002\n1,5,6\n2,7,8\n', "may be ages or only count the rows"),
        ("year,age,1,2\n2001,1,5,6\n", "cannot be ages beside the column 'age'"),
        ("quantity,2001,2002\neffort,5,6\n", "no row is called 'n'"),
    ],
)
def test_a_fault_is_named_at_its_place_in_the_file(save, text, message):
    with pytest.raises(mse.InputError, match=message):
        grid_of(save(text), column="n")


@pytest.mark.parametrize(
    ("route", "down", "across"),
    [("ages", "age", "year"), ("fish", ["year", "length"], "age")],
)
def test_counts_at_age_may_be_a_matrix(save, route, down, across):
    text, numbers = ROUTES[route].text, ROUTES[route].numbers
    matrix = pd.read_csv(io.StringIO(text)).pivot(index=down, columns=across, values="count")
    assert_array_equal(numbers(save(matrix.fillna(0).to_csv())), numbers(save(text)))


@pytest.mark.parametrize("route", ["new data", "fish index"])
def test_series_may_have_their_years_across(save, route):
    text, numbers = ROUTES[route].text, ROUTES[route].numbers
    across = pd.read_csv(io.StringIO(text), index_col="year").T.to_csv()
    assert_array_equal(numbers(save(across)), numbers(save(text)))


def test_a_catch_curve_needs_no_lengths_and_knows_a_plus_group(save):
    """From age 2, 1500 fish have a known age, and all have lived 1500 years since then."""
    path = save("year,1,2,3,4,5,6+\n2001,1600,800,400,200,100,100\n")
    survival = mse.catch_curve(path, resamples=0).set_index("estimator")["survival"]
    assert dict(survival) == pytest.approx({"chapman_robson": 1500 / 2999, "regression": 0.5})
    with pytest.raises(mse.InputError, match=r"below the plus group, 6\+"):
        mse.catch_curve(path, last_age=6, resamples=0)
