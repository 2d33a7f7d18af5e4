"""Settings that could be read in two ways, or that would do nothing, are refused."""

import pytest
import xarray as xr

import mse
from tests.support.stocks import changed, run, write

CURVE = {"type": "logistic", "x50": 30, "to95": 5}
MONEY = {"currency": "$", "per": "kg", "discount_rate": 0.05}
AGES_AND_SIZES = {
    "om.size_at_age": None,
    "om.size_sd": None,
    "om.sizes": {"first": 10, "last": 70, "width": 5},
    "om.growth": {"type": "von_bertalanffy", "linf": 60, "k": 0.3, "sd": 2},
    "om.recruitment.size_shares": {"type": "normal", "mean": 15, "sd": 2},
}
SPORT = {"catch": 5, "managed": False}


@pytest.mark.parametrize("structure", [{}, AGES_AND_SIZES])
def test_with_ages_and_sizes_every_curve_says_which_it_is_over(tmp_path, structure):
    curves = {
        "om.weight.over": None,
        "om.fleets.trawl.retention": {"type": "product", "of": [0.9, CURVE]},
        "observations.survey.selectivity": CURVE,
        "economics": MONEY | {"price": CURVE},
    }
    with pytest.raises(mse.InputError, match="say 'over: age' or 'over: size'") as caught:
        mse.load_scenario(write(tmp_path, structure | curves))
    sections = [problem.key.split(".")[:2] for problem in caught.value.problems]
    assert sorted(inner for _, inner in sections) == ["fleets", "price", "survey", "weight"]


def test_size_at_age_itself_is_over_age(tmp_path):
    line = {"type": "linear", "intercept": 10, "slope": 4}
    found, stated = (run(tmp_path, {"om.size_at_age": line | o}) for o in ({}, {"over": "age"}))
    xr.testing.assert_equal(found["spawning"], stated["spawning"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"om.fishing": {"timing": 0}}, "fishing.timing: .*add 'method: pulse'"),
        ({"om.fleets.trawl.allocation": {"density": "numbers"}}, "density: .*'knowledge'"),
        ({"om.fleets.sport": SPORT | {"tac_share": 1}}, "tac_share: has no effect"),
        ({"om.fleets.sport": SPORT | {"allocation": {"reallocated": 0}}}, "reallocated: has no"),
        ({"om.recruitment.deviations.type": "gamma"}, "unknown type 'gamma'.*lognormal"),
    ],
)
def test_a_setting_that_would_be_ignored_is_refused(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.load_scenario(write(tmp_path, changes))


def test_saying_that_deviations_are_lognormal_changes_nothing(tmp_path):
    """Nor does it drop the parent's other keys, as another type would."""
    spread = {"sd": 0.3, "centre": "mean", "autocorrelation": 0.7}
    parent = {"om.areas": ["a", "b"], "om.recruitment.area_deviations": spread}
    places = "om.recruitment.deviations", "om.recruitment.area_deviations"
    typed = {place: {"type": "lognormal"} for place in (*places, "observations.survey.error")}
    child = changed(typed, {"format": 1, "extends": "scenario.yaml"})
    plain = run(tmp_path, parent)
    found = mse.run(write(tmp_path, base=child, name="child.yaml"), jobs=1)
    xr.testing.assert_equal(found[["spawning", "observed"]], plain[["spawning", "observed"]])
