"""An assessment from the report of Stock Synthesis 3.30, which counts animals in thousands."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from mse.conditioning.importing.assessment import (
    Assessment,
    Curve,
    Fleet,
    Index,
    Recruitment,
    by_year,
    single,
    summed,
)
from mse.conditioning.importing.report_file import Report, Rows
from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

THOUSAND = 1000.0
RELATIONS: dict[int, Literal["ricker", "beverton_holt", "constant"]]
RELATIONS = {2: "ricker", 3: "beverton_holt", 4: "constant"}
OTHER_RELATIONS = {
    5: "hockey stick",
    6: "flat-topped Beverton-Holt",
    7: "survivorship",
    8: "Shepherd",
    9: "Ricker-power",
}
INDEX_UNITS: dict[str, Literal["numbers", "biomass"]] = {"0": "numbers", "1": "biomass"}
LAPSED = 5
"""An index with no value in so many last years is taken to have ended."""


def read_stock_synthesis(path: Path) -> Assessment:
    """Raise `InputError` with each feature of the model that a scenario would not reproduce."""
    model = Model(Report(path))
    if features := list(model.unsupported()):
        raise _refusal(model.report, *features)
    return model.assessment(path.resolve().parent.name)


def _refusal(report: Report, *features: str) -> InputError:
    return InputError(*(Problem(f"cannot import {each}", report.file) for each in features))


class Model:
    """The fitted model that a report describes, without its forecast."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.years = range(int(report.defined("Start_year")), int(report.defined("End_year")) + 1)
        self.ages = range(int(report.defined("Max_age")) + 1)
        self.sexes = range(1, abs(int(report.defined("N_sexes"))) + 1)
        self.parameters = report.labelled("PARAMETERS")
        self.series = report.table("TIME_SERIES", "Era")
        self.fleets = report.table("DEFINITIONS", "fleet_type")
        self.names = {row[0]: row[-1] for row in self.fleets.rows.values()}
        self.relation = int(report.setting("SPAWN_RECRUIT", r"Function: (\d+)|(\d+) # SR_Function"))

    def unsupported(self) -> Iterator[str]:
        report = self.report
        for key, feature in {
            "N_areas": "areas",
            "N_seasons": "seasons",
            "N_bio_patterns": "growth morphs",
            "N_platoons": "platoons",
        }.items():
            if (count := report.defined(key)) > 1:
                yield f"{feature}: the model has {count:g}, and only one can be imported"
        if (month := report.defined("Spawn_month")) != 1:
            yield f"spawning in month {month:g}: it must be at the start of the year"
        settled = report.table("RECRUITMENT_DIST", "Settle_Month")
        if (settled.numbers("Settle_Month") != 1).any() or settled.numbers("Age").any():
            yield "late settlement: all recruits must settle in month 1, at age 0"
        if any(label.startswith("Herm") for label in self.parameters):
            yield "hermaphroditism: animals must keep their sex"
        if self.relation not in RELATIONS:
            name = OTHER_RELATIONS.get(self.relation, "unknown")
            yield (
                f"stock-recruit option {self.relation} ({name}): only Ricker (2), "
                "Beverton-Holt (3) and constant recruitment (4) can be imported"
            )
        if any(column.startswith("Hrate") for column in self.series.header):
            yield "Pope's approximation (F_Method 1): fishing mortality must be continuous"
        for kind, feature in {2: "bycatch fleet", 4: "predator"}.items():
            for fleet in self.fleets.where("fleet_type", kind).words("Fleet"):
                yield f"the {feature} {self.names[fleet]}: fleets must land a catch or be surveys"
        past = self.series.where("Era", "TIME")
        for fleet in self.fleets.where("fleet_type", 1).words("Fleet"):
            caught, kept = (past.numbers(f"{part}(B):_{fleet}") for part in ("sel", "retain"))
            if (caught > 1.001 * kept).any():
                yield f"the discards of {self.names[fleet]}: it must retain all that it catches"

    def assessment(self, name: str) -> Assessment:
        maturity, fecundity = self._spawning()
        fleets = self._fleets()
        indices, left_out = self._indices()
        assumptions = {
            "source": (
                f"The stock is the best fit of a Stock Synthesis {self.report.version} model. "
                "The uncertainty of that fit is left out, so risks are understated."
            ),
            "recruitment": (
                "Future year classes are lognormal with mean 1 about the assessment's curve, with "
                "its sigmaR and autocorrelation. Its forecast and any regime shift are not used."
            ),
        }
        if left_out:
            assumptions["indices_left_out"] = (
                "These indices have ended, or are not yearly lognormal series of biomass or "
                f"numbers, and are left out: {', '.join(left_out)}."
            )
        derived = self.report.labelled("DERIVED_QUANTITIES")
        msy = derived.get("Dead_Catch_MSY", derived.get("TotYield_MSY", np.nan))
        return Assessment(
            name=name,
            years=self.years,
            ages=self.ages,
            numbers=self.numbers,
            natural_mortality=self._natural_mortality(),
            weight=self.weight,
            maturity=maturity,
            fecundity=fecundity,
            recruitment=self._recruitment(),
            fleets=fleets,
            history={
                "spawning": self._series("SpawnBio"),
                "biomass": self._series("Bio_all"),
                "recruits": self._series("Recruit_0") * THOUSAND,
                "catch": np.sum([f.catch for f in fleets.values() if f.catch is not None], axis=0),
            },
            indices=indices,
            msy=msy if msy > 0 else None,
            assumptions=assumptions,
        )

    def _series(self, column: str) -> Array:
        return by_year(self.series.yearly(self.years).numbers(column))

    def _by_sex(self, rows: Rows, column: str = "Sex", ages: range | None = None) -> Array:
        parts = [rows.where(column, sex).yearly(self.years) for sex in self.sexes]
        return np.stack([part.at_age(ages or self.ages) for part in parts], axis=1)[None]

    @cached_property
    def _factors(self) -> Rows:
        return self.report.table("AGE_SELEX", "Factor")

    def _factor(self, factor: str, fleet: str) -> Array:
        return self._by_sex(self._factors.where("Factor", factor).where("Fleet", fleet))

    @cached_property
    def numbers(self) -> Array:
        rows = self.report.table("NUMBERS_AT_AGE", "Beg/Mid").where("Beg/Mid", "B")
        return self._by_sex(rows) * THOUSAND

    @cached_property
    def weight(self) -> Array:
        return self._by_sex(self.report.table("MEAN_BODY_WT(Begin)", "Morph"), "Morph")

    def _natural_mortality(self) -> Array:
        rows = self.report.table("Natural_Mortality", "Sex")
        if "Yr" in rows.header:
            return self._by_sex(rows)
        # Older versions give it by year only as Z without fishing, which omits the plus group.
        unfished = self.report.table("Z_AT_AGE_Annual_1", "Yr")
        younger = self._by_sex(unfished, ages=self.ages[:-1])
        oldest = rows.at_age(self.ages[-2:])
        return np.concatenate([younger, younger[..., -1:] * oldest[:, 1:] / oldest[:, :1]], axis=3)

    def _spawning(self) -> tuple[Array, Array | None]:
        """Maturity, and fecundity unless spawning is a biomass. Both are those of the females."""
        rows = self._factors.where("Factor", "Fecund").yearly(self.years)
        output = rows.at_age(self.ages)[None, :, None]
        if len(self.sexes) == 1:  # which may count only the females' share as spawners
            counted = summed(self.numbers * output)[0, 0].item() / THOUSAND
            share = self._parameter("FracFemale", 1.0)
            if np.isclose(counted * share, self._series("SpawnBio")[0, 0].item(), rtol=1e-3):
                output = output * share
        weight = self.weight[:, :, :1]
        per_kg = self._parameter("Eggs/kg_inter", 0.0), self._parameter("Eggs/kg_slope", 0.0)
        power = self._parameter("Eggs_scalar", 0.0), self._parameter("Eggs_exp_wt", 0.0)
        is_biomass = per_kg == (1, 0) or power == (1, 1)
        is_biomass &= not self.report.defined("Empirical_wt_at_age(0,1)")
        if is_biomass and (weight > 0).all() and (output <= 1.0001 * weight).all():
            return np.minimum(output / weight, 1.0), None
        return single(1.0), output / THOUSAND

    def _parameter(self, start: str, otherwise: float = np.nan) -> float:
        """The first whose label starts so. Without `otherwise`, it is required."""
        found = (value for label, value in self.parameters.items() if label.startswith(start))
        if not np.isfinite(value := next(found, otherwise)):
            text = f"has no number for {start}; give the report as Stock Synthesis wrote it"
            raise InputError(Problem(text, self.report.file, key="PARAMETERS"))
        return value

    def _recruitment(self) -> Recruitment:
        relation, virgin = RELATIONS[self.relation], self.series.where("Era", "VIRG")
        steepness = self._parameter("SR_BH") if relation == "beverton_holt" else 1.0
        if relation == "ricker":  # R = R0 s exp(beta (1 - s))
            steepness = 0.2 * np.exp(0.8 * self._parameter("SR_Ricker"))
        unfished = np.exp(self._parameter("SR_LN(R0)")) * THOUSAND
        if not virgin.rows:
            raise virgin.fault("has no row for the unfished stock")
        curve = Curve(
            relation, single(steepness), single(unfished), single(virgin.numbers("SpawnBio")[0])
        )
        expected = curve.recruits(self._series("SpawnBio"))
        theirs = self.report.table("SPAWN_RECRUIT", "exp_recr").yearly(self.years)
        apart = ~np.isclose(expected.ravel(), theirs.numbers("exp_recr") * THOUSAND, rtol=0.005)
        if apart.any():
            raise _refusal(
                self.report,
                f"a stock-recruit curve that changes over time: in {self.years[apart.argmax()]}, "
                "its expected recruits are not those of its R0, steepness and virgin spawning",
            )
        return Recruitment(
            curve,
            strengths=self._series("Recruit_0") * THOUSAND / expected,
            sd=single(self._parameter("SR_sigmaR")),
            autocorrelation=single(self._parameter("SR_autocorr", 0.0)),
        )

    def _fleets(self) -> dict[str, Fleet]:
        fleets = {}
        for fleet in self.fleets.where("fleet_type", 1).words("Fleet"):
            if (catch := self._series(f"dead(B):_{fleet}")).any():
                fleets[self._name(fleet)] = Fleet(
                    apical=self._series(f"F:_{fleet}"),
                    selectivity=self._factor("Asel2", fleet),
                    weight=self._factor("bodywt", fleet),
                    catch=catch,
                )
        if not fleets:
            raise _refusal(self.report, "a model without catches")
        return fleets

    def _name(self, fleet: str) -> str:
        """Its own name, with its number if that alone would be taken."""
        name = self.names[fleet]
        taken = name == "catch" or list(self.names.values()).count(name) > 1
        return f"{name}_{fleet}" if taken else name

    def _indices(self) -> tuple[dict[str, Index], list[str]]:
        """Those that go on, and the names of the rest."""
        indices, left_out = {}, []
        try:
            used = self.report.table("INDEX_2", "Obs").where("Use", 1).where("Yr", *self.years)
        except InputError:  # a model may have none
            return {}, []
        for fleet in dict.fromkeys(used.words("Fleet")):
            rows, own = used.where("Fleet", fleet), self.fleets.where("Fleet", fleet)
            years = [int(year) for year in rows.words("Yr")]
            of = INDEX_UNITS.get(own.words("survey_units")[0])
            is_plain = own.words("survey_error") == ["0"] and set(rows.words("SuprPer")) == {"_"}
            goes_on = len(set(years)) == len(years) > 1 and max(years) > self.years[-1] - LAPSED
            if of is None or not is_plain or not goes_on:
                left_out.append(self._name(fleet))
                continue
            selectivity = self._factor("Asel2", fleet)
            if of == "biomass":  # the animals that it sees have their own weight
                weighed = selectivity * self._factor("bodywt", fleet)
                selectivity = weighed / np.where(self.weight > 0, self.weight, np.inf)
            values = dict(sorted(zip(years, rows.numbers("Obs").tolist(), strict=True)))
            sd = float(np.sqrt(np.mean(rows.numbers("SE") ** 2)))
            indices[self._name(fleet)] = Index(values, of, selectivity, sd)
        return indices, left_out
