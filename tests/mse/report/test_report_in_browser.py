"""The report as a reader meets it. Every test also checks for console errors and requests."""

import json

import numpy as np
import pytest

import mse
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from mse.loop.measures.statistics import Mean
from mse.loop.measures.thresholds import Probability
from mse.plots.style import rule_styles
from tests.support.browser import chromium, requests
from tests.support.synthetic_results import synthetic_results

MARKUP = "</script><script>alert(1)</script><img src=x>"
RULES = ["light", MARKUP, "$x_1$", "=1+1"]
MEASURES = {
    "mean_catch": Mean(variable="catch"),
    "safe": Probability(variable="depletion", above=0.3, at_least=0.9),
    MARKUP: Mean(variable="tac", caption=MARKUP),
}


def full_results():
    """With all that the page can show, and a rule that sets no TAC."""
    oms = ["low", "high", MARKUP]
    results = synthetic_results(oms, RULES, replicates=60).assign_coords(
        weight=("om", [3, 1, 1]),
        set=("om", ["reference", "reference", "robustness"]),
        factor_growth=("om", oms),
        area=["north", MARKUP],
        step=["jan", "feb", "mar"],
        parameter=[MARKUP],
    )
    results["tac"][:, 0] = np.nan
    closed = np.zeros((3, 4, 10, 2, 3))
    closed[0, 2, 0, 0, 1] = 1
    return (
        score(results, MEASURES)
        .assign_attrs(title=MARKUP, scenario=MARKUP, warnings=json.dumps([MARKUP]))
        .assign(
            B_over_B_MSY=(2 * results["depletion"]).assign_attrs(long_name="B over B_MSY"),
            F_over_F_MSY=(results["effort"] / 200).assign_attrs(long_name="F over F_MSY"),
            closure_probability=(("om", "rule", "year", "area", "step"), closed),
            parameter_value=(
                ("om", "replicate", "parameter"),
                results["past_catch"].values[..., -1:],
            ),
        )
    )


class Page:
    def __init__(self, browser):
        self.browser = browser

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((x) => x.textContent)"
        return [" ".join(text.split()) for text in self.browser.execute_script(script, selector)]

    def click(self, selector):
        element = self.browser.find_element("css selector", selector)
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def select(self, name, position):
        self.click(f"#{name} option[value='{position}']")

    def numbers(self, table, column):
        cells = self.texts(f"#{table} tbody td:nth-child({column})")
        return [
            float(cell.split()[0].replace(",", "").replace("\N{MINUS SIGN}", "-")) for cell in cells
        ]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    results, path = full_results(), tmp_path_factory.mktemp("report") / "report.html"
    mse.write_report(results, path)
    return results, path


def visit(browser, path):
    browser.get(path.as_uri())
    yield Page(browser)
    assert browser.get_log("browser") == []
    assert requests(browser, path.as_uri()) - {"data:,"} == {path.as_uri()}
    drawn = browser.execute_script("return document.getElementById('explorer').innerHTML")
    assert not [word for word in ("NaN", "Infinity", "null", "[object") if word in drawn]


@pytest.fixture
def page(browser, full):
    yield from visit(browser, full[1])


def test_users_text_stays_text(page):
    assert page.browser.title == MARKUP
    assert page.texts("h1") == [MARKUP]
    for section in ("#means-0 tbody", "#trade-off .legend", "#rule-list", "#grid-1-0 tbody"):
        assert page.texts(f"{section} .rule") == RULES
    assert len(page.texts("script")) == 2
    assert page.texts("img") == []


def test_choosing_models_shows_their_figures(page, full):
    catch = full[0]["catch"].mean(["replicate", "year"]).values
    assert page.numbers("means-0", 3) == pytest.approx(0.75 * catch[0] + 0.25 * catch[1], abs=0.5)
    assert page.texts("#view optgroup[label='Robustness set'] option") == [MARKUP]
    page.select("view", 1)
    assert page.numbers("means-0", 3) == pytest.approx(catch[2], abs=0.5)
    assert page.numbers("grid-1-0", 2) == pytest.approx(catch[2], abs=0.5)
    page.select("differences-baseline", 3)
    assert page.numbers("differences-0", 2) == pytest.approx(catch[2, :3] - catch[2, 3], abs=0.5)


def test_choosing_rules_keeps_their_colours(page, full):
    page.click("#rule-count")
    page.click("#rule-0")
    assert page.texts("#means-0 tbody .rule") == RULES[1:]
    assert page.texts("#trajectories .panel .rule") == 2 * RULES[1:]
    first = page.browser.find_element("css selector", "#means-0 tbody path")
    assert first.get_attribute("fill") == rule_styles(full[0])[MARKUP].colour
    page.click("#passing-rules")
    verdicts = mse.compare(full[0])["verdict"].to_series()
    assert page.texts("#means-0 tbody .rule") == list(verdicts.index[verdicts == "met"]) != RULES
    page.click("#no-rules")
    assert page.texts("#performance p") == ["No rule is chosen."]
    page.click("#all-rules")
    page.click("#undominated-rules")
    front = mse.compare(full[0])["pareto"].to_series()
    assert page.texts("#means-0 tbody .rule") == list(front.index[front])


def test_tables_sort_with_the_best_first_and_the_undefined_last(page):
    catches = page.numbers("means-0", 3)
    page.click("#means-0-sort-2")
    assert page.numbers("means-0", 3) == sorted(catches, reverse=True)
    page.click("#means-0-sort-2")
    assert page.numbers("means-0", 3) == sorted(catches)
    for _ in range(2):
        page.click("#means-0-sort-4")
        assert page.texts("#means-0 tbody td")[-1] == "undefinedin 60 of 60 replicates"


def test_closures_are_weighted_and_chosen_by_year(page):
    assert page.texts("#closures .panel .rule") == ["$x_1$"]
    page.select("closures-year", 1)
    assert "north, feb: 0.75" in page.texts("#closures title")


def test_every_option_of_every_list_draws(page):
    page.select("trade-off-x", 2)
    assert MARKUP + " (t)" in page.texts("#trade-off svg text")
    tried = page.browser.execute_script("""
        const ids = [...document.querySelectorAll("select")].map((list) => list.id);
        return ids.filter((id) => [...document.getElementById(id).options].every(({ value }) => {
            const list = document.getElementById(id);
            list.value = value;
            list.dispatchEvent(new Event("change"));
            return !document.getElementById("explorer").innerHTML.includes("NaN");
        }));""")
    assert len(tried) == len(page.texts("select")) == 9


@pytest.mark.parametrize(
    ("sizes", "yearly"),
    [
        ({"rules": ["only"], "replicates": 1, "years": 1, "past_years": 0}, True),
        ({"rules": [f"a rule with a long name (setting={n})" for n in range(30)]}, True),
        ({"oms": list("abcdefgh")}, False),
    ],
)
def test_small_and_large_studies_fit_the_page(browser, tmp_path, sizes, yearly):
    results = score(synthetic_results(**sizes), DEFAULT_MEASURES)
    if not yearly:
        results = results.drop_vars([name for name in results if "year" in results[name].dims])
    mse.write_report(results, tmp_path / "report.html")
    for page in visit(browser, tmp_path / "report.html"):
        assert len(page.texts("#trajectories .panel")) == 2 * yearly * results.sizes["rule"]
        assert browser.execute_script("""
            const parts = [document.documentElement, ...document.querySelectorAll(".wide")];
            return parts.every((part) => part.scrollWidth <= part.clientWidth);""")
