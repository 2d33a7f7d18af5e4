"""MSEtool's OM object. It holds no history, so each draw's is worked out from its values."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment, Curve, Series
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.programs.msetool_draws import Draws
from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.recruitment import checked, steepness_and_size
from mse.conditioning.importing.programs.yearly_stock import (
    THOUSANDS,
    UNITS_NOTE,
    Fishery,
    YearlyStock,
)

Floats = NDArray[np.float64]
RELATIONS = {1: "beverton_holt", 2: "ricker"}
LOG_Q_RANGE, HALVINGS = (-12.0, 5.0), 25
MOST_MISS = 0.01
"""The share by which a draw may miss its depletion, and be kept."""
LEFT_OUT = {
    "yearly changes in M and growth": {"Msd": 0, "Linfsd": 0, "Ksd": 0},
    "future changes in catchability": {"qinc": 0, "qcv": 0},
    "implementation error": {"TACFrac": 1, "TACSD": 0, "TAEFrac": 1, "TAESD": 0},
    "a closed area": {"MPA": 0},
}
"""The slots that are not used, with the values at which that makes no difference."""
UNREAD = ("SLarray", "retL", "V_real", "retA_real", "L5_y", "LFS_y", "Vmaxlen_y", "DR_y", "initD")
"""The entries of `cpars` that are not used, and that would change the history."""


def is_om(value: RValue) -> bool:
    return "OM" in value.classes and "cpars" in value.attributes


def read_om(om: RValue, options: ReadOptions) -> Assessment:
    if options.uncertainty is not None:
        raise om.fault("is an OM, whose draws are always kept; leave out --uncertainty")
    draws = Draws(om)
    if (code := int(draws.scalar("SRrel")[0])) not in RELATIONS:
        raise om.fault("has a stock-recruit function of its own; set SRrel to 1 or 2")
    h = draws.scalar("hs")
    h = h if options.steepness is None else xr.full_like(h, checked(options.steepness))
    strengths, sd, memory = draws.strengths()
    stock = _stock(draws)
    history = History.of(stock, draws, RELATIONS[code], h, strengths)
    if (q := draws.given("qs")) is None:
        scale, reached = history.catchability(draws.scalar("D").values)
    else:
        scale, reached = q.values, np.ones(draws.count, bool)
    if not reached.any():
        raise om.fault("no draw can be fished to its depletion, D; correct D, maxF or the effort")
    numbers, f = (draws.labelled(x.swapaxes(0, 1), "year", "age") for x in history.run(scale)[:2])
    phi, a, b = (draws.labelled(each) for each in (history.phi[0], history.a, history.b))
    steepness, size = steepness_and_size(history.relation, a, b, phi)
    kept = draws.draw.values[reached]

    def keep(array: DataArray) -> DataArray:
        return array.sel(draw=kept) if "draw" in array.dims else array

    def kept_parts(owner: Any, **changes: Any) -> dict[str, Any]:
        parts = {each.name: getattr(owner, each.name) for each in fields(owner)} | changes
        return {name: keep(x) if isinstance(x, DataArray) else x for name, x in parts.items()}

    fisheries = {"fishery": Fishery(**kept_parts(stock.fisheries["fishery"], f=f))}
    stock = YearlyStock(**kept_parts(stock, numbers=numbers, fisheries=fisheries))
    curve = Curve(history.relation, {"steepness": keep(steepness)}, *map(keep, (size, sd, memory)))
    index = {"type": "index", "exponent": keep(draws.scalar("beta", 1.0))}
    index["error"] = {"cv": keep(draws.scalar("Iobs", 0.0)), "centre": "mean"}
    catch = {"type": "catch", "error": {"cv": keep(draws.scalar("Cobs", 0.0)), "centre": "mean"}}
    series = {"index": Series(index), "catch": Series(catch)}
    notes, warnings = _notes(draws, len(kept), options.steepness)
    return stock.assessment({}, notes, warnings, curve=curve, series=series)


def _stock(draws: Draws) -> YearlyStock:
    """Its biology and gear, with one animal in each class and the F of a catchability of 1."""
    selected = draws.gear("V", "L5", "LFS", "Vmaxlen")
    retained = draws.gear("retA", "LR5", "LFR", "Rmaxlen") * (1 - draws.scalar("DR", 0.0))
    dying = draws.at_age("Fdisc_array1")
    killed = retained + (1 - retained) * (draws.scalar("Fdisc", 0.0) if dying is None else dying)
    f = draws.effort() * selected * killed
    weight, maturity, eggs = draws.weight(), draws.maturity(), draws.at_age("Fec_age")
    landed = (retained / killed.where(killed > 0)).fillna(1.0).clip(0, 1)
    caught, time = draws.at_age("Wt_age_C"), draws.scalar("spawn_time_frac", 0.0)
    if eggs is not None:
        maturity = maturity.where((maturity > 0) | (eggs == 0), 1.0).where(draws.age > 0, 0.0)
        eggs = (eggs / maturity.where(maturity > 0)).fillna(0.0) / THOUSANDS
    plus = draws.custom.get("plusgroup")
    draws.used.add("plusgroup")
    return YearlyStock(
        program="an OM of MSEtool",
        file=draws.om.file,
        name=" ".join(draws.om["Name"].text.split()) or draws.om.place,
        numbers=xr.ones_like(f),
        natural_mortality=draws.natural_mortality(),
        weight=weight,
        maturity=maturity,
        fisheries={"fishery": Fishery(f, weight if caught is None else caught, landed)},
        m_before=time,
        f_before=time,
        fecundity=eggs,
        plus_group=plus is None or bool(plus.array[0]),
    )


@dataclass(frozen=True)
class History:
    """Arrays are over year, draw and age. Recruits are of age 0, from the same year's spawning."""

    m: Floats
    f: Floats
    """At a catchability of 1."""
    output: Floats
    time: Floats
    highest_f: float
    plus_group: bool
    first_numbers: Floats
    strengths: Floats
    phi: Floats
    relation: str
    a: Floats
    b: Floats
    unfished: Floats

    @classmethod
    def of(
        cls, stock: YearlyStock, draws: Draws, relation: str, h: DataArray, strengths: Floats
    ) -> "History":
        """MSEtool's unfished stock is the mean of the first years, up to the age at maturity."""
        m, f, output, time, mature = (
            each.broadcast_like(stock.f).transpose("year", "draw", "age").values
            for each in (
                *(stock.natural_mortality, stock.f, stock.output),
                *(stock.f_before, stock.maturity),
            )
        )
        alive = np.exp(m - m.cumsum(axis=2))
        alive[..., -1] /= -np.expm1(-m[..., -1]) if stock.plus_group else 1.0
        phi = (alive * output).sum(axis=2)
        early = np.arange(len(m))[:, None] <= (mature[0] >= 0.5).argmax(axis=1)
        size, steep = draws.scalar("R0").values * THOUSANDS, h.values
        unfished = size * np.average(phi, axis=0, weights=early)
        if relation == "ricker":
            b = 1.25 * np.log(5 * steep) / unfished
            a = size / unfished * np.exp(b * unfished)
        else:
            b = (5 * steep - 1) / ((1 - steep).clip(1e-12) * unfished)
            a = size * (1 / unfished + b)
        oldest = stock.ages[-1]
        first = size[:, None] * alive[0] * strengths[:, oldest::-1]
        later, highest = strengths[:, oldest:].T, draws.om["maxF"].number
        parts = m, f, output, time, highest, stock.plus_group, first, later, phi
        return cls(*parts, relation, a, b, unfished)

    def run(self, q: Floats) -> tuple[Floats, Floats, Floats]:
        """The numbers, F, and the last year's spawning."""
        f = np.minimum(self.f * q[:, None], self.highest_f)
        alive, output = np.exp(-self.m - f), self.output * np.exp(-self.time * f)
        numbers = np.zeros_like(f)
        numbers[0] = self.first_numbers
        for year in range(1, len(f)):
            survivors = numbers[year - 1] * alive[year - 1]
            numbers[year, :, 1:] = survivors[:, :-1]
            numbers[year, :, -1] += survivors[:, -1] * self.plus_group
            s = (numbers[year] * output[year]).sum(axis=1)
            room = np.exp(-self.b * s) if self.relation == "ricker" else 1 / (1 + self.b * s)
            numbers[year, :, 0] = self.a * s * room * self.strengths[year]
        return numbers, f, s

    def catchability(self, depletion: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """That which leaves each draw at its depletion, by bisection; and whether one does."""
        low, high = (np.full(len(depletion), each) for each in LOG_Q_RANGE)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            ratio = self.run(np.exp(middle))[2] / self.unfished / depletion
            low, high = np.where(ratio > 1, middle, low), np.where(ratio > 1, high, middle)
        return np.exp(middle), np.abs(ratio - 1) <= MOST_MISS


def _notes(
    draws: Draws, kept: int, steepness: float | None
) -> tuple[dict[str, str], tuple[str, ...]]:
    spread = (
        f"There are {kept} draws. Each has a row of any cpars, and for the rest a value between "
        "the bounds of each slot, from our own random numbers."
    )
    if "qs" not in draws.used:
        spread += " Its catchability is that which leaves the last year's spawning at its D."
    if kept < draws.count:
        spread += f" Another {draws.count - kept} could not be fished to their D, and were dropped."
    absent = ["the two areas, which are pooled"]
    for text, slots in LEFT_OUT.items():
        values = {name: draws.om.get(name) or RValue() for name in slots}
        if held := [x for x, slot in values.items() if set(slot.texts) - {str(slots[x]), "nan"}]:
            absent.append(f"{text} ({', '.join(held)})")
    unused = [name for name in draws.custom.names if name not in draws.used]
    absent += [f"cpars of {', '.join(unused)}"] * bool(unused)
    notes = {
        "source": f"{UNITS_NOTE} It holds no history, so the import works one out.",
        "uncertainty": spread,
        "left_out": f"These are left out: {'; '.join(absent)}.",
        "observations": (
            "The index of total biomass has the OM's Iobs and beta, and the catch its Cobs. Its "
            "other observations and its biases are left out, as are its interval and proyears."
        ),
    }
    if steepness is not None:
        notes["steepness"] = f"The steepness, {steepness:g}, was given at import."
    stand_ins = {"SLarray": "V", "retL": "retA", "L5_y": "V", "LFS_y": "V", "Vmaxlen_y": "V"}
    doubtful = [x for x in unused if x in UNREAD and stand_ins.get(x) not in draws.used]
    text = f"cpars of {', '.join(doubtful)} cannot be read, so the history is NOT that of MSEtool"
    return notes, (text,) * bool(doubtful)
