"""The values of an MSEtool OM, one for each draw: from `cpars`, or else from a slot's two bounds.

The equations are those of MSEtool 3.7, whose ages start at 0.
"""

from zlib import crc32

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import expit
from xarray import DataArray

from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.state_draws import DRAWS, SEED

MOST_CELLS = 2e7
SCORES = np.linspace(-3, 3, 25)
"""The lengths of an age at which gear is read, in sds from their mean."""
SLOTS = {"hs": "h"}
"""The parameters that `cpars` names otherwise than the slots do."""
UNDRAWN = ("CAL_bins", "CAL_binsmid", "binWidth", "nCALbins", "maxage", "plusgroup", "MPA", "Data")


class Draws:
    """Arrays are over draw, and any of year and age."""

    def __init__(self, om: RValue) -> None:
        self.om, self.custom = om, om.get("cpars") or RValue()
        self.used: set[str] = set()
        rows = [
            len(each.array)
            for name, each in self.custom.items()
            if name not in UNDRAWN and isinstance(each.content, np.ndarray) and len(each) > 2
        ]
        self.count = max(set(rows), key=rows.count) if rows else DRAWS
        if not rows and any(name not in UNDRAWN for name in self.custom.names):
            self.count = int(om["nsim"].number)
        length, last = int(om["nyears"].number), int(om["CurrentYr"].number)
        self.ages = range(int(om["maxage"].number) + 1)
        self.years = range(last - length + 1, last + 1)
        if not 0 < self.count * length * len(self.ages) <= MOST_CELLS:
            raise om.fault("has no years or ages, or too many; correct nsim, nyears and maxage")
        self.draw = DataArray(np.arange(1, self.count + 1), dims="draw")
        self.age = DataArray(np.array(self.ages), {"age": self.ages})

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([SEED, crc32(name.encode())])

    def labelled(self, values: NDArray[np.float64], *axes: str) -> DataArray:
        labels = {"year": self.years, "age": self.ages}
        return DataArray(values, {"draw": self.draw.values} | {x: labels[x] for x in axes})

    def given(self, name: str, *axes: str) -> DataArray | None:
        """An entry of `cpars`, without the years of its projection."""
        if (part := self.custom.get(name)) is None:
            return None
        self.used.add(name)
        values = part.array[..., : len(self.years)] if "year" in axes else part.array
        shape = (self.count, *(len(self.years if x == "year" else self.ages) for x in axes))
        if values.shape not in (shape, (1,)):
            raise part.fault(f"must have the dimensions {shape}, but has {values.shape}")
        return self.labelled(np.broadcast_to(values, shape), *axes)

    def scalar(self, name: str, default: float | None = None) -> DataArray:
        if (given := self.given(name)) is not None:
            return given
        slot = self.om.get(SLOTS.get(name, name))
        bounds = np.empty(0) if slot is None or not len(slot) else slot.array
        if not len(bounds) or np.isnan(bounds).any():
            if default is None:
                raise self.om.fault(f"has no value of {name}, in its slot or in cpars; give one")
            bounds = np.array([default])
        return self.labelled(self.generator(name).uniform(bounds.min(), bounds.max(), self.count))

    def at_age(self, name: str) -> DataArray | None:
        return self.given(name, "age", "year")

    def natural_mortality(self) -> DataArray:
        given = self.at_age("M_ageArray")
        given = self.given("Marray", "year") if given is None else given
        return self.scalar("M") if given is None else given

    def length(self) -> DataArray:
        if (given := self.at_age("Len_age")) is not None:
            return given
        grown = -np.expm1(-self.scalar("K") * (self.age - self.scalar("t0")))
        return (self.scalar("Linf") * grown).clip(0.001)

    def weight(self) -> DataArray:
        given = self.at_age("Wt_age")
        return self.scalar("a") * self.length() ** self.scalar("b") if given is None else given

    def maturity(self) -> DataArray:
        """Logistic in age, between the ages at which the mean length is L50 and L95."""
        if (mature := self.at_age("Mat_age")) is None:
            largest, half = self.scalar("Linf"), self.scalar("L50")
            most = self.given("L95")
            most = half + self.scalar("L50_95") if most is None else most
            age_50, age_95 = (
                self.scalar("t0") - np.log1p(-(each / largest).clip(max=0.99)) / self.scalar("K")
                for each in (half, most)
            )
            age_50 = age_50.clip(0, self.ages[-1] - 1)
            width = (age_95.clip(1) - age_50).clip(1e-6)
            mature = xr.apply_ufunc(expit, np.log(19) * (self.age - age_50) / width)
        return mature.where(self.age > 0, 0.0)

    def gear(self, at_age: str, *names: str) -> DataArray:
        """A double normal in length, by its 5% length, its peak and its value at Linf."""
        if (given := self.at_age(at_age)) is not None:
            return given
        is_relative = self.om["isRel"].text.lower()[:1] in ("t", "1", "")
        scale = self.scalar("L50") if is_relative else 1.0
        low, peak = (self.scalar(name, 0.0) * scale for name in names[:2])
        score = DataArray(SCORES, dims="score")
        lengths = (self.length() * (1 + self.scalar("LenCV", 0.1) * score)).clip(1e-9)
        rising = np.log(0.05) * ((lengths - peak) / (peak - low).clip(1e-9)) ** 2
        falling = ((lengths - peak) / (self.scalar("Linf") - peak)) ** 2
        falling = falling * np.log(self.scalar(names[2], 1.0).clip(1e-300))
        shares = xr.ufuncs.exp(xr.where(lengths <= peak, rising, falling))
        return shares.weighted(xr.ufuncs.exp(-(score**2) / 2)).mean("score")

    def effort(self) -> DataArray:
        """Straight lines through a point between each pair of bounds, with lognormal error."""
        if (given := self.given("Find", "year")) is not None:
            return given
        times, lower, upper = (self.om[x].array for x in ("EffYears", "EffLower", "EffUpper"))
        shares = self.generator("effort").random((self.count, len(times)))
        length = len(self.years)
        knots = np.ceil((times - times[0]) / (np.ptp(times) or 1) * length).clip(1)
        knots = times if np.array_equal(times, np.arange(1, length + 1)) else knots
        years = np.arange(1, length + 1)
        lines = np.array([np.interp(years, knots, x) for x in lower + shares * (upper - lower)])
        lines = (lines - lines.min()) / np.ptp(lines) if np.ptp(lines) else lines
        sd = self.scalar("Esd", 0.0).values[:, None]
        errors = self.generator("effort error").normal(-(sd**2) / 2, sd, lines.shape)
        return self.labelled(lines * np.exp(errors), "year")

    def strengths(self) -> tuple[NDArray[np.float64], DataArray, DataArray]:
        """Of each year class, from the oldest of the first year; their sd and autocorrelation."""
        classes = self.ages[-1] + len(self.years)
        if (given := self.custom.get("Perr_y")) is not None:
            self.used.add("Perr_y")
            logs = np.log(given.array.clip(1e-300))
            apart = logs - logs.mean(axis=1, keepdims=True)
            memory = (apart[:, 1:] * apart[:, :-1]).sum(1) / (apart**2).sum(1).clip(1e-12)
            sd, rho = self.given("Perr"), self.given("AC")
            sd = self.labelled(logs.std(axis=1, ddof=1)) if sd is None else sd
            return given.array[:, :classes], sd, self.labelled(memory) if rho is None else rho
        sd, rho = self.scalar("Perr"), self.scalar("AC", 0.0)
        logs = self.generator("year classes").standard_normal((classes, self.count))
        for at in range(1, classes):
            logs[at] = rho.values * logs[at - 1] + np.sqrt(1 - rho.values**2) * logs[at]
        return np.exp(sd.values * logs - sd.values**2 / 2).T, sd, rho
