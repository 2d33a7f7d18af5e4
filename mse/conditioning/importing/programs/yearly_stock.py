"""A stock with one step a year and one area, which is what most assessment programs describe.

Arrays are over any of draw, year, sex and age, in single animals and kg.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import (
    KG_PER_TONNE,
    Assessment,
    Fleet,
    apical_and_selectivity,
    summed,
)
from mse.errors import InputError, Problem
from operating_models.values import NOT_NEGATIVE, SHARE, Within

THOUSANDS = 1000.0
"""What a program without units is taken to count in, so that kg give tonnes."""
UNITS_NOTE = "It states no units. Its numbers are taken as thousands, and its weights as kg."
FEWEST_YEARS = 5


@dataclass(frozen=True)
class Fishery:
    """One fleet's deaths."""

    f: DataArray
    """At age, with dead discards. For a pulse, the share killed."""
    weight: DataArray
    """Of the landings."""
    landed: DataArray | None = None
    """The share of the deaths that is landed; by default all."""
    discard_weight: DataArray | None = None

    @property
    def discards(self) -> bool:
        return self.landed is not None and bool((self.landed < 1).any())

    def fleet(self) -> Fleet:
        fleet = Fleet(*apical_and_selectivity(self.f), self.weight)
        if self.landed is None or not self.discards:
            return fleet
        return replace(
            fleet,
            retention=self.landed,
            discard_mortality=DataArray(1.0),
            discard_weight=self.discard_weight,
            managed=bool(self.landed.any()),
        )


@dataclass(frozen=True)
class YearlyStock:
    """Its history is the years that have an F. The other arrays may have the year after too."""

    program: str
    file: str
    name: str
    numbers: DataArray
    natural_mortality: DataArray
    weight: DataArray
    maturity: DataArray
    fisheries: Mapping[str, Fishery]
    m_before: DataArray = field(default_factory=lambda: DataArray(0.0))
    """The share of the year's natural mortality that comes before spawning."""
    f_before: DataArray = field(default_factory=lambda: DataArray(0.0))
    fecundity: DataArray | None = None
    spawning_unit: str = "spawning output"
    plus_group: bool = True
    pulse: bool = False

    def __post_init__(self) -> None:
        if not self.fisheries or len(self.years) < FEWEST_YEARS or len(self.ages) < 2:
            raise self.fault(f"needs numbers and F for at least {FEWEST_YEARS} years and two ages")
        for name, array, limits in self._quantities():
            if "year" in array.dims:
                array = array.reindex(year=sorted({*self.years, *array.year.values.tolist()}))
            if (wrong := ~limits.holds(array.values)).any():
                cell = array[tuple(np.argwhere(wrong)[0])]
                place = ", ".join(f"{axis} {cell[axis].item()}" for axis in array.dims)
                text = f"must be {limits}, but is {float(cell):g}"
                text = "has no value" if cell.isnull() else text
                raise self.fault(f"{text} for {place or 'the stock'}; correct it", name)
        if not self.f.any():
            raise self.fault("is zero throughout, so the selectivity is unknown", "F")
        for name, amounts in {"recruits": self.recruits, "spawners": self.spawning}.items():
            if not (amounts := summed(amounts)).all():
                year = int(amounts.year.where(amounts == 0).min())
                raise self.fault(f"there are no {name} in {year}; every year needs some", "numbers")

    def _quantities(self) -> Iterator[tuple[str, DataArray, Within]]:
        yield "numbers", self.numbers, NOT_NEGATIVE
        yield "natural mortality", self.natural_mortality, NOT_NEGATIVE
        yield "stock weight", self.weight, NOT_NEGATIVE
        yield "maturity", self.maturity, SHARE
        yield "M before spawning", self.m_before, SHARE
        yield "F before spawning", self.f_before, SHARE
        for name, fishery in self.fisheries.items():
            yield f"F of {name}", fishery.f, SHARE if self.pulse else NOT_NEGATIVE
            yield f"catch weight of {name}", fishery.weight, NOT_NEGATIVE
            if fishery.landed is not None:
                yield f"landed share of {name}", fishery.landed, SHARE

    def fault(self, text: str, key: str = "") -> InputError:
        return InputError(Problem(text, self.file, key=key))

    @cached_property
    def f(self) -> DataArray:
        return sum((each.f for each in self.fisheries.values()), DataArray(0.0))

    @property
    def years(self) -> range:
        years = self.f.year.values
        return range(int(years[0]), int(years[-1]) + 1) if len(years) else range(0)

    @property
    def ages(self) -> range:
        return range(int(self.numbers.age[0]), int(self.numbers.age[-1]) + 1)

    @property
    def z(self) -> DataArray:
        return self.natural_mortality + (-xr.ufuncs.log1p(-self.f) if self.pulse else self.f)

    @property
    def recruits(self) -> DataArray:
        return self.numbers.isel(age=0, drop=True).sel(year=self.years)

    @property
    def output(self) -> DataArray:
        """The spawning of one animal of an unfished stock, as the year starts."""
        each = self.weight / KG_PER_TONNE if self.fecundity is None else self.fecundity
        return self.maturity * each * np.exp(-self.m_before * self.natural_mortality)

    @cached_property
    def spawning(self) -> DataArray:
        fished = self.f_before * self.f
        return summed(self.numbers * self.output * (1 - fished if self.pulse else np.exp(-fished)))

    @property
    def exposed(self) -> DataArray:
        """The numbers caught by an F of 1."""
        if self.pulse:
            return self.numbers * np.exp(-self.natural_mortality / 2)
        return self.numbers * -np.expm1(-self.z) / self.z

    @property
    def totals(self) -> dict[str, DataArray]:
        """By year, as the equations of these programs give them."""
        landed = sum(
            each.f * each.weight * (1.0 if each.landed is None else each.landed)
            for each in self.fisheries.values()
        )
        return {
            "spawning": self.spawning,
            "biomass": summed(self.numbers * self.weight).sel(year=self.years) / KG_PER_TONNE,
            "recruits": summed(self.recruits),
            "catch": summed(self.exposed * landed) / KG_PER_TONNE,
        }

    @property
    def spawning_per_recruit(self) -> DataArray:
        """Unfished and under the first year's values, in a stock without sexes."""
        cells = self.numbers.isel(year=0, drop=True)
        m, output = (
            each.broadcast_like(self.numbers).sel(year=self.years[0], drop=True)
            for each in (self.natural_mortality, self.output)
        )
        oldest = (cells.age == self.ages[-1]) & self.plus_group
        alive = np.exp(m - m.cumsum("age")) / (1 - xr.ufuncs.exp(-m)).where(oldest, 1.0)
        return (alive * output).sum("age")

    def assessment(
        self,
        published: Mapping[str, DataArray],
        notes: Mapping[str, str],
        warnings: tuple[str, ...] = (),
        **parts: Any,
    ) -> Assessment:
        """`published` holds the program's own totals. The rest come from its numbers at age."""
        totals = self.totals
        own = {
            name: each.reindex(year=self.years).fillna(totals[name])
            for name, each in published.items()
        }
        numbers, draws = self.numbers, xr.Dataset(totals).coords.get("draw")
        if draws is not None and "draw" not in numbers.dims:
            numbers = numbers.expand_dims(draw=draws.values)
        notes = {**notes, "source": f"The assessment is {self.program}. {notes.get('source', '')}"}
        return Assessment(
            name=self.name,
            years=self.years,
            ages=self.ages,
            numbers=numbers,
            recruits=numbers.isel(age=0, drop=True).sel(year=self.years),
            natural_mortality=self.natural_mortality,
            weight=self.weight,
            maturity=self.maturity,
            fleets={name: each.fleet() for name, each in self.fisheries.items() if each.f.any()},
            published=xr.Dataset(totals | own),
            fecundity=self.fecundity,
            spawning_unit=self.spawning_unit,
            spawners="both",
            natural_mortality_before=self.m_before,
            fishing_mortality_before=self.f_before,
            pulse=self.pulse,
            plus_group=self.plus_group,
            assumptions={key: text.strip() for key, text in notes.items()} | self._notes(),
            warnings=warnings,
            **parts,
        )

    def _notes(self) -> dict[str, str]:
        discarding = {name: each for name, each in self.fisheries.items() if each.discards}
        text = "Discards are the dead ones alone, and a TAC limits the landings."
        for name, each in discarding.items():
            if each.landed is not None and not each.landed.any():
                text += f" {name} lands nothing, so it goes on at its last F under every rule."
        return {"discards": text} if discarding else {}


def fill_weights(weight: DataArray, otherwise: DataArray) -> DataArray:
    """Where there was no catch to weigh, as NA or 0 shows, another weight stands."""
    return weight.where(weight > 0, otherwise.reindex_like(weight))
