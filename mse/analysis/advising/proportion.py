"""Advice that is out of all proportion to the fishery's past."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.analysis.checking.trial import amount
from operating_models.fishing.plan import past_fishing
from operating_models.population.biology import Biology
from operating_models.vectors.arrays import Array

LARGEST_RISE = 3.0
"""Over the most of any past year."""
LEAST_TAKEN = 0.1
"""Of a TAC. One that has never been fished so far is no guide to the size of the fishery."""
LARGEST_FALL = 100.0
"""From the usual amount of the last years. Zero is a closure, and no slip."""
FIX = "check the latest data, the TAC in force and the rule's settings"


def size_doubts(
    biology: Biology,
    catches: Array,
    tacs: Mapping[int, Array | float],
    given_tac: float | None,
    advice: Mapping[str, float | str],
) -> Iterator[str]:
    """`catches` are the managed fleets', by year, and `given_tac` is that of --last-tac."""
    model, catches = biology.model, catches.ravel()
    plans = [past_fishing(biology, year) for year in model.years.years]
    managed = [fleet.managed for fleet in model.fleets.values()]
    if not (catches > 0).any():
        catches = np.array([np.ravel(tac)[0] for tac in tacs.values()])
    in_force = max([given_tac or 0.0, *(float(np.ravel(tac)[0]) for tac in tacs.values())])
    if given_tac and (text := _odd(given_tac, catches, "catch", model.units.catch, given_tac)):
        yield f"the TAC in force, given by --last-tac, {text}; check its unit"
    for key, advised in advice.items():
        kind, _, fleet = key.partition(" for ")
        chosen = [name == fleet for name in model.fleets] if fleet else managed
        if isinstance(advised, str):
            continue
        text = None
        if kind == "tac":
            own = np.array([each.catch[chosen, 0].sum() for each in plans])
            past = own if fleet and np.isfinite(own).all() and own.any() else catches
            text = _odd(advised, past, "catch", model.units.catch, in_force)
        elif kind == "effort":
            past = np.array([each.effort[chosen, 0].sum() for each in plans])
            text = _odd(advised, past, "effort", model.units.effort)
        elif kind == "effort_multiplier" and advised > LARGEST_RISE**2:
            text = f"is {amount(advised)} times the default effort"
        if text:
            yield f"the advised {key} {text}; {FIX}"


def _odd(number: float, past: Array, what: str, unit: str, in_force: float = 0.0) -> str | None:
    if not len(past := past[np.isfinite(past) & (past > 0)]):
        return None
    most, usual, given = past.max(), np.median(past[-5:]), amount(number, unit)
    if number > min(LARGEST_RISE * max(most, in_force), most / LEAST_TAKEN):
        times = amount(number / most)
        return f"is {given}, {times} times the largest past {what}, {amount(most, unit)}"
    if 0 < number < usual / LARGEST_FALL:
        return f"is {given}, which is tiny beside a recent {what} of {amount(usual, unit)}"
    return None
