"""Distributions of parameters. A new one is a subclass of `Distribution`."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from operating_models.sections import Family, Number, invalid
from operating_models.vectors.arrays import Array


class Distribution(Family):
    """A distribution, cut off at `lower` and `upper` if they are given."""

    logged: ClassVar[bool] = False
    """Whether a fit works on the logarithm of the parameter."""
    natural_range: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    scaled_keys: ClassVar[tuple[str, ...]] = ("lower", "upper")
    """The keys that are in the unit of the parameter."""

    lower: Number | None = None
    """The least value."""
    upper: Number | None = None
    """The greatest value."""
    unit: Literal["largest_catch"] | None = None
    """Its numbers are multiples of the largest yearly catch of the history."""

    def log_density(self, x: Array) -> Array:
        """Up to a constant; if `logged`, x is the logarithm and this is the logarithm's density."""
        return np.zeros_like(x)

    @property
    def support(self) -> tuple[float, float]:
        least, most = self.natural_range
        lower = least if self.lower is None else max(self.lower, least)
        return lower, most if self.upper is None else min(self.upper, most)

    def scaled(self, unit: float) -> Self:
        given = {key: number for key in self.scaled_keys if (number := getattr(self, key))}
        return self.model_copy(update={key: number * unit for key, number in given.items()})

    def cdf(self, x: float) -> float:
        """The share below x, before the distribution is cut off."""
        raise NotImplementedError

    def inverse_cdf(self, share: Array) -> Array:
        raise NotImplementedError

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.lower is not None and self.upper is not None and self.upper <= self.lower:
            raise invalid((("upper",), f"must be above the lower bound, {self.lower:g}"))
        least, most = self._kept_shares()
        if most - least < 1e-9:
            raise ValueError("almost none of the distribution lies within its bounds; widen them")
        return self

    def _kept_shares(self) -> tuple[float, float]:
        least = 0.0 if self.lower is None else self.cdf(self.lower)
        return least, 1.0 if self.upper is None else self.cdf(self.upper)

    def quantile(self, share: Array) -> Array:
        least, most = self._kept_shares()
        return self.inverse_cdf(least + share * (most - least))


class Normal(Distribution, type="normal"):
    """The normal distribution."""

    scaled_keys = ("lower", "upper", "mean", "sd")
    mean: Number
    """The mean, before any cutting off."""
    sd: Number = Field(gt=0)
    """The standard deviation, before any cutting off."""

    def log_density(self, x: Array) -> Array:
        return -(((x - self.mean) / self.sd) ** 2) / 2

    def cdf(self, x: float) -> float:
        return float(special.ndtr((x - self.mean) / self.sd))

    def inverse_cdf(self, share: Array) -> Array:
        return self.mean + self.sd * special.ndtri(share)


class LogNormal(Distribution, type="lognormal"):
    """Placed by its `mean` or its `median`, and spread by its `cv` or the `sd` of its logarithm."""

    logged = True
    natural_range = (0.0, math.inf)
    scaled_keys = ("lower", "upper", "mean", "median")
    mean: Number | None = Field(default=None, gt=0)
    """The mean. Give this or `median`."""
    median: Number | None = Field(default=None, gt=0)
    """The median."""
    cv: Number | None = Field(default=None, gt=0, le=1e3)
    """The coefficient of variation: 0.2 is 20%. Give this or `sd`."""
    sd: Number | None = Field(default=None, gt=0, le=1e3)
    """The standard deviation of the logarithm."""

    def model_post_init(self, context: object) -> None:
        self.require_one("mean", "median")
        self.require_one("cv", "sd")

    @property
    def log_moments(self) -> tuple[float, float]:
        sd = self.sd or math.sqrt(math.log1p((self.cv or 0) ** 2))
        return math.log(self.median or self.mean or 0) - (sd**2 / 2 if self.mean else 0), sd

    def log_density(self, x: Array) -> Array:
        mean, sd = self.log_moments
        return -(((x - mean) / sd) ** 2) / 2

    def cdf(self, x: float) -> float:
        mean, sd = self.log_moments
        return float(special.ndtr((math.log(x) - mean) / sd)) if x > 0 else 0.0

    def inverse_cdf(self, share: Array) -> Array:
        mean, sd = self.log_moments
        return np.exp(mean + sd * special.ndtri(share))


class Uniform(Distribution, type="uniform"):
    """Every value between the bounds is as likely."""

    lower: Number
    upper: Number

    def cdf(self, x: float) -> float:
        return (x - self.lower) / (self.upper - self.lower)

    def inverse_cdf(self, share: Array) -> Array:
        return self.lower + share * (self.upper - self.lower)


class LogUniform(Distribution, type="log_uniform"):
    """Every order of magnitude between the bounds is as likely."""

    logged = True
    lower: Number = Field(gt=0)
    upper: Number

    def cdf(self, x: float) -> float:
        return math.log(x / self.lower) / math.log(self.upper / self.lower)

    def inverse_cdf(self, share: Array) -> Array:
        return self.lower * (self.upper / self.lower) ** share


class Beta(Distribution, type="beta"):
    """The beta distribution on 0 to 1, whose mean is a / (a + b)."""

    natural_range = (0.0, 1.0)
    a: Number = Field(gt=0)
    """The first shape. Larger shapes give less spread."""
    b: Number = Field(gt=0)
    """The second shape."""
    unit: None = None

    def log_density(self, x: Array) -> Array:
        return special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x)

    def cdf(self, x: float) -> float:
        return float(special.betainc(self.a, self.b, min(max(x, 0.0), 1.0)))

    def inverse_cdf(self, share: Array) -> Array:
        return special.betaincinv(self.a, self.b, share)
