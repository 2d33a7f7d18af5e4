"""The sets of operating models that a reader can choose, and the comparison under each."""

from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

from mse.comparison import compare, model_weights
from mse.comparison.models import labels, level_weights


@dataclass(frozen=True)
class View:
    name: str
    group: str
    weights: Mapping[str, float]
    comparison: xr.Dataset


@dataclass(frozen=True)
class Study:
    reference: View
    """What the answer rests on."""
    models: list[View]
    levels: list[View]
    robustness: list[View]
    """Those of the `models` that are in the robustness set."""
    robustness_together: xr.Dataset | None

    @property
    def views(self) -> list[View]:
        """Each distinct choice, the most needed first."""
        every = [self.reference, *self.robustness, *self.models, *self.levels]
        distinct: dict[tuple[str, ...], View] = {}
        for view in every:
            distinct.setdefault(tuple(view.weights), view)
        return list(distinct.values())


def study_of(results: xr.Dataset) -> Study:
    """Compare the rules over the reference set, under each model, and at each factor's level."""
    known: dict[tuple[str, ...], xr.Dataset] = {}

    def view(name: str, group: str, weights: Mapping[str, float]) -> View:
        if tuple(weights) not in known:
            known[tuple(weights)] = compare(results, om=weights)
        return View(name, group, weights, known[tuple(weights)])

    sets = dict(zip(labels(results, "om"), labels(results, "set"), strict=True))
    weights = model_weights(results)
    whole = "The reference set" if "reference" in sets.values() else "All operating models"
    reference = view(whole if len(weights) > 1 else next(iter(weights)), "", weights)
    models = [view(om, f"{kind.capitalize()} set", {om: 1.0}) for om, kind in sets.items()]
    levels = [
        view(f"All with {factor}={level}", "By the level of a factor", shares)
        for (factor, level), shares in level_weights(results).items()
    ]
    robustness = [each for each in models if sets[each.name] == "robustness"]
    together = compare(results, om={each.name: 1 for each in robustness}) if robustness else None
    return Study(reference, models, levels, robustness, together)
