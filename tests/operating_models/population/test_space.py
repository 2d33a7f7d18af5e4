"""Areas and months: biology, the fleet's behaviour, and what is observed and stored."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.stats import vonmises

import mse
from mse.errors import InputError
from operating_models.population.movement import flows, move
from operating_models.values.layout import When
from tests.support import stocks
from tests.support.oracle_models import AREAS as THREE_AREAS
from tests.support.oracle_models import MOVEMENT, STRUCTURES, engine
from tests.support.spatial_stocks import (
    AREAS,
    MONTHS,
    SPATIAL,
    assert_close,
    by_area,
    combined,
    run,
    run_rule,
)

UNEQUAL = {"om.area_size": by_area(0.5, 0.3, 0.2)}
CIRCLE = {"north": {"middle": 0.1}, "middle": {"south": 0.1}, "south": {"north": 0.1}}
T = np.arange(1, 13)


def by_month(folder, season):
    effort = run_rule(folder, "constant_effort", {"om.fleets.trawl.season": season})
    return effort["effort_by_step"] / 120


@pytest.mark.parametrize("method", ["baranov", "pulse"])
@pytest.mark.parametrize("changes", [UNEQUAL, {"om.movement": CIRCLE}], ids=["unequal", "moving"])
def test_identical_evenly_fished_areas_equal_one_area(tmp_path, method, changes):
    common = {
        "om.fishing": {"method": method},
        "om.fleets.trawl.allocation": {"knowledge": 1},
        "observations": {},
        "rules.quota": {"type": "constant_catch", "tac": 300},
    }
    one, three = run(tmp_path, common | {"om.areas": None}), run(tmp_path, common | changes)
    for name in ("catch", "effort", "spawning", "biomass", "recruits", "past_effort", "B0"):
        assert_close(three[name], one[name])


@pytest.mark.parametrize("model", STRUCTURES.values(), ids=STRUCTURES)
@pytest.mark.parametrize("year", [2001, 2003])
def test_movement_conserves_the_numbers_of_every_class(model, year):
    biology = engine(stocks.changed(THREE_AREAS | MOVEMENT, model)).biology
    before, after = np.random.default_rng(1).random((2, *biology.shape))
    routes = flows(biology.model.movement, biology.values, When(year))
    move(before, routes.ends, routes.shares, after)
    assert_close(after.sum(axis=0), before.sum(axis=0), 1e-14)
    assert (after >= 0).all()
    assert not np.allclose(after, before)


def test_von_mises_shares_are_the_density_at_each_month_of_the_fishing_year(tmp_path):
    shares = by_month(tmp_path, {"type": "von_mises", "peak": 3, "concentration": 1.5})
    assert_close(shares, vonmises.pdf(T * np.pi / 6, 1.5, np.pi / 2) * np.pi / 6, 1e-8)
    assert (shares.idxmax("step") == "jan").all()


def test_a_very_concentrated_von_mises_does_not_overflow(tmp_path):
    shares = by_month(tmp_path, {"type": "von_mises", "peak": 12, "concentration": 1e5})
    assert_close(shares, T == 12)


def test_a_cosine_peaks_in_its_month(tmp_path):
    wave = {"type": "sum", "of": [1, {"type": "cosine", "amplitude": 0.5, "peak": 4}]}
    assert_close(by_month(tmp_path, wave), (1 + 0.5 * np.cos((T - 4) * np.pi / 6)) / 12)


def test_anomalies_move_recruits_between_areas_and_keep_their_total(tmp_path):
    changes = UNEQUAL | {"om.recruitment.area_anomalies": by_area(0.7, 0, -0.7)}
    results = run_rule(tmp_path, "constant_effort", changes | {"om.fleets.trawl.catch": 0})
    shares = np.array([0.5, 0.3, 0.2]) * np.exp([0.7, 0, -0.7])
    assert_close(results["catch_by_area"] / results["catch"], shares / shares.sum())
    assert_close(results["past_recruits"], 1e6)


def test_random_recruitment_is_independent_between_areas(tmp_path):
    changes = {
        "om.recruitment.deviations": None,
        "om.recruitment.relation": "constant",
        "om.recruitment.area_deviations": {"cv": 0.6, "centre": "mean"},
        "run.replicates": 1000,
    }
    results = run_rule(tmp_path, "no_fishing", changes)
    assert_close(results["past_recruits"], 1e6)
    assert results["recruits"].mean() / 1e6 == pytest.approx(1, abs=0.02)
    assert results["recruits"].std() / 1e6 == pytest.approx(0.6 / np.sqrt(3), abs=0.02)


def test_growth_follows_the_area_and_the_month():
    """A cohort's mean size is von Bertalanffy's, with k summed over the months."""
    monthly_k = {"by_step": {"nov": 2.4, "dec": 1.2, "other": 0}}
    changes = THREE_AREAS | {
        "cycle": {"type": "monthly", "first_month": "nov"},
        "sizes": {"first": 0, "last": 99},
        "recruitment.size_shares": {"type": "normal", "mean": 20, "sd": 2},
        "recruitment.step_shares": {"by_step": {"nov": 1, "other": 0}},
        "growth": {
            "type": "von_bertalanffy",
            "linf": 60,
            "k": {"type": "product", "of": [monthly_k, {"by_area": {"a": 1, "b": 2, "c": 0}}]},
            "sd": 1,
            "shrinking": True,
        },
        "ages": {"first": 0, "last": 2},
        "recruitment.lag": 1,
    }
    stock = engine(stocks.changed(changes, STRUCTURES["size"]))
    cohort = stock.per_recruit.numbers[:, 0, 1, :, 0]
    mean = cohort @ (np.arange(100) + 0.5) / cohort.sum(axis=1)
    assert_close(mean, 60 - 40 * np.exp(-0.3 * np.array([1, 2, 0])), 1e-6)


@pytest.mark.parametrize("knowledge", [0, 1, 2.5])
def test_effort_follows_density_as_in_equation_7(tmp_path, knowledge):
    changes = UNEQUAL | {
        "om.cycle": None,
        "observations": {},
        "om.recruitment.area_shares": by_area(1, 2, 3),
        "om.fleets.trawl.catch": 0,
        "om.fleets.trawl.allocation": {"knowledge": knowledge, "density": "numbers"},
    }
    results = run_rule(tmp_path, {"type": "closure", "areas": ["middle"]}, changes)
    sizes = np.array([0.5, 0.3, 0.2])
    weights = ([1, 2, 3] / sizes) ** knowledge * sizes * [1, 0, 1]
    assert_close(results["effort_by_area"].isel(year=0), 120 * weights / weights.sum())


def test_a_history_by_area_and_month_is_the_future_pattern(tmp_path):
    effort = np.arange(1.0, 37).reshape(3, 12)
    rows = [
        f"{year},{month},{area},{effort[a, m] if year == 2010 else 1}"
        for year in (2008, 2009, 2010)
        for a, area in enumerate(AREAS)
        for m, month in enumerate(MONTHS)
    ]
    (tmp_path / "effort.csv").write_text("\n".join(["year,month,area,days", *rows]))
    fleet = {"catchability": 1e-4, "effort": {"file": "effort.csv", "column": "days"}}
    results = run_rule(tmp_path, "constant_effort", {"om.fleets.trawl": fleet})
    assert_close(results["effort_by_area"], effort.sum(axis=1))
    assert_close(results["effort_by_step"], effort.sum(axis=0))


def test_fishing_power_and_effort_error_act_as_more_effort(tmp_path):
    power = {"om.fleets.trawl.fishing_power": {"type": "trend", "rate": 0.03, "after": 2010}}
    bias = {"type": "lognormal", "sd": 0, "centre": "mean"}
    bias["bias"] = power["om.fleets.trawl.fishing_power"]
    stronger = run(tmp_path, power)
    longer = run(tmp_path, {"implementation.effort_error": bias})
    assert_close(stronger["catch"], longer["catch"])
    assert_close(stronger["effort"], 120)
    assert_close(longer["effort"], 120 * 1.03 ** np.arange(1, 5))


def test_series_by_area_group_and_step(tmp_path):
    (tmp_path / "spy.py").write_text(
        "import numpy as np\nfrom harvest_rules import Advice\n"
        "def spy(obs, *, to):\n    np.savez(to, **obs.series)\n    return Advice()\n"
    )
    groups = {"ends": ["north", "south"], "centre": ["middle"]}
    changes = UNEQUAL | {
        "om.recruitment.area_shares": by_area(1, 2, 3),
        "observations": {
            "cells": {"type": "catch", "by_area": True, "by_step": True},
            "summer": {"type": "effort", "groups": groups, "steps": ["dec", "jan"]},
            "rate": {"type": "catch_rate", "groups": groups},
        },
    }
    rule = {"type": "python", "function": "spy.py:spy", "to": str(tmp_path / "seen.npz")}
    results = run_rule(tmp_path, rule, changes).sel(year=2013)
    with np.load(tmp_path / "seen.npz") as file:
        seen = {name: file[name][:3, ..., -1] for name in file}
    assert_close(seen["cells"].sum(axis=2), results["catch_by_area"])
    assert_close(seen["cells"].sum(axis=1), results["catch_by_step"])
    assert_close(seen["summer"], [14, 6])
    assert_close(
        seen["rate"], results["catch_by_area"].values @ [[1, 0], [0, 1], [1, 0]] / [84, 36]
    )


def test_detail_adds_up_to_the_totals(tmp_path):
    names = [f"{x}_by_{axis}" for x in ("catch", "effort") for axis in ("area", "step", "fleet")]
    results = run(
        tmp_path, {"om.fleets.sport": {"effort": 0.01, "managed": False}} | {"run.store": names}
    )
    assert list(results["step"].values) == MONTHS
    for past in ("", "past_"):
        for axis in ("area", "step", "fleet"):
            assert_close(results[f"{past}catch_by_{axis}"].sum(axis), results[f"{past}catch"])
        for axis in ("area", "step"):
            assert_close(results[f"{past}effort_by_{axis}"].sum(axis), results[f"{past}effort"])
    assert_close(results["effort_by_fleet"], [120, 0.01])


def test_dynamic_b0_is_the_same_stock_never_fished(tmp_path):
    changes = {
        "om.movement": CIRCLE,
        "om.recruitment.deviations.first_year_class": 2007,
        "om.recruitment.area_deviations": {"sd": 0.5, "centre": "mean"},
        "run.store": ["dynamic_B0", "dynamic_depletion"],
    }
    fished = run_rule(tmp_path, "constant_effort", changes)
    never = run_rule(tmp_path, "no_fishing", changes | {"om.fleets.trawl.catch": 0})
    for past in ("", "past_"):
        assert_close(fished[f"{past}dynamic_B0"], never[f"{past}spawning"])
    assert_close(fished["dynamic_depletion"], fished["spawning"] / never["spawning"])


def test_the_share_taken_at_high_catch_rates(tmp_path):
    """Densities are 1, 2 and 6 and effort is even, so only the last area is above the mean."""
    changes = {
        "om.cycle": None,
        "observations": {},
        "om.recruitment.area_shares": by_area(1, 2, 6),
        "run.store": ["high_catch_rate_share"],
        "rules.closed": "no_fishing",
    }
    share = run(tmp_path, changes)["high_catch_rate_share"]
    assert_close(share.sel(rule="steady"), 6 / 9)
    assert_close(share.sel(rule="closed"), 0)


def test_results_do_not_depend_on_jobs_or_replicates(tmp_path):
    error = {"sd": 0.3, "centre": "median"}
    changes = {
        "parameters.M": {"type": "lognormal", "median": 0.25, "cv": 0.2},
        "om.areas": [*AREAS, *"abcdefg"],
        "om.movement": CIRCLE,
        "om.recruitment.area_deviations": error,
        "om.recruitment.step_shares": {"type": "von_mises", "peak": 3, "concentration": "M"},
        "om.fleets.trawl.allocation": {"knowledge": 1.5, "reallocated": 0.5},
        "observations.cpue.error": error,
        "observations.survey.error": error,
        "economics": {"currency": "$", "per": "kg", "price": "M", "discount_rate": 0.05},
        "run.store": ["high_catch_rate_share", "dynamic_B0", "catch_by_area", "effort_by_step"],
        "rules.adaptive": combined(
            {"type": "constant_catch", "tac": 200},
            {"type": "catch_rate_closure", "series": "cpue", "below": 1.6},
            {"type": "survey_closure", "series": "survey", "below": 0.8, "relative": True},
        ),
    }
    path = stocks.write(tmp_path, changes, SPATIAL)
    one, two, few = (
        mse.run(mse.load_scenario(path, replicates=replicates), jobs=jobs)
        for replicates, jobs in ((70, 1), (70, 2), (1, 1))
    )
    assert 0.1 < one["closed_share"].sel(rule="adaptive").mean() < 0.9
    xr.testing.assert_identical(one, two)
    for name in few.data_vars.keys() - {"closure_probability", "performance"}:
        assert_array_equal(few[name], one[name].isel(replicate=[0]), name)


TRAWL = "om.fleets.trawl"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"om.movement": {"north": {"soth": 0.1}}}, "north.soth.*did you mean 'south'"),
        ({"om.movement": {"north": {"north": 0.9}}}, "those that do not move stay"),
        ({"om.movement": {"north": {"south": 0.6, "middle": 0.6}}}, "north.*add up to 1.2"),
        ({"om.movement": {"north": {"south": -0.1}}}, "movement.north.south"),
        ({"om.movement": {}, "om.areas": None}, "two or more 'areas'"),
        ({"om.movement": CIRCLE, "om.cycle.processes": ["recruit", "fish", "spawn"]}, "no step"),
        ({f"{TRAWL}.catchability": 0}, "trawl.*gear can take nothing; check its catchability"),
        ({f"{TRAWL}.selectivity": 0}, "trawl.*gear can take nothing; check its selectivity"),
        ({f"{TRAWL}.catchability": {"by_step": {"oct": 0, "other": 1}}}, "'oct', or its season"),
        ({f"{TRAWL}.catch": "c.csv"}, r"write \{file: c.csv, column: NAME\}"),
        ({"om.areas": "north"}, "expected a list in square brackets, not 'north'"),
        ({"om.fleets": {}}, "has too few items; give at least 1"),
        ({"om.years.first": 2008.5}, "expected a whole number, not 2008.5"),
        ({f"{TRAWL}.managed": "maybe"}, "expected true or false"),
        ({"measures.m": {"type": "mean", "variable": "catch", "years": 2012}}, "expected a list"),
        ({"measures.m": {"type": "mean", "variable": "catch", "years": [2012]}}, "too short"),
        ({"measures.m": {"type": "mean", "variable": "catch_by_area"}}, "divided by area"),
        ({"run.store": ["catch_by_aera"]}, "did you mean 'catch_by_area'"),
    ],
)
def test_bad_input(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"scenario.yaml, line \d+.*{message}"):
        run(tmp_path, changes)


def test_a_stock_too_small_for_its_catches_is_still_only_a_warning(tmp_path):
    assert "too small" in run(tmp_path, {"parameters.R0": 10}).attrs["warnings"]
