"""What a fleet may keep: animals between two sizes, less those that are protected."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from operating_models.fishing.fleet import Fleet
from operating_models.layout import Array, When, along
from operating_models.size_spread import SizeCells, share_above
from operating_models.spec import ModelError
from operating_models.values import Evaluator

if TYPE_CHECKING:
    from operating_models.description import OperatingModel

LIMITS = {"min_size": 0.0, "max_size": np.inf, "protected": 0.0}
"""The limits, in the order in which orders hold them, and the value at which each is no limit."""
Advised = tuple[Array | None, ...]
"""Each of the `LIMITS`, shaped like the population. None, or NaN, keeps the fleet's own."""
NO_ADVICE: Advised = (None,) * len(LIMITS)


def advised_limits(values: Evaluator, limits: bytes | None) -> Advised:
    """From the bytes of one step of `Orders.limits`."""

    def unpacked() -> Advised:
        assert limits is not None
        arrays = np.frombuffer(limits).reshape(len(LIMITS), 1, -1, 1, 1, values.width)
        return tuple(None if np.isnan(each).all() else each for each in arrays)

    return NO_ADVICE if limits is None else values.kept(limits, unpacked)


def legal_share(
    model: OperatingModel, values: Evaluator, fleet: Fleet, when: When, advised: Advised
) -> Array | None:
    """(share above min_size - share above max_size) (1 - protected); None without any limit."""
    limits = []
    for (name, lifted), advice in zip(LIMITS.items(), advised, strict=True):
        limit = None if (own := getattr(fleet, name)) is None else values.at(own, when)
        if advice is not None and fleet.managed:
            limit = values.derived(_replaced, lifted if limit is None else limit, advice)
        limits.append(limit)
    if all(limit is None for limit in limits):
        return None
    smallest, largest, protected = limits
    return values.derived(
        _legal,
        1.0 if smallest is None else _share_above(model, values, when, smallest),
        0.0 if largest is None else _share_above(model, values, when, largest),
        0.0 if protected is None else protected,
    )


def _replaced(standing: Array, advised: Array) -> Array:
    return np.where(np.isnan(advised), standing, advised)


def _legal(large_enough: Array, too_large: Array, protected: Array) -> Array:
    return np.maximum(large_enough - too_large, 0.0) * (1 - protected)


def _share_above(model: OperatingModel, values: Evaluator, when: When, limit: Array) -> Array:
    """The share of each class that is larger than a limit. It never jumps as the limit moves."""
    if isinstance(values, SizeCells):
        return values.above(limit)
    if model.sizes is not None:
        return values.derived(_within_classes, values.layout.size_edges, limit)
    if model.size_at_age is None or model.size_sd is None:
        text = "a size limit needs 'sizes', or else 'size_at_age' and 'size_sd'; add them"
        raise ModelError(model, text)
    mean, sd = values.at(model.size_at_age, when), values.at(model.size_sd, when)
    return values.derived(share_above, mean, sd, limit)


def _within_classes(edges: Array, limit: Array) -> Array:
    return np.clip((along("size", edges[1:]) - limit) / (edges[1] - edges[0]), 0, 1)
