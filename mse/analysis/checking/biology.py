"""Sizes, weights and rates that do not suit the animal. None of this needs the history."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.analysis.checking.trial import MODEL, Trial, amount
from mse.errors import Problem
from mse.loop.rules import BuiltInRule
from operating_models.description.model import KILOGRAMS
from operating_models.fishing.gear import fleet_gear
from operating_models.sections import Keys, walk
from operating_models.values import ZERO, Value
from operating_models.values.curves import Curve, VonBertalanffy
from operating_models.values.layout import When
from operating_models.values.selections import Tabulated
from operating_models.vectors.arrays import Array, ratio, total

CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54}
CONDITION = 2e-4, 4.0
"""The range of grams / cm^3, from the most slender animal to the stoutest measured by its shell."""
KILOGRAMS_EACH = 1e-4, 1000.0
"""The range of the heaviest class, where sizes have no known unit."""
TOO_SMALL = 0.1
"""Of the largest size: any size that was written in cm for mm lies below this."""
HARDLY_ANY = 0.005
"""Of the unfished stock, both by number and by weight."""
HIGHEST_MORTALITY = 6.0
FASTEST_MONTHLY_GROWTH = 0.5
"""Of k: an animal would be 95% grown in six months."""
SHARES_BY_CLASS = {"maturity", "selectivity", "retention"}


def biology_doubts(trial: Trial) -> Iterator[Problem]:
    if trial.model.production is not None:
        return
    misplaced = [*_curves(trial), *_size_limits(trial), *_growth(trial), *_growth_rate(trial)]
    yield from misplaced
    yield from _weights(trial)
    yield from (rates := list(_mortality(trial)))
    if not misplaced and not rates:  # which would explain these
        yield from _hardly_any(trial)


def _odd_size(trial: Trial, sizes: Array) -> str | None:
    """What is wrong with sizes that all lie beyond the animal, or all far below it."""
    largest, unit = trial.largest_size, trial.model.units.size
    if largest is None or not (sizes > 0).any():
        return None
    most = amount(largest, unit)
    if sizes.min() > largest:
        return f"{amount(sizes.min())} is above the largest size, {most}; is it in mm for cm?"
    if sizes.max() < TOO_SMALL * largest:
        text = f"{amount(sizes.max())} is under a tenth of the largest size, {most}"
        return f"{text}; is it in cm for mm?"
    return None


def _curves(trial: Trial) -> Iterator[Problem]:
    values, ages = trial.biology.values, trial.model.ages
    for keys, curve in trial.parts:
        if SHARES_BY_CLASS.isdisjoint(keys):
            continue
        key = next((key for key in ("x50", "peak", "at") if hasattr(curve, key)), None)
        if isinstance(curve, Curve) and key:
            axis, value = curve.axis(values), getattr(curve, key)
            places = trial.numbers(value)
        elif isinstance(curve, Tabulated):
            axis, key, value = curve.axis, curve.key, None
            places = np.array([place for place, _ in curve.numbered(values)])
        else:
            continue
        if axis == "size" and (text := _odd_size(trial, places)):
            if ages is not None and isinstance(curve, Curve) and places.max() <= ages.last:
                text += " If it is an age, write over: age"
            yield trial.doubt((*keys, key), text, value)
        elif axis == "age" and ages is not None and len(places) and places.min() > ages.last:
            text = f"{amount(places.min())} is above the last age, {ages.last} {ages.unit}s"
            fix = "write over: size" if isinstance(curve, Curve) else "write by_size"
            yield trial.doubt((*keys, key), f"{text}; if it is a size, {fix}", value)


def _size_limits(trial: Trial) -> Iterator[Problem]:
    limits: list[tuple[Keys, object]] = []
    owners = [((*MODEL, "fleets", name), fleet) for name, fleet in trial.model.fleets.items()]
    rules = [(keys, rule) for keys, rule in trial.rule_parts() if isinstance(rule, BuiltInRule)]
    for keys, owner in [*owners, *rules]:
        for key in ("min_size", "max_size", "first_capture"):
            limits += _entries((*keys, key), getattr(owner, key, None))
    for keys, limit in limits:
        sizes = trial.numbers(limit) if isinstance(limit, Value) else np.array([limit])
        odd = (_odd_size(trial, np.array([size])) for size in np.unique(sizes))
        if text := next(filter(None, odd), None):
            yield trial.doubt(keys, text, limit)


def _entries(keys: Keys, setting: object) -> list[tuple[Keys, object]]:
    if isinstance(setting, Mapping):
        return [each for key, part in setting.items() for each in _entries((*keys, key), part)]
    return [] if setting is None else [(keys, setting)]


def _growth(trial: Trial) -> Iterator[Problem]:
    model, largest = trial.model, trial.largest_size
    if model.sizes is None or largest is None:
        return
    linf = getattr(model.growth, "linf", None)
    if linf is not None and not 0.2 * largest < (most := trial.numbers(linf).max()) < 2 * largest:
        text = f"{amount(most)} is far from the largest size, {amount(largest, model.units.size)}"
        yield trial.doubt((*MODEL, "growth", "linf"), f"{text}; give both in one unit", linf)
        return
    biomass = trial.unfished * trial.biology.weight(When(trial.years[0]))
    if (share := trial.median(ratio(total(biomass[:, :, :, -1]), total(biomass), 0))) > 0.75:
        text = (
            f"the last class holds {share:.0%} of the unfished biomass, so larger animals count "
            "as too light; add classes, or check the unit of growth and of the recruits' sizes"
        )
        yield trial.doubt((*MODEL, "sizes"), text)


def _growth_rate(trial: Trial) -> Iterator[Problem]:
    ages = trial.model.ages
    if ages is None or ages.unit != "month":
        return
    for keys, curve, _ in walk(trial.model.size_at_age, (*MODEL, "size_at_age")):
        if not isinstance(curve, VonBertalanffy):
            continue
        if (k := trial.numbers(curve.k).max()) > FASTEST_MONTHLY_GROWTH:
            text = f"is per month, as the ages are; if {amount(k)} is per year, write {k / 12:.3g}"
            yield trial.doubt((*keys, "k"), text, curve.k)


def _weights(trial: Trial) -> Iterator[Problem]:
    model, units = trial.model, trial.model.units
    heaviest = trial.numbers(model.weight).max()
    kilograms, text = heaviest * KILOGRAMS[units.weight], amount(heaviest, units.weight)
    if trial.largest_size and units.size in CENTIMETRES:
        condition = 1000 * kilograms / (trial.largest_size * CENTIMETRES[units.size]) ** 3
        likely = CONDITION[0] < condition < CONDITION[1]
        text = f"an animal of about {amount(trial.largest_size, units.size)} weighs {text}"
    else:
        likely = KILOGRAMS_EACH[0] < kilograms <= KILOGRAMS_EACH[1]
        text = f"the largest animal weighs {text}"
    if not likely:
        fix = "check units.weight, units.size, and the units that the weights were fitted in"
        yield trial.doubt((*MODEL, "weight"), f"{text}; {fix}")
    for name, fleet in model.fleets.items():
        own = trial.numbers(fleet.weight).max() if fleet.weight else heaviest
        if not heaviest / 30 <= own <= heaviest * 30:
            text = (
                f"reaches {amount(own, units.weight)}, but the stock's weight reaches "
                f"{amount(heaviest, units.weight)}; give both in {units.weight}"
            )
            yield trial.doubt((*MODEL, "fleets", name, "weight"), text, fleet.weight)


def _mortality(trial: Trial) -> Iterator[Problem]:
    model, keys = trial.model, (*MODEL, "natural_mortality")
    if (least := trial.numbers(model.natural_mortality).min()) > HIGHEST_MORTALITY:
        text = (
            f"{amount(least)} a year leaves almost no survivors; it is an instantaneous rate, so "
            f"if this is a percentage, write about {least / 100:.3g}"
        )
        yield trial.doubt(keys, text, model.natural_mortality)
    ages = model.ages
    if ages is not None and not ages.plus_group:
        year = 12 if ages.unit == "month" else 1
        survivors = trial.median(total(trial.unfished[:, :, -year:]) / max(len(model.stocks), 1))
        if survivors > 0.25 and ages.last - ages.first >= 2 * year:
            text = (
                f"{survivors:.0%} of unfished recruits reach the last year of life, and then all "
                "die; natural mortality is per year whatever the steps, or add a plus group"
            )
            yield trial.doubt(keys, text, model.natural_mortality)


def _hardly_any(trial: Trial) -> Iterator[Problem]:
    biology, model = trial.biology, trial.model
    times = [When(trial.now.year, step) for step in range(len(biology.cycle.names))]

    def is_rare(shares: list[Array], areas: Array | float = 1.0) -> bool:
        numbers = trial.unfished * areas
        return all(
            trial.median(ratio(total(each * share), total(each), 1)) < HARDLY_ANY
            for each in (numbers, numbers * biology.weight(trial.now))
            for share in shares
        )

    text = f"under {HARDLY_ANY:.1%} of the unfished stock"
    if is_rare([biology.values.at(model.spawning.maturity, when) for when in times]):
        fix = "check its curve against growth and mortality"
        yield trial.doubt((*MODEL, "spawning", "maturity"), f"{text} is mature; {fix}")
    for name, fleet in model.fleets.items():
        gears = [fleet_gear(biology, when, name) for when in times]
        areas = biology.values.within(*fleet.areas) if fleet.areas else 1.0
        if is_rare([gear.caught for gear in gears], areas):
            fix = "check its curve against growth and mortality"
            keys = (*MODEL, "fleets", name, "selectivity")
            yield trial.doubt(keys, f"{text} is selected; {fix}")
        elif fleet.retention != ZERO and is_rare([gear.landed for gear in gears], areas):
            fix = "check its size limits, retention and protected share"
            yield trial.doubt((*MODEL, "fleets", name), f"can land {text}; {fix}")
