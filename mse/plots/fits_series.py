"""One series of a fit against the model: by year, step, area or group, and age or size."""

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mse.plots import style
from mse.plots.layout import name_axes, titled_panels
from operating_models.vectors.arrays import Array

MOST_SAMPLES = 42
"""Beyond this many panels, samples are averaged."""
LARGEST_RESIDUAL = 3.0
"""Where the colours end."""


def class_axis(series: xr.Dataset) -> str | None:
    """`age` or `size`, if the series is divided by either."""
    return next((axis for axis in ("age", "size") if axis in series.dims), None)


def _by_time(series: xr.Dataset, name: str) -> Array:
    """A variable as place x time x class, its steps in turn within each year."""
    axes = ("area", "year", "step", "age", "size")
    values = series[name].transpose(*axes, missing_dims="ignore").values
    return values.reshape(series.sizes.get("area", 1), len(_times(series)), -1)


def _times(series: xr.Dataset) -> Array:
    """In years; steps are spread evenly from the start of their fishing year."""
    steps = series.sizes.get("step", 1)
    return (series["year"].values[:, None] + np.arange(steps) / steps).ravel()


def _places(series: xr.Dataset) -> list[str]:
    return [str(name) for name in series["area"].values] if "area" in series.dims else [""]


def observed_part(series: xr.Dataset) -> xr.Dataset:
    """The places that have data, from the first year with any to the last."""
    seen = series["observed"].notnull()
    wanted = {
        axis: np.flatnonzero(seen.any([other for other in seen.dims if other != axis]))
        for axis in ("year", "area")
        if axis in seen.dims
    }
    wanted["year"] = np.arange(wanted["year"][0], wanted["year"][-1] + 1)
    return series.isel(wanted)


def fit_over_time(series: xr.Dataset, uncertain: bool) -> list[Axes]:
    """Observed and expected values, in a panel for each place. Those left out are crosses."""
    places, times = _places(series), _times(series)
    columns = 2 if len(times) > 60 else 3
    axes = titled_panels(places, columns, 2.6 if len(places) <= columns else 1.25)
    names = ("observed", "expected", "expected_p05", "expected_p95", "residual")
    rows = np.stack([_by_time(series, name)[..., 0] for name in names], axis=1)
    size = 2.0 if len(times) > 60 else 3.5
    for ax, (observed, expected, low, high, residual) in zip(axes, rows, strict=True):
        known, used = np.isfinite(expected), np.isfinite(residual)
        if uncertain:
            band = times[known], low[known], high[known]
            ax.fill_between(*band, color=style.BLUE, alpha=0.25, linewidth=0)
        lone = "_" if known.sum() == 1 else ""
        ax.plot(times[known], expected[known], color=style.BLUE, linewidth=size / 2.4, marker=lone)
        ax.plot(times[used], observed[used], "o", color=style.INK, markersize=size, mew=0)
        if (unused := np.isfinite(observed) & ~used).any():
            ax.plot(
                times[unused], observed[unused], "x", color=style.RED, ms=size + 1, clip_on=False
            )
        ax.set_xlim(times[0] - 0.5, times[-1] + 0.5)
        style.whole_axis(ax, 7)
        style.amount_axis(ax, 6 if len(places) <= columns else 3)
    name_axes(axes, "Year", series.attrs["name"])
    return axes


def averaged_over(series: xr.Dataset) -> list[str]:
    """The axes over which a series by class is averaged, for its samples to fit on a page."""
    sampled = series["observed"].notnull().any(class_axis(series))
    axes: list[str] = []
    for axis in ("step", "year"):
        if axis in sampled.dims and sampled.sum() > MOST_SAMPLES:
            sampled = sampled.any(axis)
            axes.append(axis)
    return axes


def fit_by_class(series: xr.Dataset) -> list[Axes]:
    """Observed and expected shares by age or size, in a panel for each sample."""
    axis = str(class_axis(series))
    both = series[["observed", "expected"]].where(series["observed"].notnull())
    both = both.mean(averaged_over(series)) if averaged_over(series) else both
    apart = [name for name in ("area", "year", "step") if name in both.dims]
    shares = both.to_dataarray().transpose(*apart, "variable", axis).values
    samples = {
        ", ".join(str(both[name].values[at]) for name, at in zip(apart, cell, strict=True)): pair
        for cell in np.ndindex(shares.shape[:-2])
        if np.isfinite(pair := shares[cell]).any()
    }
    axes = titled_panels(
        list(samples), 6 if len(samples) > 16 else 4, 1.3 if len(samples) > 4 else 2.4
    )
    classes = series[axis].values.astype(float)
    for ax, (observed, expected) in zip(axes, samples.values(), strict=True):
        ax.stairs(np.nan_to_num(observed), _edges(classes), fill=True, color="#c8c8c8")
        ax.plot(classes, expected, color=style.darker(style.BLUE), linewidth=1.3)
        ax.set_ylim(0, 1.08 * np.nanmax(shares) or 1)
        style.number_axis(ax, "y", 3)
        style.whole_axis(ax, 4)
        ax.tick_params(labelleft=_starts_a_row(ax))
    name_axes(axes, axis.capitalize(), "Share")
    return axes


def residuals(series: xr.Dataset) -> list[Axes]:
    """Standardised residuals through time: stems for one place, or else a map of colours."""
    values, times, places = _by_time(series, "residual"), _times(series), _places(series)
    if axis := class_axis(series):
        axes = titled_panels(places, 3, 2.8 if len(places) <= 3 else 1.5)
        for ax, place in zip(axes, values, strict=True):
            _colour_map(ax, times, series[axis].values.astype(float), place.T)
        name_axes(axes, "Year", axis.capitalize())
    elif len(places) > 1:
        (ax,) = axes = titled_panels([""], 1, max(0.6 + 0.2 * len(places), 1.8))
        _colour_map(ax, times, np.arange(len(places), dtype=float), values[..., 0])
        ax.set_yticks(range(len(places)), [style.label(place, 40) for place in places])
        ax.invert_yaxis()
        name_axes(axes, "Year")
    else:
        (ax,) = axes = titled_panels(places, 1, 1.6)
        ax.axhspan(-2, 2, color="#f1f1f1", linewidth=0)
        ax.axhline(0, color="#888888", linewidth=0.8)
        ax.vlines(times, 0, np.nan_to_num(values.ravel()), color=style.BLUE, linewidth=1)
        ax.plot(times, values.ravel(), "o", color=style.INK, markersize=3)
        ax.set_xlim(times[0] - 0.5, times[-1] + 0.5)
        style.whole_axis(ax, 7)
        name_axes(axes, "Year", "Residual")
        return axes
    bar = axes[0].figure.colorbar(
        axes[0].collections[0], ax=axes, extend="both", fraction=0.03, pad=0.015
    )
    bar.ax.tick_params(labelsize=style.FONT_SIZE)
    return axes


def _colour_map(ax: Axes, times: Array, rows: Array, values: Array) -> None:
    ax.set_facecolor("#d4d4d4")
    ax.pcolormesh(
        _edges(times),
        _edges(rows),
        np.ma.masked_invalid(values),
        cmap=matplotlib.colormaps["RdBu_r"],
        vmin=-LARGEST_RESIDUAL,
        vmax=LARGEST_RESIDUAL,
        rasterized=True,
    )
    style.whole_axis(ax, 10 if len(ax.figure.axes) == 1 else 4)
    ax.locator_params(axis="y", integer=True, nbins=5)


def _edges(middles: Array) -> Array:
    halves = np.diff(middles) / 2 if len(middles) > 1 else np.array([0.5])
    return np.r_[middles[0] - halves[0], (middles[:-1] + middles[1:]) / 2, middles[-1] + halves[-1]]


def _starts_a_row(ax: Axes) -> bool:
    place = ax.get_subplotspec()
    return place is not None and place.is_first_col()
