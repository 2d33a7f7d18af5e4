"""An invented assessment, simulated in plain loops, as tidy tables and as a Report.sso."""

import math
import random

import pandas as pd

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


def report(sexes=2, ricker=False, eggs=1.0):
    """The parts of a Report.sso that an import reads. A kg of spawners gives `eggs`."""
    rows, b0 = simulate(sexes=sexes, ricker=ricker)
    ages = range(LAST_AGE + 1)

    def line(*words):
        return " ".join(f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)

    series, recruits, factors, numbers, weights, mortality = ([] for _ in range(6))
    for year, now in rows.groupby("year"):
        fleets = []
        for fleet in (0, 1):
            fleets += [now[f"catch_{fleet + 1}"].sum()] * 3 + [apical(fleet, year)]
        biomass, born = (now.numbers * now.weight).sum(), now.numbers[now.age == 0].sum()
        series.append(line(year, "TIME", biomass, now.spawning.iloc[0] * eggs, born, *fleets))
        recruits.append(line(year, now.expected.iloc[0]))
        output = [eggs * maturity(age) * weight(year, 0, age) for age in ages]
        factors.append(line("Fecund NA", year, 1, *output))
        for sex, (_, own) in enumerate(now.groupby("sex"), 1):
            numbers.append(line(sex, year, "B", *own.numbers))
            weights.append(line(sex, year, *own.weight))
            mortality.append(line(sex, year, *[M for _ in ages]))
            for fleet in (1, 2, 3):
                selected = [selectivity(fleet // 2, year, age) for age in ages]
                factors.append(line("Asel2", fleet, year, sex, *selected))
                factors.append(line("bodywt", fleet, year, sex, *own.catch_weight))
    columns = [f"{c}:_{n}" for n in (1, 2) for c in ("sel(B)", "dead(B)", "retain(B)", "F")]
    curve = ("SR_Ricker_beta", 1.25 * math.log(5 * STEEPNESS)) if ricker else ("SR_BH_steep", 0.7)
    sections = [
        ["#V3.30.22.00; simulated"],
        [
            *("DEFINITIONS", "N_seasons: 1", "Spawn_month: 1", "N_areas: 1", "Start_year: 2001"),
            *("End_year: 2012", f"N_sexes: {sexes}", f"Max_age: {LAST_AGE}", "N_platoons: 1"),
            *("Empirical_wt_at_age(0,1): 0", "N_bio_patterns: 1"),
            "Fleet fleet_type survey_units survey_error Fleet_name",
            *("1 1 1 0 trawl", "2 1 1 0 ../line", "3 3 1 0 acoustic"),
        ],
        [
            *("PARAMETERS", "Num Label Value", f"1 Eggs/kg_inter_Fem_GP_1 {eggs}"),
            *("2 Eggs/kg_slope_wt_Fem_GP_1 0", line("3 SR_LN(R0)", math.log(R0)), line(4, *curve)),
            *("5 SR_sigmaR 0.4", "6 SR_autocorr 0.2"),
        ],
        ["DERIVED_QUANTITIES", "Label Value"],
        ["RECRUITMENT_DIST", "Settle_Month Age", "1 0"],
        [
            *("TIME_SERIES", line("Yr Era Bio_all SpawnBio Recruit_0", *columns)),
            *(line("1999 VIRG 0", b0 * eggs, R0), *series),
        ],
        [f"SPAWN_RECRUIT Function: {2 if ricker else 3}", "Yr exp_recr", *recruits],
        [
            *("INDEX_2", "Fleet Yr Obs SE SuprPer Use", "3 2009 80 0.2 _ 1", "3 2011 60 0.2 _ 1"),
            *("1 2001 3 0.3 _ 1", "1 2002 2 0.3 _ 1"),
        ],
        ["AGE_SELEX", line("Factor Fleet Yr Sex", *ages), *factors],
        ["NUMBERS_AT_AGE", line("Sex Yr Beg/Mid", *ages), *numbers],
        ["Natural_Mortality", line("Sex Yr", *ages), *mortality],
        ["MEAN_BODY_WT(Begin)", line("Morph Yr", *ages), *weights],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"
