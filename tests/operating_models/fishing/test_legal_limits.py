"""Maximum sizes and protection by sex, in a model without size classes. See also test_moulting."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import mse
from mse.errors import InputError
from tests.support.stocks import run, write

SEXES = {"om.sexes": 2, "run.years": 3, "run.replicates": 3}
FAILING = """
import numpy as np
from harvest_rules import Advice

def rule(obs):
    if obs.year == 2011:
        return Advice(max_size=50, protected={"female": 0.5})
    share = np.resize([np.nan, 1.5, np.inf], obs.replicates)
    return Advice(protected={"female": {"year": share}})
"""


def limit(**settings):
    return {"type": "size_limit", **settings}


def test_the_share_released_is_that_outside_the_slot_or_protected(tmp_path):
    fleet = {"min_size": 33, "max_size": 41, "protected": {"by_sex": {"female": 0.6, "male": 0}}}
    changes = {"om.size_at_age": 36, "om.fleets.trawl": fleet | {"effort": 0.1}}
    results = run(tmp_path, SEXES | changes | {"om.fleets.trawl.discard_mortality": 1})
    kept = (norm.cdf(41, 36, 4) - norm.cdf(33, 36, 4)) * 0.7
    assert_allclose(results["catch"] / (results["catch"] + results["discards"]), kept, rtol=1e-10)


def test_limits_do_not_jump(tmp_path):
    rules = {
        "none": "constant_effort",
        "far": limit(max_size=1e4, protected=1e-9),
        "narrow": limit(min_size=40, max_size=40 + 1e-9),
        "crossed": limit(min_size=40, max_size={"year": 39}),
        "nearly all": limit(protected=1 - 1e-9),
    }
    catch = run(tmp_path, SEXES | {"rules": rules})["catch"]
    assert_allclose(catch.sel(rule="far"), catch.sel(rule="none"), rtol=1e-8)
    assert_allclose(catch.sel(rule=["narrow", "crossed", "nearly all"]), 0, atol=1e-6)


def test_limits_survive_failed_advice_and_no_other(tmp_path):
    (tmp_path / "own.py").write_text(FAILING)
    rules = {
        "failing": {"type": "python", "function": "own.py:rule"},
        "held": limit(max_size=50, protected={"female": 0.5}),
    }
    results = run(tmp_path, SEXES | {"rules": rules}).squeeze()
    failing, held = results.sel(rule="failing"), results.sel(rule="held")
    assert_array_equal(failing["failed_advice"].sel(year=2012), [1, 1, 0])
    assert_array_equal(failing["catch"][:2], held["catch"][:2])
    assert_array_equal(failing["discards"][2] > 0, [True, False, False])


def test_unmanaged_fleets_keep_their_own_limits(tmp_path):
    changes = {"om.fleets.other": {"effort": 0.05, "managed": False}}
    results = run(tmp_path, SEXES | changes | {"rules.steady": limit(protected=1)})
    assert (results["catch"] > 0).all()
    assert not results["managed_catch"].any()


def test_limits_in_words(tmp_path):
    rule = limit(min_size=30, max_size={"male": 55}, protected={"female": {"jun": 1}})
    advice = mse.advise(
        write(tmp_path, SEXES | {"om.cycle": "monthly", "rules.steady": rule})
    ).advice
    assert advice["min_size in jan"] == 30
    assert advice["male max_size in dec"] == 55
    assert [name for name in advice if "female" in name] == ["female protected in jun"]


@pytest.mark.parametrize(
    ("rule", "sexes", "words"),
    [
        (limit(), 2, "needs 'min_size', 'max_size' or 'protected'"),
        (limit(min_size=50, max_size=40), 2, "below the min_size"),
        (limit(protected={"female": 1}), 1, "needs 'sexes: 2'"),
        (limit(protected={"female": 2}), 2, "less than or equal to 1"),
        (limit(protected={"female": 1, "males": 1}), 2, "did you mean 'male'"),
        (limit(protected={"females": 1}), 2, "did you mean 'female'"),
        (limit(max_size={"year": {"male": 50}}), 2, "by sex and then by step"),
    ],
)
def test_faulty_limits_are_explained(tmp_path, rule, sexes, words):
    with pytest.raises(InputError, match=words):
        run(tmp_path, {"om.sexes": sexes, "rules.steady": rule})
