"""Every command warns of doubtful data, advice and fits, and of nothing that is sound."""

import json
import warnings

import pytest
from typer.testing import CliRunner

import mse
from mse.analysis.checking.slips import slips, stray_years
from mse.cli import app
from tests.support import stocks

DATA = "year,catch,cpue\n2019,100,1.5\n2020,120,1.4\n2021,130,1.2\n2022,110,1.1\n2023,90,1.3\n"
RULE = """import numpy as np
from harvest_rules import Advice
def mine(obs):
    return Advice(tac=100 * np.nanmean(obs.index("cpue")[:, -3:], axis=1))
def by_catch(obs):
    return Advice(tac=np.nanmean(obs.catch[:, -3:], axis=1))
"""
FISHERY = {
    "format": 1,
    "operating_model": {
        "units": {"catch": "t"},
        "production": {"type": "schaefer", "r": 0.35, "K": 6000},
        "fleets": {"fishery": {"catch": {"file": "data.csv", "column": "catch"}}},
    },
    "observations": {"cpue": {"type": "index", "data": {"file": "index.csv", "column": "cpue"}}},
    "rules": {"mine": {"type": "python", "function": "rule.py:mine"}},
    "run": {"years": 3, "replicates": 8},
}
ESTIMATED = {
    "parameters.r": {"type": "log_uniform", "lower": 0.01, "upper": 2},
    "parameters.K": {"type": "log_uniform", "lower": 1, "upper": 200, "unit": "largest_catch"},
    "om.production": {"type": "schaefer", "r": "r", "K": "K"},
}


def fishery(folder, changes=None, data=DATA, index=None):
    for name, text in (("data.csv", data), ("index.csv", index or data), ("rule.py", RULE)):
        (folder / name).write_text(text)
    return stocks.write(folder, changes, FISHERY)


def said_by(command, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always", category=mse.ResultWarning) as seen:
        command(*arguments, **options)
    return [str(each.message) for each in seen if each.category is mse.ResultWarning]


@pytest.mark.parametrize(
    ("kind", "amounts", "doubted"),
    [
        ("index", [52, 61, 999, 48], [2]),
        ("index", [21000, 18000, 9999, 19500], [2]),
        ("index", [9999, 5100, 9999, 4800], [0, 2]),
        ("index", [950.2, 1040.7, 999, 1010.1, 985.5], [2]),
        ("index", [1.2, 1.4, 99, 1.1], [2]),
        ("index", [1.2, 1.4, 13, 1.1, 1.3], [2]),
        ("index", [1.2, 1.4, 1.3, 0], [3]),
        ("index", [950, 1040, 999, 1010, 985], []),
        ("index", [3, 41, 7, 300, 22, 2, 15], []),
        ("catch", [2600, 1, 1100, 2900], []),
        ("catch", [1, 2, 900, 2500, 3100], []),
        ("catch", [2600, 0.3, 0, 2700], []),
        ("catch", [800, 999, 1200, 700], []),
        ("catch", [2600, 2.8, 2700, 2900], [1]),
        ("catch", [260, 280, 270, 290000, 250000], [3]),
        ("catch", [260, 9999, 270], [1]),
    ],
)
def test_slips_in_a_series(kind, amounts, doubted):
    assert sorted(slips(dict(enumerate(map(float, amounts))), kind)) == doubted


@pytest.mark.parametrize(
    ("rows", "stray"),
    [
        ([2019, 2002, 2021, 2202, 2023], [2002, 2202]),
        ([2020, 2021, 2022, 2032], [2032]),
        ([2020, 2021, 2022, 2003], [2003]),
        ([1919, 2020, 2021], [1919]),
        ([1992, 2005, 2006, 2007, 2023], []),
        ([2023, 2022, 2021, 1995], []),
        ([2010, 2015, 2020, 2025], []),
    ],
)
def test_stray_years(rows, stray):
    assert sorted(dict(stray_years(rows, range(1990, 2024)))) == stray


def test_every_command_gives_the_warnings_of_a_check(tmp_path):
    changes = {"rules.mine": {"type": "constant_catch", "tac": 100}}
    path = fishery(tmp_path, changes, index=DATA.replace("1.2", "12"))
    (warning,) = mse.check(path)
    assert "index.csv, line 4: cpue: is 12 in 2021" in warning
    assert said_by(mse.run, path, tmp_path / "out", jobs=1) == [warning]
    assert json.loads(mse.open_results(tmp_path / "out").attrs["warnings"]) == [warning]
    assert "is 12 in 2021" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert said_by(mse.advise, path) == said_by(mse.refpoints, path, jobs=1) == [warning]
    assert warning in said_by(mse.tune, path, vary={"tac": (50, 99)}, target={"mean_catch": 70})
    path = fishery(tmp_path, changes | ESTIMATED, index=DATA.replace("1.2", "12"))
    assert warning in json.loads(mse.fit(path, method="mode", jobs=1).attrs["warnings"])


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("year,catch,cpue\n2024,95,1.2", []),
        ("year,cpue\n2024,1.2", []),
        (
            "year,catch,cpue\n2024,95,9999",
            ["line 2: cpue: is 9,999", "333,380 t, 2,564 times"],
        ),
        ("year,catch,cpue\n2024,95,0", ["line 2: cpue: is 0 in 2024"]),
        ("year,catch,cpue\n2024,95,", ["line 2: cpue: has no value for 2024"]),
        ("year,catch\n2024,95", ["cpue has no value for 2024"]),
        ("year,catch,cpue\n2024,95000,1.2", ["line 2: catch: is 95,000 in 2024"]),
        ("year,cpue,tac\n2024,1.2,99000", ["line 2: tac: is 99,000 in 2024"]),
        ("year,cpue\n2024,1.2\n2205,1.1", ["line 3: year: the year 2205"]),
        ("year,cpue\n2025,1.2", ["line 2: cpue: the data go on to 2025"]),
        ("year,catch,cpue\n2024,95,1.2\n2025,,", ["line 3: year: the row is blank"]),
    ],
)
def test_added_data_are_judged_with_the_scenarios_own(tmp_path, rows, said):
    (tmp_path / "new.csv").write_text(f"{rows}\n")
    found = mse.advise(fishery(tmp_path), data=tmp_path / "new.csv").warnings
    assert len(found) == len(said), found
    assert all(text in warning for text, warning in zip(said, found, strict=True)), found


def test_a_missing_catch_matters_only_to_a_rule_that_uses_it(tmp_path):
    path = fishery(tmp_path, {"rules.mine.function": "rule.py:by_catch"}, index=f"{DATA}2024,,1\n")
    (warning,) = mse.advise(path).warnings
    assert "catch has no value for 2024" in warning


def test_doubtful_advice_is_marked_where_it_is_printed(tmp_path):
    path = fishery(tmp_path, index=DATA.replace("2022", "2202"))
    printed = CliRunner().invoke(app, ["advise", str(path)])
    assert "IN DOUBT" in printed.stdout
    assert "index.csv, line 5: cpue: the year 2202" in printed.stderr
    (warning,) = mse.advise(fishery(tmp_path), last_tac=95000).warnings
    assert "--last-tac, is 95,000 t" in warning


def test_a_priors_tail_stops_neither_a_check_nor_a_fit(tmp_path):
    changes = {
        "parameters.effort": {"type": "lognormal", "median": 200, "sd": 1.5},
        "parameters.M": {"type": "normal", "mean": 0.25, "sd": 0.15},
        "om.fleets.trawl.initial_effort": "effort",
        "om.fleets.trawl.catch": 100,
        "observations.survey.data": {2002: 1.0, 2006: 1.1, 2010: 1.2},
        "run.replicates": 200,
        "run.fit.starts": 1,
    }
    path = stocks.write(tmp_path, changes)
    (warning,) = mse.check(path)
    assert "there are no draws" in warning
    assert said_by(mse.fit, path, method="mode", jobs=1) == []
    with pytest.raises(mse.InputError, match="cannot sustain"):
        mse.check(path, overrides={"parameters.effort.median": 1e8, "parameters.M": 0.2})
    with pytest.raises(mse.InputError, match=r"cannot sustain|bound its distribution"):
        mse.run(path, jobs=1)


CATCHES = [1000, 1500, 2000, 2500, 3000, 3000, 3000, 3000, 2500, 2000, 2000, 6000]


@pytest.mark.parametrize(
    ("index", "method", "said"),
    [
        ([100, 95, 85, 72, 60, 45, 36, 25, 20, 17, 15, 13], "mode", "CAP: at the mode, the catch"),
        ([100, 110, 90, 100, 105, 95, 100, 110, 90, 100, 100, 98], "mode", "NOT DETERMINED"),
        ([100, 110, 90, 100, 105, 95, 100, 110, 90, 100, 100, 98], "mcmc", "FAR FROM THE MODE"),
    ],
)
def test_a_fit_says_when_the_data_do_not_decide_it(tmp_path, index, method, said):
    rows = zip(range(2000, 2012), CATCHES, index, strict=True)
    data = "year,catch,cpue\n" + "".join(f"{year},{catch},{cpue}\n" for year, catch, cpue in rows)
    short = {"run.fit": {"chains": 64, "warm_up": 100, "max_steps": 100}}
    fit = mse.fit(fishery(tmp_path, ESTIMATED | short, data), method=method, jobs=1)
    assert said in fit.attrs["warnings"]
