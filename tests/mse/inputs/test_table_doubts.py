"""Codes, totals, unused counts and skipped rows are told of, and sound tables raise no alarm."""

import re
import warnings

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import mse
from mse.conditioning.fish_samples import read_sample
from mse.inputs.tables import TableFormat, read_table
from mse.inputs.tables.codes import likely_codes
from tests.support.stocks import write
from tests.support.table_routes import FISH, LOGBOOK, ROUTES, SMALL, YEARS, csv, wave


@pytest.fixture
def save(tmp_path):
    def save(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def case_of(path, changes=None, **more):
    catch = {"file": path.name, "column": "catch", **more}
    changes = {"om.fleets.trawl.catch": catch} if changes is None else changes
    return mse.load_scenario(write(path.parent, SMALL | changes)).cases[0]


def told(case):
    return "\n".join(map(str, case.warnings()))


def standardised(path, terms="area + log(effort)"):
    result = mse.standardise(path, f"log(catch) ~ year + {terms}", report=False)
    return "\n".join(result.warnings)


def with_column(text, name, cells):
    header, *rows = text.splitlines()
    return csv(f"{header},{name}", zip(rows, cells, strict=False))


@pytest.mark.parametrize(
    ("numbers", "codes"),
    [
        ([100, 999, 300, 200], [999]),
        ([0.9, 1.2, 99, 9999, -9, 1.1], [-9, 99, 9999]),
        ([20, 35, -1, 50], [-1]),
        ([0, 2, 3, -1, -1, 5], [-1]),
        ([-1.5, 2.5, -99.9, 0.3], [-99.9]),
        ([30000, 41000, 9999, 52000], [9999]),
        ([12.5, 9.96921e36, 14.0], [9.96921e36]),
        ([*range(500, 1500, 37), 999, 999, 999, 999], [999]),
        ([800, 999, 1200], []),
        ([700, 850, 999], []),
        ([99, 4000, 5000], []),
        ([-1, 0, 0, 1, 2, 3], []),
        ([-1, 1, -1, 1], []),
        ([-97.2, -99, -94.5], []),
        ([-0.4, -1, 0.7], []),
        ([999, 999], []),
        (range(1, 1000), []),
    ],
)
def test_a_code_is_a_customary_number_that_does_not_fit_in(numbers, codes):
    assert likely_codes(np.array(numbers, float)) == codes


@pytest.mark.parametrize(
    ("route", "row"),
    [("fish", 4), ("fish index", 2), ("logbook", 5), ("new data", 2), ("area weights", 1)],
)
def test_commands_warn_of_a_code(save, route, row):
    lines = ROUTES[route].text.splitlines()
    lines[row] = lines[row].rpartition(",")[0] + ",99999"
    with pytest.warns(mse.ResultWarning) as caught:
        ROUTES[route].numbers(save("\n".join(lines)))
    assert any(re.search(f"line {row + 1}: .*99999 looks like", str(w.message)) for w in caught)


def test_an_import_warns_of_a_code(save, monkeypatch):
    monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)
    lines = ROUTES["assessment"].text.splitlines()
    lines[4] = re.sub(r"[^,]*(,[^,]*)$", r"999\1", lines[4])
    with pytest.raises(mse.InputError, match=r"t\.csv, line 5: weight: 999 looks like"):
        ROUTES["assessment"].numbers(save("\n".join(lines)))  # no curve fits so heavy a fish
    with pytest.warns(mse.ResultWarning, match=r"t\.csv, line 5: weight: 999 looks like"):
        ROUTES["assessment"].numbers(save(with_column("\n".join(lines), "R0", [1e6] * len(lines))))


@pytest.mark.parametrize("route", ["fish", "fish index", "logbook", "new data", "area weights"])
def test_sound_tables_raise_no_doubt(save, route):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ROUTES[route].numbers(save(ROUTES[route].text))
    assert not [each for each in caught if "t.csv" in str(each.message)]


def test_a_scenario_warns_of_a_code_before_it_is_scaled_or_added(save):
    rows = [(y, g, 9999 if (y, g) == (2002, "a") else wave(y, 90)) for y in YEARS for g in "ab"]
    case = case_of(save(csv("year,gear,catch", rows)), add_rows=True, multiplier=0.1)
    assert told(case).startswith("t.csv, line 4: catch: 9999 looks like a code")


def test_draws_warn_of_a_code(save):
    path = save("M\n0.2\n0.26\n99\n0.31\n")
    assert "t.csv, line 4: M: 99 looks like" in told(case_of(path, {"draws": path.name}))


def test_codes_in_a_covariate(save):
    depths = [20 + 3 * n for n in range(30)]

    def book(code, every):
        cells = [depth if n % every == 1 else code for n, depth in enumerate(depths)]
        return save(with_column(LOGBOOK, "depth", cells))

    assert "line 2: depth: -999 looks like a code" in standardised(book(-999, 2), "depth")
    assert "'-999' looks like a code" in standardised(book(-999, 7), "factor(depth)")
    assert "'?' looks like a code" in standardised(book("?", 7), "depth")
    assert "depth is taken as a factor of 9 levels" in standardised(book("unknown", 4), "depth")
    with pytest.raises(mse.InputError, match="line 2: depth: '-' is not a number; write 0 if"):
        standardised(book("-", 4), "depth")


def with_totals(label, parts=("net", "line"), off=0):
    rows = []
    for year in YEARS:
        catches = [round(wave(year + 3 * n, 40 + 25 * n)) for n in range(len(parts))]
        rows += [(year, *each) for each in zip(parts, catches, strict=True)]
        rows += [(year, label, sum(catches) + off)] if label is not None else []
    return csv("year,gear,catch", rows)


@pytest.mark.parametrize("label", ["Total catch", "All gears", "Gesamt", "I alt", "Итого", "合計"])
@pytest.mark.parametrize("off", [0, 1])
def test_a_total_is_refused_in_any_language(save, label, off):
    text = with_totals(label, ("net", "line", "pot"), off)
    with pytest.raises(mse.InputError, match=f"line 5: gear: '{label}' marks a row"):
        case_of(save(text), add_rows=True)


@pytest.mark.parametrize("label", ["Fishery", "", "0"])
def test_a_total_is_found_by_arithmetic_alone(save, label):
    case = case_of(save(with_totals(label)), add_rows=True)
    assert "line 4: catch: is the sum of other rows in 10 of the rows" in told(case)


def test_a_total_that_holds_more_than_its_parts_is_found_by_its_words(save):
    case = case_of(save(with_totals("Total landings", off=20)), add_rows=True)
    assert "line 4: gear: 'Total landings' may mark a row" in told(case)


@pytest.mark.parametrize("order", [range(7), range(6, -1, -1), (0, 3, 1, 4, 2, 5, 6)])
def test_subtotals_are_found_wherever_they_stand(save, order):
    rows = []
    for year in YEARS:
        a, b, c, d = (wave(year * n, 20 + n) for n in range(1, 5))
        amounts = (a, b, round(a + b, 2), c, d, round(c + d, 2), wave(year, 7))
        rows += [(year, "NNNSSSW"[at], "abxabxa"[at], amounts[at]) for at in order]
    case = case_of(save(csv("year,coast,gear,catch", rows)), add_rows=True)
    assert "is the sum of other rows in 20 of the rows" in told(case)


@pytest.mark.parametrize("parts", [("Total Eclipse", "Anna", "Zoe"), ("a", "b", "All others")])
def test_names_are_not_taken_for_totals(save, parts):
    assert not told(case_of(save(with_totals(None, parts)), add_rows=True))


def test_small_numbers_that_add_up_by_chance_are_no_totals(save):
    random = np.random.default_rng(1)
    rows = [(year, gear, random.integers(1, 6)) for year in range(1950, 2011) for gear in "abc"]
    assert not told(case_of(save(csv("year,gear,catch", rows)), add_rows=True))


def test_totals_in_a_logbook(save):
    rows = [line.split(",") for line in LOGBOOK.splitlines()[1:]]

    def total(label, year=""):
        catch = sum(float(row[3]) for row in rows if row[0].startswith(year))
        return f"{year or 2003}-12-31,{label},12,{catch:.2f}\n"

    with pytest.raises(mse.InputError, match="line 32: area: 'Summe 2003' marks a row"):
        standardised(save(LOGBOOK + total("Summe 2003")))
    yearly = "".join(total("coast", year) for year in ("2001", "2002", "2003"))
    assert "line 32: catch: is the sum of other rows in 3" in standardised(save(LOGBOOK + yearly))
    assert "sum" not in standardised(
        save(LOGBOOK + total(""))
    )  # it is dropped, for want of an area
    assert not standardised(save(LOGBOOK.replace("south", "All Saints Bank")))


@pytest.mark.parametrize("label", ["coast", "{} Total"])
def test_subtotals_gathered_below_a_logbook(save, label):
    sums = {}
    for date, area, _, catch in (line.split(",") for line in LOGBOOK.splitlines()[1:]):
        sums[date[:4], area] = sums.get((date[:4], area), 0) + float(catch)
    rows = (f"{y}-12-31,{label.format(area)},6,{total:.0f}\n" for (y, area), total in sums.items())
    assert re.search(
        "line 32: area: .*(add up|sums up)", standardised(save(LOGBOOK + "".join(rows)))
    )


def test_an_average_is_not_added_in_silence(save):
    case = case_of(save(with_totals("Average", off=-50)), add_rows=True)
    assert "line 4: gear: seems to mark an average" in told(case)


def test_a_total_that_passes_for_an_age(save):
    counts = {year: [round(wave(year + age, 90)) for age in range(11)] for year in (2003, 2008)}
    rows = [(y, *row) for y, each in counts.items() for row in enumerate([*each, sum(each)], 1)]
    path = save(csv("year,age,count", rows))
    series = {"type": "composition", "over": "age", "fleet": "trawl", "sample_size": 50}
    series["data"] = {"file": path.name, "column": "count"}
    assert "line 13: count: is the sum" in told(case_of(path, {"observations.ages": series}))


def test_a_total_among_fish(save):
    count = sum(int(line.split(",")[3]) for line in FISH.splitlines() if line.startswith("2003"))
    sample = read_sample(save(FISH + f"2003,20,,{count}\n"), TableFormat())
    assert "line 47: count: is the sum of other rows" in sample.warnings[0]


@pytest.mark.parametrize("statistic", ["mean", "median", "sum"])
def test_a_summary_of_draws_under_any_label(save, statistic):
    draws = np.random.default_rng(2).uniform([0.1, 9e5], [0.3, 2e6], (40, 2))
    rows = [(n, *draw) for n, draw in enumerate(draws)]
    path = save(csv("run,M,R0", rows))
    assert "other draws" not in told(case_of(path, {"draws": path.name}))
    save(csv("run,M,R0", [*rows, ("Snitt", *getattr(np, statistic)(draws, axis=0).round(5))]))
    assert f"line 42: this row is the {statistic}" in told(case_of(path, {"draws": path.name}))


def test_a_word_among_the_numbers_of_the_draws(save):
    path = save("run,M\n1,0.2\n2,0.31\n3,0.24\n97.5%,0.3\n")
    assert "line 5: run: '97.5%' stands where" in told(case_of(path, {"draws": path.name}))


def test_correlated_draws_near_their_middle_are_no_summary(save):
    steps = [0.001, *np.random.default_rng(3).normal(size=20)]
    steps += [-step for step in steps[1:]]
    path = save(csv("M,R0,steepness", ((0.2 + n / 50, 1e6 + 1e5 * n, 0.7 + n / 30) for n in steps)))
    assert "other draws" not in told(case_of(path, {"draws": path.name}))


def test_the_middle_of_chosen_values_is_no_summary(save):
    path = save("M\n0.2\n0.1\n0.15\n0.25\n0.3\n")
    assert "other draws" not in told(case_of(path, {"draws": path.name}))


@pytest.mark.parametrize("name", ["weight", ".log_weight", "importanceWeight"])
def test_weights_of_draws_are_not_passed_over(save, name):
    path = save(f"M,{name}\n0.2,0.7\n0.33,0.1\n0.24,0.2\n")
    assert f"{name}: is not used, so all draws" in told(case_of(path, {"draws": path.name}))


@pytest.mark.parametrize("name", ["n_fish", "NoOfFish", "Antall", "CANoAtLngt", "fish count"])
def test_counts_of_fish_must_be_called_count(save, name):
    with pytest.raises(mse.InputError, match=f"{name}: if this is the number of fish"):
        read_sample(save(FISH.replace("count", name)), TableFormat())


@pytest.mark.parametrize("name", ["stk", "no", "catch_number"])
def test_counts_of_fish_under_any_name(save, name):
    sample = read_sample(save(FISH.replace("count", name)), TableFormat())
    assert f"{name}: is not used, so each row counts as one fish" in sample.warnings[0]


@pytest.mark.parametrize(
    "name", ["fish_id", "haul", "weight_g", "Sample No", "month", "ring_count"]
)
def test_other_columns_are_not_taken_for_counts(save, name):
    assert not read_sample(save(FISH.replace("count", name)), TableFormat()).warnings


def test_raising_factors_are_not_passed_over(save):
    fish = save(with_column(FISH, "raising_factor", range(1, 99)))
    assert "raising_factor: is not used" in read_sample(fish, TableFormat()).warnings[0]
    assert "n_records is not used" in standardised(
        save(with_column(LOGBOOK, "n_records", range(1, 99)))
    )


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("vessel,catch\nZoe,1\n#1 Anna,2\n#1 Anna,3\n", 2),
        ('"vessel";"catch"\n"Zoe";1\n"#1 Anna";2\n', 1),
        ("trip catch\n11 1\n#12 2\n", 1),
        ("date,catch\n2005-04-03,1\n########,2\n", 1),
        ("year,catch\n2005,1\n#BEZUG!,2\n", 1),
        ("year,catch\n2005,1\n#2006,2\n", 0),
        ("vessel,catch\nZoe,1\n#Zoe,2\n# Total,3\n##1 Anna,2\n# checked, twice\n#,t\n", 0),
    ],
)
def test_data_that_are_skipped_as_comments_are_counted(save, text, skipped):
    table = read_table(save(text))
    assert len(table) == 1
    found = [(each.line, each.text.split()[0]) for each in table.warnings]
    assert found == [(3, str(skipped))] * bool(skipped)


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_skipped_rows_of_a_sheet_and_of_a_logbook(save, tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["vessel", "catch"], ["Zoe", 1], ["#1 Anna", 2]])
    assert "first '#1 Anna' here" in read_table(path).warnings[0].text
    lines = zip(["vessel", *["Zoe", "Zoe", "Zoe", "#1"] * 8], LOGBOOK.splitlines(), strict=False)
    book = save("\n".join(map(",".join, lines)))
    assert "line 5: vessel: 7 of the rows look like data" in standardised(book)


def test_rows_under_a_merged_cell_are_not_lost_in_silence(save):
    rows = [(g if y == 2001 else None, y, wave(y)) for g in ("net", "line") for y in YEARS]
    path = save(csv("gear,year,cpue", rows))
    data = {"file": path.name, "column": "cpue", "where": {"gear": "net"}}
    assert "line 3: gear: is blank" in told(case_of(path, {"observations.survey.data": data}))


def test_blanks_after_the_history_are_ignored(save):
    text = csv("year,catch,M", [*((y, y - 1900, 0.2) for y in YEARS), (2011, None, None)])
    changes = {
        "om.fleets.trawl.catch": {"file": "t.csv", "column": "catch"},
        "om.natural_mortality": {"file": "t.csv", "column": "M"},
    }
    results = mse.run(write(save(text).parent, SMALL | changes), jobs=1)
    assert_allclose(results["past_catch"].values[0, 0], np.array(YEARS) - 1900)
    with pytest.raises(mse.InputError, match="no number for year 2011"):
        mse.run(write(save(text).parent, SMALL | changes | {"om.years.last": 2011}), jobs=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch\n2021,1\n2022,2\n23,3\n", "line 4: year: 23 is far from the other years"),
        ("year,catch\n2021,1\n9999,2\n2022,3\n", "line 3: year: 9999 is far from"),
        ("year,catch\n98,1\n99,2\n00,3\n", "line 4: year: the years have two digits"),
        ("year,catch\n,t\n2021,1\n", "line 2: catch: .*row of units, start it with #"),
        ("year,catch\n2021,1,,ask Bob\n2022,2\n", "line 2: 'ask Bob' stands beside the table"),
        ("Unit,[2019],S,[2020],S\nt,1,,2,E\n", "S: follows several of the years' columns"),
        ("year,X1,X2,X3.\n2021,1,2,3\n", "'X3.' is a plus group, but the model's last age is 12"),
        ("year,Ages,catch\n2021,1,2\n2021,2,3\n", "no age column; .* axes: {age: Ages}"),
    ],
)
def test_a_refusal_names_the_real_cause(save, text, message):
    with pytest.raises(mse.InputError, match=message):
        case_of(save(text))
