"""A program's stock-recruit curve in the engine's terms, or the user's steepness in its place."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.assessment import Curve
from mse.conditioning.importing.programs.yearly_stock import YearlyStock
from mse.errors import InputError, Problem

NAMES = {"beverton_holt": "Beverton-Holt", "ricker": "Ricker"}


@dataclass(frozen=True)
class OwnCurve:
    """Recruits are a S / (1 + b S), a S exp(-b S) or a, times a lognormal deviation.

    They count single animals, and S is in the assessment's own unit.
    """

    relation: Literal["beverton_holt", "ricker", "constant"]
    a: float
    b: float
    sd: float
    autocorrelation: float = 0.0
    log_mean: float = 0.0
    """The mean of the deviations' logarithms."""

    def curve(self, phi: float) -> Curve | None:
        """The same, with deviations of mean 1. None if an unfished stock would die out."""
        a = self.a * np.exp(self.log_mean + self.sd**2 / 2)
        if self.relation == "constant":
            h, unfished = 1.0, a
        elif not (a * phi > 1 and self.b > 0):
            return None
        else:
            h, unfished = steepness_and_size(self.relation, a, self.b, phi)
        relation = "ricker" if self.relation == "ricker" else "beverton_holt"
        spread = DataArray(self.sd), DataArray(self.autocorrelation)
        return Curve(relation, {"steepness": DataArray(h)}, DataArray(unfished), *spread)


def steepness_and_size(relation: str, a: Any, b: Any, phi: Any) -> tuple[Any, Any]:
    """The steepness and R0 of a curve as in `OwnCurve`, at an unfished spawning per recruit."""
    if relation == "ricker":
        return 0.2 * (a * phi) ** 0.8, np.log(a * phi) / (b * phi)
    return a * phi / (4 + a * phi), (a * phi - 1) / (b * phi)


def chosen_curve(
    stock: YearlyStock, own: OwnCurve | None, steepness: float | None
) -> tuple[Curve, dict[str, str]]:
    """The curve, and a note on it. What it lacks is later estimated from the year classes."""
    if steepness is not None:
        text = f"The steepness, {checked(steepness):g}, was given at import, and is not its own."
        return Curve(shape={"steepness": DataArray(steepness)}), {"steepness": text}
    curve = None if own is None else own.curve(float(stock.spawning_per_recruit))
    if own is None or curve is None:
        lacks = "gives no stock-recruit curve that can be used"
        lacks = lacks if own is None else "has a curve under which an unfished stock dies out"
        text = (
            f"The assessment {lacks}. A steepness estimated from its year classes is poorly known, "
            "so try others, with --steepness. Only curves whose R0 is within the range of past "
            "recruitment were considered."
        )
        return Curve(), {"steepness": text}
    if own.relation == "constant":
        text = (
            "As in the assessment, recruitment does not depend on spawning, so fishing can never "
            "reduce it. That understates the risk at a low stock; --steepness gives a curve."
        )
    else:
        text = f"Recruitment follows the assessment's own {NAMES[own.relation]} curve."
    text += " R0 and B0 are those of mean recruitment, under the first year's biology."
    return curve, {"recruitment": text}


def checked(steepness: float) -> float:
    if not 0.2 < steepness <= 1:
        raise InputError(Problem("must be above 0.2 and at most 1", key="--steepness"))
    return steepness
