"""A surplus-production stock for tests, and its equations in plain numpy."""

import numpy as np

YEARS = range(2001, 2021)
CATCH = np.interp(YEARS, [2001, 2007, 2012, 2020], [60, 190, 50, 40]).round(1)


def by_year(values):
    return {
        year: float(value) for year, value in zip(YEARS, values, strict=True) if np.isfinite(value)
    }


def biomass(r, K, first=None, p=1.0, catches=CATCH):
    """At the start of each year and of the next; NaN once a catch cannot be taken."""
    rows = [np.asarray(K if first is None else first) + 0.0 * r * K]
    for catch in catches:
        b = np.where(catch <= 0.95 * rows[-1], rows[-1], np.nan)
        rows.append(b + r * b * (np.log(K / b) if p == 0 else (1 - (b / K) ** p) / p) - catch)
    return np.array(rows)


POOL = {
    "format": 1,
    "parameters": {"r": 0.4, "K": 1000},
    "operating_model": {
        "units": {"catch": "t", "effort": "days"},
        "years": {"first": YEARS[0], "last": YEARS[-1]},
        "production": {"type": "schaefer", "r": "r", "K": "K"},
        "fleets": {"boats": {"catch": {"by_year": by_year(CATCH)}}},
    },
    "rules": {"steady": {"type": "constant_catch", "tac": 50}},
    "run": {"years": 5, "replicates": 2},
}

CPUE = 0.002 * biomass(0.4, 1000)[:-1] * np.random.default_rng(3).lognormal(0, 0.1, len(YEARS))
"""Simulated."""

FITTED_POOL = POOL | {
    "parameters": {
        "r": {"type": "log_uniform", "lower": 0.05, "upper": 1.5},
        "K": {"type": "log_uniform", "lower": 300, "upper": 10_000},
    },
    "observations": {"cpue": {"type": "index", "at": "before_fishing", "data": by_year(CPUE)}},
    "run": {"years": 2, "replicates": 2, "fit": {"starts": 2}},
}


def cost(r, K, cpue=CPUE):
    """n log(sd) + n / 2, with the catchability and the sd at their best."""
    residuals = np.log(cpue) - np.log(biomass(r, K)[: len(cpue)]).T
    return np.nan_to_num(len(cpue) * (np.log(residuals.std(axis=-1).T) + 0.5), nan=np.inf)
