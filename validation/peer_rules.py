"""The TACs of the index and length rules beside DLMtool's, on the same invented data."""

import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from harvest_rules import (
    Advice,
    Observations,
    index_slope,
    index_target,
    length_target,
    two_over_three,
)
from validation.markdown import paragraph, table, verdict
from validation.r import rscript_with

RECORDED = Path(__file__).with_suffix(".csv")
"""DLMtool's TACs, as `section` last got them, so that the tests need no R."""
YEARS, BASELINE = np.arange(2001, 2021), (2003, 2012)
TRENDS = {"collapsing": -0.2, "falling": -0.05, "steady": 0.0, "rising": 0.12, "gappy": -0.02}

_index = partial(index_target, series="index", baseline_years=BASELINE)
_slope = partial(index_slope, series="index")
_length = partial(length_target, lengths="lengths", baseline_years=BASELINE)
METHODS: dict[str, Callable[[Observations], Advice]] = {
    "Itarget1": _index,
    "Itarget2": partial(_index, target=2),
    "Itarget3": partial(_index, target=2.5),
    "Itarget4": partial(_index, target=2.5, multiplier=0.7),
    "Islope1": _slope,
    "Islope2": partial(_slope, first_multiplier=0.7),
    "Islope3": partial(_slope, first_multiplier=0.6),
    "Islope4": partial(_slope, first_multiplier=0.6, gain=0.2),
    "Iratio": partial(two_over_three, series="index", max_change=None, from_catch=True),
    "Ltarget1": _length,
    "Ltarget2": partial(_length, target=1.1),
    "Ltarget3": partial(_length, target=1.15),
    "Ltarget4": partial(_length, target=1.15, multiplier=0.8),
}
FAMILIES = {
    "Itarget": "index_target",
    "Islope": "index_slope",
    "Iratio": "two_over_three",
    "Ltarget": "length_target",
}


def series(stock: str) -> pd.DataFrame:
    """A trend with a ripple. The gappy stock lacks every fourth index and length."""
    time = YEARS - YEARS[0]
    index = np.exp(TRENDS[stock] * time + 0.2 * np.sin(2.0 * time))
    if stock == "gappy":
        index[time % 4 == 2] = np.nan
    columns = {"catch": 100 + 30 * np.cos(time), "index": index, "length": 40 * index**0.15}
    return pd.DataFrame({"stock": stock, "year": YEARS, **columns}).round(4)


def cases() -> pd.DataFrame:
    """The first decision, with and without a TAC in force, and three later ones."""
    decisions = [(2012, np.nan), (2012, 77.0), (2013, 77.0), (2014, 77.0), (2020, 130.0)]
    rows = [(stock, BASELINE[1], *decision) for stock in TRENDS for decision in decisions]
    return pd.DataFrame(rows, columns=["stock", "history_ends", "last_year", "last_tac"])


def ours(method: str, stock: str, last_year: int, last_tac: float = np.nan) -> float:
    data = series(stock)[last_year >= YEARS]
    large = (data["length"].to_numpy() - 25) / 50  # classes with middles at 25 and 75
    obs = Observations(
        year=last_year + 1,
        years=data["year"].to_numpy(),
        catch=data["catch"].to_numpy()[None],
        series={"index": data["index"].to_numpy()[None], "lengths": np.array([[1 - large, large]])},
        labels={"lengths": {"size": ("0", "50")}},
        previous={"tac": np.array([last_tac])},
    )
    return float(np.asarray(METHODS[method](obs).tac).item())


def theirs() -> pd.DataFrame | None:
    """The installed DLMtool's TACs by case, or None without it."""
    if (rscript := rscript_with("DLMtool")) is None:
        return None
    with TemporaryDirectory() as folder:
        files = [Path(folder) / f"{name}.csv" for name in ("series", "cases", "results")]
        pd.concat(map(series, TRENDS)).to_csv(files[0], index=False)
        cases().to_csv(files[1], index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run([rscript, script, *files, *METHODS], check=True, timeout=300)
        return pd.read_csv(files[2])


def compared(peer: pd.DataFrame) -> pd.DataFrame:
    """One row for each case and method, with both TACs.

    `restarts` marks where DLMtool's slope rules set aside the TAC in force, and `afresh` is our TAC
    with none in force.
    """
    keys = ["stock", "last_year", "last_tac"]
    rows = peer.melt(keys, list(METHODS), "method", "theirs")
    rows["ours"] = [ours(*row) for row in rows[["method", *keys]].itertuples(index=False)]
    rows["afresh"] = [ours(*row) for row in rows[["method", *keys[:2]]].to_numpy()]
    rows["restarts"] = rows["method"].str.startswith("Islope") & (
        rows["last_year"] == BASELINE[1] + 1
    )
    return rows


def section() -> str:
    if (peer := theirs()) is None:
        return ""
    peer.to_csv(RECORDED, index=False)
    rows = compared(peer)
    rows["same"] = np.isclose(rows["ours"], rows["theirs"], rtol=1e-9, atol=0)
    lines = []
    for family, name in FAMILIES.items():
        same = rows["same"][rows["method"].str.startswith(family)]
        lines.append([family, f"`{name}`", len(same), same.sum()])
    apart = rows[~rows["same"]]
    explained = apart["restarts"] & np.isclose(apart["afresh"], apart["theirs"], rtol=1e-9, atol=0)
    method = f"""Five invented series of catch, index and mean length (collapsing, falling, steady,
        rising, and one with gaps) were given to our rules and to those of DLMtool
        {peer["version"].iloc[0]}, at five decisions each and under each of its numbered variants.
        Its catches were given no error. `validation/peer_rules.py` lists the data and settings."""
    finding = f"""{len(apart)} TACs differ, by up to
        {(apart["ours"] / apart["theirs"] - 1).abs().max():.0%}. When the data end exactly one year
        after the history, DLMtool's `Islope` starts from the mean catch even if a TAC is in force.
        Ours does so only when none is. That this accounts for every difference, because ours gives
        DLMtool's figure once that TAC is withheld, {verdict(all(explained))}."""
    return "\n\n".join(
        [
            "## Harvest rules beside DLMtool",
            paragraph(method),
            table(["DLMtool", "Ours", "TACs compared", "The same to nine digits"], lines),
            *([paragraph(finding)] if len(apart) else []),
        ]
    )
