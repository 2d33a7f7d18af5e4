"""Curves over age or size. A new one is a subclass of `Curve` with a `formula`."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import expit, ndtr

from operating_models.sections import ModelError
from operating_models.values.base import Constant, Evaluator, Value
from operating_models.values.checks import NOT_NEGATIVE, POSITIVE
from operating_models.values.layout import When, along
from operating_models.vectors.arrays import Array

LOG_19 = np.log(19.0)


class Curve(Value):
    """A function of x: the age, or the middle of the size class.

    `over` says which. It is required in a model that has both, except within `size_at_age`.
    """

    over: Literal["age", "size"] | None = None
    """What x is. Required if the model has `size_at_age`, or both `ages` and `sizes`."""

    def formula(self, x: Array, *settings: Any) -> Array:
        """The curve at x, given its value fields in the order of their definition."""
        raise NotImplementedError

    def axis(self, values: Evaluator) -> str:
        return self.over or ("size" if len(values.layout.sizes) else "age")

    def own_axes(self, values: Evaluator) -> Iterable[str]:
        return values.coordinate_axes(self, self.axis(values))

    def evaluate(self, values: Evaluator, when: When) -> Array:
        settings = [values.at(part, when) for part in self.parts(values)]
        x = values.coordinate(self.axis(values), when)
        return values.derived(type(self).formula, self, x, *settings)


class Logistic(Curve, type="logistic"):
    """1 / (1 + 19^((x50 - x) / to95)); or, given a `slope`, 1 / (1 + exp(slope (x50 - x))).

    The curve is 0.5 at `x50` and 0.95 at `x50 + to95`.
    """

    x50: Value
    """The age or size at which the curve is 0.5."""
    to95: Annotated[Value | None, POSITIVE] = None
    """How much further on it reaches 0.95. Give this or `slope`."""
    slope: Value | None = None
    """The slope of its logit, per unit of age or size; negative for a falling curve."""

    @model_validator(mode="after")
    def _one_steepness(self) -> Self:
        self.require_one("to95", "slope")
        return self

    def formula(self, x: Array, *settings: Any) -> Array:
        x50, spread = settings
        return expit((x - x50) * (spread if self.to95 is None else LOG_19 / spread))


class Richards(Curve, type="richards"):
    """(1 + 19^((a - x) / b))^(-1 / asymmetry), with a and b set by `x50` and `to95`.

    As for the logistic, which it equals at an asymmetry of 1, the curve is 0.5 at `x50` and 0.95 at
    `x50 + to95` (Cryer, Dunn & Hartill 2005, section 2.1).
    """

    x50: Value
    """The age or size at which the curve is 0.5."""
    to95: Annotated[Value, POSITIVE]
    """How much further on it reaches 0.95."""
    asymmetry: Annotated[Value, POSITIVE]
    """The shape: 1 is the logistic."""

    def formula(self, x: Array, *settings: Any) -> Array:
        x50, to95, asymmetry = settings
        at_50 = np.log(np.expm1(asymmetry * np.log(2)))
        at_95 = np.log(np.expm1(asymmetry * np.log(20 / 19)))
        return np.exp(-np.logaddexp(0, at_50 - (at_50 - at_95) * (x - x50) / to95) / asymmetry)


class Dome(Curve, type="dome"):
    """2^(-((x - peak) / width)^2), the width being `left` below the peak and `right` above it.

    The curve is 1 at the peak, and 0.5 one width away.
    """

    peak: Value
    """The age or size at which the curve is 1."""
    left: Annotated[Value, POSITIVE]
    """How far below the peak it is 0.5."""
    right: Annotated[Value, POSITIVE]
    """How far above the peak it is 0.5."""

    def formula(self, x: Array, *settings: Any) -> Array:
        peak, left, right = settings
        return np.exp2(-(((x - peak) / np.where(x < peak, left, right)) ** 2))


class KnifeEdge(Curve, type="knife_edge"):
    """0 below `at`, and 1 from there on."""

    at: Value
    """The first age or size at which the curve is 1."""

    def formula(self, x: Array, *settings: Any) -> Array:
        return (x >= settings[0]).astype(float)


class Power(Curve, type="power"):
    """a (x + shift)^b."""

    a: Value
    """The multiplier. For weight, it depends on the units of both size and weight."""
    b: Value
    """The exponent."""
    shift: Value = Constant(value=0.0)
    """Added to x first."""

    def formula(self, x: Array, *settings: Any) -> Array:
        a, b, shift = settings
        return a * (x + shift) ** b


class Linear(Curve, type="linear"):
    """intercept + slope x."""

    intercept: Value
    """The value at x = 0."""
    slope: Value
    """The rise for a unit of age or size."""

    def formula(self, x: Array, *settings: Any) -> Array:
        intercept, slope = settings
        return intercept + slope * x


class VonBertalanffy(Curve, type="von_bertalanffy"):
    """Mean size: linf (1 - exp(-k (age - t0))), and at least 0. Time is in the ages' unit."""

    over: Literal["age"] = "age"
    """Always age."""
    linf: Annotated[Value, POSITIVE]
    """The mean size of the oldest animals, in `units.size`."""
    k: Annotated[Value, POSITIVE]
    """The growth coefficient, per unit of age: per month if `ages.unit` is month."""
    t0: Value = Constant(value=0.0)
    """The age at which the size would be 0."""

    def formula(self, x: Array, *settings: Any) -> Array:
        linf, k, t0 = settings
        return np.maximum(linf * -np.expm1(-k * (x - t0)), 0)


class SizeShares(Value):
    """The share of a distribution in each size class. The end classes take its tails."""

    def cumulative(self, edges: Array, *settings: Array) -> Array:
        raise NotImplementedError

    def own_axes(self, values: Evaluator) -> Iterable[str]:
        if not len(values.layout.sizes):
            raise ModelError(self, "spreads over size classes, but the model has no 'sizes'")
        return ["size"]

    def evaluate(self, values: Evaluator, when: When) -> Array:
        settings = [values.at(part, when) for part in self.parts(values)]
        return values.derived(SizeShares._shares, self, values.layout.size_edges, *settings)

    def _shares(self, edges: Array, *settings: Array) -> Array:
        below = self.cumulative(along("size", edges[1:-1]), *settings)
        return np.diff(below, axis=3, prepend=0.0, append=1.0)


class NormalSizes(SizeShares, type="normal"):
    """Sizes that are normally distributed."""

    mean: Value
    """The mean size."""
    sd: Annotated[Value, POSITIVE]
    """The standard deviation of size."""

    def cumulative(self, edges: Array, *settings: Array) -> Array:
        mean, sd = settings
        return ndtr((edges - mean) / sd)


class LognormalSizes(SizeShares, type="lognormal"):
    """Sizes whose logarithms are normally distributed, with the standard deviation `sd`."""

    median: Annotated[Value, NOT_NEGATIVE]
    """The median size."""
    sd: Annotated[Value, POSITIVE]
    """The standard deviation of the logarithm of size."""

    def cumulative(self, edges: Array, *settings: Array) -> Array:
        median, sd = settings
        return ndtr(np.log(edges / median) / sd)
