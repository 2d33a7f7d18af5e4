"""Writing an assessment as a scenario file with its tables."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap

from mse.conditioning.importing.assessment import Assessment, Fleet, Index, summed
from mse.running.store.outputs import Outputs
from mse.running.store.writing import in_unicode, write_csv
from mse.scenario.document import SCENARIO_FILE
from operating_models.description.fleet import Fishing
from operating_models.vectors.arrays import Array

AXES = ("draw", "year", "sex", "age")
DIGITS = 8
LINE = 70
"""The longest mapping that is written on one line."""
DEFAULT_SURVEY = {"type": "index", "error": {"cv": 0.2, "centre": "mean"}}


class Draft:
    """A scenario's values, and the tables that they name."""

    def __init__(self, assessment: Assessment) -> None:
        self.source = assessment
        self._tables: dict[str, pd.DataFrame] = {}
        self._parameters: dict[str, Array] = {}
        model, observations = self._operating_model(), self._observations()
        drawn = {name: each for name, each in self._parameters.items() if np.ptp(each) > 0}
        self.scenario: dict[str, Any] = {
            "format": 1,
            "title": f"Imported from {in_unicode(assessment.name)}",
            "parameters": {name: _short(np.median(v)) for name, v in self._parameters.items()},
        }
        if drawn:
            self._tables["draws.csv"] = pd.DataFrame({"draw": assessment.draws, **drawn})
            self.scenario["draws"] = "draws.csv"
        self.scenario |= {
            "operating_model": model,
            "observations": observations,
            "rules": self._rules(),
            "run": {"years": 20, "replicates": max(200, len(assessment.draws)), "seed": 1},
        }

    @property
    def files(self) -> list[str]:
        return [SCENARIO_FILE, *self._tables]

    def write_tables(self, outputs: Outputs) -> None:
        for name, table in self._tables.items():
            with outputs.writing(name) as path:
                write_csv(table, path, DIGITS)

    def write_scenario(self, outputs: Outputs, notes: Mapping[str, str]) -> None:
        """With further `notes` among the assumptions."""
        self.scenario["operating_model"]["assumptions"] |= notes
        document, yaml = _styled(self.scenario), YAML()
        for key in list(document)[2:]:
            document.yaml_set_comment_before_after_key(key, before="\n")
        yaml.width = 100
        text = io.StringIO()
        yaml.dump(document, text)
        with outputs.writing(SCENARIO_FILE) as path:
            path.write_text(re.sub(" +\n", "\n", text.getvalue()), "utf-8")

    def _operating_model(self) -> dict[str, Any]:
        source, units = self.source, {"catch": "t", "weight": "kg", "effort": "apical F"}
        ages = {"first": source.ages[0], "last": source.ages[-1], "plus_group": source.plus_group}
        spawning = {
            "sexes": "female" if source.sexes == 2 else "both",
            "maturity": self._value("maturity", source.maturity),
        }
        if source.fecundity is not None:
            units["eggs"] = "spawning output"
            spawning["fecundity"] = self._value("fecundity", source.fecundity)
        initial = source.numbers[:, :1] * (np.array(source.ages) > source.ages[0])
        model = {
            "units": units,
            "years": {"first": source.years[0], "last": source.years[-1]},
            "assumptions": dict(source.assumptions) | self._assumptions(),
            "sexes": source.sexes,
            "ages": ages,
            "weight": self._value("weight", source.weight),
            "natural_mortality": self._value("natural_mortality", source.natural_mortality),
            "spawning": spawning,
            "initial_numbers": self._value("initial_numbers", initial),
            "recruitment": self._recruitment(),
            "fleets": {name: self._fleet(name, fleet) for name, fleet in source.fleets.items()},
        }
        highest = np.max(sum(fleet.apical * fleet.selectivity for fleet in source.fleets.values()))
        if highest > Fishing().ceiling:
            model["fishing"] = {"max_harvest_rate": float(-np.expm1(-min(1.01 * highest, 30)))}
        return model

    def _assumptions(self) -> dict[str, str]:
        observations = "The survey is invented: all biomass, each year, with a CV of 0.2."
        if self.source.indices:
            observations = (
                "The indices go on at their latest spacing and their average standard error. Each "
                "is proportional to the mean abundance over the year, whatever its month."
            )
        return {
            "future": (
                f"Biology and selectivity stay as in {self.source.years[-1]}, and the fleets keep "
                f"their shares of {self.source.years[self._last_fished]}."
            ),
            "observations": observations,
            "rules": "The rules are examples, and are followed without error.",
        }

    @property
    def _last_fished(self) -> int:
        """The position of the last year with a catch."""
        return int(np.flatnonzero(self.source.history["catch"].any(axis=(0, 2, 3)))[-1])

    def _recruitment(self) -> dict[str, Any]:
        given, entering = self.source.recruitment, self.source.numbers[..., :1]
        relation = {"type": str(given.curve.relation)}
        if given.curve.relation != "constant":
            relation["steepness"] = self._parameter("steepness", given.curve.steepness)
        recruitment = {
            "relation": relation,
            "R0": self._parameter("R0", given.curve.R0),
            "strengths": self._value(
                "strength", given.strengths, "year_class", listed=True, lag=self.source.ages[0]
            ),
            "deviations": {
                "sd": self._parameter("recruitment_sd", given.sd),
                "autocorrelation": self._parameter("autocorrelation", given.autocorrelation),
                "centre": "mean",
            },
        }
        if self.source.sexes == 2:
            share = np.round(entering[:, :, :1] / summed(entering), 5)
            recruitment["female_share"] = self._value("female_share", share)
        return recruitment

    def _fleet(self, name: str, fleet: Fleet) -> dict[str, Any]:
        written = {"selectivity": self._value("selectivity", fleet.selectivity, name)}
        if fleet.weight is not None:
            written["weight"] = self._value("weight", fleet.weight, name)
        key, history = ("effort", fleet.apical) if fleet.catch is None else ("catch", fleet.catch)
        written[key] = self._value(key, history, name, listed=True)
        return written

    def _observations(self) -> dict[str, Any]:
        indices = self.source.indices.items()
        written = {name: self._index(name, index) for name, index in indices}
        return written or {"survey": DEFAULT_SURVEY}

    def _index(self, name: str, index: Index) -> dict[str, Any]:
        *_, before, last = index.values
        table = pd.DataFrame({"year": list(index.values), "index": list(index.values.values())})
        return {
            "type": "index",
            "of": index.of,
            "selectivity": self._value("selectivity", index.selectivity, f"{name}_index"),
            "data": self._column(table, f"{name}_index"),
            "error": {"sd": round(index.sd, 4), "centre": "median"},
        } | ({"first_year": last, "every": last - before} if last - before > 1 else {})

    def _rules(self) -> dict[str, Any]:
        recent = self.source.history["catch"][:, : self._last_fished + 1][:, -3:].mean()
        return {
            "no fishing": "no_fishing",
            "recent catch": {"type": "constant_catch", "tac": float(f"{recent:.3g}")},
            "recent F": "constant_effort",
            "F at MSY": {"type": "constant_effort", "effort": "E_MSY"},
        }

    def _parameter(self, name: str, values: Array) -> str:
        self._parameters[name] = np.broadcast_to(values.ravel(), max(len(self.source.draws), 1))
        return name

    def _value(
        self, column: str, values: Array, owner: str = "", listed: bool = False, lag: int = 0
    ) -> Any:
        """A number, or a table over the axes along which it varies: the years, too, if `listed`."""
        source = self.source
        labels = (source.draws, np.array(source.years) - lag, ("female", "male"), source.ages)
        kept = {}
        for at, (axis, entries) in enumerate(zip(AXES, labels, strict=True)):
            first = values.take([0], axis=at)
            if (listed and axis == "year") or not np.allclose(values, first, 0.1**DIGITS, 0):
                kept[axis] = list(entries)
            else:
                values = first
        if not kept:
            return _short(values.item())
        rows = pd.MultiIndex.from_product(list(kept.values()), names=list(kept))
        table = pd.DataFrame({column: values.ravel()}, rows).reset_index()
        return self._column(table, f"{owner}_{column}")

    def _column(self, table: pd.DataFrame, name: str) -> dict[str, str]:
        """The table's last column, in a file whose name is safe and is no other's."""
        stem = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
        while f"{stem}.csv" in self._tables:
            stem += "_"
        self._tables[f"{stem}.csv"] = table
        return {"file": f"{stem}.csv", "column": str(table.columns[-1])}


def _short(number: float) -> float:
    return float(f"{number:.{DIGITS}g}")


def _styled(value: Any) -> Any:
    """Short mappings of plain values go on one line."""
    if not isinstance(value, Mapping):
        return value
    styled = CommentedMap({key: _styled(each) for key, each in value.items()})
    if len(str(value)) <= LINE and not any(isinstance(each, Mapping) for each in value.values()):
        styled.fa.set_flow_style()
    return styled
