"""The indices and the sampling of compositions that go on after the history."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.assessment import AFTER_FISHING, Series
from mse.conditioning.importing.stock_synthesis.gear import Gear, by_age, discards, selection, share
from mse.conditioning.importing.stock_synthesis.lengths import Lengths
from mse.conditioning.importing.stock_synthesis.pooling import Pooling
from mse.conditioning.importing.stock_synthesis.population import Population
from mse.conditioning.importing.stock_synthesis.report_file import Rows, number
from mse.conditioning.importing.stock_synthesis.structure import Definition

INDEX_UNITS = {"0": "numbers", "1": "biomass", "30": "spawning"}
POINTS = {0.0: "before_fishing", 0.5: "during_fishing", 1.0: AFTER_FISHING}
"""Where the engine can observe a season, by the share of it that has passed."""
LAPSED = 5
"""A series with no value in so many last years is taken to have ended."""
AGREEMENT = 0.05
"""How closely an index must follow the assessment's own expected trend, in logarithms."""
WIDEST_ERROR = 3.0
"""An index with a larger sd of its logarithms tells nothing."""
WHOLE_CATCH, LANDINGS = "0", "2"


class Sampling:
    """A model's series. `z` is each season's total mortality."""

    def __init__(
        self,
        population: Population,
        lengths: Lengths | None,
        pooling: Pooling,
        gears: Mapping[Definition, Gear],
        z: DataArray,
    ) -> None:
        self._population, self._structure = population, population.structure
        self._lengths, self._pooling, self._gears, self._z = lengths, pooling, gears, z
        self._selections: dict[tuple[int, bool], tuple[DataArray, DataArray]] = {}
        self.series: dict[str, Series] = {}
        self.left_out: dict[str, list[str]] = {"indices": [], "compositions": []}
        for name, fleet, rows in self._parts("INDEX_2", "Obs", ""):
            self._add("indices", name, self._index(fleet, rows))
        for section, over in (("FIT_AGE_COMPS", "age"), ("FIT_LEN_COMPS", "size")):
            ending = "_ages" if over == "age" else "_lengths"
            for name, fleet, rows in self._parts(section, "effN", ending):
                self._add("compositions", name, self._composition(fleet, rows, over))

    def _add(self, kind: str, name: str, series: Series | None) -> None:
        if series is None:
            self.left_out[kind].append(name)
        else:
            self.series[name] = series

    def _parts(
        self, section: str, column: str, ending: str
    ) -> Iterator[tuple[str, Definition, Rows]]:
        """The rows that were fitted, for each fleet in each season."""
        if (rows := self._structure.report.optional(section, column)) is None:
            return
        rows = rows.where("Yr", *self._structure.years)
        parts = rows.where("Use", "_" if ending else 1).split("Fleet", "Seas")
        for (own, season), part in parts.items():
            fleet, several = self._structure.fleets[int(own) - 1], [key[0] for key in parts]
            when = f"_{self._pooling.seasons[int(season)]}" * (several.count(own) > 1)
            yield f"{fleet.name}{ending}{when}", fleet, part

    def _goes_on(self, rows: Rows) -> bool:
        years = set(rows.numbers("Yr"))
        yearly = not rows.has("SuprPer") or set(rows.words("SuprPer")) == {"_"}
        return yearly and len(years) > 1 and max(years) > self._structure.years[-1] - LAPSED

    def _index(self, fleet: Definition, rows: Rows) -> Series | None:
        of, years = INDEX_UNITS.get(fleet.index_unit), sorted(rows.numbers("Yr").astype(int))
        freedom = number(fleet.index_error)  # of a t distribution of the logarithms; 0 for a normal
        lognormal = (freedom == 0 or freedom > 2) and len(set(years)) == len(years)
        if of is None or not lognormal or not self._goes_on(rows):
            return None
        keys: dict[str, Any] = {"type": "index", "of": of, "data": rows.column("Obs", "year")}
        sd = float(np.sqrt(np.mean(rows.numbers("SE") ** 2) * (freedom / (freedom - 2) or 1)))
        if not 0 < sd < WIDEST_ERROR:
            return None
        keys["error"] = {"sd": round(sd, 4), "centre": "median"}
        if (every := int(years[-1] - years[-2])) > 1:
            keys |= {"first_year": int(years[-1]), "every": every}
        keys |= self._catchability(fleet, rows)
        if of == "spawning":
            return Series(keys | {"at": "spawning"})
        seen = self._seen(fleet, rows, of == "biomass", fleet in self._gears)
        if seen is None or not self._follows(fleet, rows, of == "biomass"):
            return None
        return Series(keys | dict(seen.keys), seen.size_selectivity)

    def _catchability(self, fleet: Definition, rows: Rows) -> dict[str, Any]:
        """Its power of abundance, and its changes, of which the last holds on."""
        keys: dict[str, Any] = {}
        for label, value in self._structure.report.parameters.items():
            if re.fullmatch(rf"Q_power_({fleet.number}_.*|.*\({fleet.number}\))", label) and value:
                keys["exponent"] = round(1 + value, 6)
        q = rows.column("Calc_Q", "year")
        if (q > 0).all() and q.max() > 1.001 * q.min():
            nearest = np.searchsorted(q.year, self._structure.years, "right").clip(1) - 1
            keys["creep"] = (
                DataArray(q.values[nearest], {"year": self._structure.years}) / q[-1].item()
            )
        return keys

    def _timing(self, rows: Rows) -> tuple[int, float]:
        """The season of the latest row, and the share of it that has then passed."""
        durations, at = self._structure.durations, int(rows.numbers("Yr").argmax())
        season = int(rows.numbers("Seas")[at])
        if not rows.has("Time"):
            return season, 0.5
        time = rows.numbers("Time")[at] - rows.numbers("Yr")[at]
        passed = (time - durations[: season - 1].sum()) / durations[season - 1]
        return season, float(passed.clip(0, 1))

    @cached_property
    def _early_lengths(self) -> Lengths | None:
        return Lengths.of(self._population, at_start=True)

    def _selection(self, fleet: Definition, rows: Rows) -> tuple[DataArray, DataArray]:
        """Selectivity and weight. The first part of a season has the lengths of its start."""
        structure = self._structure
        early = rows.has("Subseas") and rows.words("Subseas")[-1] == "1" and bool(self._lengths)
        if (key := (fleet.number, early)) not in self._selections:
            if early and self._early_lengths is not None:
                selected, weight = self._early_lengths.selection(fleet.number)
                self._selections[key] = selected * by_age(structure, "Asel", fleet.number), weight
            else:
                self._selections[key] = selection(structure, self._lengths, fleet.number)
        return self._selections[key]

    def _seen(self, fleet: Definition, rows: Rows, weighed: bool, landed: bool) -> Series | None:
        """Where, when and through what a series sees the stock; None if the engine cannot.

        It is taken at the nearest of the `POINTS`, with the natural mortality between the two.
        """
        population, pooling, structure = self._population, self._pooling, self._structure
        season, passed = self._timing(rows)
        point = min(POINTS, key=lambda each: (abs(each - passed), each != 0.5))
        place: dict[str, Any] = {"season": season, "area": fleet.area}
        keys: dict[str, Any] = {
            "at": POINTS[point],
            "steps": [pooling.seasons[season]] if len(pooling.seasons) > 1 else None,
            "areas": [pooling.areas[fleet.area]] if pooling.areas else None,
        }
        if landed:
            return Series(keys | {"fleet": fleet.name})
        if not structure.factor("Asel2", fleet.number).rows and self._lengths is None:
            return None
        selected, weight = self._selection(fleet, rows)
        between = population.natural_mortality * structure.durations * (passed - point)
        selected = selected * np.exp(-between)
        seen = pooling.mean(selected * weight if weighed else selected, **place)
        if weighed:  # the animals that it sees have their own weight
            seen = share(seen, pooling.mean(population.weight, **place), 0.0)
        curve = self._lengths.shape("Lsel", fleet.number) if self._lengths else None
        by_size = None if weighed or curve is None else pooling.first(curve)
        return Series(keys | {"selectivity": seen}, by_size)

    def _follows(self, fleet: Definition, rows: Rows, weighed: bool) -> bool:
        """Whether what the engine will see has the trend of the report's vulnerable stock."""
        population, (season, passed) = self._population, self._timing(rows)
        if (gear := self._gears.get(fleet)) is not None:
            each = gear.landed_weight if weighed else gear.landed
        else:
            selected, weight = self._selection(fleet, rows)
            each = selected * weight if weighed else selected
        alive = population.numbers * np.exp(-self._z * passed)
        if population.settles_late and season == population.spawning_season and passed <= 0.75:
            alive = alive.where(alive.age > 0, 0.0)
        ours = (alive.sel(area=fleet.area) * each).sel(season=season).sum(["morph", "age"])
        ratios = ours / rows.column("Vuln_bio", "year")
        return bool((ratios > 0).all() and np.log(ratios).std() < AGREEMENT)

    def _composition(self, fleet: Definition, rows: Rows, over: str) -> Series | None:
        """Of the landings, or of all that is selected. Ages at given lengths are left out."""
        rows, landed = rows.where("Part", WHOLE_CATCH, LANDINGS), fleet in self._gears
        if landed and rows.rows and discards(self._structure, fleet):
            latest = rows.words("Part")[int(rows.numbers("Yr").argmax())]
            rows, landed = rows.where("Part", latest), latest == LANDINGS
        if over == "age" and rows.rows:
            spans = rows.numbers("Lbin_hi") - rows.numbers("Lbin_lo")
            if spans.max() < 0.5 * (rows.numbers("Lbin_hi").max() - rows.numbers("Lbin_lo").min()):
                return None
            wide = zip(rows.words("Lbin_lo"), rows.words("Lbin_hi"), spans, strict=True)
            lows, highs = zip(*((a, b) for a, b, n in wide if n >= spans.max() / 2), strict=True)
            rows = rows.where("Lbin_lo", *lows).where("Lbin_hi", *highs)
        classes = self._length_classes() if over == "size" else None
        if not self._goes_on(rows) or (over == "size" and classes is None):
            return None
        if (seen := self._seen(fleet, rows, False, landed)) is None:
            return None
        column = "Nsamp_DM" if rows.has("Nsamp_DM") else "Nsamp_adj"
        years = rows.numbers("Yr").astype(int)
        sizes = np.array([number(word) for word in rows.words(column)])
        sizes = np.where(sizes > 0, sizes, rows.numbers("Nsamp_adj"))
        sampled = sorted(set(years.tolist()))
        size = np.mean([sizes[years == year].sum() for year in sampled[-LAPSED:]])
        every = sampled[-1] - sampled[-2]
        first = max(sampled[0], self._lengths.since) if classes and self._lengths else sampled[0]
        due = range(sampled[-1], first - 1, -every)[::-1]
        keys: dict[str, Any] = {"type": "composition", "over": over, "sizes": classes}
        keys |= {"sample_size": int(np.clip(round(size), 1, 1_000_000)), "first_year": due[0]}
        keys |= {"every": every if every > 1 else None}
        keys |= {"gaps": [year for year in due if year not in sampled] or None}
        keys |= seen.keys
        if "year" in (selected := keys.get("selectivity", DataArray())).dims:
            unsampled = selected.year < due[0]  # whose selectivity needs no table
            keys["selectivity"] = selected.where(~unsampled, selected.sel(year=due[0], drop=True))
        return Series(keys, seen.size_selectivity)

    def _length_classes(self) -> dict[str, float] | None:
        """Even ones, of the commonest width among the bins of the data."""
        rows = self._structure.report.optional("OVERALL_COMPS", "len_bins")
        if rows is None or self._lengths is None:
            return None
        bins = np.array([number(word) for word in rows.header[rows.header.index("len_bins") + 1 :]])
        if len(bins) < 2:
            return None
        widths, counts = np.unique(np.diff(bins).round(6), return_counts=True)
        first, width = float(bins[0]), float(widths[counts.argmax()])
        last = first + width * round((bins[-1] - first) / width)
        return {"first": first, "last": round(last, 6), "width": width}
