"""Fishing power by year (O'Neill and Leigh 2007, eqs 2 and 3).

    power[y] = mean over the records of year y of exp(gear effects + vessel effect)

relative to a reference year. The gear's share leaves out the vessel effect, and the share of the
fleet's turnover is what remains: power = gear x turnover.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from mse.conditioning.standardising.formula import Term, listed, term_name
from mse.conditioning.standardising.model import Model
from mse.conditioning.standardising.parts import Part
from mse.errors import InputError, Problem
from operating_models.sections import choices
from operating_models.vectors.arrays import Array

DRAWS = 1000
_ROWS_AT_ONCE = 4000


def obstacle(part: Part, model: Model, gear: Sequence[str], vessel: str) -> str | None:
    """Why fishing power cannot be told from the rest of the model, if it cannot."""
    if model.family != "lognormal":
        return "it needs a lognormal model"
    used = {column for term in model.mean.fixed for column in _columns(model, term)} - {vessel}
    for column in gear:
        if column not in used:
            fix = choices(column, sorted(used))
            return f"'{column}' is not gear in the formula; add it, or {fix}"
    for term in (*model.mean.fixed, *model.mean.random):
        columns = _columns(model, term)
        if columns & {*gear, vessel} and not (columns <= set(gear) or columns == {vessel}):
            return f"{term_name(term)} mixes gear or vessels with something else; remove it"
    for dropped in range(part.design.null.shape[1]):
        terms = part.design.entangled(dropped)
        roles = {
            (vessel in each, each <= set(gear)) for each in (_columns(model, t) for t in terms)
        }
        if len(roles) > 1:
            return (
                f"{listed(map(term_name, terms))} are confounded; remove one, "
                f"or make {vessel} random, as in (1|{vessel})"
            )
    return None


def fishing_power(
    part: Part, model: Model, gear: Sequence[str], vessel: str, reference: int | None, seed: int
) -> pd.DataFrame:
    """Intervals hold 95% of joint draws of the gear and vessel effects, given the variances.

    A year without records is interpolated geometrically, and has no interval.
    """
    design, years = part.design, part.frame[model.year].cat.categories
    if reference is not None and reference not in years:
        text = f"{reference} has no records; {choices('', years)}"
        raise InputError(Problem(text, key="--reference-year"))
    blocks = [
        (block.term, design.columns(position))
        for position, block in enumerate((*design.fixed, *design.random))
        if block.term and _columns(model, block.term) <= {*gear, vessel}
    ]
    columns = np.concatenate([own for _, own in blocks])
    is_gear = np.concatenate(
        [np.full(len(own), vessel not in _columns(model, term)) for term, own in blocks]
    )
    noise = np.random.default_rng(seed).standard_normal((len(part.root), DRAWS))
    effects = part.effects[columns, None] + np.pad(part.root[columns] @ noise, ((0, 0), (1, 0)))

    # Records of the same year, vessel and gear are worked out once.
    labels = dict.fromkeys([model.year, *(label for term, _ in blocks for label in term)])
    kinds = part.frame.groupby(list(labels), observed=True).ngroup().to_numpy()
    _, first, counts = np.unique(kinds, return_index=True, return_counts=True)
    rows = design.matrix[first][:, columns]
    year = part.frame[model.year].cat.codes.to_numpy()[first]
    shares = counts / np.bincount(year, counts)[year]
    averaging = sparse.csc_array((shares, (year, np.arange(len(first)))))

    def relative(effects: Array) -> Array:
        chunks = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(first), _ROWS_AT_ONCE))
        centre = rows[[0]] @ effects  # cancels in the ratio, and keeps exp in range
        means = np.sum([averaging[:, at] @ np.exp(rows[at] @ effects - centre) for at in chunks], 0)
        return means / means[0 if reference is None else years.get_loc(reference)]

    power, by_gear = relative(effects), relative(effects * is_gear[:, None])
    table = pd.DataFrame({"year": years})
    for name, values in (
        ("fishing_power", power),
        ("gear", by_gear),
        ("turnover", power / by_gear),
    ):
        prefix = "" if name == "fishing_power" else f"{name}_"
        table[name] = values[:, 0]
        table[f"{prefix}lower"], table[f"{prefix}upper"] = np.quantile(
            values[:, 1:], [0.025, 0.975], axis=1
        )
    table = table.set_index("year").reindex(range(years.min(), years.max() + 1))
    estimates = ["fishing_power", "gear", "turnover"]
    table[estimates] = table[estimates].apply(np.log).interpolate().apply(np.exp)
    return table.reset_index(names="year")


def has_vessels(model: Model, vessel: str) -> bool:
    return any(vessel in term for term in (*model.mean.fixed, *model.mean.random))


def _columns(model: Model, term: Term) -> set[str]:
    return {column for label in term for column in model.variables[label].columns}
