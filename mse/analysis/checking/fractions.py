"""Percentages that stand where fractions belong, in keys that have no upper limit."""

from collections.abc import Iterator

from mse.analysis.checking.trial import Trial, amount
from mse.errors import Problem
from mse.inputs.parameters.distributions import LogNormal
from mse.loop.implementation.settings import LognormalError
from mse.loop.observation.series import Amount, ObservationError, Relative
from mse.loop.rules import BuiltInRule, ChangeLimits
from operating_models.description.deviations import Lognormal
from operating_models.description.economics import Economics
from operating_models.description.fleet import Fleet
from operating_models.description.growth import Growth
from operating_models.description.production import Production
from operating_models.description.stock_recruit import Ricker
from operating_models.sections import walk
from operating_models.values import Value
from operating_models.values.arithmetic import Trend

LARGEST_LIKELY: dict[type, dict[str, float]] = {
    Lognormal: {"sd": 3, "cv": 3},
    ObservationError: {"added_sd": 3},
    LogNormal: {"cv": 9.9},
    LognormalError: {"bias": 9.9},
    Amount: {"bias": 9.9},
    Relative: {"exponent": 9.9},
    Trend: {"rate": 0.9},
    Growth: {"cv": 3},
    Fleet: {"selectivity": 9.9},
    Production: {"r": 4},
    Ricker: {"steepness": 20},
    Economics: {"discount_rate": 0.9},
    ChangeLimits: {"max_increase": 4.9},
    BuiltInRule: dict.fromkeys(("multiplier", "target_multiplier", "first_multiplier"), 20),
}
"""For each kind of description: keys, and the most that they are likely to be as fractions."""


def fraction_doubts(trial: Trial) -> Iterator[Problem]:
    rules = (walk(variant.rule, variant.keys) for variant in trial.scenario.rules.values())
    for keys, part in [*trial.parts, *(found[:2] for each in rules for found in each)]:
        limits = [LARGEST_LIKELY[kind] for kind in type(part).__mro__ if kind in LARGEST_LIKELY]
        for key, limit in (pair for each in limits for pair in each.items()):
            given = getattr(part, key, None)
            number = trial.numbers(given).max(initial=0) if isinstance(given, Value) else given
            if isinstance(number, float) and number > limit:
                text = f"{amount(number)} means {amount(100 * number)}%"
                fix = f"if it is a percentage, write {number / 100:.3g}"
                yield trial.doubt((*keys, key), f"{text}; {fix}", given)
