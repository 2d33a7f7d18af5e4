"""An invented Stock Synthesis model, run in that program's order of events, and its Report.sso."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

FIRST, LAST, END = 2001, 2012, 2015
"""The history, and the end of the forecast."""
VIRGIN = FIRST - 2
AGES, LOWER = np.arange(7), np.arange(4.0, 80, 2)
SIZES = LOWER + 1
R0, STEEPNESS = 5000.0, 0.7  # R0 in thousands
NAMES = {1: "trawl", 2: "../line", 3: "acoustic"}
WEIGHT = 1e-5 * SIZES**3


def line(*words):
    flat = [each for word in words for each in (word if isinstance(word, np.ndarray) else [word])]
    return " ".join(f"{word:.6g}" if isinstance(word, float) else str(word) for word in flat)


@dataclass
class Simulated:
    sexes: int = 2
    seasons: int = 1
    areas: int = 1
    patterns: int = 1
    ricker: bool = False
    eggs: float = 1.0
    """From a kg of spawners."""
    female_share: float = 1.0
    """By which a model of one sex multiplies its spawning."""
    spawning_time: float = 0.0
    """In years from the start of the first season."""
    settling_age: int = 0
    first_caught: int = 0
    pope: bool = False
    discards: bool = False
    """The trawl then has a retention curve, and the line is a bycatch fleet."""
    sex_change: float = 0.0
    sampled: bool = True
    """Whether it has indices and compositions."""
    old: bool = False
    """Whether it is written as version 3.24 writes it."""

    def __post_init__(self):
        self.morphs = list(itertools.product(range(self.sexes), range(self.patterns)))
        self.span, self.rows, self._keys = 1 / self.seasons, defaultdict(list), {}
        self.spawning, self.catch, self.discarded = ({}, defaultdict(float), defaultdict(float))
        self.numbers = np.zeros((self.areas, len(self.morphs), len(AGES)))
        for _ in range(80):
            self._year(VIRGIN, record=False)
        self._year(VIRGIN)
        self.b0 = self.spawning[VIRGIN]
        self.numbers *= 0.6
        self.spawning[FIRST - 1] = self.b0
        for year in range(FIRST, END + 1):
            self._year(year)

    def lengths(self, morph, time):
        sex, pattern = self.morphs[morph]
        mean = (60 - 6 * sex - 8 * pattern) * (1 - np.exp(-0.35 * (AGES + time + 0.7)))
        return mean, 0.1 * mean

    def key(self, morph, time):
        if (morph, time) not in self._keys:
            mean, sd = (each[:, None] for each in self.lengths(morph, time))
            self._keys[morph, time] = np.diff(ndtr((np.r_[-np.inf, LOWER[1:], np.inf] - mean) / sd))
        return self._keys[morph, time]

    def mortality(self, year):
        return (0.3 + 0.2 * np.exp(-AGES)) * (1.2 if 2006 <= year < 2010 else 1.0)

    def curves(self, fleet, year):
        """Selectivity, retention and discard mortality by length."""
        selected = 1 / (1 + np.exp(((30 if year < 2007 else 36) - 5 * fleet - SIZES) / 4))
        kept = 1 / (1 + np.exp(((28 if year < 2010 else 33) - SIZES) / 3)) * (fleet == 1)
        return selected, kept if self.discards else 1 + 0 * SIZES, 0.4 + 0 * SIZES

    def f(self, fleet, year, season):
        idle = year in (VIRGIN, 2004) or fleet == 3
        return 0.0 if idle else (0.2 + 0.02 * (year - FIRST), 0.1)[fleet - 1] / (1 + season)

    def area(self, fleet):
        return self.areas - 1 if fleet == 2 else 0

    def fecundity(self, morph):
        mature = np.clip((AGES - 1) / 3, 0, 1) * (self.morphs[morph][0] == 0)
        return self.eggs * mature * (self.key(morph, self.spawning_time) @ WEIGHT)

    def gear(self, fleet, year, season, morph):
        """Caught, landed and killed, each in numbers and in weight."""
        selected, kept, dying = self.curves(fleet, year)
        key = self.key(morph, (season + 0.5) * self.span)
        key = key * (self.first_caught <= AGES[:, None]).clip(1e-12)
        curves = (selected, selected * kept, selected * (kept + (1 - kept) * dying))
        return [key @ (curve * weight) for curve in curves for weight in (1, WEIGHT)]

    def _settle(self, year):
        spawned, recruits = year - self.settling_age, R0
        if year != VIRGIN:
            s, h = self.spawning[spawned] / self.b0, STEEPNESS
            curve = s * (5 * h) ** (1.25 * (1 - s))
            expected = R0 * (curve if self.ricker else 4 * h * s / (1 - h + (5 * h - 1) * s))
            recruits = expected * np.exp(0.4 * np.sin(2.3 * spawned))
            self.rows["recruits"].append(line(spawned, expected, expected, recruits))
        born = np.array([not (self.sex_change and sex) for sex, _ in self.morphs])
        by_area = np.array([0.7, 0.3] if self.areas > 1 else [1.0])
        self.numbers[:, :, self.settling_age] = recruits * np.outer(by_area, born / born.sum())

    def _year(self, year, record=True):
        morphs, numbers, m = range(len(self.morphs)), self.numbers, self.mortality(year)
        output = self.female_share * np.array([self.fecundity(each) for each in morphs])
        for season in range(self.seasons):
            fishing, gears = np.zeros_like(numbers), {}
            for fleet in NAMES if record else ():
                gears[fleet] = np.array([self.gear(fleet, year, season, each) for each in morphs])
                fishing[self.area(fleet)] += self.f(fleet, year, season) * gears[fleet][:, 4]
            z = m + (-np.log1p(-fishing) / self.span if self.pope else fishing)
            spawners = (numbers * np.exp(-z * self.spawning_time) * output).sum(axis=(1, 2))
            late = self.spawning_time and not self.settling_age
            if not season:
                self.spawning[year] = spawners.sum()
            if not season and not late:
                self._settle(year)
            exposed = numbers * -np.expm1(-z * self.span) / z
            exposed = numbers * np.exp(-m * self.span / 2) if self.pope else exposed
            if not season and late:
                self._settle(year)
            if record:
                self._record(year, season, spawners, gears, exposed, z)
            numbers *= np.exp(-z * self.span)
            if season == self.seasons - 1:
                numbers[..., -2] += numbers[..., -1]
                numbers[..., 1:], numbers[..., 0] = numbers[..., :-1].copy(), 0
                changing = self.sex_change * numbers[:, 0]
                numbers[:, 0] -= changing
                numbers[:, -1] += changing
            if self.areas > 1:
                moving = numbers[0] * 0.05 * AGES
                numbers += np.stack([-moving, moving])

    def _record(self, year, season, spawners, gears, exposed, z):
        rows, morphs, when = self.rows, list(enumerate(self.morphs)), (year, season + 1)
        weights = np.array([self.key(at, season * self.span) @ WEIGHT for at, _ in morphs])
        era = "VIRG" if year == VIRGIN else "TIME" if year <= LAST else "FORE"
        for area in range(self.areas):
            fleets = []
            for fleet in (1, 2):
                f = self.f(fleet, year, season) * (area == self.area(fleet))
                caught, kept = (f * (exposed[area] * gears[fleet][:, at]).sum() for at in (1, 3))
                fleets += [caught, kept, f]
                self.catch[year] += kept
                self.discarded[year] += caught - kept
            biomass, spawning = (self.numbers[area] * weights).sum(), spawners[area]
            state = (biomass, "_" if season else spawning)
            rows["series"].append(line(area + 1, year, era, season + 1, *state, *fleets))
            for at, (sex, pattern) in morphs:
                place = (area + 1, pattern + 1, sex + 1, 1, 1, at + 1, *when)
                rows["numbers"].append(line(*place, "B", self.numbers[area, at]))
                rows["mortality"].append(line(*place, self.mortality(year)))
        for (at, (sex, _)), fleet in itertools.product(morphs, NAMES):
            caught, weight, *_ = gear = gears[fleet][at]
            factors = {"Asel2": caught, "bodywt": weight / caught}
            if year == LAST:
                names = ("sel_nums", "sel*wt", "sel*ret_nums", "sel*ret*wt", "dead_nums")
                factors |= dict(zip(names, gear, strict=False))
            if fleet == 1:
                rows["weight"].append(line(at + 1, *when, weights[at]))
                if not (sex or season):
                    rows["age"].append(line("Fecund NA", *when, 1, at + 1, "_", self.fecundity(at)))
            rows["age"] += [
                line(k, fleet, *when, sex + 1, at + 1, "_", v) for k, v in factors.items()
            ]
        if self.sampled and not season and year in (2001, 2002, 2007, 2009, 2011):
            fleet, time = 3 if year > 2002 else 1, year + self.span / 2
            seen = (self.numbers[0] * np.exp(-z[0] * self.span / 2) * gears[fleet][:, 1]).sum()
            rows["index"].append(line(fleet, year, 1, f"{time}", seen, seen / 50, "0.02 0.2 _ 1"))
            rows["samples"].append(line(fleet, year, 1, f"{time}", "0 1 38", year - 1969, "9 _ _"))

    def _definitions(self):
        durations = line(*[self.span] * self.seasons)
        if self.old:
            return [
                *(f"Season_Durations {durations}", line("fleet_names:", *NAMES.values())),
                line("fleet_area:", *(self.area(fleet) + 1 for fleet in NAMES)),
                f"Catch_error(-1_for_bycatch_only): 0.01 {-1 if self.discards else 0.01}",
                *("Survey_units(0=num): 1 1 1", "Survey_error(0=lognorm): 0 0 0"),
            ]
        kinds = {1: 1, 2: 1 + self.discards, 3: 3}
        return [
            *(f"Season_Durations: {durations}", f"Spawn_timing_in_season: {self.spawning_time:g}"),
            "Empirical_wt_at_age(0,1): 0",
            "Fleet fleet_type area survey_units survey_error Fleet_name",
            *(line(n, kinds[n], self.area(n) + 1, 1, 0, name) for n, name in NAMES.items()),
        ]

    def _mortality(self):
        """Version 3.24 gives it by year only as Z, whose two oldest ages mean something else."""
        if not self.old:
            header = line("Area Bio_Pattern Sex BirthSeas Settlement Morph Yr Seas", AGES)
            return [["Natural_Mortality", header, *self.rows["mortality"]]]
        kinds = [(pattern + 1, sex + 1) for sex, pattern in self.morphs]
        last = [line(*kind, 1, 1, self.mortality(LAST)) for kind in kinds]
        years = itertools.product(kinds, range(FIRST, LAST + 1))
        z = [line(*kind, year, self.mortality(year)[:-2], "0.9 _") for kind, year in years]
        return [
            ["Natural_Mortality", line("Bio_Pattern Gender BirthSeas Seas", AGES), *last],
            ["Z_AT_AGE_Annual_1", line("Bio_Pattern Gender Year", AGES), *z, " Note: on Z"],
        ]

    def _lengths(self):
        curves, ages = [], []
        for fleet, year, sex in itertools.product(NAMES, (FIRST, 2007, 2010), range(self.sexes)):
            selected, kept, dying = self.curves(fleet, year)
            named = {"Lsel": selected, "Ret": kept, "Keep": selected * kept}
            named["Dead"] = selected * (kept + (1 - kept) * dying)
            curves += [line(name, fleet, year, sex + 1, "_", each) for name, each in named.items()]
        for season, morph in itertools.product(range(self.seasons), range(len(self.morphs))):
            spread = zip(AGES, *self.lengths(morph, (season + 0.5) * self.span), strict=True)
            ages += [line(season + 1, morph + 1, *each) for each in spread]
        bins = zip(LOWER, WEIGHT, strict=True)
        return [
            ["LEN_SELEX", line("Factor Fleet Yr Sex Label", SIZES), *curves],
            ["BIOLOGY", "Bin Low Wt_len_F", *(line(n, *each) for n, each in enumerate(bins, 1))],
            ["Biology_at_age_in_endyr", "Seas Morph int_Age Len_Mid SD_Mid", *ages],
        ]

    def text(self):
        rows, rate = self.rows, "Hrate" if self.pope else "F"
        columns = [f"{name}:_{n}" for n in (1, 2) for name in ("sel(B)", "retain(B)", rate)]
        shape = ("SR_BH_steep", STEEPNESS)
        shape = ("SR_Ricker_beta", 1.25 * np.log(5 * STEEPNESS)) if self.ricker else shape
        parameters = [
            *(("Eggs/kg_inter_Fem", self.eggs), ("Eggs/kg_slope_wt_Fem", 0)),
            *[("Herm_Infl_age", 3)] * bool(self.sex_change),
            *(("FracFemale_GP_1", 0.5), ("SR_LN(R0)", f"{np.log(R0):.8g}"), shape),
            *(("SR_sigmaR", 0.4), ("SR_autocorr", 0.2)),
        ]
        routes = itertools.product(range(1, self.seasons + 1), range(1, self.patterns + 1))
        moves = [line(*route, "1 2", 0.05 * AGES) for route in routes if self.areas > 1]
        samples = ["Fleet Yr Seas Time Part Lbin_lo Lbin_hi Nsamp_adj effN SuprPer Use"]
        sex = "Gender" if self.old else "Sex"
        sections = [
            ["#V3.24U" if self.old else "#V3.30.xx.yy;_simulated"],
            ["DEFINITIONS", *self._definitions()],
            ["PARAMETERS", "Num Label Value", *(line(n, *p) for n, p in enumerate(parameters, 1))],
            ["DERIVED_QUANTITIES", "Label Value", line("SSB_Virgin", self.b0)],
            ["MOVEMENT", line("Seas GP Source_area Dest_area", AGES), *moves],
            ["TIME_SERIES", line("Area Yr Era Seas Bio_all SpawnBio", *columns), *rows["series"]],
            [f"SPAWN_RECRUIT Function: {3 - self.ricker}", "Yr exp_recr with_regime pred_recr"]
            + rows["recruits"],
            ["INDEX_2", "Fleet Yr Seas Time Vuln_bio Obs Calc_Q SE SuprPer Use", *rows["index"]],
            ["FIT_LEN_COMPS", *samples, *rows["samples"]],
            ["FIT_AGE_COMPS", *samples, *rows["samples"]],
            ["OVERALL_COMPS", "Fleet N_obs len_bins 10 15 20 25 30 35 40 50", "3 3 freq"],
            ["AGE_SELEX", line(f"Factor Fleet Yr Seas {sex} Morph Label", AGES), *rows["age"]],
            [
                "NUMBERS_AT_AGE",
                line(f"Area Bio_Pattern {sex} BirthSeas Settlement Morph Yr Seas Beg/Mid", AGES),
                *rows["numbers"],
            ],
            *self._lengths(),
            ["MEAN_BODY_WT(Begin)", line("Morph Yr Seas", AGES), *rows["weight"]],
            *self._mortality(),
        ]
        return "".join("\n".join(section) + "\n\n" for section in sections)
