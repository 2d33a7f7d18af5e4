"""A standardised index, how it came about, its residuals and the fleet's fishing power."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from mse.plots import style
from mse.plots.layout import name_axes, titled_panels

MOST_PANELS = 24
MOST_POINTS = 2000
_BEFORE = "#8c8c8c"


def _yearly(table: pd.DataFrame) -> pd.DataFrame:
    """With blank rows for the missing years, so that lines break there."""
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def _with_band(ax: Axes, table: pd.DataFrame, column: str, prefix: str, label: str) -> None:
    lower, upper = table[f"{prefix}lower"], table[f"{prefix}upper"]
    ax.fill_between(table.index, lower, upper, color=style.BLUE, alpha=0.25, linewidth=0)
    ax.vlines(table.index, lower, upper, color=style.BLUE, alpha=0.4, linewidth=0.8)
    ax.plot(table[column], "o-", color=style.darker(style.BLUE), markersize=3, label=label)


def _finish(axes: list[Axes], y: str) -> list[Axes]:
    """Years along the bottom, and one upright scale from zero."""
    drawn = [np.ma.masked_invalid(line.get_ydata()).max() for ax in axes for line in ax.lines]
    for ax in axes:
        style.whole_axis(ax, 7 if len(axes) < 3 else 4)
        style.amount_axis(ax)
    top = min(max(ax.get_ylim()[1] for ax in axes), 2 * max(drawn))
    for ax in axes:
        ax.set_ylim(0, top)
    name_axes(axes, "Year", y)
    return axes


def index_against_nominal(index: pd.DataFrame) -> list[Axes]:
    """A panel for each combination of the index's other factors, up to `MOST_PANELS`."""
    others = list(index.columns[1 : list(index.columns).index("index")])
    groups = list(index.groupby(others, sort=False))[:MOST_PANELS] if others else [((), index)]
    titles = [", ".join(map("{} {}".format, others, levels)) for levels, _ in groups]
    axes = titled_panels(titles, 4, 1.8 if len(groups) > 4 else 3.2)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        table = _yearly(rows.set_index("year"))
        _with_band(ax, table, "index", "", "Standardised")
        ax.plot(
            table["nominal"], "s--", color=style.INK, markersize=3, linewidth=1, label="Nominal"
        )
    axes[0].legend(frameon=False, fontsize=style.FONT_SIZE, loc="best")
    return _finish(axes, "Index (mean 1)")


def stage_by_stage(indices: pd.DataFrame) -> list[Axes]:
    """The yearly index after adding each term, against the index before."""
    indices = _yearly(indices)
    titles = [f"+ {name}" if at else str(name) for at, name in enumerate(indices.columns)]
    axes = titled_panels(titles, 4, 1.8 if len(titles) > 4 else 2.6)
    for at, ax in enumerate(axes):
        if at:
            ax.plot(indices.iloc[:, at - 1], "--", color=_BEFORE, linewidth=1.2)
        ax.plot(
            indices.iloc[:, at], "o-", color=style.darker(style.BLUE), markersize=2, linewidth=1.2
        )
    return _finish(axes, "Index (mean 1)")


def fishing_power(power: pd.DataFrame) -> list[Axes]:
    """In all, and its two factors."""
    table = _yearly(power.set_index("year"))
    axes = titled_panels(["Fishing power", "From gear", "From fleet turnover"], 3, 2.6)
    for ax, column in zip(axes, ("fishing_power", "gear", "turnover"), strict=True):
        ax.axhline(1, color=_BEFORE, linewidth=0.8)
        _with_band(ax, table, column, "" if column == "fishing_power" else f"{column}_", "")
    return _finish(axes, "Relative to the reference year")


def residual_panels(residuals: pd.DataFrame) -> list[Axes]:
    """Against the fitted values and the normal distribution, by year, and as a histogram."""
    titles = ["Against fitted values", "Against normal quantiles", "By year", "Distribution"]
    axes = scatter, quantiles, yearly, histogram = titled_panels(titles, 2, 2.6)
    values, dark = residuals["residual"], style.darker(style.BLUE)

    sample = residuals.sample(min(len(residuals), MOST_POINTS), random_state=0)
    scatter.plot(
        sample["fitted"],
        sample["residual"],
        ".",
        color=style.BLUE,
        alpha=0.4,
        markersize=3,
        markeredgewidth=0,
    )
    trend = residuals.groupby(
        pd.qcut(residuals["fitted"].rank(method="first"), 12, labels=False)
    ).mean()
    scatter.plot(trend["fitted"], trend["residual"], color=style.INK)

    reach = -special.ndtri(0.5 / len(values))
    normal = np.linspace(-reach, reach, 101)
    quantiles.axline((0, 0), slope=1, color=_BEFORE, linewidth=0.8)
    quantiles.plot(
        normal,
        np.quantile(values, special.ndtr(normal), method="hazen"),
        ".",
        color=dark,
        markersize=4,
    )

    spread = (
        values.groupby(residuals["year"])
        .quantile(np.array([0.05, 0.25, 0.5, 0.75, 0.95]))
        .unstack()
    )
    yearly.vlines(spread.index, spread[0.05], spread[0.95], color=style.BLUE, linewidth=1)
    yearly.vlines(spread.index, spread[0.25], spread[0.75], color=style.BLUE, linewidth=5)
    yearly.plot(spread[0.5], "_", color=style.INK)
    style.whole_axis(yearly, 7)

    histogram.stairs(
        *np.histogram(values, 50, density=True), fill=True, color=style.BLUE, alpha=0.5
    )
    histogram.plot(normal, np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi), color=style.INK)

    for ax in (scatter, yearly):
        ax.axhline(0, color=_BEFORE, linewidth=0.8, zorder=0)
    across = ("Linear predictor", "Normal quantile", "Year", "Standardised residual")
    for ax, name in zip(axes, across, strict=True):
        style.number_axis(ax, "y", 4)
        ax.set_xlabel(name, fontsize=style.FONT_SIZE)
        ax.set_ylabel("Density" if ax is histogram else across[-1], fontsize=style.FONT_SIZE)
    return axes
