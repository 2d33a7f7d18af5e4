"""Fitting a model's parts: the catch, and perhaps its presence and its dispersion."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from mse.conditioning.standardising.design import Design, build_design
from mse.conditioning.standardising.formula import Predictors
from mse.conditioning.standardising.least_squares import Equations, cross_products
from mse.conditioning.standardising.model import Model
from mse.conditioning.standardising.records import Records
from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

NOTHING = 1e-5
"""A level without any catch has a mean that tends to 0, and stops below this share of the usual."""
_MOST_ROUNDS = 200
_NO_GROUPS = np.empty(0)


@dataclass(frozen=True)
class Part:
    """One fitted regression."""

    name: str
    """`catch`, `presence` or `dispersion`."""
    scale: str
    """Of its linear predictor: `log`, `logit`, `log of the catch` or `cube root of the catch`."""
    frame: pd.DataFrame
    design: Design
    offset: Array
    effects: Array
    root: Array
    """The covariance of the effects' errors is root root'."""
    residuals: Array
    """With a standard deviation near 1."""
    deviance: float = 0.0
    """-2 log-likelihood at the maximum; for a Poisson model, up to a constant."""
    parameters: int = 0
    adjusted_r2: float = np.nan
    variance: float = 1.0
    """The mean residual variance, or a Poisson model's dispersion."""
    components: Array = field(default_factory=lambda: _NO_GROUPS)
    """The variance of each random term."""

    @property
    def fitted(self) -> Array:
        """The linear predictor of each record."""
        return self.design.matrix @ self.effects + self.offset


@dataclass(frozen=True)
class Fit:
    catch: Part
    presence: Part | None = None
    dispersion: Part | None = None

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.catch, self.presence, self.dispersion) if part]


def fit_model(model: Model, records: Records) -> Fit:
    frame, response, presence = records.frame, records.response, None
    if model.family == "poisson":
        return Fit(_generalised("catch", "log", frame, model.mean, response))
    if model.presence:
        if (caught := response > 0).all():
            raise InputError(Problem("no catch is zero; leave out two_part", key="--family"))
        presence = _generalised("presence", "logit", frame, model.presence, caught.astype(float))
        frame, response = frame[caught], response[caught]
    if model.family == "cube_root":
        catch, dispersion = _normal("cube root of the catch", frame, model, np.cbrt(response))
    else:
        catch, dispersion = _normal("log of the catch", frame, model, np.log(response))
    return Fit(catch, presence, dispersion)


def _offset(frame: pd.DataFrame, side: Predictors) -> Array:
    return frame[list(side.offsets)].to_numpy(float).sum(axis=1)


def _equations(design: Design, response: Array, weights: Array | None) -> Equations:
    gram = design.gram if weights is None else cross_products(design.matrix, weights)
    right = design.matrix.T @ (response if weights is None else weights * response)
    return Equations(gram, right, [len(block.cells) for block in design.random])


@contextmanager
def _converging(option: str) -> Iterator[None]:
    try:
        yield
    except linalg.LinAlgError:
        text = "the fit did not converge; remove terms, or group the levels that have few records"
        raise InputError(Problem(text, key=option)) from None


def _normal(scale: str, frame: pd.DataFrame, model: Model, y: Array) -> tuple[Part, Part | None]:
    """A linear or mixed model by REML, and the model of its residual variance if it has one."""
    design = build_design(frame, model.mean.fixed, model.mean.random, "--formula")
    offset, count = _offset(frame, model.mean), len(frame)
    y, dispersion, weights = y - offset, None, np.ones(count)
    with _converging("--formula"):
        if model.dispersion:
            dispersion = _dispersion(frame, model.dispersion, design, y)
            weights = np.exp(-dispersion.fitted)
        equations = _equations(design, y, weights if dispersion else None)
        squares = float(weights @ y**2)
        theta = equations.best_theta(squares, count, reml=True)
        variance = equations.deviance(theta, squares, count, reml=True)[1]
        effects, root = equations.solve(theta)
        likeliest = equations.best_theta(squares, count, reml=False)
        deviance = equations.deviance(likeliest, squares, count, reml=False)[0]
    if variance < 1e-12 * squares / count or not y.var():
        text = "the terms fit the catches exactly; remove any that is worked out from the catch"
        raise InputError(Problem(text, key="--formula"))
    mean_variance = float(variance * np.mean(1 / weights))
    part = Part(
        "catch",
        scale,
        frame,
        design,
        offset,
        effects,
        root * np.sqrt(variance),
        (y - design.matrix @ effects) * np.sqrt(weights / variance),
        deviance - np.log(weights).sum(),
        design.rank + len(theta) + (dispersion.design.rank if dispersion else 1),
        1 - mean_variance / y.var(ddof=1),
        mean_variance,
        variance * theta**2,
    )
    return part, dispersion


def _dispersion(frame: pd.DataFrame, side: Predictors, mean: Design, y: Array) -> Part:
    """log(phi) = X gamma for the residual variance phi, by REML.

    In turn, the mean is fitted with weights 1 / phi, and gamma takes a scoring step as a gamma
    regression of e^2 / (1 - h), with weights (1 - h) / 2, for residuals e and leverages h.
    """
    design = build_design(frame, side.fixed, (), "--dispersion")
    gamma = np.zeros(design.rank)
    gamma[0] = np.log(y.var() or 1)
    for _ in range(_MOST_ROUNDS):
        phi = np.exp(design.matrix @ gamma)
        if phi.min() < 1e-7 * phi.max():
            break
        equations = _equations(mean, y, 1 / phi)
        effects, root = equations.solve(equations.best_theta(y**2 @ (1 / phi), len(y), reml=True))
        free = np.maximum(1 - _row_squares(mean.matrix, root) / phi, 1e-9)
        excess = (y - mean.matrix @ effects) ** 2 / (free * phi) - 1
        step, root = _equations(design, excess, free / 2).solve(_NO_GROUPS)
        largest = np.abs(design.matrix @ step).max()
        gamma += step / max(largest, 1)
        if largest < 1e-5:
            residuals = excess * np.sqrt(free / 2)
            return Part(
                "dispersion", "log", frame, design, np.zeros(len(y)), gamma, root, residuals
            )
    text = (
        f"the variance of records like that on line {frame.index[phi.argmin()]} cannot be "
        "estimated, as they are too few or all alike; group such levels, or remove the term"
    )
    raise InputError(Problem(text, key="--dispersion"))


def _row_squares(matrix: sparse.csr_array, root: Array) -> Array:
    """The diagonal of matrix root root' matrix'."""
    rows, root = 2_000_000 // len(root) + 1, np.ascontiguousarray(root)
    chunks = (matrix[start : start + rows] @ root for start in range(0, matrix.shape[0], rows))
    return np.concatenate([np.einsum("ij,ij->i", chunk, chunk) for chunk in chunks])


def _generalised(name: str, scale: str, frame: pd.DataFrame, side: Predictors, y: Array) -> Part:
    """A logistic or Poisson regression, by iteratively reweighted least squares.

    A Poisson model's dispersion is Pearson's chi-squared over the residual degrees of freedom.
    The records of a level without any catch cannot vary, so they are not counted among those.
    """
    from statsmodels.genmod import families

    family = families.Binomial() if scale == "logit" else families.Poisson()
    option = "--presence" if name == "presence" else "--formula"
    design, offset = build_design(frame, side.fixed, (), option), _offset(frame, side)
    mean, deviance = family.starting_mu(y), np.inf
    with _converging(option):
        for _ in range(_MOST_ROUNDS):
            working = family.predict(mean) - offset + family.link.deriv(mean) * (y - mean)
            effects, root = _equations(design, working, family.weights(mean)).solve(_NO_GROUPS)
            highest = 30 if scale == "logit" else 300
            mean = family.fitted(np.clip(design.matrix @ effects + offset, -30, highest))
            previous, deviance = deviance, family.deviance(y, mean)
            if abs(previous - deviance) < 1e-7 + 1e-12 * deviance:
                break
        else:
            raise linalg.LinAlgError
    freedom = float(len(y) - design.rank)
    if scale == "log" and (vanished := mean < NOTHING * mean.mean()).any():
        leverages = _row_squares(design.matrix[vanished], root) * mean[vanished]
        freedom = max(freedom - vanished.sum() + np.round(leverages.sum()), 1)
    pearson = ((y - mean) ** 2 / family.variance(mean)).sum() / freedom
    dispersion = 1.0 if scale == "logit" else max(float(pearson), 1e-12)
    null = family.deviance(y, np.exp(offset) * y.sum() / np.exp(offset).sum())
    return Part(
        name,
        scale,
        frame,
        design,
        offset,
        effects,
        root * np.sqrt(dispersion),
        family.resid_dev(y, mean) / np.sqrt(dispersion),
        deviance,
        design.rank,
        1 - (deviance / freedom) / (null / (len(y) - 1)) if null else np.nan,
        dispersion,
    )
