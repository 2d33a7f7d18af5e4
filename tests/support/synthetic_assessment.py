"""Invented assessments, simulated in plain loops: as tidy tables, and as a Report.sso."""

import math
import random

import pandas as pd

from tests.support.synthetic_report import Simulated

YEARS = range(2001, 2013)
R0, STEEPNESS, M = 5000.0, 0.7, 0.3  # R0 in thousands
LAST_AGE = 6


def weight(year, sex, age):
    return (1 + 0.01 * (year - YEARS[0])) * (1 - 0.2 * sex) * 0.3 * (age + 1) ** 1.2


def maturity(age):
    return min(max((age - 1) / 3, 0.0), 1.0)


def selectivity(fleet, year, age):
    if fleet == 0:
        return 1 / (1 + math.exp((2 if year < 2007 else 3) - age))
    return math.exp(-((age - 2) ** 2) / 4)


def apical(fleet, year):
    return 0.0 if year == 2004 else (0.2 + 0.02 * (year - YEARS[0]), 0.1)[fleet]


def simulate(first_age=0, sexes=1, seed=1, plus_group=True, ricker=False, scale=1.0):
    """Rows by year, sex and age; and B0. The stock starts at 60% of its unfished numbers."""
    rng, ages = random.Random(seed), range(first_age, LAST_AGE + 1)
    unfished = [R0 * scale / sexes * math.exp(-M * (age - first_age)) for age in ages]
    if plus_group:
        unfished[-1] /= 1 - math.exp(-M)

    def spawning(year, females):
        pairs = zip(females, ages, strict=True)
        return sum(n * maturity(age) * weight(year, 0, age) for n, age in pairs)

    b0, h = spawning(YEARS[0], unfished), STEEPNESS
    numbers = [[0.6 * n for n in unfished] for _ in range(sexes)]
    spawned, rows = {}, []
    for year in YEARS:
        spawned[year] = spawning(year, numbers[0])
        s = spawned.get(year - first_age, b0) / b0
        curve = s * (5 * h) ** (1.25 * (1 - s)) if ricker else 4 * h * s / (1 - h + (5 * h - 1) * s)
        expected = R0 * scale * curve
        recruits = expected * rng.lognormvariate(-0.08, 0.4)
        for alive in numbers:
            alive[0] = recruits / sexes
        spawned[year] = spawning(year, numbers[0])  # with any recruits that are mature
        for sex, alive in enumerate(numbers):
            survivors = []
            for n, age in zip(alive, ages, strict=True):
                f = [apical(fleet, year) * selectivity(fleet, year, age) for fleet in (0, 1)]
                z, w = M + sum(f), weight(year, sex, age)
                caught = [n * each / z * (1 - math.exp(-z)) * 1.1 * w for each in f]
                rows.append(
                    {"year": year, "sex": ("female", "male")[sex], "age": age, "numbers": n}
                    | {"F": sum(f), "weight": w, "catch_weight": 1.1 * w, "maturity": maturity(age)}
                    | {"catch_1": caught[0], "catch_2": caught[1]}
                    | {"spawning": spawned[year], "expected": expected}
                )
                survivors.append(n * math.exp(-z))
            numbers[sex] = [0.0, *survivors[:-1]]
            numbers[sex][-1] += survivors[-1] * plus_group
    return pd.DataFrame(rows), b0


def report(**features):
    """The text of a Report.sso."""
    return Simulated(**features).text()
