"""Whether there were enough replicates."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mse.comparison import model_weights
from mse.comparison.models import Models, labels
from mse.comparison.precision import interval, standard_error
from mse.comparison.rules import within_replicates
from mse.plots import layout, style
from mse.plots.selection import NothingToDrawError, Rules, basis, measure_names, with_rules

_STEPS = 50
_FEWEST = 5


def convergence(
    results: xr.Dataset,
    measure: str,
    *,
    om: Models = None,
    rules: Rules = None,
    figure: layout.Sheet | None = None,
) -> list[Axes]:
    """The mean of a measure over the first n replicates, with its 95% Monte Carlo interval.

    Returns one axes for each rule. Each is centred on the rule's own mean, and all span the same
    range, so that their precision can be compared.
    """
    case, total = with_rules(results, rules), results.sizes["replicate"]
    values = case["performance"].sel(measure=measure_names(case, [measure]))
    if total <= _FEWEST:
        raise NothingToDrawError(f"convergence needs more than {_FEWEST} replicates; run more")
    scores = within_replicates(values, model_weights(case, om=om))[:, 0]
    counts = np.unique(np.linspace(max(_FEWEST, total / 10), total, _STEPS).astype(int))
    found = []
    for n in counts:
        mean, error = scores[:, :n].mean(axis=-1), standard_error(scores[:, :n])
        found.append([mean, *interval(mean, error, n, values["proportion"].values)])
    means, lowers, uppers = np.stack(found, axis=-1)

    shown, styles = labels(case, "rule"), style.rule_styles(results)
    note = f"The mean so far, with its 95% Monte Carlo interval. {basis(case, om)}"
    axes, power = layout.rule_panels(shown, figure, note, sharey=False), style.power_of(means)
    reach = np.abs(np.stack([lowers, uppers]) - means[:, -1:])
    reach = max(reach[np.isfinite(reach)].max(initial=0), 1e-3 * np.nan_to_num(abs(means)).max())
    for rule, ax, mean, lower, upper in zip(shown, axes, means, lowers, uppers, strict=True):
        style.number_axis(ax, "y", 4, power)
        style.whole_axis(ax)
        if not np.isfinite(mean[-1]):
            layout.say_undefined(ax, "mean")
            ax.set_yticks([])
            continue
        colour = styles[rule].colour
        ax.fill_between(counts, lower, upper, color=colour, alpha=0.3, linewidth=0)
        ax.plot(counts, mean, color=style.darker(colour), linewidth=1.4)
        ax.axhline(mean[-1], color=style.GREY, linewidth=0.7, linestyle=":")
        half = reach or 1
        low = mean[-1] - half if (scores < 0).any() else max(mean[-1] - half, 0)
        if values["proportion"].item():
            half = min(half, 0.5)
            low = np.clip(mean[-1] - half, 0, 1 - 2 * half)
        ax.set_ylim(low - 0.04 * half, low + 2.04 * half)
    axes[0].set_xlim(0, total)
    layout.name_axes(axes, "Number of replicates", style.measure_name(case, measure, power))
    return axes
