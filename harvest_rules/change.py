"""Limits on how far advice may move from one decision to the next."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from harvest_rules.advice import AMOUNTS, Advice, in_total
from harvest_rules.anchors import tac_or_last_catch
from harvest_rules.observations import Observations
from harvest_rules.settings import Array, NotNegative, Share


def hold_within(new: Array, old: Array, dead_band: float) -> Array:
    """The old amount wherever the new is within a share of it, the edges included."""
    return np.where(np.abs(new - old) <= (dead_band + 1e-12) * old, old, new)


def limit_change(
    obs: Observations,
    advice: Advice,
    *,
    max_increase: NotNegative | None = None,
    max_decrease: Share | None = None,
    dead_band: Share = 0.0,
) -> Advice:
    """Keep each amount within shares of the one in force, and ignore changes within `dead_band`.

    Where none is in force, a TAC is measured against the last catch and an effort multiplier
    against 1. Reopening after advice of zero is not limited, or the fishery could never reopen.
    Amounts by fleet are limited in total, and keep their proportions.

    Args:
        max_increase: The largest rise, as a share: 0.2 is 20%.
        max_decrease: The largest fall, as a share.
        dead_band: Changes within this share are not made.
    """
    limited: dict[str, Any] = {}
    workings = dict(advice.workings)
    for name in AMOUNTS:
        if (amount := getattr(advice, name)) is None:
            continue
        old = obs.previous.get(name, np.full(obs.replicates, np.nan))
        if name in ("tac", "effort_multiplier") and np.isnan(old).any():
            old = tac_or_last_catch(obs) if name == "tac" else np.where(np.isnan(old), 1.0, old)
        wanted = in_total(name, amount) + np.zeros_like(old)
        workings |= {f"{name} before limits on change": wanted, f"{name} to change from": old}
        new = hold_within(wanted, old, dead_band)
        if max_increase is not None:
            new = np.minimum(new, old * (1 + max_increase))
        if max_decrease is not None:
            new = np.maximum(new, old * (1 - max_decrease))
        new = np.where((old > 0) & (wanted >= 0) & np.isfinite(wanted), new, wanted)
        limited[name] = _divide(name, amount, wanted, new) if isinstance(amount, Mapping) else new
    return replace(advice, **limited, workings=workings)


def _divide(name: str, by_fleet: Mapping[str, Any], wanted: Array, new: Array) -> dict[str, Array]:
    """A new total in the fleets' proportions, or in equal parts if they were all given zero."""
    usable = np.isfinite(wanted) & (wanted > 0)
    scale = np.divide(new, wanted, out=np.ones_like(new), where=usable)
    closed = {fleet: (wanted == 0) & np.equal(part, 0) for fleet, part in by_fleet.items()}
    equal = new if name == "effort_multiplier" else new / np.maximum(sum(closed.values()), 1)
    return {fleet: np.where(closed[fleet], equal, part * scale) for fleet, part in by_fleet.items()}
