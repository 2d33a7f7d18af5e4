"""A fit of WHAM, the Woods Hole Assessment Model, of version 1 or 2."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment, SurvivalError, survival_multipliers
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.programs import state_draws
from mse.conditioning.importing.programs.matrices import by_year, by_year_and_age, whole_numbers
from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.recruitment import OwnCurve, chosen_curve
from mse.conditioning.importing.programs.surveys import Survey, continued, label
from mse.conditioning.importing.programs.yearly_stock import (
    THOUSANDS,
    UNITS_NOTE,
    Fishery,
    YearlyStock,
)

ABOUT_MEAN, BEVERTON_HOLT, RICKER = 2, 3, 4
FIXED_RECRUITS, RANDOM_RECRUITS = 0, 1
IN_BIOMASS = 1
DRAWN = "The numbers and F of all years are drawn together, from WHAM's own covariance."
NO_COVARIANCE = "was saved without the covariance of its numbers and F"
REFIT = "run fit_wham() with do.sdrep = TRUE and save.sdrep = TRUE"


def is_wham(value: RValue) -> bool:
    return "input" in value.names and "NAA" in (value.get("rep") or RValue()).names


def read_wham(value: RValue, options: ReadOptions) -> Assessment:
    fit = Fit(value)
    stock, published = fit.stock(), fit.published()
    curve, on_curve = chosen_curve(stock, fit.curve(), options.steepness)
    series, on_series = continued(fit.surveys(), fit.years)
    warnings = state_draws.convergence(value)
    spread = f"{state_draws.BEST_FIT} --uncertainty covariance draws from its covariance."
    if not fit.has_covariance:
        spread = f"{state_draws.BEST_FIT} It {NO_COVARIANCE}; for draws, {REFIT}."
    if options.uncertainty in ("covariance", "posterior"):
        if not fit.has_covariance:
            raise value.fault(f"{NO_COVARIANCE}; {REFIT}, or leave out --uncertainty")
        best, stock = stock, fit.drawn(stock)
        published = state_draws.published_draws(published, best, stock)
        reported = value["sdrep"]["sd"].array[fit.rows("log_SSB")][len(fit.years) - 1]
        sentence, misses = state_draws.spread_check(stock, reported)
        spread, warnings = f"{DRAWN} {sentence} {state_draws.FIXED}", warnings + misses
    error = fit.survival_error(stock)
    notes = {"source": UNITS_NOTE, "uncertainty": spread} | on_curve | on_series | fit.notes()
    return stock.assessment(
        published, notes, warnings, curve=curve, series=series, survival_error=error
    )


class Fit:
    def __init__(self, value: RValue) -> None:
        self.value, self.report, self.data = value, value["rep"], value["input"]["data"]
        for name in ("stocks", "regions"):
            if (count := self.data.get(f"n_{name}")) is not None and count.number > 1:
                raise value.fault(f"has {count.text} {name}, and only one can be imported")
        if (seasons := self.data.get("fleet_seasons")) is not None and not seasons.array.all():
            raise value.fault("has fleets that fish in some seasons only, which cannot be imported")
        self.is_old = "n_stocks" not in self.data
        """Whether it is of version 1."""
        self.years = whole_numbers(value["years"].texts, value, "years")
        self.ages = range(1, int(self.data["n_ages"].number) + 1)
        self.random = int(self.data["n_NAA_sigma" if self.is_old else "NAA_re_model"].number)
        self.is_corrected = bool(self.data["bias_correct_pe"].number)

    def table(self, values: NDArray[np.float64]) -> DataArray:
        """Of the one stock and region, without any projected years."""
        values = values.reshape(values.shape[-2:])[: len(self.years)]
        return by_year_and_age(values, self.years[0], self.ages)

    def series(self, values: NDArray[np.float64]) -> DataArray:
        return by_year(values.ravel()[: len(self.years)], self.years[0])

    def weight(self, use: str, at: int = 0) -> DataArray:
        pointer = int(self.data[f"waa_pointer_{use}"].array[at])
        return self.table(self.data["waa"].array[pointer - 1])

    def by_fleet(self, values: NDArray[Any]) -> NDArray[Any]:
        """An array of F, with the fleet before the year."""
        return values.swapaxes(-3, -2) if self.is_old else values

    def stock(self) -> YearlyStock:
        names = (self.value["input"].get("fleet_names") or RValue()).texts
        fisheries: dict[str, Fishery] = {}
        for at, f in enumerate(self.by_fleet(self.report["FAA"].array)):
            name = label(names[at] if names else f"fleet {at + 1}", fisheries)
            fisheries[name] = Fishery(self.table(f), self.weight("fleets", at))
        time = self.series(self.data["fracyr_SSB"].array)
        return YearlyStock(
            program="a fit of WHAM",
            file=self.value.file,
            name=(self.value.get("model_name") or RValue()).text or self.value.place,
            numbers=self.table(self.report["NAA"].array) * THOUSANDS,
            natural_mortality=self.table(self.report["MAA"].array),
            weight=self.weight("ssb"),
            maturity=self.table(self.data["mature"].array),
            fisheries=fisheries,
            m_before=time,
            f_before=time,
        )

    def published(self) -> dict[str, DataArray]:
        catch = self.report["pred_catch"].array.sum(axis=1)
        return {"spawning": self.series(self.report["SSB"].array), "catch": self.series(catch)}

    def deviations(self) -> tuple[NDArray[np.float64], float, float, float]:
        """Their long-run sd at age, and correlations: by age, by year, and of recruits by year."""
        estimates = self.value["parList"]
        sd = np.exp(estimates["log_NAA_sigma"].array.ravel())
        rho = np.tanh(estimates["trans_NAA_rho"].array.ravel() / (1 if self.is_old else 2))
        if self.is_old:
            sd = sd[self.data["NAA_sigma_pointers"].array.astype(int) - 1]
        apart = self.data.get("decouple_recruitment")
        of_recruits = rho[2] if apart is not None and apart.number else rho[1]
        long_run = sd / np.sqrt((1 - rho[0] ** 2) * (1 - rho[1] ** 2))
        if self.random == RANDOM_RECRUITS or (apart is not None and apart.number):
            long_run[0] = sd[0] / np.sqrt(1 - of_recruits**2)
        return long_run, rho[0], rho[1], of_recruits

    def curve(self) -> OwnCurve | None:
        code = self.data["recruit_model"].number
        if self.random == FIXED_RECRUITS or code not in (ABOUT_MEAN, BEVERTON_HOLT, RICKER):
            return None
        sd, _, _, memory = self.deviations()
        spread = sd[0], memory, -self.is_corrected * sd[0] ** 2 / 2
        if code == ABOUT_MEAN:
            mean = self.table(self.report["pred_NAA"].array)[-1, 0]
            return OwnCurve("constant", THOUSANDS * float(mean), 0.0, *spread)
        a, b = (float(np.exp(self.series(self.report[f"log_SR_{x}"].array)[-1])) for x in "ab")
        return OwnCurve("ricker" if code == RICKER else "beverton_holt", THOUSANDS * a, b, *spread)

    def survival_error(self, stock: YearlyStock) -> SurvivalError | None:
        if self.random <= RANDOM_RECRUITS:
            return None
        sd, between_ages, between_years, _ = self.deviations()
        return SurvivalError(
            survival_multipliers(stock.numbers, stock.z, True),
            DataArray([0.0, *sd[1:]], {"age": self.ages}),
            DataArray(between_ages),
            DataArray(between_years),
            "mean" if self.is_corrected else "median",
        )

    def surveys(self) -> Iterator[Survey]:
        names = (self.value["input"].get("index_names") or RValue()).texts
        values = (self.data["agg_indices"].array * self.data["use_indices"].array).T
        catchability = self.report["QAA"].array
        for at, seen in enumerate(self.by_fleet(catchability)):
            in_biomass = self.data["units_indices"].array[at] == IN_BIOMASS
            yield Survey(
                names[at] if names else f"index {at + 1}",
                self.series(values[at]),
                self.table(seen) * (self.weight("indices", at) if in_biomass else 1.0),
                self.data["fracyr_indices"].array[len(self.years) - 1, at],
            )

    @property
    def has_covariance(self) -> bool:
        report = self.value.get("sdrep") or RValue()
        is_whole = "cov" in report.names and report["cov"].array.ndim == 2
        return is_whole and all(len(self.rows(name)) for name in ("log_NAA_rep", "log_FAA"))

    def rows(self, name: str) -> NDArray[np.intp]:
        return np.flatnonzero(np.array(self.value["sdrep"]["value"].names) == name)

    def drawn(self, best: YearlyStock) -> YearlyStock:
        """Without process error in survival, each draw's numbers are its own survivors."""
        kept, covariance = slice(len(self.years)), self.value["sdrep"]["cov"]
        of_numbers = self.rows("log_NAA_rep").reshape((-1, len(self.ages)), order="F")[kept]
        of_f = self.rows("log_FAA").reshape(self.report["FAA"].array.shape, order="F")
        rows = np.stack([of_numbers, *self.by_fleet(of_f)[:, kept]])
        rates = [each.f for each in best.fisheries.values()]
        varies = np.stack([best.numbers, *rates]) > 0
        joint = covariance.array[np.ix_(rows[varies], rows[varies])]
        root = state_draws.root(joint, covariance, symmetric=False)
        errors = np.zeros((state_draws.DRAWS, *rows.shape))
        errors[:, varies] = state_draws.normals(len(root)) @ root
        on_numbers, *on_f = (
            state_draws.over_draws(np.exp(each), best.numbers) for each in errors.swapaxes(0, 1)
        )
        fisheries = {
            name: replace(fishery, f=factor * fishery.f)
            for (name, fishery), factor in zip(best.fisheries.items(), on_f, strict=True)
        }
        stock = replace(best, numbers=on_numbers * best.numbers, fisheries=fisheries)
        return stock if self.random > RANDOM_RECRUITS else replace(stock, numbers=_survivors(stock))

    def notes(self) -> dict[str, str]:
        notes = {"biomass": "Biomass has the weights at spawning. All of the catch is landed."}
        if self.random > RANDOM_RECRUITS:
            notes["survival"] = (
                "Survival has WHAM's process error, with its estimated spread and correlations, "
                "but is independent of recruitment."
            )
        effects = {"M_re": "M", "selpars_re": "selectivity", "q_re": "catchability"}
        effects |= {"Ecov_re": "the environment"}
        random = (self.value["input"].get("random") or RValue()).texts
        if held := [text for name, text in effects.items() if name in random]:
            notes["random_effects"] = (
                f"The random effects of {' and '.join(held)} stay as they were in the last year."
            )
        return notes


def _survivors(stock: YearlyStock) -> DataArray:
    """The numbers that follow from the first year's, and from the recruits."""
    numbers = stock.numbers.transpose("year", "age", "draw").copy()
    alive, values = xr.ufuncs.exp(-stock.z).transpose(*numbers.dims).values, numbers.values
    for year in range(1, len(values)):
        survivors = values[year - 1] * alive[year - 1]
        values[year, 1:] = survivors[:-1]
        values[year, -1] += survivors[-1]
    return numbers
