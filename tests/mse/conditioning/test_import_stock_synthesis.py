"""Importing Stock Synthesis: the engine must retrace models that were run without it."""

import gzip
import json
import re
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app, main
from mse.conditioning.importing.scenario_files import Draft
from mse.conditioning.importing.stock_synthesis.benchmark import why_no_msy
from mse.conditioning.importing.stock_synthesis.curve import relation_of
from mse.conditioning.importing.stock_synthesis.reader import Model
from mse.conditioning.importing.stock_synthesis.report_file import Report
from tests.support.synthetic_report import END, FIRST, LAST, R0, Simulated
from validation.real_data import STOCK_SYNTHESIS_REPORTS
from validation.stock_synthesis import at_forecast, compared

PAST, FORECAST = range(FIRST, LAST + 1), range(LAST + 1, END + 1)
simulated = cache(Simulated)
plain_text = cache(lambda sampled: simulated(sampled=sampled).text())


@pytest.fixture(autouse=True)
def _no_slow_plots(request, monkeypatch):
    if request.node.name != "test_the_command_writes_a_scenario_and_a_plot":
        monkeypatch.setattr("mse.commands.import_assessment.save_history_plot", lambda *_: None)


def written(folder, text):
    (folder / "Report.sso").write_text(text)
    return Report(folder / "Report.sso")


def imported(folder, text, **options):
    (folder / "Report.sso").write_text(text)
    return mse.import_assessment(folder, folder / "out", **options)


def plain(*changes, sampled=False):
    text = plain_text(sampled)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def with_derived(**quantities):
    rows = "".join(f"{label} {value}\n" for label, value in quantities.items())
    return ("\nSSB_Virgin", f"\n{rows}SSB_Virgin")


@pytest.mark.skipif(not STOCK_SYNTHESIS_REPORTS.exists(), reason="the reports are not shipped")
def test_a_real_model(tmp_path):
    gaps = compared(STOCK_SYNTHESIS_REPORTS / "hake2018", tmp_path).gaps
    assert list(gaps) == ["spawning", "catch", "B0", "MSY", "forecast"]
    assert list(gaps.values()) == pytest.approx([0] * 5, abs=3e-4)


@pytest.mark.parametrize(
    ("features", "rtol"),
    [
        ({"old": True, "ricker": True}, 1e-4),
        ({"sexes": 1, "eggs": 40.0, "female_share": 0.5, "pope": True}, 1e-4),
        ({"seasons": 2, "areas": 2, "discards": True}, 1e-3),
        ({"spawning_time": 0.4, "first_caught": 1}, 1e-4),
        ({"spawning_time": 0.3, "settling_age": 1, "seasons": 2}, 1e-4),
        ({"patterns": 2}, 2e-3),
        ({"sex_change": 0.2}, 2e-3),
    ],
    ids=lambda each: " ".join(each) if isinstance(each, dict) else "",
)
def test_the_history_and_the_forecast_are_retraced(tmp_path, features, rtol):
    model = simulated(**features, sampled="discards" in features)
    history = imported(tmp_path, model.text())
    results = at_forecast(tmp_path / "out", Report(tmp_path / "Report.sso")).squeeze()
    for name, truth in {"spawning": model.spawning, "catch": model.catch}.items():
        np.testing.assert_allclose(results[f"past_{name}"], [truth[y] for y in PAST], rtol)
        np.testing.assert_allclose(results[name], [truth[y] for y in FORECAST], rtol)
    assert results["B0"].item() == pytest.approx(model.b0, rel=rtol)
    assert results["spawning"].attrs["units"] == ("t" if model.eggs == 1 else "spawning output")
    assert len(json.loads(history.attrs["warnings"])) == bool(model.sex_change)
    if model.discards:
        discarded = [model.discarded[year] for year in FORECAST]
        np.testing.assert_allclose(results["discards"], discarded, 5e-3)
        assert mse.check(mse.load_scenario(tmp_path / "out", replicates=2)) == []


def test_a_size_limit_acts_on_the_assessment_s_own_lengths(tmp_path):
    model, limit = simulated(sampled=False), 40
    imported(tmp_path, model.text())
    rules = {"free": "constant_effort", "limit": {"type": "size_limit", "min_size": limit}}
    changes = [f"rules={json.dumps(rules)}", "run.years=1", "observations={}"]
    results = mse.run(mse.load_scenario(tmp_path / "out", overrides=changes, replicates=1), jobs=1)
    free, limited = results["catch"].values.ravel()

    class Limited(Simulated):
        def curves(self, fleet, year):
            selected, kept, dying = super().curves(fleet, year)
            sizes = np.arange(5.0, 80, 2)
            return selected, kept * (year <= LAST or sizes > limit), 0 * dying

        def f(self, fleet, year, season):
            return super().f(fleet, min(year, LAST), season)

    assert limited == pytest.approx(Limited().catch[LAST + 1], rel=5e-3)
    assert limited < 0.9 * free


def test_series_go_on_as_they_were_taken(tmp_path):
    scenario = Draft(Model(written(tmp_path, plain(sampled=True))).assessment()).scenario
    series, notes = scenario["observations"], scenario["operating_model"]["assumptions"]
    assert list(series) == ["acoustic", "acoustic_ages", "acoustic_lengths"]
    assert (series["acoustic"]["every"], series["acoustic"]["error"]["sd"]) == (2, 0.2)
    assert series["acoustic_ages"]["sample_size"] == 40
    assert series["acoustic_lengths"]["sizes"] == {"first": 10, "last": 50, "width": 5}
    assert notes["indices_left_out"].endswith("left out: trawl.")
    assert scenario["operating_model"]["fleets"]["../line"]["effort"]["file"] == "line_effort.csv"


@pytest.mark.parametrize(("time", "point"), [("0", "before_fishing"), ("9", "after_fishing")])
def test_a_series_is_taken_at_its_time_of_year(tmp_path, time, point):
    text = re.sub(r"(20\d\d)\.5 ", rf"\1.{time} ", plain(sampled=True))
    assessment = Model(written(tmp_path, text)).assessment()
    assert assessment.series["acoustic_ages"].keys["at"] == point
    cycle = Draft(assessment).scenario["operating_model"].get("cycle")
    assert ("after_fishing" in str(cycle)) == (point == "after_fishing")


@pytest.mark.parametrize(
    ("option", "second", "third", "relation", "shape"),
    [
        (4, 0.7, 0, "constant", {}),
        (5, 0.3, 0.1, "hockey_stick", {"bend": 0.3, "floor": 0.1}),
        (6, 0.7, 0, "flat_topped_beverton_holt", {"steepness": 0.7}),
        (7, 0.5, 2, "survivorship", {"compensation": 3, "power": 2}),
        (8, 0.6, 2, "shepherd", {"steepness": 2.6, "power": 2}),
        (9, 0.7, 2, "ricker_power", {"steepness": 0.7, "power": 2}),
        (10, 0.5, np.log(4 / 3), "beverton_holt", {"steepness": 0.75}),
    ],
)
def test_the_other_curves(tmp_path, option, second, third, relation, shape):
    parameters = ("SR_BH_steep 0.7", f"SR_second {second}\n9 SR_third {third}")
    report = written(tmp_path, plain(("Function: 3", f"Function: {option}"), parameters))
    assert relation_of(report, per_recruit=9) == (relation, pytest.approx(shape))


def test_a_curve_that_changes_goes_on_as_in_the_reference_points(tmp_path):
    block = ("SR_autocorr 0.2", "SR_autocorr 0.2\n9 SR_BH_steep_BLK1add_2008 0.1")
    points = with_derived(Recr_unfished=2 * R0, SSB_unfished=100, SSB_MSY=20, SPR_MSY=0.25)
    assessment = Model(written(tmp_path, plain(block, points))).assessment()
    curve, ends = assessment.curve, {"year": [LAST, LAST + 1]}
    np.testing.assert_allclose(curve.R0.sel(ends), [1000 * R0, 2000 * R0], 1e-5)
    np.testing.assert_allclose(curve.shape["steepness"].sel(ends), [0.7, 0.8])
    assert "curve changes over time" in assessment.warnings[0]


def test_the_fishing_of_recruits_that_the_projection_omits_is_warned_of(tmp_path):
    warnings = (
        Model(written(tmp_path, simulated(spawning_time=0.4, sampled=False).text()))
        .assessment()
        .warnings
    )
    assert "the projection leaves them alive" in warnings[0]


def test_a_regime_that_is_dropped_is_warned_of(tmp_path):
    text = re.sub(rf"\n{LAST} \S+ \S+ (\S+)\n", rf"\n{LAST} 100 60 \1\n", plain())
    assert "recruitment by 0.6" in Model(written(tmp_path, text)).assessment().warnings[0]


@pytest.mark.parametrize(
    ("others", "reason"),
    [
        ({"SSB_SPR": 30, "Dead_Catch_SPR": 9}, None),
        ({"SSB_SPR": 25}, "it is a proxy, the yield at a target SPR"),
        ({"Dead_Catch_Btgt": 11}, "it is below the yield at another of its reference points"),
    ],
)
def test_only_a_true_msy_is_compared(tmp_path, others, reason):
    points = with_derived(Ret_Catch_MSY=10, Dead_Catch_MSY=10, SSB_MSY=25, **others)
    assert why_no_msy(written(tmp_path, plain(points))) == reason


def test_the_reference_points_take_the_benchmark_s_biology_after_the_forecast(tmp_path):
    header = "Morph Yr Seas 0 1 2 3 4 5 6\n"
    heavy = "".join(f"{morph} {FIRST - 3} 1 9 9 9 9 9 9 9\n" for morph in (1, 2))
    points = with_derived(Ret_Catch_MSY=10, Dead_Catch_MSY=10, SSB_MSY=25)
    history = imported(tmp_path, plain(points, (f")\n{header}", f")\n{header}{heavy}")))
    assert "MSY differs" in history.attrs["warnings"]
    scenario = mse.load_scenario(tmp_path / "out", overrides=["run.years=1"])
    assert scenario.conditions.year == END + 1
    weights = np.loadtxt(tmp_path / "out" / "weight.csv", delimiter=",", skiprows=1, usecols=(0, 3))
    assert set(weights[weights[:, 1] == 9, 0]) == {END + 1}


def test_a_fecundity_that_is_listed_as_zero_comes_from_the_file_of_weights(tmp_path):
    text = re.sub(r"(Fecund NA 2005 1 1 1 _).*", r"\1 0 0 0 0 0 0 0", plain())
    true = simulated(sampled=False).fecundity(0)
    (tmp_path / "wtatage.ss_new").write_text(f"2005 1 1 1 1 -2 {' '.join(map(str, true))} # fec\n")
    output = Model(written(tmp_path, text)).population.output
    np.testing.assert_allclose(output.sel(year=2005, morph=1) * 1000, true, 1e-12)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("Function: 3", "Function: 11", "stock-recruit option 11"),
        ("Durations: 1", "Durations: 0.25", "seasons that stand for years"),
        ("SR_autocorr 0.2", "SR_autocorr 0\n9 SR_LN(R0)_ENV_add 1", "curve that changes over time"),
        ("V3.30.xx.yy", "V3.04b", "version 3.04"),
        ("NUMBERS_AT_AGE", "OTHER", "has no section NUMBERS_AT_AGE"),
        ("1 2005 1 B", "1 2005 1 M", "NUMBERS_AT_AGE: has no number for year 2005"),
        ("1 2005 1 B", "1 2005 1 B -nan", "NUMBERS_AT_AGE: has no number for year 2005"),
        ("Asel2 1 ", "Other 1 ", "AGE_SELEX: has no selectivity"),
        ("SR_sigmaR", "other", "SR_sigmaR"),
        ("\nBIOLOGY\n", "\nY BIOLOGY report:42\n", "has no section BIOLOGY"),
    ],
)
def test_what_a_report_cannot_give_is_refused_by_name(tmp_path, old, new, named):
    with pytest.raises(mse.InputError, match=named):
        imported(tmp_path, plain((old, new)))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("section", "past", "named"),
    [
        ("\nAGE_SELEX", 0, "no section NUMBERS_AT_AGE"),
        ("\nNatural_M", 300, "Natural_Mortality: ends"),
    ],
)
def test_a_truncated_report_exits_with_2(tmp_path, monkeypatch, capsys, section, past, named):
    (tmp_path / "Report.sso").write_text(plain()[: plain().index(section) + 1 + past])
    monkeypatch.setattr(
        "sys.argv", ["mse", "import", str(tmp_path), "--out", str(tmp_path / "out")]
    )
    monkeypatch.setattr("mse.cli.collect_garbage_rarely", lambda: None)
    with pytest.raises(SystemExit, match="2"):
        main()
    assert named in capsys.readouterr().err


def test_an_old_report_that_is_cut_before_its_yearly_m_is_refused(tmp_path):
    text = simulated(old=True, ricker=True, sampled=False).text()
    with pytest.raises(mse.InputError, match="no section Z_AT_AGE_Annual_1"):
        imported(tmp_path, text[: text.index("Z_AT_AGE") + 4])


def test_chosen_years_of_recruitment_give_a_curve_that_is_not_held_to_the_report_s(tmp_path):
    text = simulated(old=True, ricker=True, sampled=False).text()
    history = imported(tmp_path, text, recruitment_years=(2003, 2012))
    assert json.loads(history.attrs["warnings"]) == []
    assert "type: beverton_holt" in (tmp_path / "out" / "scenario.yaml").read_text()


def test_a_damaged_gzip_file_is_refused(tmp_path):
    (tmp_path / "Report.sso.gz").write_bytes(gzip.compress(plain().encode())[:500])
    with pytest.raises(mse.InputError, match="cut short or damaged"):
        mse.import_assessment(tmp_path, tmp_path / "out")


def test_a_report_takes_no_steepness(tmp_path):
    with pytest.raises(mse.InputError, match="takes no --steepness"):
        imported(tmp_path, plain(), steepness=0.5)


def test_the_command_writes_a_scenario_and_a_plot(tmp_path):
    (tmp_path / "Report.sso.gz").write_bytes(gzip.compress(plain().encode()))
    done = CliRunner().invoke(app, ["import", str(tmp_path), "--out", str(tmp_path / "out")])
    assert "largest difference" in done.output
    assert (tmp_path / "out" / "history.png").stat().st_size > 10_000
    with pytest.raises(mse.InputError, match="holds the assessment itself"):
        mse.import_assessment(tmp_path, tmp_path, overwrite=True)
