"""What the report says before any script runs, and remaking it from a folder."""

import html
import json
import re
import sys
from functools import partial

import numpy as np
import pytest
import xarray as xr

import mse
from mse import cli
from mse.analysis import rescoring
from mse.comparison import summary
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from mse.loop.measures.statistics import Mean
from mse.loop.measures.thresholds import Probability, Risk
from mse.plots.trade_offs import main_pair
from mse.report import run_data
from mse.report.tables import decimal_places, error_text, number_text
from mse.running.pieces import tallies
from tests.support.synthetic_results import synthetic_results

SAFE = Probability(variable="depletion", above=0.3, at_least=0.9)


def page_of(results, folder):
    mse.write_report(results, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def words_of(page):
    body = page.partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


def test_it_opens_with_the_answer(tmp_path):
    rules = ["light", "wasteful", "firm", "twin", "heavy"]
    results = synthetic_results(["usual", "poor"], rules, replicates=100)
    for name, share in (("catch", 0.5), ("depletion", 1)):
        results[name][:, 3] = results[name][:, 2] = results[name][:, 1]
        results[name][:, 1] = share * results[name][:, 0]
    results["depletion"][1, 2:] *= 0.3
    results = results.assign_coords(set=("om", ["reference", "robustness"]))
    measures = {"yield": Mean(variable="catch"), "stock": Mean(variable="depletion"), "safe": SAFE}
    words = words_of(page_of(score(results, measures), tmp_path))
    for sentence in (
        "4 of 5 rules meet the objectives Judged under the operating model usual.",
        "Safe: at least 0.9. Share of years in 2021",
        "Met by light wasteful firm twin Missed by heavy",
        "wasteful by light Left to choose from light firm twin",
        "Cannot be told apart on any measure firm and twin",
        "Under poor : firm misses; twin misses.",
        f"Yield {results['catch'][0, 2].mean().item():.0f} ±",
    ):
        assert sentence in words


@pytest.mark.parametrize(
    ("replicates", "limit", "headline"),
    [
        (20, {}, "1 of 2 rules is dominated"),
        (20, {"at_least": 0.9}, "No rule clearly meets the objectives"),
        (100, {"at_least": 0.9}, "1 of 2 rules meets the objectives"),
        (100, {"at_most": 0.1}, "No rule meets the objectives"),
    ],
)
def test_the_headline(tmp_path, replicates, limit, headline):
    measures = {"safe": Probability(variable="depletion", above=0.3, **limit)}
    results = score(synthetic_results(replicates=replicates), measures)
    assert headline in words_of(page_of(results, tmp_path))


def test_caveats_are_shown_and_an_unconverged_fit_comes_first(tmp_path):
    results = synthetic_results(["low", "high"])
    results["failed_advice"][0, 0, :3, 0] = 1
    results["shortfall"][1, 0, 0, :] = 50
    results["shortfall"][1, 1] = 1e-10
    results = results.assign(tallies(results)).assign_attrs(
        assumptions=json.dumps(["Steepness is a guess."]),
        warnings=json.dumps(["Few draws.", "draws.nc: NOT CONVERGED: R-hat is 2."]),
    )
    before, _, after = words_of(page_of(score(results, {"m": SAFE}), tmp_path)).partition("Judged")
    assert "did not converge draws.nc: NOT CONVERGED" in before
    assert "Warnings Few draws. This run rests on assumed inputs Steepness is a guess." in after
    assert "Advice failed in 3 of 800 decisions" in after
    assert "could not be taken in 10 of 800 simulated years" in after
    assert "light 3 (0.8%) 10 (2.5%)" in after


def test_reading_a_little_at_a_time_changes_nothing(tmp_path, monkeypatch):
    results = score(synthetic_results(["a", "b"], list("xyz")), DEFAULT_MEASURES)
    whole = page_of(results, tmp_path)
    results.to_netcdf(tmp_path / "results.nc")
    monkeypatch.setattr(run_data, "MOST_READ", 400)  # one rule
    assert mse.write_report(tmp_path).read_text(encoding="utf-8") == whole


def test_a_large_study_leaves_out_choices_and_replicates(tmp_path, monkeypatch):
    monkeypatch.setattr(run_data, "MOST_NUMBERS", 1300)
    monkeypatch.setattr(run_data, "MOST_REPLICATES", 8)
    results = score(synthetic_results(["a", "b", "c"]), DEFAULT_MEASURES)
    data = data_of(page_of(results, tmp_path))
    assert (len(data["views"]), data["views_left_out"], len(data["models"])) == (2, 2, 3)
    assert (data["yearly_replicates"], data["replicates"]) == (8, 20)


@pytest.mark.parametrize(
    ("mean", "error", "texts"),
    [
        (1532, 32, ("1,532", "32")),
        (0.1234, 0.003, ("0.123", "0.003")),
        (1532.01, 0.005, ("1,532", "<1")),
        (313_726_348, 17_541_684, ("313,700,000", "17,500,000")),
        (0, 0, ("0", "0")),
    ],
)
def test_numbers_are_rounded_to_their_error(mean, error, texts):
    places = decimal_places([mean], [error])
    assert (number_text(mean, places), error_text(error, places)) == texts


@pytest.mark.parametrize(
    ("measures", "pair"),
    [
        (["risk", "catch_variability", "final_depletion", "mean_catch"], (2, 3)),
        (["final_depletion", "lowest_depletion"], (0, 1)),
        (["mean_catch", "catch_variability"], (1, 0)),
    ],
)
def test_the_trade_off_sets_stock_against_yield_where_it_can(measures, pair):
    results = score(synthetic_results(), {name: DEFAULT_MEASURES[name] for name in measures})
    assert main_pair(results) == tuple(measures[position] for position in pair)


@pytest.fixture
def results(tmp_path, monkeypatch):
    """A finished run in the folder `run`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run").mkdir()
    results = score(synthetic_results(["a", "b"], list("xyz"), replicates=100), DEFAULT_MEASURES)
    results.to_netcdf(tmp_path / "run/results.nc")
    return results


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    """Runs `mse report run` with a file of measures, and returns its exit code and errors."""

    def command(text):
        (tmp_path / "new.yaml").write_text(text, encoding="utf-8")
        stored = (tmp_path / "run/results.nc").read_bytes()
        monkeypatch.setattr(sys, "argv", ["mse", "report", "run", "--measures", "new.yaml"])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        assert (tmp_path / "run/results.nc").read_bytes() == stored
        return ended.value.code, capsys.readouterr().err

    return command


def test_measures_are_added_amended_and_dropped(tmp_path, results, report):
    (tmp_path / "mine.py").write_text("def first(case):\n    return case['catch'][:, 0]\n")
    assert report(
        "measures:\n  risk: {at_most: 0.1, caption: Our risk.}\n  catch_variability: null\n"
        "  mean_catch: {type: total, variable: catch}\n"
        "  mine: {type: python, function: 'mine.py:first'}\n"
    ) == (0, "")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "Risk: at most 0.1. Our risk." in words_of(page)
    assert "changed after the run" in words_of(page)
    means = np.array(data_of(page)["views"][0]["mean"])
    catch = results["catch"].mean(["om", "replicate"])
    assert means.shape == (3, 5)
    np.testing.assert_allclose(means[:, [0, 4]].T, [catch.sum("year"), catch[:, 0]])
    assert {path.name for path in (tmp_path / "run").iterdir()} == {"results.nc", "report.html"}


def test_risk_3_is_over_all_replicates_however_few_are_read_at_once(results, monkeypatch):
    results["depletion"][:] = np.random.default_rng(3).uniform(size=results["depletion"].shape)
    measures = {"risk": Risk(variable="depletion", kind=3, below=0.4, last_years=6), "safe": SAFE}
    monkeypatch.setattr(rescoring, "slabs", partial(summary.slabs, numbers=1))
    expected = score(results, measures)["performance"]
    xr.testing.assert_identical(rescoring.score_in_slabs(results, measures, {}), expected)


def test_results_of_measures_alone_take_new_objectives_but_no_new_measure(
    tmp_path, results, report
):
    kept = ["performance", "decisions", "failed_decisions", "shortfall_years"]
    results[kept].assign_coords(year=results["year"]).to_netcdf(tmp_path / "run/results.nc")
    assert report("measures: {mean_catch: {at_least: 1}}") == (0, "")
    assert "3 of 3 rules meet" in words_of((tmp_path / "run/report.html").read_text("utf-8"))
    code, message = report("measures: {m: {type: mean, variable: catch}}")
    assert code == 2
    assert "only what the run stored can be scored" in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("risk: {at_most: 0.1}", "expected 'measures:'"),
        ("measures:\n  rsk: {at_most: 0.1}", "line 2: measures.rsk: is not a measure of this run"),
        ("measures:\n  risk: {at_most: 5}", "line 2: measures.risk.at_most: this measure lies"),
        ("measures:\n  risk: {below: 0.3}", "line 2: measures.risk.below: unknown key"),
        ("measures:\n  m: {type: mean, variable: cach}", "line 2: measures.m.variable"),
        ("measures:\n  m: {type: mean, variable: catch, at_least: 2, at_most: 1}", "meet both"),
        ("measures:\n  m: {type: risk, kind: 1, variable: tac, below: 1, at_most: 5}", "for 90%"),
        ("measures:\n" + "".join(f"  {name}:\n" for name in DEFAULT_MEASURES), "drops every"),
    ],
)
def test_a_bad_file_is_named_and_the_old_report_kept(tmp_path, results, report, text, message):
    (tmp_path / "run/report.html").write_text(old := "<h2>How this run was made</h2><dl>")
    code, printed = report(text)
    assert code == 2
    assert printed.startswith("error: new.yaml")
    assert message in printed
    assert (tmp_path / "run/report.html").read_text() == old


def test_a_report_cannot_replace_the_results(results):
    with pytest.raises(mse.InputError, match=r"must end in \.html"):
        mse.write_report(results, "run/results.nc")


def test_objectives_go_from_the_scenario_through_the_file_to_the_report(tmp_path):
    settings = ["measures.mean_catch.at_least=1", "run.measures_only=true", "run.years=3"]
    scenario = mse.load_scenario("scampi", overrides=settings, replicates=8)
    results = mse.run(scenario, tmp_path, jobs=1)
    assert results["at_least"].to_series().dropna().to_dict() == {"mean_catch": 1}
    assert "Missed by no fishing" in words_of((tmp_path / "report.html").read_text("utf-8"))
