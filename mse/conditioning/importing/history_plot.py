"""The imported scenario's history, drawn over the assessment's."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.conditioning.importing.comparison import QUANTITIES, Gap
from mse.conditioning.importing.drawn_check import typical_error
from mse.plots import style

_THEIRS, _OURS = style.BLUE, style.RED


def save_history_plot(history: xr.Dataset, title: str, path: Path) -> None:
    """A panel for each quantity. With draws, their median and central 90%."""
    with style.own_settings():
        figure = Figure(figsize=(style.WIDTH, 6.5), layout="constrained")
        for ax, name in zip(figure.subplots(2, 2, sharex=True).flat, QUANTITIES, strict=True):
            _panel(ax, history[name], "draws" in history.attrs)
        draws = history.sizes["draw"]
        spread = f": median and 90% of {draws} draws" if draws > 1 else ""
        figure.suptitle(style.label(title + spread, 100))
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
        figure.savefig(path, dpi=120)


def _panel(ax: Axes, quantity: xr.DataArray, approximate: bool) -> None:
    years = quantity["year"].values
    spread = quantity.quantile([0.05, 0.5, 0.95], "draw", skipna=False)
    theirs, ours = spread.transpose("source", ...).values
    ax.plot(years, theirs[1], color=_THEIRS, linewidth=5, alpha=0.5, label="Assessment")
    ax.plot(years, ours[1], color=_OURS, linewidth=1.2, marker=".", label="Simulated from scenario")
    if quantity.sizes["draw"] > 1:
        ax.fill_between(years, theirs[0], theirs[2], color=_THEIRS, alpha=0.15, linewidth=0)
        ax.plot(years, ours[[0, 2]].T, color=_OURS, linewidth=0.7, linestyle="--")
    name = style.with_units(quantity.attrs["long_name"], quantity.attrs["units"])
    ax.set_ylabel(name, fontsize=style.FONT_SIZE)
    gap = f"Largest difference: {Gap.of(quantity).percent}"
    if quantity[0].isnull().all():
        gap = "The assessment gives none"
    elif approximate:
        gap = f"Largest difference of a typical draw: {float(typical_error(quantity).max()):.1%}"
    ax.set_title(gap, loc="right", fontsize=style.FONT_SIZE)
    ax.set_ylim(0, 1.08 * np.nanmax([theirs, ours]))
    style.tidy(ax)
    style.number_axis(ax, "y", 5)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
