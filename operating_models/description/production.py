"""Surplus production: a stock that is one pool of biomass."""

from typing import Annotated

import numpy as np

from operating_models.description.recruitment import YearClasses
from operating_models.sections import Family
from operating_models.values import POSITIVE, YEARLY, Evaluator, Over, Value, Within
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


class Production(Family, YearClasses):
    """B[y+1] = (B[y] + r B[y] (1 - (B[y] / K)^p) / p - catch[y]) x strength[y].

    B is the biomass at the start of the year, and K in the first year unless `initial_biomass`.
    """

    r: Annotated[Value, POSITIVE, YEARLY]
    """The intrinsic rate of growth, per year."""
    K: Annotated[Value, POSITIVE, YEARLY]
    """The unfished biomass, in `units.catch`."""
    initial_biomass: Annotated[Value | None, POSITIVE, Over()] = None
    """The biomass as the history starts, in `units.catch`; by default K."""

    def shape(self, values: Evaluator, when: When) -> Array | float:
        """p."""
        raise NotImplementedError

    def growth_rate(self, values: Evaluator, when: When, s: Array) -> Array:
        """Production per unit of biomass, at s = B / K."""
        p = self.shape(values, when)
        return values.lanes(self.r, when) * -np.expm1(p * np.log(np.maximum(s, 1e-300))) / p

    def replacement(self, values: Evaluator, when: When, loss: Array) -> Array:
        """The s at which production makes up for a yearly loss; zero if none does."""
        p = self.shape(values, when)
        strain = p * loss / values.lanes(self.r, when)
        return np.where(strain < 1, np.exp(np.log1p(-np.minimum(strain, 1 - 1e-16)) / p), 0.0)


class Schaefer(Production, type="schaefer"):
    """p = 1: production is r B (1 - B / K), and MSY is r K / 4."""

    def shape(self, values: Evaluator, when: When) -> Array | float:
        return 1.0


class Fox(Production, type="fox"):
    """The limit at p = 0: production is r B log(K / B), and MSY is r K / e."""

    def shape(self, values: Evaluator, when: When) -> Array | float:
        return 1e-100


class PellaTomlinson(Production, type="pella_tomlinson"):
    """Any p above -1. MSY is r K (1 + p)^(-1 - 1 / p)."""

    p: Annotated[Value, Within(-1, open_below=True), YEARLY]
    """The shape: 1 is Schaefer's, and 0 is Fox's."""

    def shape(self, values: Evaluator, when: When) -> Array | float:
        p = values.lanes(self.p, when)
        return np.where(np.abs(p) < 1e-100, 1e-100, p)
