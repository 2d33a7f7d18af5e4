"""Writing an assessment as a scenario file with its tables."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from xarray import DataArray

from mse.conditioning.importing.assessment import (
    AFTER_FISHING,
    WHOLE_YEAR,
    Assessment,
    Fleet,
    Series,
    labels,
    summed,
)
from mse.conditioning.importing.size_curves import SizeCurves
from mse.conditioning.importing.table_files import DIGITS, DRAWS_FILE, TableFiles
from mse.running.store.outputs import Outputs
from mse.running.store.writing import in_unicode, write_csv
from mse.scenario.document import SCENARIO_FILE
from operating_models.description.fleet import Fishing

LINE = 70
"""The longest mapping that is written on one line."""
DEFAULT_SURVEY = {"type": "index", "error": {"cv": 0.2, "centre": "mean"}}


def recruitment_lag(source: Assessment) -> int:
    """The first age; but 1 for recruits that enter before the year's spawning is over."""
    order = list(source.seasons)
    spawning = order.index(source.spawning_season or order[0])
    entry = min(order.index(season) for season in _recruiting(source))
    too_soon = _is_timed(source) and not source.recruits_after_fishing
    return source.ages[0] or int(entry < spawning or (entry == spawning and too_soon))


def _recruiting(source: Assessment) -> list[str]:
    seasons = labels(source.recruits, "season")
    used = [season for season in seasons if source.recruits.sel(season=season).any()]
    return used or list(source.seasons)[:1]


def _is_timed(source: Assessment) -> bool:
    shares = (source.natural_mortality_before, source.fishing_mortality_before)
    return any(share is not None and share.any() for share in shares)


class Draft:
    """A scenario's values, and the tables that they name.

    A `trial` has no known numbers after the first year's, so its history shows how well the
    assessment was read. Nor need its curve be complete.
    """

    def __init__(self, assessment: Assessment, trial: bool = False) -> None:
        self.source, self.trial = assessment, trial
        self._files = files = TableFiles(assessment.draws)
        sizes = assessment.sizes
        self._curves = None if sizes is None else SizeCurves(sizes, assessment.years[0])
        observed = {} if trial else assessment.series
        series = {name: self._series(name, each) for name, each in observed.items()}
        model = self._operating_model()
        self.scenario: dict[str, Any] = {
            "format": 1,
            "title": f"Imported from {in_unicode(assessment.name)}",
            "parameters": files.parameters,
            **({"draws": DRAWS_FILE} if DRAWS_FILE in files.tables else {}),
            "operating_model": model,
            "observations": {} if trial else series or {"survey": DEFAULT_SURVEY},
            "rules": self._rules(),
            "run": {
                "years": 1 if trial else 20,
                "replicates": max(200, len(assessment.draws)),
                "seed": 1,
            },
        }
        if assessment.reference_year is not None:
            self.scenario["run"]["reference_points"] = {"year": assessment.reference_year}

    def write(self, outputs: Outputs) -> None:
        for name, table in self._files.tables.items():
            with outputs.writing(name) as path:
                write_csv(table, path, DIGITS)
        write_scenario(self.scenario, outputs)

    def _operating_model(self) -> dict[str, Any]:
        source, files = self.source, self._files
        timed, has_eggs = _is_timed(source), source.fecundity is not None
        survivors = source.numbers.where(source.numbers.age > source.ages[0], 0.0)
        latest = min(max(labels(survivors, "year")), source.years.stop)
        restarts = not self.trial and latest >= source.years[-1] > source.years[0]
        movement: dict[str, dict[str, Any]] = {}
        for (start, end), share in source.movement.items():
            movement.setdefault(start, {})[end] = files.value("share", share, f"{start}_to_{end}")
        model = {
            "units": {"catch": "t", "weight": "kg", "effort": "apical F"}
            | ({"eggs": source.spawning_unit} if has_eggs else {})
            | ({"size": "cm"} if source.sizes else {}),
            "years": {"first": source.years[0], "last": source.years[-1]},
            "assumptions": self._assumptions() | dict(source.assumptions),
            **({"areas": source.areas, "area_size": 1} if source.areas else {}),
            "sexes": 1 + source.has_sexes,
            "ages": {
                "first": source.ages[0],
                "last": source.ages[-1],
                "plus_group": source.plus_group,
            },
            "cycle": self._cycle(),
            "movement": movement or None,
            **self._sizes(),
            "weight": source.weight,
            "natural_mortality": source.natural_mortality,
            "spawning": {
                "sexes": source.spawners or ("female" if source.has_sexes else "both"),
                "maturity": source.maturity,
                "fecundity": source.fecundity,
                "natural_mortality_before": source.natural_mortality_before if timed else None,
                "fishing_mortality_before": source.fishing_mortality_before if timed else None,
            },
            "initial_numbers": survivors.sel(year=source.years[0], drop=True),
            "known_numbers": survivors.sel(year=[latest]) if restarts else None,
            "process_error": self._process_error(),
            "recruitment": self._recruitment(),
            "fishing": self._fishing(),
            "fleets": {name: self._fleet(name, fleet) for name, fleet in source.fleets.items()},
        }
        return dict(files.written(model))

    def _sizes(self) -> dict[str, Any]:
        if (sizes := self.source.sizes) is None:
            return {}
        return {"size_at_age": sizes.mean, "size_sd": sizes.sd, "read_sizes": "averaged"}

    def _series(self, name: str, series: Series) -> Any:
        keys = dict(series.keys)
        if self._curves is not None and series.size_selectivity is not None:
            shape = series.size_selectivity
            keys["selectivity"] = self._curves.selectivity(keys["selectivity"], shape)
        return self._files.written(keys, name)

    def _cycle(self) -> dict[str, Any] | None:
        """None for the usual year."""
        source, steps = self.source, {}
        late = any(each.keys.get("at") == AFTER_FISHING for each in source.series.values())
        if list(source.seasons) == [WHOLE_YEAR] and not (source.recruits_after_fishing or late):
            return None
        first, *_, last = (*source.seasons, *source.seasons)
        for season, duration in source.seasons.items():
            recruit = ["recruit"] * (season in _recruiting(source))
            spawn = ["spawn"] * (season == (source.spawning_season or first))
            start = (
                [*recruit, *spawn, "fish"]
                if recruitment_lag(source)
                else [*spawn, *recruit, "fish"]
            )
            start = [*recruit, "fish", *spawn] if _is_timed(source) else start
            start = ["fish", *spawn, *recruit] if spawn and source.recruits_after_fishing else start
            sample = [{"type": "sample", "name": AFTER_FISHING}] * late
            end = ["move"] * bool(source.movement) + ["age"] * (season == last)
            steps[season] = {"duration": duration, "processes": [*start, *sample, *end]}
        return {"type": "seasons", "steps": steps}

    def _process_error(self) -> dict[str, Any] | None:
        if (error := self.source.survival_error) is None:
            return None
        deviations = {key: each for key, each in vars(error).items() if key != "multipliers"}
        written = {"multipliers": error.multipliers, "deviations": deviations}
        return dict(self._files.written(written, "survival"))

    def _recruitment(self) -> dict[str, Any]:
        source, curve, named = self.source, self.source.curve, self._files.parameter
        recruits, lag = source.recruits, recruitment_lag(source)
        whole = summed(recruits)

        def shares(*axes: str) -> DataArray | None:
            others = {"season", "area", "sex"}.difference(axes)
            part = summed(recruits, *others)
            return (part / whole).round(6) if axes[0] in recruits.dims else None

        written = {
            "relation": {"type": curve.relation} | {k: named(k, v) for k, v in curve.shape.items()},
            "R0": named("R0", whole.mean("year") if curve.R0 is None else curve.R0),
            "lag": None if lag == source.ages[0] else lag,
            "recruits": whole.sel(year=source.years),
            "area_shares": shares("area"),
            "step_shares": shares("season", "area"),
        }
        if (by_sex := shares("sex")) is not None:
            written["female_share"] = by_sex.sel(sex="female", drop=True)
        if curve.relation == "beverton_holt" and not curve.shape:
            written["relation"] = "constant"
        if curve.sd is not None:
            memory = curve.autocorrelation
            written["deviations"] = {
                "sd": named("recruitment_sd", curve.sd),
                "autocorrelation": None if memory is None else named("autocorrelation", memory),
                "centre": "mean",
            }
        return written

    def _fishing(self) -> dict[str, Any] | None:
        """The method, and room for the highest F of the past."""
        method = {"method": "pulse"} if self.source.pulse else {}
        rates = (
            fleet.f.max("year") * fleet.selectivity.max() for fleet in self.source.fleets.values()
        )
        highest = 1.01 * float(sum(rate.max() for rate in rates))
        if highest > Fishing.model_validate(method).ceiling:
            cap = min(highest, 0.999999) if method else -np.expm1(-min(highest, 30))
            return method | {"max_harvest_rate": float(cap)}
        return method or None

    def _fleet(self, name: str, fleet: Fleet) -> dict[str, Any]:
        years, keys = (
            self.source.years,
            ("weight", "retention", "discard_mortality", "discard_weight"),
        )
        written = {"selectivity": fleet.selectivity} | {key: getattr(fleet, key) for key in keys}
        if self._curves is not None:
            weight = self.source.weight if fleet.weight is None else fleet.weight
            written |= self._curves.gear(fleet, weight)
        written |= {"areas": list(fleet.areas) or None, "managed": None if fleet.managed else False}
        f = fleet.f
        if self.source.areas and "area" not in f.dims and len(fleet.areas) != 1:
            f = f.expand_dims(area=list(fleet.areas) or self.source.areas)
        key, history = ("effort", f) if fleet.catch is None else ("catch", fleet.catch)
        written[key] = history.sel(year=years)
        if years.stop in labels(f, "year"):
            later = f.sel(year=years.stop, drop=True)
            written["default_effort"] = summed(later)
            if "season" in later.dims and later.any():
                written["season"] = summed(later, "area")
        return dict(self._files.written(written, name))

    def _assumptions(self) -> dict[str, str]:
        notes = {
            "future": (
                f"Biology and selectivity stay as in {self.source.years[-1]}, and the fleets keep "
                "their shares of the last year that was fished."
            ),
            "rules": "The rules are examples, and are followed without error.",
        }
        if not self.source.series:
            notes["observations"] = (
                "The survey is invented: all biomass, each year, with a CV of 0.2."
            )
        if recruitment_lag(self.source) != self.source.ages[0]:
            notes["lag"] = (
                "Recruits enter before the year's spawning is over, so future ones depend on the "
                "spawning of the year before."
            )
        return notes

    def _rules(self) -> dict[str, Any]:
        rules: dict[str, Any] = {"no fishing": "no_fishing"}
        if (catch := self.source.published.get("catch")) is not None:
            yearly = catch.mean(set(catch.dims) - {"year"}).dropna("year")
            recent = float(np.trim_zeros(yearly.values, "b")[-3:].mean())
            rules["recent catch"] = {"type": "constant_catch", "tac": float(f"{recent:.3g}")}
        at_msy = {"type": "constant_effort", "effort": "E_MSY"}
        return rules | {"recent F": "constant_effort", "F at MSY": at_msy}


def write_scenario(scenario: Mapping[str, Any], outputs: Outputs) -> None:
    document, yaml = _styled(scenario), YAML()
    for key in list(document)[2:]:
        document.yaml_set_comment_before_after_key(key, before="\n")
    yaml.width = 100
    text = io.StringIO()
    yaml.dump(document, text)
    with outputs.writing(SCENARIO_FILE) as path:
        path.write_text(re.sub(" +\n", "\n", text.getvalue()), "utf-8")


def _styled(value: Any) -> Any:
    """Lists of plain values, curves over size and short mappings each run on along the line."""
    if isinstance(value, list):
        items = CommentedSeq(map(_styled, value))
        if not any(isinstance(each, Mapping) for each in value):
            items.fa.set_flow_style()
        return items
    if not isinstance(value, Mapping):
        return value
    styled = CommentedMap({key: _styled(each) for key, each in value.items()})
    is_short = len(str(value)) <= LINE or all(isinstance(key, float) for key in value)
    if is_short and not any(isinstance(each, Mapping) for each in value.values()):
        styled.fa.set_flow_style()
    return styled
