"""Rules on where, when and at what size the fleets may fish, alone and together."""

from itertools import combinations
from textwrap import indent

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import norm

from mse.errors import InputError
from tests.support.spatial_stocks import (
    AREAS,
    MONTHS,
    assert_close,
    by_area,
    combined,
    run,
    run_rule,
)

QUOTA = {"type": "constant_catch", "tac": 150}
NORTH = {"type": "closure", "areas": ["north"]}
JANUARY = {"type": "closure", "steps": ["jan"]}
ROTATION = {
    "type": "rotation",
    "groups": [["north"], ["middle"]],
    "open_steps": 9,
    "closed_steps": 15,
    "first_year": 2011,
    "first_step": "jan",
}
TRIGGER = {"type": "catch_rate_closure", "series": "cpue", "below": {"south": 1e9}}
SURVEY = {"type": "survey_closure", "series": "survey", "above": 1.4, "relative": True}
WINTER_LIMIT = {"type": "size_limit", "min_size": {"jun": 50, "jul": 50}}
SEASON = {"type": "season", "shares": {"nov": 1, "jan": 1, "jun": 2}}
PATCHY = {"om.recruitment.area_shares": by_area(1, 3, 2)}


def closed(results):
    """year x area x step, when every replicate agrees."""
    chance = results["closure_probability"].transpose("year", "area", "step").values
    assert np.isin(chance, [0, 1]).all()
    return chance == 1


def cells(areas=AREAS, months=MONTHS):
    return np.outer(np.isin(AREAS, areas), np.isin(MONTHS, months))


def own_rule(folder, body):
    header = (
        "import numpy as np\nfrom harvest_rules import *\n\n"
        "def rule(obs):\n    odd = np.arange(obs.replicates) % 2 == 1\n"
    )
    (folder / "own.py").write_text(header + indent(body, "    "))
    return {"type": "python", "function": "own.py:rule"}


def test_a_closure_covers_its_areas_in_its_steps(tmp_path):
    rule = {"type": "closure", "areas": ["north", "south"], "steps": ["dec", "jan", "feb"]}
    results = run_rule(tmp_path, rule, {"om.area_size": by_area(5, 3, 2)})
    assert (closed(results) == cells(rule["areas"], rule["steps"])).all()
    assert_close(results["closed_share"], 0.7 / 4)
    assert_close(results["effort_by_area"], [45, 27 + 30, 18])


def test_an_area_named_other_is_an_area_like_any_other(tmp_path):
    changes = {"om.areas": ["north", "middle", "other"]}
    results = run_rule(tmp_path, {"type": "closure", "areas": ["other"]}, changes)
    assert_close(results["effort_by_area"], [60, 60, 0])


@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_displaced_effort_is_reallocated_or_lost(tmp_path, share):
    changes = {"om.fleets.trawl.allocation.reallocated": share}
    results = run(tmp_path, changes | {"rules": {"space": NORTH, "time": JANUARY}})
    in_space, in_time = 40 + share * 40 / 2, 10 + share * 10 / 11
    assert_close(results["effort_by_area"].sel(rule="space"), [0, in_space, in_space])
    assert_close(results["effort_by_step"].sel(rule="time"), in_time * (np.array(MONTHS) != "jan"))


@pytest.mark.parametrize("method", ["baranov", "pulse"])
@pytest.mark.parametrize("annual", [{}, {"om.cycle": None, "observations": {}}])
def test_closing_everything_is_no_fishing(tmp_path, method, annual):
    everywhere = {"type": "closure", "areas": AREAS}
    rules = {"effort": everywhere, "quota": combined(everywhere, QUOTA), "none": "no_fishing"}
    changes = {"om.fishing.method": method, "om.fleets.trawl.allocation.knowledge": 2}
    results = run(tmp_path, changes | annual | {"rules": rules})
    assert_close(results["catch"], 0)
    assert_close(results["effort"], 0)
    assert_close(results["spawning"], results["spawning"].sel(rule="none"), 0)
    assert_close(results["shortfall"].sel(rule="quota"), 150)
    assert results["performance"].notnull().all()


@pytest.mark.parametrize("pattern", [1, by_area(1, 0, 0)], ids=["everywhere", "north only"])
def test_a_tac_is_taken_before_the_fleets_grounds_close(tmp_path, pattern):
    rule = combined(QUOTA, NORTH | {"steps": ["sep", "oct"]}, {**JANUARY, "steps": ["oct"]})
    changes = {"om.fleets.trawl.allocation": {"pattern": pattern, "reallocated": 0}}
    results = run_rule(tmp_path, rule, changes | {"om.fleets.trawl.catch": 10})
    assert_close(results["catch"], 150)
    assert_close(results["shortfall"], 0)


@pytest.mark.parametrize("interval", [1, 3, 5])
@pytest.mark.parametrize("first_year", [2011, 2005, 2013])
def test_a_rotation_opens_one_group_each_january(tmp_path, interval, first_year):
    rule = ROTATION | {"interval": interval, "first_year": first_year}
    shut = closed(run_rule(tmp_path, rule, {"run.years": 6}))
    two_years = [True] * 2 + [False] * 9 + [True] * 13
    assert_array_equal(shut[:, 0].ravel(), two_years * 3)
    assert_array_equal(shut[:, 1].ravel(), np.roll(two_years * 3, 12))
    assert not shut[:, 2].any()


def test_rotations_whose_periods_fit_neither_the_year_nor_each_other(tmp_path):
    short = ROTATION | {"open_steps": 2, "closed_steps": 3, "stagger": 1}
    rule = combined(short, ROTATION | {"groups": [["south"]]}) | {"interval": 4}
    shut = closed(run_rule(tmp_path, rule, {"run.years": 7})).transpose(1, 0, 2).reshape(3, -1)
    month = np.arange(84) - 2
    assert_array_equal(shut, [month % 5 >= 2, (month - 1) % 5 >= 2, month % 24 >= 9])


@pytest.mark.parametrize(
    ("settings", "areas"),
    [
        ({"above": 1.4}, ["middle"]),
        ({"above": None, "below": 0.6}, ["north"]),
        ({"above": None, "below": 1e9, "relative": False}, AREAS),
        ({"series": "zones", "above": 1}, ["middle", "south"]),
        ({"series": "unborn", "above": None, "below": 1e9}, []),
    ],
)
def test_a_survey_closes_areas(tmp_path, settings, areas):
    changes = PATCHY | {
        "observations.zones": {"type": "index", "groups": {"a": AREAS[:1], "b": AREAS[1:]}},
        "observations.unborn": {"type": "index", "by_area": True, "first_year": 2030},
    }
    rule = {key: value for key, value in (SURVEY | settings).items() if value is not None}
    results = run_rule(tmp_path, rule | {"steps": ["may"]}, changes)
    assert_array_equal(closed(results)[0], cells(areas, ["may"]))


def test_an_advised_size_limit_is_the_fleets_own_from_then_on(tmp_path):
    by_step = {"by_step": {"jun": 50, "jul": 50, "other": 30}}
    own = {"om.fleets.trawl.min_size": {"by_year": {2008: 30, 2011: by_step}}}
    advised = run_rule(tmp_path, WINTER_LIMIT, {"om.fleets.trawl.min_size": 30})
    standing = run_rule(tmp_path, "constant_effort", own)
    for name in ("catch_by_step", "discards", "spawning"):
        assert_close(advised[name], standing[name])


def test_of_two_size_limits_the_larger_holds_unless_one_is_unset_or_fails(tmp_path):
    mine = own_rule(tmp_path, "return Advice(min_size=np.resize([20, np.inf, -1], obs.replicates))")
    limit = {"type": "size_limit", "min_size": 45}
    results = run(tmp_path, {"rules": {"both": combined(mine, limit), "one": limit}})
    both, one = results.sel(rule="both"), results.sel(rule="one")
    assert_array_equal(both["catch"][:2], one["catch"][:2])
    assert_array_equal(both["failed_advice"].sel(year=2011), [0, 0, 1])


def test_a_season_spreads_effort_or_catch(tmp_path):
    results = run(tmp_path, {"rules": {"effort": SEASON, "quota": combined(SEASON, QUOTA)}})
    shares = np.array([SEASON["shares"].get(month, 0) / 4 for month in MONTHS])
    assert_close(results["effort_by_step"].sel(rule="effort"), 120 * shares)
    assert_close(results["catch_by_step"].sel(rule="quota"), 150 * shares)


@pytest.mark.parametrize(
    ("settings", "months"),
    [
        ({}, MONTHS[1:]),
        ({"notice": 3}, MONTHS[3:]),
        ({"notice": 12}, []),
        ({"always_open": ["nov", "dec", "aug"]}, [*MONTHS[2:9], "sep", "oct"]),
        ({"below": {"south": 0}}, []),
    ],
)
def test_a_trigger_closes_its_area_after_notice_until_the_year_ends(tmp_path, settings, months):
    results = run_rule(tmp_path, TRIGGER | settings)
    assert (closed(results) == cells(["south"], months)).all()
    assert_close(results["effort_by_area"].sel(area="south"), 40 * (1 - len(months) / 12))
    assert_close(results["effort"], 120)


def test_a_trigger_trips_in_the_first_month_below_its_threshold(tmp_path):
    everywhere = {"observations.cpue": {"type": "catch_rate", "by_step": True}}
    rule = TRIGGER | {"below": {"other": 2.2}}
    rules = {"rules": {"free": "constant_effort", "triggered": rule}}
    results = run(tmp_path, everywhere | rules).sel(year=2011)
    free, triggered = (results["catch_by_step"].sel(rule=name).values for name in rules["rules"])
    first = (free / 10 < 2.2).argmax(axis=1)
    assert (first > 0).all()
    assert_close(triggered, free * (np.arange(12) <= first[:, None]))
    assert_close(results["effort"].sel(rule="triggered"), 10 * (first + 1))


def test_a_trigger_closes_a_whole_group_and_no_area_outside_the_series(tmp_path):
    series = {"type": "catch_rate", "by_step": True, "groups": {"ends": ["north", "south"]}}
    changes = {"observations.cpue": series | {"steps": ["mar", "apr"]}}
    results = run_rule(tmp_path, TRIGGER | {"below": 1e9}, changes)
    assert (closed(results) == cells(["north", "south"], MONTHS[5:])).all()


def test_a_trigger_sees_the_catch_rate_with_its_error(tmp_path):
    changes = {"om.recruitment.deviations": None, "run.years": 1}
    exact = run_rule(tmp_path, "constant_effort", changes)
    rate = exact["catch_by_step"].sel(step="nov")[0].item() / 10
    changes |= {"observations.cpue.error": {"sd": 0.2, "centre": "median"}, "run.replicates": 2000}
    results = run_rule(tmp_path, TRIGGER | {"below": rate * float(np.exp(-0.2))}, changes)
    chance = results["closure_probability"]
    assert_close(chance.sel(step="dec").mean(), norm.cdf(-1), 0.1)
    assert_close(results["closed_share"].mean(), chance.mean())


def test_every_pair_of_rules_and_all_of_them_combine_with_a_tac(tmp_path):
    parts = {
        "closure": JANUARY,
        "rotation": ROTATION | {"groups": [["north"]]},
        "survey": SURVEY | {"above": 1, "steps": ["may", "jun"]},
        "trigger": TRIGGER | {"notice": 9},
        "limit": WINTER_LIMIT,
        "season": SEASON,
    }
    sets = [*combinations(parts, 1), *combinations(parts, 2), tuple(parts)]
    rules = {" ".join(names): combined(QUOTA, *(parts[name] for name in names)) for names in sets}
    changes = {"om.recruitment.area_shares": by_area(1, 6, 1), "run.years": 2, "rules": rules}
    results = run(tmp_path, changes)
    assert_close(results["catch"], 150)
    for names in sets:
        both = results.sel(rule=" ".join(names))
        shut = closed(both)
        assert_array_equal(shut, np.any([closed(results.sel(rule=n)) for n in names], axis=0))
        assert not both["catch_by_area"].values[:, shut.all(axis=2)].any()
        assert not both["catch_by_step"].values[:, shut.all(axis=1)].any()
        assert (both["discards"] > 0).all() == ("limit" in names)
        assert (both["catch_by_step"].sel(step="dec") == 0).all() == ("season" in names)


EVERYTHING = """
strict = (
    rotation(obs, groups=[["north"]], open_steps=9, closed_steps=15, first_year=2011)
    & catch_rate_closure(obs, series="cpue", below={"south": 1e9})
    & size_limit(obs, min_size={"jun": 50})
    & season(obs, shares={"nov": 1, "jun": 2})
)
"""


def test_nothing_lingers_from_earlier_advice(tmp_path):
    rule = own_rule(tmp_path, EVERYTHING + "return strict if obs.year == 2011 else Advice()")
    results = run_rule(tmp_path, rule)
    assert (results["discards"].sel(year=2011) > 0).all()
    later = results.sel(year=slice(2012, None))
    assert_close(later["closed_share"], 0)
    assert_close(later["discards"], 0)
    assert_close(later["effort_by_step"], 10)


@pytest.mark.parametrize(("first", "then"), [("strict", "Advice()"), ("Advice()", "strict")])
def test_failed_advice_keeps_the_earlier_in_that_replicate_alone(tmp_path, first, then):
    def outcome(later):
        body = EVERYTHING + f"return {first} if obs.year == 2011 else {later}"
        return run_rule(tmp_path, own_rule(tmp_path, body))

    mixed = outcome(f"{then} & Advice(tac=np.where(odd, np.nan, np.inf))")
    kept, replaced = outcome(first), outcome(then)
    assert_array_equal(mixed["failed_advice"].sum("year"), [0, 3, 0])
    for name in ("catch_by_area", "effort_by_step", "discards", "closed_share"):
        assert_array_equal(mixed[name][1], kept[name][1])
        assert_array_equal(mixed[name][::2], replaced[name][::2])


def test_a_users_closures_and_triggers_may_differ_by_replicate(tmp_path):
    body = """
below = np.ma.masked_where(~odd, np.full(obs.replicates, 1e9))[:, None, None]
trigger = Trigger(series="cpue", below=below, notice=np.int64(6))
return Advice(closed=~odd[:, None, None] & obs.cells("north"), triggers=trigger)
"""
    results = run_rule(tmp_path, own_rule(tmp_path, body))
    assert_close(results["closed_share"].T, [1 / 3, 1 / 2, 1 / 3])


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        ("closed=['north']", "give booleans over replicate x area x step"),
        ("closed=np.ones((1, 3, 12))", "float64 of the shape"),
        ("closed=np.ones((1, 12, 3), bool)", r"shape \(1, 12, 3\)"),
        ("closed=[[[True], [True, False]]]", "give booleans"),
        ("closed=obs.cells(['nort'])", "did you mean 'north'"),
        ("min_size={'june': 40}", "did you mean 'jun'"),
        ("season=[1] * 12", "must map the names of steps"),
        ("triggers=['cpue']", "must be a Trigger"),
        ("triggers=[Trigger(series='cpu', below=1)]", "did you mean 'cpue'"),
        ("triggers=[Trigger(series='cpue', below=1, notice=0)]", "1 or more whole steps"),
        ("triggers=[Trigger(series='cpue', below=np.ones((3, 12)))]", "replicate x area x step"),
        ("triggers=[Trigger(series='cpue', below=None)]", "replicate x area x step"),
        ("triggers=[Trigger(series='cpue', below=1, closable=['jan'])]", "12 booleans"),
    ],
)
def test_a_users_mistakes(tmp_path, advice, message):
    with pytest.raises(InputError, match=message):
        run_rule(tmp_path, own_rule(tmp_path, f"return Advice({advice})"))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("closure", "needs 'areas', 'steps' or both"),
        (NORTH | {"areas": []}, "an empty list closes nothing"),
        (NORTH | {"areas": "north"}, "expected a list"),
        (NORTH | {"steps": ["january"]}, "did you mean 'jan'"),
        (ROTATION | {"groups": [["north"], ["north"]]}, "no area appears twice"),
        (ROTATION | {"groups": [[]]}, "one or more areas"),
        (ROTATION | {"closed_steps": 14}, "give 'stagger'"),
        (SURVEY | {"below": 1}, "either 'above' or 'below'"),
        (SURVEY | {"series": "cpue"}, "by_step: false"),
        (TRIGGER | {"series": "survey"}, "by_step: true"),
        (TRIGGER | {"series": "late"}, "has an extra_lag"),
        (TRIGGER | {"below": {"soth": 1}}, "did you mean 'south'"),
        (TRIGGER | {"notice": 0}, "greater than or equal to 1"),
        (combined(SEASON, SEASON), "two parts set the season"),
    ],
)
def test_bad_settings(tmp_path, rule, message):
    late = {
        "observations.late": {
            "type": "catch_rate",
            "by_area": True,
            "by_step": True,
            "extra_lag": 1,
        }
    }
    with pytest.raises(InputError, match=rf"scenario.yaml, line \d+.*rules.only.*{message}"):
        run_rule(tmp_path, rule, late)
