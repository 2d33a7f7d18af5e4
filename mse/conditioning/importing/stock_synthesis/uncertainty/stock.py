"""Each draw's M, curve, recruits and first numbers, as changes to the best fit's."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment, Curve, summed
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import Sample

_MORTALITY = re.compile(r"NatM_\w*?(Fem|Mal)_GP_\d+")


class DrawnStock:
    """`assessment` has the draws' stock, and still the best fit's F."""

    def __init__(self, best: Assessment, sample: Sample) -> None:
        self._best, self._sample = best, sample
        self.used: list[str] = []
        """The labels of the estimated parameters that it follows."""
        mortality = best.natural_mortality * self._mortality_ratio()
        ratios = self._recruit_ratios().reindex(year=best.recruits.year, method="ffill")
        curve, recruits = self._curve(), best.recruits * ratios
        if best.recruits_after_fishing and curve.R0 is not None and "draw" in mortality.dims:
            recruits = recruits * (survival := self._survival_to_entry(mortality))
            first = best.recruits.sel(year=best.years[0], drop=True)
            curve = replace(curve, R0=curve.R0 * summed(first * survival) / summed(first))
        self.assessment = replace(
            best,
            natural_mortality=mortality,
            curve=curve,
            recruits=recruits,
            numbers=best.numbers.sel(year=[best.years[0]]) * self._first_ratios(mortality),
        )

    def _survival_to_entry(self, mortality: DataArray) -> DataArray:
        """Over the best fit's, where recruits enter only as the season of their spawning ends."""
        best = self._best
        season = best.spawning_season or next(iter(best.seasons))
        extra = _first_year(mortality - best.natural_mortality, best)
        extra = extra.isel(age=0, drop=True, missing_dims="ignore") * best.seasons[season]
        late = best.recruits.season == season if "season" in best.recruits.dims else 1
        return xr.ufuncs.exp(-extra * late)

    def _take(self, label: str) -> bool:
        """Whether a parameter is estimated. If so, it counts as used."""
        if estimated := label in self._sample.columns and label in self._sample.best.values:
            self.used.append(label)
        return estimated

    def _mortality_ratio(self) -> DataArray | float:
        """Where each sex has one parameter, M at every age is in proportion to it.

        The males' is their own M, or the logarithm of their M over the females'.
        """
        sample, values = self._sample, self._sample.best.values
        labels = [label for label in sample.best.bounds if _MORTALITY.fullmatch(label)]
        female, male = ([label for label in labels if sex in label] for sex in ("Fem_", "Mal_"))
        if len(female) != 1 or len(male) > 1 or not [each for each in labels if self._take(each)]:
            return 1.0
        ratio = sample.ratio(female[0])
        if not male or not self._best.has_sexes:
            return ratio
        first = _first_year(self._best.natural_mortality, self._best) + 0 * _by_sex(0.0, 0.0)
        higher = float(first.sel(sex="male").mean() / first.sel(sex="female").mean())
        direct, offset = values[male[0]] / values[female[0]], np.exp(values[male[0]])
        if abs(direct - higher) < abs(offset - higher):
            return _by_sex(ratio, sample.ratio(male[0]))
        return _by_sex(ratio, ratio * np.exp(sample.change(male[0])))

    def _curve(self) -> Curve:
        sample, curve = self._sample, self._best.curve
        if curve.R0 is not None and self._take("SR_LN(R0)"):
            curve = replace(curve, R0=curve.R0 * np.exp(sample.change("SR_LN(R0)")))
        if self._take("SR_sigmaR"):
            curve = replace(curve, sd=sample["SR_sigmaR"])
        if self._take("SR_autocorr"):
            curve = replace(curve, autocorrelation=sample["SR_autocorr"])
        return replace(curve, shape=self._shape(curve))

    def _shape(self, curve: Curve) -> dict[str, DataArray]:
        """Its keys come, in their order, from the parameters that follow R0."""
        sample = self._sample
        labels = [label for label in sample.best.bounds if label.startswith("SR_")][1:]
        own = dict(zip(curve.shape, labels, strict=False))
        if any("year" in each.dims for each in curve.shape.values()):
            return dict(curve.shape)
        if not [label for label in own.values() if self._take(label)]:
            return dict(curve.shape)
        shape = {key: sample[label] for key, label in own.items()}
        match curve.relation:
            case "ricker":
                shape["steepness"] = 0.2 * xr.ufuncs.exp(0.8 * shape["steepness"])
            case "survivorship":
                key = "compensation"
                shape[key] = curve.shape[key] ** sample.ratio(own[key])
            case "shepherd":
                highest = 0.2 ** (1 - shape["power"])
                shape["steepness"] = 0.2 + (shape["steepness"] - 0.2) / 0.8 * (highest - 0.2)
        return shape

    def _recruit_ratios(self) -> DataArray:
        """The files name recruits for the year of their spawning, and ours for that of entry."""
        years, sample = self._best.years, self._sample
        drawn = sample.yearly("Recr", years)
        best = DataArray([sample.best.values[f"Recr_{year}"] for year in years], {"year": years})
        entering = summed(self._best.recruits).sel(year=years)
        spreads = [float(np.log(entering / best.shift(year=lag)).std()) for lag in (0, 1, 2)]
        lag = int(np.nanargmin(np.round(spreads, 4)))
        earlier = [self._year_class_ratio(lag - at) for at in range(lag)]
        later = (drawn / best).isel(year=slice(len(years) - lag)).drop_vars("year")
        return xr.concat([*earlier, later], "year").assign_coords(year=years)

    def _year_class_ratio(self, age: int) -> DataArray:
        """Of the recruits that were spawned so many years before the first.

        They are those of the initial equilibrium, times exp(deviation - b sigmaR^2 / 2). In MCMC,
        Stock Synthesis sets the bias adjustment b to 1 for every deviation.
        """
        sample, best = self._sample, self._sample.best
        ratio = sample.ratio("Recr_Initial")
        for label in (f"{era}_InitAge_{age}" for era in ("Early", "Main")):
            if self._take(label):
                b = best.bias_adjustment.get(self._best.years[0] - age, 0.0)
                adjusts = sample.is_posterior and self._best.curve.relation != "constant"
                drawn = (1.0 if adjusts else b) * sample["SR_sigmaR"] ** 2
                bias = (drawn - b * best.values["SR_sigmaR"] ** 2) / 2
                ratio = ratio * np.exp(sample.change(label) - bias)
        return ratio

    def _first_ratios(self, mortality: DataArray) -> DataArray:
        """Each age's year class, times its survival in the initial equilibrium."""
        best, sample = self._best, self._sample
        ages = DataArray(np.zeros(len(best.ages)), {"age": best.ages})
        drawn_z, best_z = (_first_year(m, best) + ages for m in (mortality, best.natural_mortality))
        for label in (each for each in sample.best.bounds if each.startswith("InitF_")):
            if names := [name for name in best.fleets if label.endswith(name)]:
                self._take(label)
                selected = _first_year(best.fleets[max(names, key=len)].selectivity, best)
                selected = selected / len(best.seasons)
                drawn_z = drawn_z + sample[label] * selected
                best_z = best_z + sample.best.values[label] * selected
        classes = xr.concat([self._year_class_ratio(age) for age in best.ages], ages.age)
        return classes * _survivors(drawn_z) / _survivors(best_z)


def _by_sex(female: DataArray | float, male: DataArray | float) -> DataArray:
    return xr.concat([DataArray(female), DataArray(male)], "sex").assign_coords(
        sex=["female", "male"]
    )


def _first_year(array: DataArray, best: Assessment) -> DataArray:
    """Its mean over the seasons and areas."""
    array = array.sel(year=best.years[0], drop=True) if "year" in array.dims else array
    return array.mean([axis for axis in ("season", "area") if axis in array.dims])


def _survivors(z: DataArray) -> DataArray:
    """Per recruit at equilibrium, with a plus group."""
    alive = xr.ufuncs.exp(z - z.cumsum("age"))
    return alive.where(z.age < z.age.max(), alive / (1 - np.exp(-z)))
