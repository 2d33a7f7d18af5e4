"""A stock-recruit curve at the size of its stock."""

import numpy as np

from operating_models.description.recruitment import Recruitment
from operating_models.population.biology import Biology
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


class StockRecruit:
    """The curve of a `Recruitment`, given the unfished spawning per recruit."""

    biology: Biology
    _recruitment: Recruitment
    _spawning_per_recruit: Array
    _solved: Array | None = None
    """R0, if it was solved for."""

    def unfished_recruits(self, year: int) -> Array:
        """R0, which may shift from year to year."""
        values, recruitment, when = self.biology.values, self._recruitment, When(year)
        per_recruit = self._spawning_per_recruit
        if self._solved is not None:
            return self._solved
        if recruitment.R0 is not None:
            return values.lanes(recruitment.R0, when)
        if recruitment.B0 is not None:
            return values.derived(np.divide, values.lanes(recruitment.B0, when), per_recruit)
        return recruitment.relation.unfished_recruits(values, when, per_recruit)

    def expected_recruits(self, spawning: Array, year: int) -> Array:
        """The stock-recruit curve."""
        unfished = self.unfished_recruits(year)
        relative = spawning / (unfished * self._spawning_per_recruit)
        return unfished * self.relative_recruits(relative, year)

    def steepness(self, year: int) -> Array:
        """Recruits at a fifth of unfished spawning, as a share of R0."""
        fifth = np.full(self.biology.values.width, 0.2)
        return self.relative_recruits(fifth, year)

    def relative_recruits(self, s: Array, year: int) -> Array:
        """Recruits / R0, where s is spawning relative to unfished."""
        values, per_recruit = self.biology.values, self._spawning_per_recruit
        return self._recruitment.relation.relative(values, When(year), s, per_recruit)

    def replacement(self, spr: Array, year: int) -> Array:
        """The s that replaces itself when spawning per recruit is `spr` times the unfished."""
        values, per_recruit = self.biology.values, self._spawning_per_recruit
        return self._recruitment.relation.replacement(values, When(year), spr, per_recruit)
