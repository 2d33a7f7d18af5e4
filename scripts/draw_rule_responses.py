"""Draw the pictures of docs/rule-library.md, by giving each rule a range of made-up data.

python -m scripts.draw_rule_responses
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import harvest_rules as rules
from harvest_rules import Advice, Observations
from harvest_rules.settings import Array
from mse.plots.style import BLUE, FONT_SIZE, INK, RED, number_axis, tidy

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
BASELINE, POINTS = (2001, 2010), 401
LOOKS = [(BLUE, "-"), (RED, "--"), (INK, ":")]
CHANGE = "New TAC / TAC in force"


def observations(catch: ArrayLike = 1.0, **series: Array) -> Observations:
    """A TAC of 1 is in force. Compositions have classes whose middles are 25 and 75."""
    rows, *_, years = next(iter(series.values())).shape
    return Observations(
        year=BASELINE[0] + years,
        years=BASELINE[0] + np.arange(years),
        catch=np.zeros((rows, years)) + np.asarray(catch),
        series=series,
        labels={"lengths": {"size": ("0", "50")}},
        previous={"tac": np.ones(rows)},
    )


def stepped(level: Array, years: int = 5) -> Array:
    """1 through the baseline, and then each level for some years."""
    return np.hstack([np.ones((len(level), 10)), np.tile(level[:, None], years)])


def composition(mean_length: Array) -> Array:
    large = (mean_length - 25) / 50
    return np.stack([1 - large, large], axis=1)


@contextmanager
def picture(name: str, across: str, up: str) -> Iterator[Axes]:
    figure = Figure(figsize=(4.8, 3.0), layout="constrained")
    ax = figure.subplots()
    ax.set_xlabel(across, fontsize=FONT_SIZE)
    ax.set_ylabel(up, fontsize=FONT_SIZE)
    tidy(ax)
    yield ax
    figure.savefig(FOLDER / f"{name}.png", dpi=100, metadata={"Software": None})


def curves(name: str, x: Array, across: str, up: str, advice: Mapping[str, Advice]) -> None:
    with picture(name, across, up) as ax:
        for (label, each), (colour, dashes) in zip(advice.items(), LOOKS, strict=False):
            ax.plot(x, np.asarray(each.tac), dashes, color=colour, label=label, clip_on=False)
        ax.margins(y=0.1)
        ax.set(xlim=(x[0], x[-1]), ylim=(0, None))
        number_axis(ax, "x", 6)
        number_axis(ax, "y", 5)
        if len(advice) > 1:
            ax.legend(fontsize=FONT_SIZE, frameon=False, loc="upper left")


def targets() -> None:
    x, across = np.linspace(0, 2, POINTS), "Recent index / baseline mean"
    obs, up = observations(index=stepped(x)), "TAC / base TAC"
    advice = {
        f"target: {aim}": rules.index_target(
            obs, series="index", baseline_years=BASELINE, target=aim
        )
        for aim in (1.5, 2.5)
    }
    curves("index_target", x, across, up, advice)
    advice = {
        label: rules.tier_4(obs, series="index", baseline_years=BASELINE, max_tac=cap)
        for label, cap in (("default", None), ("max_tac: 1.25 times the base", 1.25))
    }
    curves("tier_4", x, across, up, advice)
    advice = {"": rules.constant_harvest_rate(obs, series="index", baseline_years=BASELINE)}
    curves(
        "constant_harvest_rate", x, "Latest index / baseline mean", "TAC / baseline catch", advice
    )
    x = np.linspace(0.7, 1.2, POINTS)
    obs = observations(lengths=composition(50 * stepped(x)))
    advice = {
        f"target: {aim}": rules.length_target(
            obs, lengths="lengths", baseline_years=BASELINE, target=aim
        )
        for aim in (1.05, 1.15)
    }
    curves("length_target", x, "Recent mean length / baseline mean", up, advice)


def trends() -> None:
    x = np.linspace(-30, 30, POINTS)
    obs = observations(index=(1 + x[:, None] / 100) ** np.arange(6))
    advice = {f"gain: {g}": rules.index_slope(obs, series="index", gain=g) for g in (0.4, 1)}
    curves("index_slope", x, "Yearly change in the index (%)", CHANGE, advice)
    x = np.linspace(-15, 15, POINTS)
    obs = observations(index=(1 + x[:, None] / 100) ** np.arange(6))
    advice = {
        f"recent_years: {n}": rules.catch_rate_regression(obs, series="index", recent_years=n)
        for n in (6, 3)
    }
    curves("catch_rate_regression", x, "Yearly change in the catch rate (%)", CHANGE, advice)


def ices() -> None:
    x, across = np.linspace(0, 2, POINTS), "r: the last 2 years' index / the 3 before"
    index = stepped(x, 2)
    obs = observations(index=index)
    advice = {
        label: rules.two_over_three(obs, series="index", buffer_years=years)
        for label, years in (("default", None), ("in a buffer year", [obs.year]))
    }
    curves("two_over_three", x, across, CHANGE, advice)
    advice = {
        f"f = {f}": rules.rfb(
            observations(index=index, lengths=composition(np.full(index.shape, 40 * f))),
            series="index",
            lengths="lengths",
            first_capture=20,
            linf=100,
            multiplier=0.95,
            trigger=0.5,
        )
        for f in (1.0, 0.8)
    }
    curves("rfb", x, across, CHANGE, advice)


def hockey_sticks() -> None:
    x = np.linspace(0, 0.6, POINTS)
    obs = observations(stock=x[:, None])
    advice: dict[str, Advice] = {
        f"ramp: {ramp}": rules.hockey_stick(
            obs, series="stock", harvest_rate=1 / 0.4, trigger=0.4, limit=0.1, ramp=ramp
        )
        for ramp in ("rate", "catch", "ices")
    }
    curves("hockey_stick", x, "Biomass / unfished biomass", "TAC / TAC at the trigger", advice)


def production() -> None:
    """Schaefer stocks whose MSY is 1, fished down and then at a range of rates."""
    r, capacity, rates = 0.4, 10.0, np.tile(np.linspace(0.1, 0.4, 20), (POINTS, 1))
    rates[:, 12:] = np.linspace(0.02, 0.55, POINTS)[:, None]
    stock = np.full((POINTS, 21), capacity)
    for year in range(20):
        growth = r * (1 - stock[:, year] / capacity)
        stock[:, year + 1] = stock[:, year] * (1 + growth - rates[:, year])
    catch, index = rates * stock[:, :-1], stock[:, :-1]
    noisy = index * np.random.default_rng(1).lognormal(0, 0.1, index.shape)
    exact, seen = (
        np.asarray(
            rules.production_model(observations(catch, index=each), series="index", timing=0).tac
        )
        for each in (index, noisy)
    )
    with picture("production_model", "True biomass / K", "TAC / true MSY") as ax:
        depletion, failed = stock[:, -1] / capacity, np.isnan(seen).mean()
        ax.plot(depletion, seen, ".", markersize=3, label=f"index sd 0.1 ({failed:.0%} fail)")
        number_axis(ax, "x", 6)
        number_axis(ax, "y", 5)
        ax.plot(depletion, exact, color=INK, label="exact index")
        ax.legend(fontsize=FONT_SIZE, frameon=False)


def matrix() -> None:
    x = np.linspace(0.2, 1.6, 281)
    fishery, survey = (each.reshape(-1, 1) for each in np.meshgrid(x, x))
    obs = observations(fishery=fishery, survey=survey)
    advice = rules.catch_rate_matrix(
        obs,
        fishery="fishery",
        survey="survey",
        base_tac=1,
        fishery_target=1,
        survey_target=1,
        dead_band=0,
    )
    with picture("catch_rate_matrix", "Fishery catch rate / target", "Survey / target") as ax:
        tacs = np.reshape(np.asarray(advice.tac), (len(x), -1))
        colours = ax.pcolormesh(x, x, tacs, cmap="RdBu", vmin=0, vmax=2)
        bar = ax.figure.colorbar(colours)
        bar.set_label("TAC / base TAC", fontsize=FONT_SIZE)
        bar.ax.set_ylim(0, tacs.max())
        bar.ax.tick_params(labelsize=FONT_SIZE)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for draw in (targets, trends, ices, hockey_sticks, production, matrix):
        draw()
