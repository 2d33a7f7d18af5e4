"""Cutting a run into blocks of replicates, and running one of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from harvest_rules import RuleError
from mse.errors import InputError
from mse.loop.history import History
from mse.loop.plan import RunPlan
from mse.loop.projection import project
from mse.loop.streams import Streams
from mse.loop.variables import VARIABLES, past_results
from mse.scenario.case import Case
from mse.scenario.grids import Variant
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import padded

CACHED_NUMBERS = 100_000
"""About as large a population array as stays in a core's cache with its working copies."""
ALWAYS_FINITE = ("recruits", "biomass", "spawning", "depletion", "effort", "catch", "harvest_rate")
HELD_YEARS, MOST_HELD_YEARS = 200_000, 2_000_000
"""The replicate-years of results up to which a block is widened, and past which it is narrowed."""


def block_width(case: Case, years: int | None = None) -> int:
    """Wide enough to pay for Python's share of the work, and narrow enough for the cache.

    `years` is the number projected for each replicate, over all rules. A projection is widened,
    since its rules and observations give Python more to do.
    """
    cached = CACHED_NUMBERS // math.prod(case.fishery.operating_model.layout.shape)
    width = min(max(cached, 96), 1024)
    if years:
        width = max(width, min(5 * cached // 2, HELD_YEARS // years, 4000))
    return padded(min(width, max(MOST_HELD_YEARS // (years or 1), 1)))


def cut(case: Case, replicates: int, at_least: int = 1, years: int | None = None) -> list[range]:
    """The blocks of a run. No result depends on how the replicates are cut."""
    count = at_least * math.ceil(replicates / block_width(case, years) / at_least)
    width = padded(math.ceil(replicates / count))
    return [range(first, min(first + width, replicates)) for first in range(0, replicates, width)]


def streams_for(seed: int, replicates: range) -> Streams:
    """The random numbers of a block, its last replicate repeated to fill the lanes."""
    lanes = padded(len(replicates))
    return Streams(seed, np.minimum(replicates.start + np.arange(lanes), replicates[-1]))


@dataclass(frozen=True)
class Block:
    """Some replicates of one operating model, under every rule."""

    case: Case
    replicates: range
    rules: Mapping[str, Variant]
    plan: RunPlan
    counted: int = 0
    """The replicates before this one are already in the pooled sums of earlier results."""

    @property
    def counted_from(self) -> int:
        return max(self.counted, self.replicates.start)

    def run(
        self, years: int | None = None, past: History | None = None
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The results of the history, by replicate, and of the projections, by rule and replicate.

        Pooled variables are summed over the replicates. `years` stops the projections early.
        """
        streams, used = streams_for(self.plan.seed, self.replicates), len(self.replicates)
        projections = []
        with self.case.explained(streams):
            past = past or self.case.past(streams, self.plan)
            history = past_results(past, self.case.rows(streams))
            for variant in self.rules.values():
                try:
                    projections.append(project(past, variant.rule, self.plan.years[:years]))
                except RuleError as error:
                    raise InputError(self.case.document.problem(variant.keys, str(error))) from None
        # In C order, a sum over years rounds alike in a block of any size, and in the file.
        future = {
            name: np.array([projection[name][:used] for projection in projections], order="C")
            for name in (projections[0] if projections else ())
        }
        for name, values in future.items():
            if VARIABLES[name].pooled:
                counted = values[:, self.counted_from - self.replicates.start :]
                future[name] = counted.sum(axis=1, dtype=float)
        history = {name: values[:used] for name, values in history.items()}
        self._require_finite(history, future)
        return history, future

    def _require_finite(self, history: Mapping[str, Array], future: Mapping[str, Array]) -> None:
        """Values that are each in range can still overflow together, or leave no stock at all."""
        for name in ALWAYS_FINITE:
            spans = {"in the history": history.get(f"past_{name}", 0.0)}
            by_rule = zip(self.rules, future.get(name, ()), strict=False)
            spans |= {f"under the rule '{rule}'": values for rule, values in by_rule}
            for span, values in spans.items():
                if not np.isfinite(values).all():
                    text = (
                        f"in '{self.case.name}', the {name} {span} is not a finite number; "
                        "look for a value that is far too large or too small"
                    )
                    raise InputError(self.case.document.problem(("operating_model",), text))
