"""From the command to its files, and from those into a scenario."""

import re
import sys

import numpy as np
import pandas as pd
import pytest

import mse
from mse.cli import main
from scripts.simulate_logbook import simulate
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "standardising.md").read_text(encoding="utf-8")
SCENARIO = re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1]
LOGBOOK = simulate(900, vessels=12).logbook
FORMULA = "log(catch) ~ year + area + log(effort) + gps + (1|vessel)"


def command(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["mse", "standardise", *map(str, words)])
    with pytest.raises(SystemExit) as stopped:
        main()
    return stopped.value.code


def test_the_command_writes_its_files(tmp_path, monkeypatch):
    path, out = tmp_path / "logbook.csv", tmp_path / "out"
    LOGBOOK.replace({"north": "=<b>$north$"}).to_csv(path, index=False)
    words = (path, "--formula", FORMULA, "--index", "year,area", "--gear", "gps", "--out", out)
    assert command(monkeypatch, *words) == 0
    index = pd.read_csv(out / "index.csv")
    assert list(index) == ["year", "area", "index", "cv", "lower", "upper", "nominal"]
    assert index["area"][0] == "'=<b>$north$"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4
    assert "=&lt;b&gt;$north$" in page
    assert command(monkeypatch, *words) == 2

    again = ("--formula", "log(catch) ~ year", "--out", out, "--overwrite", "--no-report")
    assert command(monkeypatch, path, *again) == 0
    assert {file.stem for file in out.glob("[!.]*")} == {"index", "strata", "effects", "dropped"}
    before = (out / "index.csv").read_bytes()
    assert command(monkeypatch, out / "index.csv", *again) == 2
    assert (out / "index.csv").read_bytes() == before


def test_an_ambiguous_date_names_the_option_that_settles_it(tmp_path, monkeypatch, capsys):
    early = LOGBOOK[LOGBOOK["date"].dt.day <= 12]
    early.to_csv(path := tmp_path / "logbook.csv", index=False, date_format="%d/%m/%Y")
    formula = "log(catch) ~ year + month"
    words = (path, "--formula", formula, "--out", tmp_path / "out", "--no-report")
    assert command(monkeypatch, *words) == 2
    assert '--table-format "{date_order: dmy}"' in capsys.readouterr().err
    assert command(monkeypatch, *words, "--table-format", "{date_order: dmy}") == 0
    expected = mse.standardise(early, formula, report=False).index
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "index.csv"), expected)


ECHO = """
import numpy as np
from harvest_rules import Advice

def echo(obs):
    return Advice(tac=np.nan_to_num(obs.index("cpue")[:, obs.year - 2020]))
"""
"""A rule whose TACs spell out the real past of the index, as it sees it."""


@pytest.mark.parametrize("missed", [None, 2010])
def test_a_scenario_reads_the_files_as_they_are(tmp_path, missed):
    records = LOGBOOK[LOGBOOK["date"].dt.year != missed]
    made = mse.standardise(records, FORMULA, tmp_path / "standardised", gear="gps", report=False)
    (path := tmp_path / "stock.yaml").write_text(SCENARIO, encoding="utf-8")
    (rule := tmp_path / "rule.py").write_text(ECHO, encoding="utf-8")
    changes = ["observations.cpue.error.added_sd=null", "run.years=15", "rules.same effort=null"]
    changes.append(f"rules.echo={{type: python, function: '{rule.as_posix()}:echo'}}")
    results = mse.run(mse.load_scenario(path, overrides=changes, replicates=1000), jobs=1).squeeze()

    index, power = made.index["index"].to_numpy(), made.fishing_power["fishing_power"].to_numpy()
    assert np.isnan(index).sum() == (missed is not None)
    np.testing.assert_allclose(results["past_fishing_mortality"][0], 0.2 * power, rtol=1e-5)
    np.testing.assert_allclose(results["tac"][0], np.nan_to_num(index), rtol=1e-5)
    spread = np.log(results["observed"][:, 0]).std()
    assert spread == pytest.approx(made.index["cv"].iloc[-1], rel=0.07)  # 3 standard errors


def test_a_history_may_start_before_the_logbook(tmp_path):
    mse.standardise(LOGBOOK, FORMULA, tmp_path / "standardised", report=False)
    column = r"\{file: \S+ column: (cv|fishing_power)\}"
    longer = re.sub(column, r"{by_year: {1990: 1, 2005: \g<0>}}", SCENARIO)
    (path := tmp_path / "stock.yaml").write_text(longer.replace("first: 2005", "first: 1990"))
    assert list(mse.check(path)) == []


def test_a_scenario_reads_an_index_by_area(tmp_path):
    records = LOGBOOK[(LOGBOOK["date"].dt.year != 2010) | (LOGBOOK["area"] != "north")]
    mse.standardise(records, FORMULA, tmp_path / "standardised", index="year,area", report=False)
    (path := tmp_path / "stock.yaml").write_text(SCENARIO, encoding="utf-8")
    changes = ["operating_model.areas=[north, centre, south]", "observations.cpue.by_area=true"]
    assert list(mse.check(mse.load_scenario(path, overrides=changes))) == []
