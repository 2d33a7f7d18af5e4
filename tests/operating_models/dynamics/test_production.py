"""Surplus production, and histories that start from a fished state, against closed forms."""

import numpy as np
import pytest

import mse
from mse.errors import InputError
from tests.support.pools import CATCH, POOL, YEARS, biomass, by_year
from tests.support.stocks import run, write

SHAPES = [
    ({"type": "schaefer"}, 1.0),
    ({"type": "fox"}, 0.0),
    ({"type": "pella_tomlinson", "p": 2.5}, 2.5),
    ({"type": "pella_tomlinson", "p": -0.5}, -0.5),
    ({"type": "pella_tomlinson", "p": 0}, 0.0),
]


def first(variable):
    return variable.isel(replicate=0).squeeze().to_numpy()


@pytest.mark.parametrize(("shape", "p"), SHAPES)
def test_history_and_projection_follow_the_equation(tmp_path, shape, p):
    production = {**shape, "r": 0.7, "K": "K", "initial_biomass": 900}
    results = run(tmp_path, {"om.production": production}, POOL)
    catches = np.append(CATCH, [50] * 5)
    expected = biomass(0.7, 1000, 900, p, catches)
    assert np.isfinite(expected).all()

    def whole(name):
        return np.append(first(results[f"past_{name}"]), first(results[name]))

    for name in ("spawning", "biomass", "exploitable"):
        assert whole(name) == pytest.approx(expected[:-1], rel=1e-6)
    assert whole("depletion") == pytest.approx(expected[:-1] / 1000, rel=1e-6)
    assert whole("catch") == pytest.approx(catches, rel=1e-6)
    assert whole("harvest_rate") == pytest.approx(catches / expected[:-1], rel=1e-6)
    assert whole("recruits") == pytest.approx(np.diff(expected) + catches, rel=1e-6)


@pytest.mark.parametrize(("shape", "p"), SHAPES[:4])
def test_msy_has_its_closed_form(tmp_path, shape, p):
    path = write(tmp_path, {"om.production": {**shape, "r": 0.4, "K": 2000}}, POOL)
    points = mse.refpoints(path, jobs=1)
    depletion, rate = (1 + p) ** (-1 / p) if p else 1 / np.e, 0.4 / (1 + p)
    assert first(points["MSY"]) == pytest.approx(rate * depletion * 2000, rel=1e-6)
    assert first(points["B_MSY"]) == pytest.approx(depletion * 2000, rel=1e-3)
    assert first(points["harvest_rate_MSY"]) == pytest.approx(rate, rel=1e-3)
    assert first(points["F_MSY"]) == pytest.approx(rate, rel=1e-3)
    assert first(points["B0"]) == 2000


def test_outputs_say_nothing_of_recruits(tmp_path):
    path = write(tmp_path, base=POOL)
    points, results = mse.refpoints(path, tmp_path / "out", jobs=1), mse.run(path, jobs=1)
    assert ",," not in (tmp_path / "out" / "refpoints.csv").read_text()
    for name, variable in (*points.data_vars.items(), *results.data_vars.items()):
        described = f"{variable.attrs['long_name']} {variable.attrs['units']}"
        assert not any(word in described for word in ("recruit", "spawning", "steep", "animals"))
        # These two are missing in any model that has no first TAC, and takes its past catches.
        assert name in ("initial_tac", "first_shortfall_year") or np.isfinite(variable).all(), name
    assert "R0" not in results
    assert results["recruits"].attrs == {"long_name": "surplus production", "units": "t"}


def test_process_error_multiplies_the_next_biomass(tmp_path):
    results = run(tmp_path, {"om.production.strengths": {"by_year": {2001: 0.8}}}, POOL)
    assert first(results["past_biomass"])[:2] == pytest.approx([1000, 0.8 * (1000 - CATCH[0])])
    changes = {"om.production.deviations": {"sd": 0.2, "centre": "median"}, "run.replicates": 2000}
    logs = np.log(run(tmp_path, changes, POOL)["biomass"].isel(year=1).to_numpy())
    usual = biomass(0.4, 1000, catches=[*CATCH, 50])[-1]
    assert logs.mean() == pytest.approx(np.log(usual), abs=4 * 0.2 / np.sqrt(2000))
    assert logs.std() == pytest.approx(0.2, abs=4 * 0.2 / np.sqrt(4000))


@pytest.mark.parametrize("changes", [{"parameters.K": 200}, {"om.production.initial_biomass": 1e5}])
def test_biomass_stays_positive_and_the_catch_is_accounted_for(tmp_path, changes):
    results = run(tmp_path, changes, POOL)
    assert (results["past_biomass"] > 0).all()
    assert first(results["past_catch"] + results["past_shortfall"]) == pytest.approx(CATCH)


def test_a_fished_pool_starts_at_its_equilibrium(tmp_path):
    fleet = {"catchability": 0.001, "initial_effort": 100, "effort": 100}
    results = run(tmp_path, {"om.fleets.boats": fleet, "run.store": ["dynamic_B0"]}, POOL)
    assert first(results["past_biomass"]) == pytest.approx([1000 * (1 - 0.1 / 0.4)] * 20)
    assert first(results["past_dynamic_B0"]) == pytest.approx([1000] * 20)


def test_a_fished_age_structure_starts_at_its_equilibrium(tmp_path):
    changes = {
        "om.fleets.trawl": {"catchability": 0.001, "initial_effort": 200, "effort": 200},
        "om.spawning.maturity": 1,
        "om.weight": 1,
        "run.store": ["dynamic_B0"],
    }
    results = run(tmp_path, changes)
    ratio = (1 - np.exp(-0.25)) / (1 - np.exp(-0.45))  # of the numbers per recruit
    depletion = (4 * 0.7 * ratio - 0.3) / (5 * 0.7 - 1)
    assert first(results["past_depletion"]) == pytest.approx([depletion] * 10, rel=1e-5)
    assert first(results["past_dynamic_B0"] / results["B0"]) == pytest.approx([1] * 10, rel=1e-5)


def test_years_and_the_scale_of_priors_come_from_the_table(tmp_path):
    rows = "".join(f"{year},{catch}\n" for year, catch in by_year(CATCH).items())
    (tmp_path / "data.csv").write_text("year,catch\n" + rows)
    changes = {
        "om.years": None,
        "om.fleets.boats.catch": {"file": "data.csv", "column": "catch"},
        "parameters.K": {"type": "uniform", "lower": 10, "upper": 10.001, "unit": "largest_catch"},
    }
    results = run(tmp_path, changes, POOL)
    assert list(results["past_year"]) == list(YEARS)
    assert first(results["B0"]) == pytest.approx(10 * CATCH.max(), rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"om.natural_mortality": 0.2}, "no place in a surplus-production model"),
        ({"om.fishing": {"method": "baranov"}}, "only max_harvest_rate"),
        ({"om.production.r": 0}, "must be above 0"),
        ({"om.production.type": "pella_tomlinson", "om.production.p": -1}, "must be above -1"),
        ({"om.years": None}, "needs 'years'"),
        ({"run.store": ["steepness"]}, "steepness"),
        ({"om.production.initial_biomass": 9, "om.fleets.boats.initial_effort": 1}, "keep one"),
        (
            {"om.fleets.boats.catchability": 0.001, "om.fleets.boats.initial_effort": 500},
            "cannot sustain",
        ),
    ],
)
def test_bad_input_is_explained(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, changes, POOL)
