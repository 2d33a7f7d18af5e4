"""A name that looks like a number keeps its spelling, in scenarios, tables and workbooks."""

import pickle

import openpyxl
import pytest

import mse
from mse.inputs.tables import TableFormat, read_table
from tests.support.stocks import write
from tests.support.table_routes import csv

SCENARIO = """
format: 1
operating_model:
  units: {catch: t, effort: days}
  production: {type: schaefer, r: 0.35, K: 6000}
  fleets:
    fishery:
      catch: {file: t.csv, column: catch, where: {area: WANTED}}
rules: {none: no_fishing}
"""
AREAS = """
format: 1
extends: base.yaml
operating_model:
  areas: AREAS
  natural_mortality: {by_area: RATES}
  fleets:
    trawl: {catch: {file: t.csv, column: catch}}
"""
TWINS = [("27.10", "27.1"), ("007", "7"), ("1e3", "1000"), ("4.50", "4.5"), ("0x10", "16")]


def load(folder, text, areas, **options):
    rows = ((y, area, 10 * n) for y in range(2001, 2011) for n, area in enumerate(areas, 1))
    (folder / "t.csv").write_text(csv("year,area,catch", rows))
    (folder / "s.yaml").write_text(text)
    return mse.load_scenario(folder / "s.yaml", **options)


def catches(scenario):
    fleet = next(iter(scenario.cases[0].fishery.operating_model.fleets.values()))
    return fleet.catch.grid.numbers[0].ravel().tolist()


@pytest.mark.parametrize("areas", TWINS)
def test_where_chooses_the_rows_as_they_are_spelled(tmp_path, areas):
    first = load(tmp_path, SCENARIO.replace("WANTED", areas[0]), areas)
    assert catches(first) == [10]
    assert not first.cases[0].warnings()
    setting = "operating_model.fleets.fishery.catch.where.area=" + areas[0]
    assert catches(load(tmp_path, SCENARIO.replace("WANTED", areas[1]), areas)) == [20]
    assert catches(load(tmp_path, SCENARIO, areas, overrides=[setting])) == [10]
    saved = pickle.loads(pickle.dumps(first.document)).as_yaml()
    assert catches(load(tmp_path, saved, areas)) == [10]


def test_a_number_that_a_spreadsheet_rewrote_is_still_found(tmp_path):
    padded = load(tmp_path, SCENARIO.replace("WANTED", "01"), ["2", "1"])
    assert catches(padded) == [20]
    assert not padded.cases[0].warnings()
    cut = load(tmp_path, SCENARIO.replace("WANTED", "27.10"), ["27.1"])
    assert "there is no '27.10', so '27.1' is taken" in cut.cases[0].warnings()[0].text
    with pytest.raises(mse.InputError, match=r"no row has '27\.1'"):
        load(tmp_path, SCENARIO.replace("WANTED", "27.1"), ["27.10"])


@pytest.mark.parametrize(
    ("areas", "rates", "in_table", "names"),
    [
        ("[27.1, 27.10]", "{27.1: 0.2, 27.10: 0.3}", ["27.10", "27.1"], ["27.1", "27.10"]),
        ("[7, 007]", "{7: 0.2, 007: 0.3}", ["007", "7"], ["7", "007"]),
        ("[01, 02]", "{01: 0.2, 02: 0.3}", ["02", "01"], ["01", "02"]),
        ("[01, 02]", "{01: 0.2, 02: 0.3}", ["2", "1"], ["01", "02"]),
        ("[01, 02]", "{1: 0.2, 2: 0.3}", ["2", "1"], ["1", "2"]),
        ("[1, 2]", "{01: 0.2, 02: 0.3}", ["2", "1"], ["1", "2"]),
        ("[4.50, 5]", "{4.5: 0.2, 5: 0.3}", ["5", "4.5"], ["4.5", "5"]),
    ],
)
def test_areas_keep_their_spelling_unless_the_scenario_has_two(
    tmp_path, areas, rates, in_table, names
):
    write(tmp_path, name="base.yaml")
    scenario = load(tmp_path, AREAS.replace("AREAS", areas).replace("RATES", rates), in_table)
    model = scenario.cases[0].fishery.operating_model
    assert model.areas == list(model.natural_mortality.by_area) == names
    assert catches(scenario) == [20, 10]


@pytest.mark.parametrize("name", ["007", "7"])
def test_a_fleet_keeps_its_name_and_is_found_by_it(tmp_path, name):
    text = SCENARIO.replace("fishery:", "007:").replace("WANTED", "a")
    setting = f"operating_model.fleets.{name}.catch.multiplier=2"
    scenario = load(tmp_path, text, ["a"], overrides=[setting])
    assert list(scenario.cases[0].fishery.operating_model.fleets) == ["007"]
    assert catches(scenario) == [20]


def test_a_padded_member_finds_its_draws(tmp_path):
    (tmp_path / "d.csv").write_text("q[1],q[02]\n3,4\n")
    text = SCENARIO.replace("WANTED", "a") + "parameters: {q: {01: 1, 02: 1}}\ndraws: d.csv"
    assert load(tmp_path, text, ["a"]).cases[0].draws.columns == {"q[01]": [3], "q[02]": [4]}


def test_a_workbook_gives_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "2020.1"
    sheet = book.create_sheet("2020.10")
    sheet.append(["area"])
    shown = [(27.1, "General"), (27.1, "0.00"), (7, "000"), (1.234, "0.00"), (5, "0.00")]
    for line, (value, format) in enumerate(shown, start=2):
        sheet.cell(line, 1, value).number_format = format
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", TableFormat.from_option("{sheet: 2020.10}"))
    assert table.labels("area") == ["27.1", "27.10", "007", "1.234", "5"]
    assert table.numbers("area").tolist() == [value for value, _ in shown]
