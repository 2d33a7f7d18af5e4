"""The figures of the fit report, with their captions."""

import xarray as xr

from mse.conditioning.fitting.posterior import groups_of
from mse.plots import fits, fits_parameters, fits_series
from mse.report.figures import Picture, embed

PLACES_IN_A_FIGURE = 24


def _uncertain(fit: xr.DataTree) -> bool:
    return bool(fit.attrs["method"] != "mode")


def series_figures(fit: xr.DataTree, series: xr.Dataset) -> list[Picture]:
    series = fits_series.observed_part(series)
    parts = [
        series.isel(area=slice(first, first + PLACES_IN_A_FIGURE), missing_dims="ignore")
        for first in range(0, series.sizes.get("area", 1), PLACES_IN_A_FIGURE)
    ]
    return [picture for part in parts for picture in (_fitted(fit, part), _residuals(part))]


def _fitted(fit: xr.DataTree, series: xr.Dataset) -> Picture:
    title = f"Fit to {series.attrs['name']}"
    if fits_series.class_axis(series):
        caption = "Bars are observed; the line is expected at the mode."
        if axes := fits_series.averaged_over(series):
            caption += f" Each panel is a mean over the {'s and '.join(axes)}s that were sampled."
        if "size" in series.dims:
            caption += " Classes are named by their lower bounds."
        return Picture(title, caption, embed(fits_series.fit_by_class(series)[0]))
    caption = "Points are observed; the line is expected at the mode."
    if _uncertain(fit):
        caption += " The band holds 90% of the draws' expected values, without observation error."
    if (series["observed"].notnull() & series["residual"].isnull()).any():
        caption += " Red crosses were left out of the fit."
    if series.sizes.get("area", 1) > 1:
        caption += " Each panel has its own scale."
    return Picture(title, caption, embed(fits_series.fit_over_time(series, _uncertain(fit))[0]))


def _residuals(series: xr.Dataset) -> Picture:
    caption = "Standardised, at the mode. "
    if fits_series.class_axis(series) or series.sizes.get("area", 1) > 1:
        caption += (
            "Red is more than expected and blue less; grey has no residual. Blocks or stripes of "
            "one colour are a pattern that the model misses."
        )
    else:
        caption += (
            "About 95% should lie in the shaded band. A long run on one side is a trend that the "
            "model misses."
        )
    title = f"Residuals of {series.attrs['name']}"
    return Picture(title, caption, embed(fits_series.residuals(series)[0]))


def history_figure(fit: xr.DataTree) -> Picture:
    caption = "The black line is the mode."
    if _uncertain(fit):
        caption += " The blue line is the median of the draws, and the band holds 90% of them."
    axes = fits.stock_history(fit["history"].to_dataset(), _uncertain(fit))
    return Picture("The stock's history", caption, embed(axes[0]))


def parameter_figures(fit: xr.DataTree, draws: str) -> list[Picture]:
    """`draws` names what the draws are."""
    pictures, mode = [], "is the mode, in red if on a bound."
    title = f"Prior against {draws}" if _uncertain(fit) else "Prior against the mode"
    if fits_parameters.scalars(fit):
        caption = f"The prior is grey, and the upright line {mode}"
        if _uncertain(fit):
            caption += (
                " The draws are blue; each histogram is scaled to its own peak. Where the two are "
                "alike, the data say little; where the draws end with the prior, its bound matters."
            )
        pictures.append(Picture(title, caption, embed(fits_parameters.scalar_densities(fit)[0])))
    if fits_parameters.vectors(fit):
        caption = f"Grey bars hold 90% of each member's prior, and the point {mode}"
        caption += " Blue bars hold 90% of its draws." * _uncertain(fit)
        image = embed(fits_parameters.vector_intervals(fit)[0])
        pictures.append(Picture(f"{title}, for the vectors", caption, image))
    if fit.attrs["method"] == "mcmc":
        caption = (
            f"Of the {fit['posterior'].sizes['chain']} chains, lines follow those with the lowest, "
            "the middle and the highest mean, and the band holds 90%. The lines should mingle, and "
            "the band lie level."
        )
        if fits_parameters.vectors(fit):
            caption += " A vector is shown by its member with the highest R-hat."
        pictures.append(Picture("Traces", caption, embed(fits_parameters.traces(fit)[0])))
    return pictures


def refit_figures(fit: xr.DataTree) -> list[Picture]:
    pictures = []
    if found := groups_of(fit, "profiles"):
        caption = (
            "The cost with one parameter fixed and the others fitted again. Values whose total, "
            f"priors included, lies under the dotted line at {fits.CRITICAL_COST} form an "
            "approximate 95% interval; where the total ends below the line, the interval reaches "
            "further. Components that are least at different values disagree; those that do not "
            "vary are left out."
        )
        pictures.append(Picture("Profiles", caption, embed(fits.profiles(found)[0])))
    if "retrospective" in fit.children:
        peels = fit["retrospective"].to_dataset()
        caption = (
            f"Mohn's rho is {peels.attrs['mohns_rho']:+z.3f}: the mean relative difference from "
            "the full fit, in black, in the last year of each shorter one. Above zero, the shorter "
            f"fits put the stock too high. They drop up to {peels.sizes['peel'] - 1} of the last "
            "years of observations."
        )
        axes = fits.retrospective(peels, fit["history"].to_dataset())
        pictures.append(Picture("Retrospective", caption, embed(axes[0])))
    return pictures
