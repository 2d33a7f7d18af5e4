"""The parameters of a fit: their priors against their draws, and the chains that made those."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator
from scipy.stats import skew

from mse.plots import style
from mse.plots.layout import name_axes, titled_panels
from operating_models.vectors.arrays import Array

MOST_STEPS = 250
"""Longer traces are thinned."""


def scalars(fit: xr.DataTree) -> list[str]:
    return [str(name) for name, draws in fit["posterior"].data_vars.items() if draws.ndim == 2]


def vectors(fit: xr.DataTree) -> dict[str, list[str]]:
    """The full names of each vector's members."""
    return {
        str(name): [f"{name}[{member}]" for member in draws[draws.dims[2]].values]
        for name, draws in fit["posterior"].data_vars.items()
        if draws.ndim == 3
    }


def scalar_densities(fit: xr.DataTree) -> list[Axes]:
    """Histograms of each lone parameter's prior and draws, scaled to their peaks, and its mode."""
    names = scalars(fit)
    axes = titled_panels(names, 4, 1.7)
    for ax, name in zip(axes, names, strict=True):
        prior, draws = (fit[group].dataset[name].values.ravel() for group in ("prior", "posterior"))
        if logged := _suits_logarithms(prior):
            ax.set_xscale("log")
        _histogram(ax, prior, logged, 16, style.PALE)
        if np.ptp(draws) > 0:
            _histogram(ax, draws, logged, 30, style.BLUE)
        estimate = fit["estimates"].to_dataset().sel(parameter=name)
        colour = style.RED if estimate["on_bound"] else style.INK
        ax.axvline(float(estimate["estimate"]), color=colour, linewidth=1.1)
        ax.spines["left"].set_visible(False)
        ax.set_yticks([])
        if logged:
            ax.xaxis.set_major_locator(LogLocator(numticks=5))
        else:
            style.number_axis(ax, "x", 4)
            ax.grid(False)
    return axes


def _suits_logarithms(prior: Array) -> bool:
    """Whether a prior spans orders of magnitude, and is the more even for taking logarithms."""
    low, high = np.quantile(prior, [0.005, 0.995])
    return bool(prior.min() > 0 and high > 30 * low and abs(skew(np.log(prior))) < skew(prior))


def _histogram(ax: Axes, draws: Array, logged: bool, bins: int, colour: str) -> None:
    draws = np.log(np.maximum(draws, 1e-300)) if logged else draws
    low, high = np.quantile(draws, [0.001, 0.999], method="nearest")
    counts, edges = np.histogram(draws, bins, (low, high))
    edges = np.exp(edges) if logged else edges
    ax.stairs(counts / counts.max(), edges, fill=True, color=colour, alpha=0.7)


def vector_intervals(fit: xr.DataTree) -> list[Axes]:
    """For each vector, its members' modes and the central 90% of their priors and their draws."""
    members = vectors(fit)
    axes = titled_panels(list(members), 1, 2.3)
    for ax, (name, full_names) in zip(axes, members.items(), strict=True):
        estimates = fit["estimates"].to_dataset().sel(parameter=full_names)
        at = range(len(full_names))
        prior = fit["prior"].dataset[name].values[0]
        low, high = np.quantile(prior, [0.05, 0.95], axis=0)
        ax.bar(at, high - low, 0.8, low, color=style.PALE, alpha=0.5)
        if "p05" in estimates:
            ax.vlines(at, estimates["p05"], estimates["p95"], color=style.BLUE, linewidth=3)
        colours = np.where(estimates["on_bound"], style.RED, style.INK)
        ax.scatter(at, estimates["estimate"], 14, colours, zorder=3)
        ax.use_sticky_edges = False
        if _suits_logarithms(prior[:, 0]) and prior.min() > 0:
            ax.set_yscale("log")
            ax.yaxis.set_minor_locator(NullLocator())
        else:
            style.number_axis(ax, "y", 6)
        _name_members(ax, [full[len(name) + 1 : -1] for full in full_names])
    return axes


def _name_members(ax: Axes, labels: list[str]) -> None:
    """Numbers stay level, with some skipped; names turn upright when they are crowded."""
    crowding = sum(len(label) + 2 for label in labels) / 110
    upright = crowding > 1 and not all(label.isdigit() for label in labels)
    every = math.ceil(len(labels) / 60 if upright else crowding)
    shown = [style.label(label, 24) for label in labels[::every]]
    ax.set_xticks(range(0, len(labels), every), shown, rotation=90 * upright)
    ax.set_xlim(-0.7, len(labels) - 0.3)


def traces(fit: xr.DataTree) -> list[Axes]:
    """The chains of the log density, each lone parameter, and the worst member of each vector.

    Lines follow the chains with the lowest, the middle and the highest mean, so that one that is
    stuck shows. The band holds 90% of all the chains.
    """
    chains = {"log density": fit["sample_stats"].dataset["lp"].values}
    chains |= {name: fit["posterior"].dataset[name].values for name in scalars(fit)}
    for name, members in vectors(fit).items():
        worst = int(np.argmax(fit["estimates"].dataset["r_hat"].sel(parameter=members).values))
        title = f"{members[worst]}, the worst of {len(members)}"
        chains[title] = fit["posterior"].dataset[name].values[..., worst]
    axes = titled_panels(list(chains), 3, 1.6)
    for ax, draws in zip(axes, chains.values(), strict=True):
        steps = np.arange(0, draws.shape[1], math.ceil(draws.shape[1] / MOST_STEPS))
        band = np.quantile(draws[:, steps], [0.05, 0.95], axis=0)
        ax.fill_between(steps, *band, color=style.PALE, alpha=0.5, linewidth=0)
        chosen = np.argsort(draws.mean(axis=1))[[0, len(draws) // 2, -1]]
        ax.set_prop_cycle(color=style.COLOURS)
        ax.plot(steps, draws[chosen][:, steps].T, linewidth=0.6)
        style.whole_axis(ax, 4)
        style.number_axis(ax, "y", 3)
    name_axes(axes, "Draw")
    return axes
