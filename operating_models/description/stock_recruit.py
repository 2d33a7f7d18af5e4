"""Stock-recruit relations, each written relative to the unfished state.

With s = spawning / unfished spawning, a relation gives r = recruits / R0. `per_recruit` is unfished
spawning per recruit.
"""

from typing import Annotated, ClassVar

import numpy as np

from operating_models.sections import Family
from operating_models.values import POSITIVE, YEARLY, Evaluator, Value, Within
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


class Relation(Family):
    """How recruitment depends on spawning: r = recruits / R0, at s = spawning / B0."""

    sets_scale: ClassVar[bool] = False
    """Whether its own parameters fix R0."""

    def relative(self, values: Evaluator, when: When, s: Array, per_recruit: Array) -> Array:
        raise NotImplementedError

    def replacement(self, values: Evaluator, when: When, ratio: Array, per_recruit: Array) -> Array:
        """The s at which r = s / ratio: the equilibrium when spawning per recruit is that share of
        the unfished. It is negative for a stock that cannot replace itself."""
        raise NotImplementedError

    def unfished_recruits(self, values: Evaluator, when: When, per_recruit: Array) -> Array:
        raise NotImplementedError


class ConstantRecruitment(Relation, type="constant"):
    """r = 1, whatever the spawning."""

    def relative(self, values: Evaluator, when: When, s: Array, per_recruit: Array) -> Array:
        return np.ones_like(s)

    def replacement(self, values: Evaluator, when: When, ratio: Array, per_recruit: Array) -> Array:
        return ratio


class BevertonHolt(Relation, type="beverton_holt"):
    """r = 4 h s / (1 - h + (5 h - 1) s), where the steepness h is r at s = 0.2."""

    steepness: Annotated[Value, Within(0.2, 1, open_below=True), YEARLY]
    """Recruits at a fifth of unfished spawning, as a share of R0."""

    def relative(self, values: Evaluator, when: When, s: Array, per_recruit: Array) -> Array:
        h = values.lanes(self.steepness, when)
        return 4 * h * s / np.maximum(1 - h + (5 * h - 1) * s, 1e-300)

    def replacement(self, values: Evaluator, when: When, ratio: Array, per_recruit: Array) -> Array:
        h = values.lanes(self.steepness, when)
        return (4 * h * ratio - (1 - h)) / (5 * h - 1)


class Ricker(Relation, type="ricker"):
    """r = s (5 h)^(1.25 (1 - s)), where the steepness h is r at s = 0.2, and may exceed 1."""

    steepness: Annotated[Value, Within(0.2, open_below=True), YEARLY]
    """Recruits at a fifth of unfished spawning, as a multiple of R0."""

    def relative(self, values: Evaluator, when: When, s: Array, per_recruit: Array) -> Array:
        return s * np.exp(1.25 * (1 - s) * np.log(5 * values.lanes(self.steepness, when)))

    def replacement(self, values: Evaluator, when: When, ratio: Array, per_recruit: Array) -> Array:
        return 1 + np.log(ratio) / (1.25 * np.log(5 * values.lanes(self.steepness, when)))


class DerisoSchnute(Relation, type="deriso_schnute"):
    """R = alpha S (1 - beta delta S)^(1 / delta), for spawning S in the model's own unit.

    It is Beverton-Holt at delta = -1, Ricker at 0 and Schaefer at 1 (Campbell et al. 2012,
    section 6.1). `alpha` and `beta` set the size of the stock.
    """

    sets_scale = True
    alpha: Annotated[Value, POSITIVE, YEARLY]
    """Recruits for a unit of spawning, when spawning is near zero."""
    beta: Annotated[Value, POSITIVE, YEARLY]
    """The strength of density dependence, per unit of spawning."""
    delta: Annotated[Value, Within(upper=1), YEARLY]
    """The shape: -1 is Beverton-Holt, 0 Ricker and 1 Schaefer."""

    def _delta(self, values: Evaluator, when: When) -> Array:
        delta = values.lanes(self.delta, when)
        return np.where(np.abs(delta) < 1e-100, -1e-100, delta)  # the limit, not 0 / 0

    def unfished_recruits(self, values: Evaluator, when: When, per_recruit: Array) -> Array:
        delta, beta = self._delta(values, when), values.lanes(self.beta, when)
        replacement = np.log(values.lanes(self.alpha, when) * per_recruit)
        return -np.expm1(-delta * replacement) / (beta * delta * per_recruit)

    def relative(self, values: Evaluator, when: When, s: Array, per_recruit: Array) -> Array:
        delta, slope = self._delta(values, when), values.lanes(self.alpha, when) * per_recruit
        crowding = np.maximum(np.expm1(-delta * np.log(slope)) * s, -1.0)
        with np.errstate(divide="ignore"):
            return slope * s * np.exp(np.log1p(crowding) / delta)

    def replacement(self, values: Evaluator, when: When, ratio: Array, per_recruit: Array) -> Array:
        delta, slope = self._delta(values, when), values.lanes(self.alpha, when) * per_recruit
        return np.expm1(-delta * np.log(slope * ratio)) / np.expm1(-delta * np.log(slope))
