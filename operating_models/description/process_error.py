"""Process error in survival, as state-space assessments have it."""

from typing import Annotated

import numpy as np

from operating_models.description.deviations import LOG_SD, Lognormal, Noise, sd_of_cv
from operating_models.sections import Section
from operating_models.values import (
    NOT_NEGATIVE,
    POSITIVE,
    YEARLY,
    ZERO,
    Evaluator,
    Listed,
    Over,
    Value,
    Within,
)
from operating_models.values.layout import When, along
from operating_models.vectors.arrays import Array


class SurvivalDeviations(Lognormal):
    """A random multiplier for each age and year, which all areas and sexes share."""

    sd: Annotated[Value | None, LOG_SD, Over("year", "age")] = None
    cv: Annotated[Value | None, NOT_NEGATIVE, Over("year", "age")] = None
    age_correlation: Annotated[Value, Within(-1, 1), YEARLY] = ZERO
    """The correlation of the logarithms between neighbouring ages."""

    def log_sd(self, values: Evaluator, year: int) -> Array:
        spread = values.at(self.sd or self.cv or ZERO, When(year))
        return spread if self.cv is None else sd_of_cv(spread)

    def normals(self, values: Evaluator, year: int, noise: Noise) -> Array:
        """Standard normal numbers along the ages, with first-order correlation."""
        normals = noise("survival", year, values.layout.shape[2]).copy()
        memory = values.lanes(self.age_correlation, When(year))
        for age in range(1, len(normals)):
            normals[age] = memory * normals[age - 1] + np.sqrt(1 - memory**2) * normals[age]
        return along("age", np.ones(len(normals))) * normals[:, None]


class ProcessError(Section):
    """As a year starts, the survivors of the last one are multiplied by its process error."""

    multipliers: Annotated[Value | None, POSITIVE, Over("year", "area", "sex", "age"), Listed()] = (
        None
    )
    """Those of known years, by the age that the animals have now reached."""
    deviations: SurvivalDeviations | None = None
    """The random ones of the years after the history that are not listed; by default none."""

    def by_year(
        self, values: Evaluator, years: range, first_future: int, noise: Noise | None
    ) -> dict[int, Array]:
        """The multipliers of the years that have any. Without `noise`, none is random."""
        given, deviations = self.multipliers, self.deviations
        listed = set() if given is None else given.listed_years(values)
        if given is not None and "year" not in values.axes(given):
            listed = set(range(years[0], first_future))
        multipliers, last = {}, np.zeros((1,) * 5)
        for year in years:
            if given is not None and year in listed:
                multipliers[year] = values.at(given, When(year))
                last = np.log(multipliers[year])
            elif deviations is not None and noise is not None and year >= first_future:
                normals = deviations.normals(values, year, noise)
                last = deviations.next_log(values, year, last, normals)
                multipliers[year] = np.exp(last)
            else:
                last = np.zeros((1,) * 5)
        return multipliers
