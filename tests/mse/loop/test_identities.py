"""Identities that must hold in any scenario, tried on generated ones.

Each sets two public results against each other, and so shares no code with the engine.
"""

from copy import deepcopy
from itertools import product
from math import exp, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import stocks
from tests.support.generated_scenarios import AGES, FIRST, LAST, SIZE_SD, Generated, K, combined

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STRUCTURED = ("age", "age", "age", "size")
STOCK = ["spawning", "biomass", "recruits", "catch", "discards", "fishing_mortality"]
TOTAL_F = "total_fishing_mortality"
SAME_EFFORT = {"type": "constant_effort"}
ROUNDING = 1e-5
"""Results are stored in single precision."""

# Advice is the one way out for a sample: this rule writes a mean of it into a TAC that never binds.
TELLING = """
import numpy as np
from harvest_rules import Advice

def tell(obs, series, below=None):
    sizes = np.array(obs.labels[series]["size"], float)
    each = sizes if below is None else sizes < below
    mean = (obs.series[series][:, :, -1] * each).sum(axis=1)
    return Advice(tac=1e6 * (1 + mean), effort_multiplier=1)
"""


def seeds(count):
    return pytest.mark.parametrize("seed", range(count))


def run(folder, scenario, rules, changes=None):
    (folder / "telling.py").write_text(TELLING, encoding="utf-8")
    changes = {"rules": rules} | (changes or {})
    return stocks.run(folder, changes, deepcopy(scenario.data)).isel(om=0)


def telling(series, **settings):
    return {"type": "python", "function": "telling.py:tell", "series": series, "lag": 0} | settings


def told(results):
    return results["tac"].astype(float) / 1e6 - 1


def agree(one, other, names, rtol=ROUNDING):
    for name in names:
        assert_allclose(one[name], other[name], rtol=rtol, atol=1e-9, err_msg=name)


def constant_rules(scenario):
    kept = scenario.regulations()
    quota, cap = {"type": "constant_catch", "tac": 70}, {"type": "effort_cap", "cap": 90}
    return {
        "quota": combined(quota, *kept),
        "effort": combined({"type": "constant_effort", "effort": 150}, *kept),
        "capped": combined(quota, cap, *kept),
        "default": combined(SAME_EFFORT, *kept),
    }


@seeds(8)
def test_an_index_without_error_equals_the_result_of_its_name(tmp_path, seed):
    scenario = Generated(seed)
    start = {"type": "index", "at": "before_fishing"}
    if len(scenario.steps) > 1:
        start["steps"] = scenario.steps[:1]
    series = {
        "biomass": start | {"of": "biomass"},
        "exploitable": start | {"of": "exploitable"},
        "spawning": {"type": "index", "of": "spawning", "at": "spawning"},
        "counted_catch": {"type": "catch"},
        "effort": {"type": "effort"},
        "catch_rate": {"type": "catch_rate", "standardised": False},
    }
    changes = {"observations": series, "run.store": ["counted_catch"]}
    results = run(tmp_path, scenario, constant_rules(scenario), changes)
    agree({name: results["observed"].sel(series=name) for name in series}, results, series)
    assert_allclose(
        results["counted_catch"].sel(rule="quota") + results["shortfall"].sel(rule="quota"),
        70,
        rtol=ROUNDING,
    )


@seeds(6)
def test_samples_obey_the_size_limits(tmp_path, seed):
    scenario = Generated(seed, STRUCTURED, released={"min_size": 35, "max_size": 55})
    at = scenario.pick("at", "during_fishing", "before_fishing", "start", "spawning")
    sample = {"type": "composition", "over": "size", "fleet": "trawl", "at": at}
    if scenario.kind == "age":
        sample["sizes"] = {"first": 10, "last": 70, "width": 5}
    rules = {f"own {size}": telling("sizes", below=size) for size in (35, 40, 55)}
    larger = {"type": "size_limit", "min_size": 40}
    rules["advised"] = combined(telling("sizes", below=40, lag=None), larger) | {"lag": 0}
    del rules["advised"]["parts"][0]["lag"]
    below = told(run(tmp_path, scenario, rules, {"observations": {"sizes": sample}}))
    assert_allclose(below.sel(rule="own 35"), 0, atol=1e-7)
    assert_allclose(below.sel(rule="own 55"), 1, atol=1e-6)
    assert (below.sel(rule="own 40") > 1e-3).all()
    assert_allclose(below.sel(rule="advised", year=slice(LAST + 2, None)), 0, atol=1e-7)


@seeds(4)
def test_equal_deaths_give_equal_f(tmp_path, seed):
    fixed = {"discard_mortality": 1, "history": "effort", "density": {"density": "numbers"}}
    scenario = Generated(seed, STRUCTURED, **fixed)
    rules = {"own": SAME_EFFORT, "wasteful": {"type": "size_limit", "min_size": 50}}
    results = run(tmp_path, scenario, rules, {"run.store": [TOTAL_F, "F_over_F_MSY"]})
    own, wasteful = results.sel(rule="own"), results.sel(rule="wasteful")
    agree(own, wasteful, ["spawning", TOTAL_F, "F_over_F_MSY"])
    assert (wasteful["catch"] < own["catch"]).all()
    for fleet, key in product(
        scenario.fleets.values(), ("retention", "min_size", "max_size", "protected")
    ):
        fleet.pop(key, None)
    all_kept = run(tmp_path, scenario, {"own": SAME_EFFORT}).sel(rule="own")
    assert_allclose(all_kept["fishing_mortality"], own[TOTAL_F], rtol=ROUNDING)


@seeds(5)
def test_perfect_advice_at_msy_ends_at_b_msy(tmp_path, seed):
    """A stated season divides a quota's catch, but an equilibrium's effort. No one equilibrium
    has both, so under such a season only advice by effort is held to this."""
    unstated = {"season": False} if seed % 4 else {}
    scenario = Generated(seed, yearly=False, noise=False, lag=0, **unstated)
    kept = [each for each in scenario.regulations() if each["type"] not in unstated]
    stated = any("season" in scenario.fleets[name] for name in scenario.managed)
    stated |= any(each["type"] == "season" for each in kept)
    truth = {"type": "index", "of": "exploitable", "at": "before_fishing"}
    if len(scenario.steps) > 1:
        truth["steps"] = scenario.steps[:1]
    rate = {"type": "constant_harvest_rate", "series": "truth", "harvest_rate": "harvest_rate_MSY"}
    rules = {
        "effort": combined({"type": "constant_effort", "effort": "E_MSY"}, *kept),
        "quota": combined(rate, *kept),
        "kept": combined(SAME_EFFORT, *kept),
    }
    changes = {
        "observations": {"truth": truth},
        "run.years": 80,
        "run.store": ["B_over_B_MSY", "F_over_F_MSY", "on_bound_MSY"],
        "run.reference_points": {"rule": "kept"},
    }
    end = run(tmp_path, scenario, rules, changes).isel(year=-1)
    for rule in ["effort"] if stated else ["effort", "quota"]:
        there = end.sel(rule=rule)
        text = f"{rule}; on a bound: {end['on_bound_MSY'].values}"
        assert_allclose(there["B_over_B_MSY"], 1, rtol=2e-3, err_msg=text)
        assert_allclose(there["F_over_F_MSY"], 1, rtol=2e-3, err_msg=text)
        assert_allclose(there["managed_catch"], end["MSY"], rtol=2e-3, err_msg=text)


@seeds(3)
def test_an_age_model_agrees_with_its_twin_on_fine_size_classes(tmp_path, seed):
    """Fishing by size thins one side of an age, which only size classes remember. So it is light,
    and the twins are compared by what it catches."""
    fixed = {"oldest": {"plus_group": False}, "history": "effort", "read_sizes": "averaged"}
    scenario = Generated(seed, ("age",), **fixed)
    model, sample = scenario.model, {"type": "composition", "over": "size", "fleet": "trawl"}
    scenario.data["parameters"]["q"] = 1e-7
    sizes = {"first": 0, "last": 85, "width": 0.5}
    rules = {"mean size": telling("sizes"), "limit": {"type": "size_limit", "min_size": 42}}
    changes = {"run.store": [TOTAL_F], "observations": {"sizes": sample | {"sizes": sizes}}}
    by_age = run(tmp_path, scenario, rules, changes)

    linf = model.pop("size_at_age")["linf"]
    del model["size_sd"], model["read_sizes"]
    sd = SIZE_SD * sqrt(1 - exp(-2 * K))  # which keeps each age normal, with the same spread
    first = {"type": "product", "of": [linf, 1 - exp(-K * (scenario.first_age + 1.5))]}
    model["sizes"] = sizes
    model["growth"] = {"type": "von_bertalanffy", "linf": linf, "k": K, "sd": sd, "shrinking": True}
    model["recruitment"]["size_shares"] = {"type": "normal", "mean": first, "sd": SIZE_SD}
    cycle = model["cycle"]
    last = cycle["steps"]["late"] if "steps" in cycle else cycle
    last["processes"].append({"type": "grow", "only_in": scenario.steps[-1:]})
    by_size = run(tmp_path, scenario, rules, changes | {"observations": {"sizes": sample}})
    agree(by_age, by_size, [*STOCK[:5], "exploitable", "tac"], rtol=3e-3)
    for name in ("fishing_mortality", TOTAL_F):
        assert_allclose(by_age[name], by_size[name], rtol=3e-3, err_msg=name)


@seeds(6)
def test_splitting_a_fleet_in_two_changes_nothing(tmp_path, seed):
    scenario = Generated(seed)
    rules = constant_rules(scenario)
    rules["gradual"] = rules["quota"] | {"limit_change": {"max_increase": 0.1, "max_decrease": 0.1}}
    changes = {"run.store": [TOTAL_F, *["MSY"] * (seed % 4 == 0)]}
    whole = run(tmp_path, scenario, rules, changes)
    trawl = scenario.fleets.pop("trawl")
    for name, share in (("large", 0.7), ("small", 0.3)):
        amounts = trawl.keys() & {"catch", "effort", "initial_effort", "tac_share"}
        parts = {key: scaled(trawl[key], share) for key in amounts}
        scenario.fleets[name] = deepcopy(trawl) | parts
    names = [*STOCK, "effort", "exploitable", "past_spawning", *changes["run.store"]]
    agree(whole, run(tmp_path, scenario, rules, changes), names)


def scaled(value, factor):
    if isinstance(value, dict):
        return {key: scaled(part, factor) for key, part in value.items()}
    return value * factor


@seeds(6)
def test_the_interval_changes_nothing_under_constant_advice(tmp_path, seed):
    scenario = Generated(seed, yearly=True)
    rules = constant_rules(scenario)
    rarely = {f"{name} rarely": rule | {"interval": 4} for name, rule in rules.items()}
    results = run(tmp_path, scenario, rules | rarely, {"run.store": ["catch_by_fleet"]})
    names = [*STOCK, "effort", "catch_by_fleet"]
    agree(results.sel(rule=list(rules)), results.sel(rule=list(rarely)), names, rtol=0)


@seeds(4)
def test_stated_numbers_at_equilibrium_are_the_twin_of_initial_effort(tmp_path, seed):
    fixed = {"yearly": False, "noise": False, "history": "effort", "fished": True, "oldest": {}}
    scenario = Generated(seed, ("age",), **fixed)
    for fleet in scenario.fleets.values():
        fleet["effort"] = fleet["initial_effort"]
    scenario.data["parameters"] = {"M": 0.35, "q": 0.001, "x50": 35}
    areas, ages = scenario.areas or [None], range(scenario.first_age, AGES + 1)
    sexes = ["female", "male"] if scenario.sexes == 2 else [None]

    def nested(value):
        def by(axis, labels, each):
            return {axis: {label: each(label) for label in labels}} if labels[0] else each(None)

        return by("by_area", areas, lambda area: by("by_sex", sexes, lambda sex: {
            "by_age": [value((area, sex, age)) for age in ages]}))  # fmt: skip

    count = {"type": "index", "of": "numbers", "at": "start"}
    if len(scenario.steps) > 1:
        count["steps"] = scenario.steps[:1]
    cells = {cell: f"count {at}" for at, cell in enumerate(product(areas, sexes, ages))}
    counts = {
        name: count | {"selectivity": nested(lambda c, cell=cell: int(c == cell))}
        for cell, name in cells.items()
    }
    rules, store = {"same": SAME_EFFORT}, {"run.store": ["dynamic_depletion"], "run.years": 2}
    settled = run(tmp_path, scenario, rules, store | {"observations": counts})
    numbers = settled["observed"].isel(rule=0, replicate=0, year=0)
    scenario.model["initial_numbers"] = nested(lambda c: float(numbers.sel(series=cells[c])))
    for fleet in scenario.fleets.values():
        del fleet["initial_effort"]
    stated = run(tmp_path, scenario, rules, store)
    agree(settled, stated, [*STOCK, "past_recruits", "past_spawning", "dynamic_depletion"])
    assert_allclose(stated["past_dynamic_depletion"], stated["past_depletion"], rtol=ROUNDING)


@seeds(3)
def test_no_result_depends_on_the_other_replicates(tmp_path, seed):
    scenario = Generated(seed)
    rules = constant_rules(scenario)
    rules["best"] = {
        "type": "constant_catch",
        "tac": "0.8 * MSY",
        "limit_change": {"max_increase": 0.2},
    }
    changes = {"run.store": ["F_over_F_MSY", "E_MSY", "dynamic_B0"]}
    few = run(tmp_path, scenario, rules, changes)
    many = run(tmp_path, scenario, rules, changes | {"run.replicates": 19})
    for name in [*STOCK, "effort", "tac", "MSY", *changes["run.store"]]:
        assert_array_equal(few[name], many[name].isel(replicate=slice(3)), err_msg=name)


@seeds(6)
def test_a_limit_on_change_keeps_each_fleet_between_its_advice_and_its_last_amount(tmp_path, seed):
    scenario = Generated(seed, fleets=3, lag=0, catch_basis="landings", history="catch")
    named = scenario.random.sample(scenario.managed, scenario.pick("named", 1, 2, 3))
    tacs = {name: scenario.number(2, 35) for name in named}
    multipliers = {name: scenario.number(0.3, 1.6) for name in named}
    limit = {"limit_change": {"max_increase": 0.1, "max_decrease": 0.15, "dead_band": 0.02}}
    rules = {
        "catch": {"type": "constant_catch", "tac": tacs} | limit,
        "effort": {"type": "constant_effort", "multiplier": multipliers} | limit,
    }
    results = run(tmp_path, scenario, rules, {"run.store": ["catch_by_fleet", "effort_by_fleet"]})
    for rule in rules:
        past = results[f"past_{rule}_by_fleet"].sel(fleet=named).isel(past_year=[-1])
        future = results[f"{rule}_by_fleet"].sel(rule=rule, fleet=named)
        amounts = np.concatenate([past, future], axis=1)
        advice = (
            list(tacs.values()) if rule == "catch" else past.values * list(multipliers.values())
        )
        last, new = amounts[:, :-1], amounts[:, 1:]
        assert (new >= np.minimum(last, advice) * (1 - ROUNDING)).all()
        assert (new <= np.maximum(last, advice) * (1 + ROUNDING)).all()
        if rule == "catch":
            change = new.sum(axis=2) / last.sum(axis=2)
            assert change.min() > 0.85 - ROUNDING
            assert change.max() < 1.1 + ROUNDING


@seeds(6)
def test_an_unfished_last_year_changes_no_default(tmp_path, seed):
    scenario = Generated(seed, yearly=False, knowledge=False)
    rules = {"default": SAME_EFFORT, "quota": {"type": "constant_catch", "tac": 40}}
    divided = ["effort_by_fleet"] + ["effort_by_area"] * bool(scenario.areas)
    divided += ["effort_by_step"] * (len(scenario.steps) > 1)
    changes = {"run.store": [*divided, "catch_by_fleet"], "run.years": 1}
    fished = run(tmp_path, scenario, rules, changes)
    scenario.model["years"] = {"first": FIRST, "last": LAST + 1}
    for fleet in scenario.fleets.values():
        key = "catch" if "catch" in fleet else "effort"
        if not isinstance(fleet[key], dict):
            fleet[key] = {"by_year": dict.fromkeys(range(FIRST, LAST + 1), fleet[key])}
        fleet[key]["by_year"][LAST + 1] = 0
    rested = run(tmp_path, scenario, rules, changes)
    agree(fished.sel(rule="default"), rested.sel(rule="default"), divided)
    on_landings = [
        n
        for n in scenario.managed
        if scenario.fleets[n].get("catch_basis") != "landings_and_discards"
    ]
    quota = {"rule": "quota", "fleet": on_landings}
    agree(fished.sel(quota), rested.sel(quota), ["catch_by_fleet"])


@seeds(4)
def test_closed_ground_draws_no_more_effort_as_its_stock_grows(tmp_path, seed):
    space = ("apart", "moving")[seed % 2]
    scenario = Generated(seed, STRUCTURED, space=space, knowledge=True, yearly=False)
    rules = {"reserve": {"type": "closure", "areas": ["south"]}}
    effort = run(tmp_path, scenario, rules)["effort"].values
    assert_allclose(effort / effort[..., :1], 1, rtol=ROUNDING)


@pytest.mark.parametrize(
    ("rule", "tac"),
    [
        ({"type": "fall_trigger", "series": "survey", "multiplier": 0.5}, 240),
        ({"type": "two_over_three", "series": "survey", "max_change": 1e-9}, 210),
        (
            {"type": "two_over_three", "series": "survey", "max_change": 1e-9, "from_catch": True},
            240,
        ),
    ],
)
def test_a_rule_without_a_tac_in_force_starts_from_years_that_were_fished(tmp_path, rule, tac):
    catches = dict(enumerate([100, 100, 100, 100, 180, 210, 240, 0, 0, 0], start=2001))
    changes = {
        "om.fleets.trawl.catch": {"by_year": catches},
        "observations.survey": {"type": "index"},
        "rules": {"rule": rule},
        "run.years": 1,
    }
    assert_allclose(stocks.run(tmp_path, changes)["tac"], tac, rtol=ROUNDING)


def first_trawl_catch(folder, trawl, line, tac):
    """Trawl has been taking half of a TAC of 200, and is advised within 10% of that."""
    limits = {"max_increase": 0.1, "max_decrease": 0.1}
    fleet = stocks.AGE_STRUCTURED["operating_model"]["fleets"]["trawl"] | {"catch": 100}
    changes = {
        "om.fleets": {"trawl": fleet | trawl, "line": deepcopy(fleet) | line},
        "implementation": {"initial_tac": 200},
        "rules": {
            "rule": {"type": "constant_catch", "tac": {"trawl": tac}, "limit_change": limits}
        },
        "run": {"years": 1, "replicates": 1, "store": ["catch_by_fleet"]},
    }
    return stocks.run(folder, changes)["catch_by_fleet"].sel(fleet="trawl").item()


def test_a_fleets_part_of_the_initial_tac_follows_the_shares_of_that_year(tmp_path):
    trawl, line = ({"tac_share": {"by_year": {2001: 0.5, 2011: new}}} for new in (0.9, 0.1))
    assert first_trawl_catch(tmp_path, trawl, line, 100) == pytest.approx(100, rel=ROUNDING)


def test_a_fleets_part_of_the_initial_tac_is_not_that_of_an_equilibrium(tmp_path):
    trawl, line = {"default_effort": 900}, {"default_effort": 100}
    assert first_trawl_catch(tmp_path, trawl, line, "0.1 * MSY") == pytest.approx(90, rel=ROUNDING)
