"""What one animal of each class weighs and spawns.

Each function reads through the evaluator that it is given, and so at the sizes which that stands
for: the size classes, the mean size of each age, or the sizes within it.
"""

import numpy as np

from operating_models.description.model import OperatingModel
from operating_models.values import Evaluator
from operating_models.values.layout import When, along
from operating_models.vectors.arrays import Array

_FEMALES = along("sex", np.array([1.0, 0.0]))


def weight(model: OperatingModel, values: Evaluator, when: When) -> Array:
    """In the unit of catch."""
    return values.times(values.at(model.weight, when), model.units.weight_to_catch)


def spawning_output(model: OperatingModel, values: Evaluator, when: When) -> Array:
    """What one animal would add to the year's spawning, if all of it fell in this step."""
    spawning, fecundity = model.spawning, model.spawning.fecundity
    output = weight(model, values, when) if fecundity is None else values.at(fecundity, when)
    output = values.derived(np.multiply, output, values.at(spawning.maturity, when))
    if not model.schedule.first_age_spawns:
        output = values.derived(_without_first_age, output, len(values.layout.ages))
    if spawning.sexes == "both":
        return output
    females = _FEMALES if model.sexes == 2 else values.at(model.recruitment.female_share, when)
    return values.derived(np.multiply, output, females)


def _without_first_age(field: Array, ages: int) -> Array:
    return field * along("age", np.minimum(np.arange(float(ages)), 1))
