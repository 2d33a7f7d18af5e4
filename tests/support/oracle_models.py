"""Small operating models that between them use every feature, and the engine bound to them."""

import numpy as np

from operating_models.description.model import OperatingModel
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.population.biology import Biology
from operating_models.vectors.kernels import padded
from tests.support.stocks import changed

YEARS = range(2001, 2007)
LANES = {"M": [0.2, 0.45], "h": [0.7, 0.45], "k": [0.3, 0.22], "x50": [28, 35], "C": [150, 90]}


def by_sex(female, male):
    return {"by_sex": {"female": female, "male": male}}


def by_area(*numbers):
    return {"by_area": dict(zip("abc", numbers, strict=True))}


def by_step(*numbers):
    return {"by_step": dict(zip(("spring", "summer", "winter"), numbers, strict=True))}


def by_year(*numbers):
    return {"by_year": dict(zip(YEARS, numbers, strict=True))}


def logistic(x50, to95=8):
    return {"type": "logistic", "over": "size", "x50": x50, "to95": to95}


AGE = {
    "units": {"catch": "t", "weight": "kg"},
    "years": {"first": YEARS[0], "last": YEARS[-1]},
    "ages": {"first": 1, "last": 6},
    "size_at_age": {"type": "von_bertalanffy", "linf": 60, "k": "k", "t0": -0.4},
    "size_sd": 6,
    "weight": {"type": "power", "over": "size", "a": 1e-5, "b": 3},
    "natural_mortality": "M",
    "spawning": {"sexes": "both", "maturity": logistic(32)},
    "recruitment": {
        "relation": {"type": "beverton_holt", "steepness": "h"},
        "R0": 2e6,
        "strengths": {"by_year": {2000: 1.4, 2002: 0.5, 2003: "h"}},
    },
    "fleets": {"trawl": {"selectivity": logistic("x50"), "catchability": 0.002, "catch": "C"}},
}
SIZED = {
    "size_at_age": None,
    "size_sd": None,
    "sizes": {"first": 10, "last": 50, "width": 10},
    "growth": {"type": "von_bertalanffy", "linf": 60, "k": "k", "sd": 3, "cv": 0.4},
    "recruitment.size_shares": {"type": "normal", "mean": 18, "sd": 5},
}
STRUCTURES = {
    "age": AGE,
    "size": changed(SIZED | {"ages": None}, AGE),
    "sex-age-size": changed(
        SIZED
        | {
            "sexes": 2,
            "ages": {"first": 1, "last": 4},
            "growth": {
                "type": "linear_increment",
                "small": 20,
                "large": 50,
                "at_small": by_sex(14, 17),
                "at_large": {"type": "product", "of": [5, "k"]},
                "sd": 4,
                "shrinking": True,
            },
            "natural_mortality": {"type": "power", "over": "age", "a": "M", "b": -0.3, "shift": 1},
            "spawning.sexes": "female",
            "spawning.fecundity": {"type": "power", "over": "size", "a": 2, "b": 2},
            "recruitment.female_share": 0.4,
        },
        AGE,
    ),
}
METHODS = {"baranov": {}} | {f"pulse-{t}": {"method": "pulse", "timing": t} for t in (0, 0.5, 1)}
DISCARDING = {
    "fleets.trawl.min_size": 33,
    "fleets.trawl.retention": 0.9,
    "fleets.trawl.discard_mortality": 0.3,
}
RIVALS = DISCARDING | {
    "fleets.pots": {
        "selectivity": logistic(40),
        "catchability": 0.001,
        "fishing_power": by_year(1, 1.1, 1.2, 1.3, 1.4, 1.5),
        "effort": by_year(0, 40, 80, 120, 60, 10),
    },
    "fleets.sport": {
        "selectivity": logistic(20),
        "min_size": 25,
        "discard_mortality": 0.1,
        "catch": 30,
        "catch_basis": "landings_and_discards",
        "managed": False,
    },
}
AREAS = {
    "areas": ["a", "b", "c"],
    "area_size": by_area(1, 2, 0.5),
    "recruitment.area_shares": by_area(3, 2, 1),
    "natural_mortality": by_area("M", 0.3, 0.25),
}


def seasons(model):
    grow, age = ["grow"] * ("sizes" in model), ["age"] * ("ages" in model)
    die, spawn = {"type": "die", "share": 0.3}, {"type": "spawn", "during_fishing": True}
    steps = {
        "spring": {"duration": 0.2, "processes": ["recruit", die, "fish", spawn, *grow]},
        "summer": {"duration": 0.3, "processes": ["recruit", "die", "spawn"]},
        "winter": {"duration": 0.5, "processes": [die, *grow, "fish", die, *age]},
    }
    return {
        "cycle": {"type": "seasons", "steps": steps},
        "recruitment.step_shares": by_step(3, 1, 5),
        "spawning.step_shares": by_step(1, 2, 4),
    }


MOVEMENT = {
    "movement": {
        "a": {"b": logistic("x50", 20), "c": 0},
        "b": {"a": 0.1, "c": "k"},
        "c": {"a": {"by_year": {2001: 0.2, 2003: 1}}},
    }
}


def months(model):
    """A fishing year from November, in which everything that can follows the seasons."""

    def wave(level, amplitude, peak):
        cosine = {"type": "cosine", "amplitude": amplitude, "peak": peak}
        return {"type": "product", "of": [level, {"type": "exp", "of": cosine}]}

    peaks = by_area(4, 2, 11.5)
    changes = {
        "cycle": {"type": "monthly", "first_month": "nov"},
        "recruitment.step_shares": {"type": "von_mises", "peak": peaks, "concentration": "h"},
        "recruitment.area_anomalies": by_area("h", 0, -0.4),
        "spawning.step_shares": {"type": "von_mises", "peak": 8, "concentration": 2},
        "weight.a": wave(1e-5, 0.15, 3),
        "fleets.trawl.catchability": wave(0.002, "k", peaks),
        "movement.b.c": wave(0.1, 1, 6),
    }
    if "sizes" not in model:
        return changes | {"size_at_age.linf": by_area(60, 50, 70)}
    rate = "k" if "k" in model["growth"] else "at_small"
    return changes | {f"growth.{rate}": wave(model["growth"][rate], by_area(0.5, 0.2, 0), 4)}


def engine(model, lanes=LANES):
    width = padded(len(lanes["M"]))
    parameters = {name: np.resize(np.array(each, float), width) for name, each in lanes.items()}
    biology = Biology(OperatingModel.model_validate(model), parameters, width)
    for error in biology.faults(YEARS[-1]):
        raise error
    return StockDynamics(biology, YEARS[-1])


def in_lanes(array):
    return None if array is None else np.repeat(np.array(array)[..., None], padded(1), axis=-1)
