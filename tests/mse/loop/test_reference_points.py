"""Reference points against closed forms, plain sums, long projections and MSEtool."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import mse
from tests.support.equilibrium_stocks import AT_E_MSY, MONEY, PLAIN, SPATIAL, UNCERTAIN, time_below
from tests.support.stocks import run, write
from validation import peer_msy

VESSELS = {"yearly_cost": 40_000, "yearly_effort": 100, "capital": 1e5, "depreciation": 0.05}
MONTHLY = {
    "om.cycle": {"type": "monthly", "first_month": "nov"},
    "om.ages": {"first": 1, "last": 6, "plus_group": False},  # so that it settles quickly
    "om.fleets.trawl.catch": 50,
}
KNOWING = {"om.fleets.trawl.allocation": {"knowledge": 1.5}}
ANNUAL = {
    "om.ages": {"first": 1, "last": 2, "plus_group": False},
    "om.weight": {"by_age": [1, 0]},
    "om.natural_mortality": 0,
    "om.cycle": {"type": "annual", "processes": ["recruit", "fish", "spawn", "age"]},
}
"""Animals that are fished, then spawn, and count for nothing afterwards."""
AGES = np.arange(1, 13)[:, None]
WEIGHT = 1e-8 * (60 * (1 - np.exp(-0.3 * AGES))) ** 3
EFFORTS = np.geomspace(1e-4, 2990, 200_000)


def refpoints(folder, changes=None, **options):
    return mse.refpoints(write(folder, changes, PLAIN), **{"jobs": 1} | options)


def per_recruit(effort):
    """The plain stock's yield and spawning biomass per recruit."""
    f = 0.001 * effort / (1 + 19 ** ((3 - AGES) / 2))
    z = 0.25 + f
    alive = np.exp(z - np.cumsum(z, axis=0))
    alive[-1] /= 1 - np.exp(-z[-1])
    caught = alive * f / z * (1 - np.exp(-z))
    return (caught * WEIGHT).sum(axis=0), (alive * WEIGHT / (1 + 19.0 ** (3 - AGES))).sum(axis=0)


PHI = per_recruit(0.0)[1].item()


def beverton_holt(h):
    """Equilibrium recruits from spawning per recruit, for R = S / (a + b S)."""
    a, b = PHI * (1 - h) / (4 * h), (5 * h - 1) / (4 * h * 1e6)
    return lambda phi: (phi - a) / (b * phi)


def ricker(h):
    """The same for R = a S exp(-b S)."""
    a, b = (5 * h) ** 1.25 / PHI, np.log(5 * h) / (0.8 * 1e6 * PHI)
    return lambda phi: np.log(a * phi) / (b * phi)


def deriso_schnute(delta):
    relation = {"type": "deriso_schnute", "alpha": 2000, "beta": 3e-4, "delta": delta}
    return relation, lambda phi: (1 - (2000 * phi) ** -delta) / (3e-4 * delta * phi)


def plain_curve(recruits_at, efforts=EFFORTS):
    caught, phi = per_recruit(efforts)
    recruits = np.maximum(recruits_at(phi), 0)
    return caught * recruits, phi * recruits


def assert_near(points, rel, **expected):
    assert {name: points[name].item() for name in expected} == pytest.approx(expected, rel=rel)


def pool(relation, method):
    """One class, of weight 1 kg, that recruits, spawns and is then fished."""
    return {
        "om.ages": None,
        "om.size_at_age": None,
        "om.size_sd": None,
        "om.weight": 1,
        "om.spawning.maturity": 1,
        "om.recruitment.relation": relation,
        "om.fishing": {"method": method, "timing": 0} if method == "pulse" else {},
        "om.fleets.trawl": {"catchability": 0.001, "effort": 10},
    }


@pytest.mark.parametrize("h", [0.25, 0.6, 0.9])
def test_annual_beverton_holt_stock_matches_the_closed_form(tmp_path, h):
    # Escapement S gives a S / (1 + b S) next year, so the surplus peaks at u = 1 - 1 / sqrt(a).
    changes = pool({"type": "beverton_holt", "steepness": h}, "pulse") | ANNUAL
    root = np.sqrt(4 * h / (1 - h))
    points, escapement = refpoints(tmp_path, changes), 1000 / (root + 1)
    assert_near(points, 1e-7, MSY=escapement * (root - 1), B0=1000, steepness=h)
    assert_near(points, 5e-4, B_MSY=escapement, E_MSY=1000 * (1 - 1 / root))


def test_annual_ricker_stock_matches_the_closed_form(tmp_path):
    changes = pool({"type": "ricker", "steepness": 0.8}, "pulse") | ANNUAL
    log_a = 1.25 * np.log(4)
    u = brentq(lambda u: (1 - u) * np.exp(log_a - u) - 1, 0, 1)
    points = refpoints(tmp_path, changes)
    assert_near(points, 1e-7, MSY=1000 * u**2 / (log_a * (1 - u)))
    assert_near(points, 5e-4, B_MSY=1000 * u / log_a, harvest_rate_MSY=u)


@pytest.mark.parametrize(
    ("relation", "recruits_at"),
    [
        *(
            ({"type": curve.__name__, "steepness": h}, curve(h))
            for curve in (beverton_holt, ricker)
            for h in (0.20002, 0.21, 0.7)
        ),
        ({"type": "ricker", "steepness": 1.5}, ricker(1.5)),
        ({"type": "constant"}, lambda phi: 1e6),
        *map(deriso_schnute, (-1, -0.3, 0.5, 1)),
    ],
)
def test_msy_matches_a_plain_per_recruit_calculation(tmp_path, relation, recruits_at):
    changes = {"om.recruitment": {"relation": relation}}
    if relation["type"] != "deriso_schnute":
        changes["om.recruitment.R0"] = 1e6
    points, (yields, spawning) = refpoints(tmp_path, changes), plain_curve(recruits_at)
    best = yields.argmax()
    caught, phi = per_recruit(EFFORTS[best])
    assert_near(points, 1e-6, MSY=yields[best], spawning_per_recruit_0=PHI, on_bound_MSY=0)
    assert_near(points, 5e-4, E_MSY=EFFORTS[best], F_MSY=EFFORTS[best] / 1000, B_MSY=spawning[best])
    assert_near(points, 5e-4, yield_per_recruit_MSY=caught[0], spawning_per_recruit_MSY=phi[0])
    curve, _ = plain_curve(recruits_at, points["curve_E"].to_numpy().ravel())
    np.testing.assert_allclose(points["curve_yield"].squeeze(), curve, atol=1e-6 * yields[best])


def rotation(groups, open_steps, closed_steps):
    steps = {"open_steps": open_steps, "closed_steps": closed_steps}
    return {"type": "rotation", "groups": groups, "first_year": 2011, **steps}


@pytest.mark.parametrize(
    ("changes", "access", "period"),
    [
        ({}, None, 1),
        ({"om.fishing": {"method": "pulse"}}, {"type": "size_limit", "min_size": 40}, 1),
        (SPATIAL | KNOWING, {"type": "closure", "areas": ["b"]}, 1),
        (MONTHLY | SPATIAL | KNOWING, {"type": "season", "shares": {"dec": 2, "may": 1}}, 1),
        (SPATIAL | KNOWING | {"om.recruitment.lag": 2}, rotation([["a"], ["b"], ["c"]], 1, 2), 3),
        (MONTHLY | SPATIAL | KNOWING, rotation([["a"], ["b"]], 9, 15), 2),
        (
            SPATIAL | {"om.recruitment.relation": {"type": "ricker", "steepness": 0.8}},
            rotation([["a", "b", "c"]], 1, 2),
            3,
        ),
        ({"om.fleets.line": {"effort": 0.03}, "om.fleets.trawl.default_effort": 0.5}, None, 1),
        ({"om.fleets.line": {"effort": 0.03, "managed": False}}, None, 1),
    ],
)
def test_fishing_at_e_msy_ends_at_b_msy_and_f_msy(tmp_path, changes, access, period):
    rule = {"type": "combined", "parts": [AT_E_MSY, access]} if access else AT_E_MSY
    settings = {
        "run.years": 150,
        "run.reference_points": {"rule": "best"},
        "run.store": ["B_over_B_MSY", "F_over_F_MSY", "managed_catch"],
        "rules": {"best": rule},
    }
    end = run(tmp_path, changes | settings, PLAIN).isel(year=slice(-period, None)).mean("year")
    assert_near(end, 1e-6, B_over_B_MSY=1, F_over_F_MSY=1, managed_catch=end["MSY"].item())
    assert end["on_bound_MSY"].item() == 0


def test_no_effort_beats_e_msy_under_a_rotation(tmp_path):
    closures = rotation([["a"], ["b"]], 1, 1)
    rules = {
        f"x{times}": {
            "type": "combined",
            "parts": [AT_E_MSY | {"effort": f"{times} * E_MSY"}, closures],
        }
        for times in (0.98, 1, 1.02)
    }
    changes = {"rules": rules, "run.years": 120, "run.reference_points": {"rule": "x1"}}
    catch = run(tmp_path, SPATIAL | KNOWING | changes, PLAIN)["catch"][..., -2:].mean("year")
    assert catch.squeeze().argmax("rule") == 1


def test_identical_areas_have_the_reference_points_of_one(tmp_path):
    one = refpoints(tmp_path)
    three = refpoints(tmp_path, {"om.areas": ["a", "b", "c"]} | KNOWING)
    assert_near(three, 1e-6, **{name: one[name].item() for name in ("MSY", "E_MSY", "B_MSY")})
    assert three["high_catch_rate_share_MSY"].item() == 0


@pytest.mark.parametrize(
    "trade",
    [
        {},
        {"crew_share": 0.3, "landing_cost": 100, "by_product": 150},
        {"effort_cost": 0},
        {"by_product": 1500},  # pays even when the stock has gone
        {"landing_cost": 1200},  # every landing loses money
    ],
)
def test_mey_matches_brute_force(tmp_path, trade):
    money = {"crew_share": 0, "landing_cost": 0, "by_product": 0} | MONEY | trade
    changes = {
        "parameters.steepness": 0.5,
        "economics": money | {"vessels": VESSELS},
        "run.reference_points": {"max_effort": 2990},
    }
    points, (yields, _) = refpoints(tmp_path, changes), plain_curve(beverton_holt(0.5))
    efforts, yields = np.append(0, EFFORTS), np.append(0, yields)
    revenue = money["price"] * yields + money["by_product"] * efforts
    costs = money["landing_cost"] * yields + money["effort_cost"] * efforts
    variable = (1 - money["crew_share"]) * revenue - costs
    profit = variable - efforts * (40_000 + 0.1 * 1e5) / 100
    for target, gain in (("MEY", profit), ("MEY_variable", variable)):
        best = gain.argmax()
        expected = {
            target: yields[best],
            f"E_{target}": efforts[best],
            f"profit_{target}": profit[best],
            f"on_bound_{target}": float(best in (0, len(EFFORTS))),
        }
        assert_near(points, 5e-4, **expected)


def test_profit_and_catch_rates_at_mey_are_those_of_a_long_projection(tmp_path):
    changes = MONTHLY | {
        "om.fleets.trawl.fishing_power": 1.25,
        "economics": MONEY | {"vessels": VESSELS},
        "rules": {"best": {"type": "constant_effort", "effort": "E_MEY"}},
        "run.years": 100,
        "run.store": ["profit_MEY", "catch_rate_MEY", "catch_by_step", "effort_by_step"],
    }
    end = run(tmp_path, changes, PLAIN).isel(year=-1).squeeze()
    assert_near(end, 1e-6, profit=end["profit_MEY"].item())
    standardised = end["catch_by_step"] / (1.25 * end["effort_by_step"])
    np.testing.assert_allclose(end["catch_rate_MEY"], standardised, rtol=1e-6)


@pytest.mark.parametrize(
    ("changes", "target", "effort"),
    [
        ({"run.reference_points": {"max_effort": 50}}, "MSY", 50),
        (pool({"type": "constant"}, "baranov"), "MSY", -1000 * np.log(0.05)),
        (
            pool({"type": "constant"}, "pulse") | {"run.reference_points": {"max_effort": 1e5}},
            "MSY",
            1e5,
        ),
        ({"economics": MONEY | {"effort_cost": 1e6}}, "MEY", 0),
        ({"om.fleets.line": {"effort": 2, "managed": False}}, "MSY", 0),
    ],
)
def test_an_optimum_on_a_bound_is_flagged_and_warned_of(tmp_path, changes, target, effort):
    points = refpoints(tmp_path, changes, out=tmp_path / "out")
    assert_near(points, 1e-9, **{f"on_bound_{target}": 1, f"E_{target}": effort})
    results = run(tmp_path, changes | {"run.store": [target]}, PLAIN)
    for dataset in (points, results):
        assert f"{target} lies on a bound" in dataset.attrs["warnings"]


@pytest.mark.parametrize("times", [1.01, 1e3, 1e7])
def test_the_end_of_the_search_does_not_move_an_optimum_inside_it(tmp_path, times):
    usual = refpoints(tmp_path, {"parameters.steepness": 0.5})["E_MSY"].item()
    changes = {"parameters.steepness": 0.5, "run.reference_points": {"max_effort": times * usual}}
    points = refpoints(tmp_path, changes)
    assert_near(points, 5e-4, E_MSY=usual, on_bound_MSY=0)
    assert json.loads(points.attrs["warnings"]) == []


def test_an_unmanaged_fleet_with_a_fixed_catch_is_warned_of(tmp_path):
    changes = {"om.fleets.line": {"catch": 20, "default_catch": 20, "managed": False}}
    assert "last year's effort" in refpoints(tmp_path, changes).attrs["warnings"]
    assert "last year's effort" not in run(tmp_path, changes, PLAIN).attrs["warnings"]
    results = run(tmp_path, changes | {"run.store": ["B_over_B_MSY"]}, PLAIN)
    assert "last year's effort" in results.attrs["warnings"]


def test_rules_and_measures_use_each_draws_own_reference_points(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from harvest_rules import Advice\n"
        "def half(obs):\n"
        "    return Advice(tac=0.5 * obs.reference_point('MSY'))\n"
    )
    mine = {"type": "python", "function": "mine.py:half"}
    changes = UNCERTAIN | {
        "rules": {
            "most": {"type": "constant_catch", "tac": "0.8 * MSY"},
            "mine": mine | {"reference_points": ["MSY"]},
        },
        "measures": {
            "low": {"type": "probability", "variable": "spawning", "below": "B_MSY"},
            "status": {"type": "final", "variable": "B_over_B_MSY"},
            "pressure": {"type": "mean", "variable": "F_over_F_MSY"},
        },
    }
    results, points = run(tmp_path, changes, PLAIN), refpoints(tmp_path, changes)
    assert len(np.unique(points["MSY"])) == 12
    for rule, share in (("most", 0.8), ("mine", 0.5)):
        np.testing.assert_allclose(results["tac"].sel(rule=rule, year=2015), share * points["MSY"])
    status = results["spawning"] / points["B_MSY"]
    expected = {
        "low": (status < 1).mean("year"),
        "status": status.isel(year=-1),
        "pressure": (results["fishing_mortality"] / points["F_MSY"]).mean("year"),
    }
    assert 0 < expected["low"].mean() < 1
    for measure, values in expected.items():
        np.testing.assert_allclose(results["performance"].sel(measure=measure), values)
    with pytest.raises(mse.InputError, match="list it under 'reference_points'"):
        run(tmp_path, changes | {"rules.mine": mine}, PLAIN)


def test_a_threshold_may_be_a_multiple_of_a_reference_point(tmp_path):
    changes = UNCERTAIN | time_below("spawning", "1.5 * B_MSY") | {"rules.steady.tac": "0.1 * B0"}
    results = run(tmp_path, changes, PLAIN)
    expected = (results["spawning"] < 1.5 * results["B_MSY"]).mean("year")
    assert 0 < expected.mean() < 1
    np.testing.assert_allclose(results["performance"].sel(measure="m"), expected)


def test_no_figure_depends_on_jobs_or_the_number_of_replicates(tmp_path):
    changes = (UNCERTAIN | SPATIAL | KNOWING) | {
        "economics": MONEY | {"vessels": VESSELS},
        "rules": {"turns": rotation([["a"], ["b"]], 1, 1)},
        "run.reference_points": {"rule": "turns"},
    }
    many = refpoints(tmp_path, changes | {"run.replicates": 41}, jobs=2)
    for count in (1, 41):
        few = refpoints(tmp_path, changes | {"run.replicates": count})
        xr.testing.assert_equal(few, many.isel(replicate=slice(count)))


MSETOOL = {
    "A": (185.0958, 945.1124, 0.195393),
    "B": (119.9536, 4400.062, 0.03167162),
    "C": (110.9186, 639.9064, 0.1812767),
    "D": (426.6325, 2069.01, 0.1994452),
}
"""MSY, SSBMSY and FMSY from `Simulate` in MSEtool 3.7.6, as run by validation/peer_msy.R."""


@pytest.mark.parametrize("name", MSETOOL)
def test_msy_matches_msetool(name):
    ours = peer_msy.ours(peer_msy.STOCKS.set_index("stock").loc[name].to_dict())
    assert list(ours.values()) == pytest.approx(MSETOOL[name], rel=1e-3)


def test_the_peer_section_is_empty_without_r(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert peer_msy.section() == ""


def test_the_plot_reads_every_draw_at_the_same_effort(tmp_path):
    steepness = {"type": "uniform", "lower": 0.4, "upper": 0.8}
    points = refpoints(tmp_path, {"parameters.steepness": steepness, "run.replicates": 9})
    (ax,) = mse.plots.yield_curve(points)
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    efforts, drawn = lines["Median"].T
    yields, _ = plain_curve(beverton_holt(float(points["steepness"].median())))
    np.testing.assert_allclose(drawn, np.interp(efforts, EFFORTS, yields), atol=0.02 * drawn.max())
    np.testing.assert_allclose(lines["MSY"], [[points["E_MSY"].median(), points["MSY"].median()]])
    with pytest.raises(mse.InputError, match="no yield curve"):
        mse.plots.yield_curve(run(tmp_path, {}, PLAIN))
