"""`mse check`: its warnings of what is probably wrong, its page, and that it runs no user code."""

import base64
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import mse
from mse.analysis.checking import case_doubts, curves, history_plots
from mse.analysis.checking.trial import Trial
from mse.cli import app
from mse.scenario.examples import FOLDER
from operating_models.dynamics import equilibrium
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.population.biology import Biology
from tests.support import stocks

TRAWL = "om.fleets.trawl"
YEARS = range(2001, 2011)
BY_LENGTH = {
    "om.ages": None,
    "om.size_at_age": None,
    "om.size_sd": None,
    "om.sizes": {"first": 10, "last": 64, "width": 3},
    "om.growth": {"type": "von_bertalanffy", "linf": 60, "k": 0.3, "sd": 2},
    "om.recruitment.size_shares": {"type": "normal", "mean": 15, "sd": 2},
    "om.spawning.maturity": {"type": "logistic", "over": "size", "x50": 36, "to95": 6},
    f"{TRAWL}.selectivity": {"type": "logistic", "over": "size", "x50": 36, "to95": 8},
}
PRODUCTION = {
    "parameters": None,
    "operating_model": {
        "units": {"catch": "t"},
        "years": {"first": 2001, "last": 2010},
        "production": {"type": "schaefer", "r": 0.4, "K": 4000},
        "fleets": {"trawl": {"catch": 250}},
    },
}
BY_EFFORT = {f"{TRAWL}.catch": None, f"{TRAWL}.effort": 200}


def rule(type, **settings):
    return {"rules.steady": {"type": type, **settings}}


def risk(variable, below):
    return {"measures": {"m": {"type": "risk", "kind": 1, "variable": variable, "below": below}}}


def line_of(path, text):
    before, _ = path.read_text(encoding="utf-8").split(text, 1)
    return before.count("\n") + 1


SLIPS = [
    # The changes; what stands on the line that is named; and what is said.
    ({f"{TRAWL}.catch": 250000}, "catch: 250000", "250,000 t, is more than the whole.*kg for t"),
    ({f"{TRAWL}.catch": 900}, "catch: 900", r"the catch of 20\d\d, 900 t.*size \(R0\)"),
    (PRODUCTION | {f"{TRAWL}.catch": 250000}, "catch: 250000", "whole biomass, 4,000 t.*is K"),
    ({f"{TRAWL}.catch": 0.25, "rules.steady.tac": 0.2}, "catch: 0.25", "0.25 t, is under 0.1%"),
    ({"parameters.R0": 1e9}, "catch: 250", r"under 0.1% of the exploitable.*\(R0\)"),
    (BY_EFFORT | {f"{TRAWL}.catchability": None}, "effort: 200", "collapses.*catchability"),
    (BY_EFFORT | {f"{TRAWL}.catchability": 1e-6, "rules": None}, "effort: 200", "catchability"),
    (
        {f"{TRAWL}.catch": {"by_year": {y: 0.25 if y == 2004 else 250 for y in YEARS}}},
        "2004: 0.25",
        "is 0.25 in 2004, but 250 in 2003; give every year in one unit",
    ),
    ({"observations.survey.data": {2008: 1.1, 2009: 999, 2010: 1}}, "2009: 999", "in one unit"),
    (
        {"observations.landed": {"type": "catch", "data": {2009: 250000, 2010: 250000}}},
        "data:",
        "about 1,000 times what the model expects; check its unit",
    ),
    ({"om.weight.a": 0.01, "parameters.R0": 1e3}, "  weight:\n", "cm weighs 1,988 kg; check units"),
    ({"om.units.weight": "g", "parameters.R0": 1e9}, "  weight:\n", "cm weighs 1.99 g; check"),
    ({f"{TRAWL}.weight": 900}, "weight: 900", "stock's weight reaches 1.99 kg; give both in kg"),
    (BY_EFFORT | {f"{TRAWL}.min_size": 400}, "min_size", "400 is above the largest size, 66.4 cm"),
    ({f"{TRAWL}.min_size": 4}, "min_size", "under a tenth of the largest size.*cm for mm"),
    ({f"{TRAWL}.max_size": 550}, "max_size", "550 is above the largest size"),
    (rule("size_limit", min_size=400), "min_size", "above the largest size.*mm for cm"),
    (rule("size_limit", grid={"min_size": [40, 450]}), "min_size", "grid.min_size: 450 is above"),
    ({"om.spawning.maturity.x50": 36}, "x50: 36", "above the last age, 12 years.*over: size"),
    (BY_LENGTH | {"om.spawning.maturity.x50": 360}, "x50: 360", "largest size, 67 cm.*mm for cm"),
    (BY_LENGTH | {f"{TRAWL}.selectivity.x50": 3.6}, "x50: 3.6", "cm for mm"),
    (BY_LENGTH | {"om.spawning.maturity": {"by_size": {3: 0, 4: 1}}}, "by_size", "cm for mm"),
    (BY_LENGTH | {"om.growth.linf": 600}, "linf", "600 is far from the largest size, 67 cm"),
    (BY_LENGTH | {"om.sizes.last": 37}, "sizes:", r"the last class holds \d+% of the unfished"),
    (
        BY_EFFORT | {"parameters.M": 1.2, "om.spawning.maturity.x50": 12, "rules": None},
        "maturity",
        "under 0.5% of the unfished stock is mature",
    ),
    (
        BY_EFFORT | {f"{TRAWL}.min_size": 50, f"{TRAWL}.max_size": 45},
        "trawl:",
        "can land under 0.5% of the unfished stock",
    ),
    (BY_EFFORT | {"parameters.M": 25, "rules": None}, "M: 25", "about 0.25 .*the parameter M"),
    ({"parameters.M": 0.02, "om.ages.plus_group": False}, "M: 0.02", "80% of unfished recruits"),
    ({"observations.survey.error.sd": 5}, "sd: 5", "5 means 500%; .* write 0.05"),
    (PRODUCTION | {"om.production.r": 40, "om.years.last": 2001}, "r: 40", "write 0.4"),
    (
        {f"{TRAWL}.fishing_power": {"type": "trend", "rate": 2, "after": 2010}},
        "rate: 2",
        "write 0.02",
    ),
    ({"rules.steady.limit_change": {"max_increase": 15}}, "max_increase", "write 0.15"),
    (
        {"om.cycle": "monthly", "om.ages.unit": "month", "om.size_at_age.k": 1.8},
        "k: 1.8",
        "is per month.*write 0.15",
    ),
    (risk("B_over_B_MSY", 50), "below: 50", "write 0.5"),
    (risk("spawning", 0.2), "below: 0.2", "use variable: depletion"),
    (risk("catch", 200000), "below: 200000", "far from the largest past catch, 250"),
    ({"rules.steady.tac": 200000}, "tac: 200000", "more than the whole biomass.*give it in t"),
    ({"rules.steady.tac": 0.2}, "tac: 0.2", "0.2 t is tiny beside past catches of 250 t"),
    ({"rules.steady.tac": {"trawl": 200000}}, "tac:", "more than the whole biomass"),
    ({"implementation.initial_tac": 260000}, "initial_tac", "more than the whole biomass"),
    (rule("constant_effort", effort=0.2), "effort: 0.2", "far from the highest past effort"),
    (
        rule("constant_harvest_rate", series="survey", harvest_rate=20),
        "steady:",
        "its first TAC of .* is more than the whole biomass",
    ),
]


@pytest.mark.parametrize(("changes", "line", "said"), SLIPS, ids=[each[2] for each in SLIPS])
def test_a_slip_is_named_at_its_line_with_its_fix(tmp_path, changes, line, said):
    path = stocks.write(tmp_path, changes)
    place, warnings = f"{path}, line {line_of(path, line)}: ", mse.check(path)
    assert any(each.startswith(place) and re.search(said, each) for each in warnings), warnings


@pytest.mark.parametrize(
    "changes",
    [
        {},
        BY_LENGTH,
        BY_EFFORT,
        PRODUCTION,
        {"om.units.catch": "kg", f"{TRAWL}.catch": 250000, "rules.steady.tac": 200000},
        {"om.units.size": "mm", "om.size_at_age.linf": 600, "om.weight.a": 1e-8},
        {f"{TRAWL}.selectivity": {"by_age": {1: 1, 2: 0}}, f"{TRAWL}.catch": 5, "rules": None},
        {f"{TRAWL}.catch": 0},
        {"rules.steady.tac": 0},
    ],
)
def test_a_sound_scenario_has_no_warning(tmp_path, changes):
    assert mse.check(stocks.write(tmp_path, changes)) == []


@pytest.mark.parametrize("path", sorted(FOLDER.rglob("*.yaml")), ids=lambda path: path.parent.name)
def test_no_shipped_scenario_raises_a_doubt(path):
    scenario = mse.load_scenario(path, replicates=8 if "templates" not in path.parts else None)
    assert [doubt for case in scenario.cases for doubt in case_doubts(scenario, case)] == []


def test_a_catch_from_a_table_is_named_at_its_own_line(tmp_path):
    rows = "".join(f"{year},{250000 if year == 2006 else 250}\n" for year in YEARS)
    (tmp_path / "catch.csv").write_text(f"year,tonnes\n{rows}")
    changes = {f"{TRAWL}.catch": {"file": "catch.csv", "column": "tonnes"}}
    (warning,) = mse.check(stocks.write(tmp_path, changes))
    assert warning.startswith(f"{tmp_path / 'catch.csv'}, line 7: tonnes: is 250,000 in 2006")


def test_a_slip_in_one_operating_model_names_it_once(tmp_path):
    high = {"overrides": {"observations.survey.error.sd": 5}}
    factors = {"error": {"low": None, "high": high}, "other": {"a": None, "b": None}}
    path = stocks.write(tmp_path, {"factors": factors})
    (warning,) = mse.check(path)
    assert f"line {line_of(path, 'sd: 5')}: " in warning
    assert "in 'error=high, other=a', 5 means" in warning


def test_an_error_comes_with_its_likely_cause(tmp_path):
    with pytest.raises(mse.InputError) as raised:
        mse.check(stocks.write(tmp_path, BY_LENGTH | {f"{TRAWL}.min_size": 400}))
    error, cause = map(str, raised.value.problems)
    assert "its gear can take nothing" in error
    assert "min_size: a possible cause: 400 is above the largest size, 67 cm" in cause


def own_code(folder, function, **settings):
    """A scenario whose rule, its helper module and its measure would each leave a mark."""
    mark = f"open({str(folder / 'mark')!r}, 'w').close()\n"
    (folder / "helper.py").write_text(mark)
    (folder / "mine.py").write_text(f"import helper\n{mark}{function}\n")
    mine = {"type": "python", "function": "mine.py:f", **settings}
    changes = {
        "rules.mine": mine | {"reference_points": ["MSY"]},
        "rules.both": {"type": "combined", "parts": [mine, "constant_effort"]},
        "measures": {"mine": mine, "b": {"type": "mean", "variable": "B_over_B_MSY"}},
    }
    return stocks.write(folder, changes)


def test_no_code_of_the_user_is_run(tmp_path):
    path = own_code(tmp_path, "def f(obs, *, gain=1): ...", gain=2)
    assert mse.check(path, tmp_path / "out") == []
    with pytest.raises(mse.InputError, match="responds to data"):
        mse.check(mse.load_scenario(path, overrides=["run.reference_points.rule=both"]))
    assert not (tmp_path / "mark").exists()
    with pytest.raises(mse.InputError, match="must return an Advice"):
        mse.run(path, jobs=1)
    assert (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        ("def f(obs, gain): ...", None),
        ("def f(obs, **settings): ...", None),
        ("import functools\n@functools.cache\ndef f(obs): ...", None),
        ("def f(obs): ...\nf = print", None),
        ("def f(obs, *, gains=1): ...", r"gain: f\(\) has no setting 'gain'; did you mean 'gains'"),
        ("def f(obs, gain, /): ...", "has no setting 'gain'"),
        ("def f(obs, years, *, gain): ...", r"f\(\) needs the setting 'years'"),
        ("def f(*, gain): ...", "needs a first argument"),
    ],
)
def test_settings_are_checked_against_the_text_of_a_function(tmp_path, function, fault):
    path = own_code(tmp_path, function, gain=2)
    if fault is None:
        assert mse.check(path) == []
    else:
        with pytest.raises(mse.InputError, match=fault) as raised:
            mse.check(path)
        assert len(raised.value.problems) == 3
    assert not (tmp_path / "mark").exists()


def test_each_function_of_a_grid_is_checked_against_its_own_settings(tmp_path):
    (tmp_path / "mine.py").write_text("def f(obs, *, gain): ...\ndef g(obs, *, years): ...\n")

    def with_second(**settings):
        forms = {
            "f": {"function": "mine.py:f", "gain": 1},
            "g": {"function": "mine.py:g", **settings},
        }
        return stocks.write(tmp_path, {"rules.mine": {"type": "python", "grid": {"form": forms}}})

    assert mse.check(with_second(years=3)) == []
    with pytest.raises(mse.InputError, match=r"g\(\) has no setting 'gain'"):
        mse.check(with_second(gain=1))


def panels_of(scenario):
    trial = Trial(scenario, scenario.cases[0])
    finders = curves.biology_panels, curves.gear_panels, history_plots.history_panels
    found = (*finders, history_plots.share_panels, history_plots.data_panels)
    return {panel.title: panel for find in found for panel in find(trial)}


def median(panel, line=""):
    return np.median(panel.lines[line], axis=1)


def test_the_plots_are_of_the_curves_that_were_written(tmp_path):
    changes = {
        "om.natural_mortality": {"by_year": {2001: 0.25, 2015: 0.4}},
        "observations.survey.data": {2002: 2.0, 2009: 0.5},
    }
    panels, ages = panels_of(mse.load_scenario(stocks.write(tmp_path, changes))), np.arange(1, 13)
    size, s = 60 * (1 - np.exp(-0.3 * ages)), np.linspace(0, 1, 41)
    expected = {
        "Mean size (cm)": size,
        "Weight (kg)": 1e-5 * size**3,
        "Share mature": 1 / (1 + 19.0 ** (3 - ages)),
        "Selectivity: trawl": 1 / (1 + 19.0 ** ((3 - ages) / 2)),
        "Recruits / unfished recruits": 2.8 * s / (0.3 + 2.5 * s),
        "Landed catch (t)": np.full(10, 250),
    }
    for title, curve in expected.items():
        np.testing.assert_allclose(median(panels[title]), curve, err_msg=title)
    mortality = panels["Natural mortality (per year)"].lines
    assert {name: line.max() for name, line in mortality.items()} == {
        "from 2001": 0.25,
        "from 2015": 0.4,
    }
    assert panels["survey"].points[[1, 8]].tolist() == [2.0, 0.5]
    assert median(panels["survey"])[[1, 8]].prod() == pytest.approx(1)  # by its catchability


def test_growth_and_production_are_plotted_as_their_equations_give_them(tmp_path):
    panels = panels_of(mse.load_scenario(stocks.write(tmp_path, BY_LENGTH)))
    growth = panels["Mean growth in a year (cm)"]
    np.testing.assert_allclose(median(growth)[:8], (60 - growth.x[:8]) * -np.expm1(-0.3), rtol=0.01)
    panels = panels_of(mse.load_scenario(stocks.write(tmp_path, PRODUCTION)))
    assert median(panels["Surplus production in a year (t)"]).max() == pytest.approx(0.4 * 4000 / 4)


@pytest.mark.parametrize("example", ["abalone", "giant-crab", "scallop"])
def test_every_kind_of_model_has_its_panels(example):
    panels = panels_of(mse.load_scenario(example, replicates=3))
    assert len(panels) > 12
    for title, panel in panels.items():
        for line in panel.lines.values():
            assert line.shape in {(len(panel.x), 1), (len(panel.x), 3)}, title
            assert np.isfinite(line).any(), title


def test_the_command_writes_one_page_in_which_names_stay_text(tmp_path):
    name, out = "<b>$x$", tmp_path / "out"
    changes = {
        f"observations.{name}": {
            "type": "index",
            "data": {2009: 1.0, 2010: 0.9},
            "error": {"sd": 0.2, "centre": "median"},
        },
        "factors": {"M": {"low": None, "high": {"overrides": {"parameters.M": 0.3}}}},
        "rules.steady.tac": 200000,
        "title": name,
    }
    command = ["check", str(stocks.write(tmp_path, changes)), "--om", "M=high"]
    said = CliRunner().invoke(app, [*command, "--out", str(out)])
    assert said.exit_code == 0
    assert "with 1 warning" in said.output
    assert [path.name for path in out.glob("[!.]*")] == ["check.html"]
    page = (out / "check.html").read_text(encoding="utf-8")
    assert name not in page
    assert "<b>M=high</b>" in page
    assert "more than the whole biomass" in page
    images = [base64.b64decode(each).decode() for each in re.findall(r"base64,([^\"]+)", page)]
    assert len(images) == 4
    assert "&lt;b&gt;$x$" in images[-1]
    for arguments, fault in (([], "add --out"), (["--out", str(out)], "--overwrite")):
        assert fault in str(CliRunner().invoke(app, [*command, *arguments]).exception)


def test_the_check_and_its_page_share_one_biology_equilibrium_and_history(tmp_path, monkeypatch):
    calls = []

    def counted(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or original(*given))

    counted(Biology, "__init__"), counted(equilibrium, "settle")
    counted(StockDynamics, "run_history")
    index = {"type": "index", "of": "biomass", "data": {year: 1 + year % 2 for year in YEARS}}
    mse.check(stocks.write(tmp_path, {"observations": {"cpue": index}}), tmp_path / "page")
    assert calls == ["__init__", "settle", "run_history"]
