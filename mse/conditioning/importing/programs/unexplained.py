"""For a source that does not state its model: what its own equations leave unexplained."""

from xarray import DataArray

from mse.conditioning.importing.assessment import SurvivalError, survival_multipliers
from mse.conditioning.importing.programs.yearly_stock import YearlyStock
from mse.conditioning.importing.survival import has_gaps, survival_error

NOTED, DOUBTFUL = 0.01, 0.2
"""A gap to the recorded landings that is noted, in any year; and warned of, in the median year."""


def survival(stock: YearlyStock) -> tuple[SurvivalError | None, dict[str, str], tuple[str, ...]]:
    """Any process error, with its notes and warnings."""
    multipliers = survival_multipliers(stock.numbers, stock.z, stock.plus_group)
    if not has_gaps(multipliers):
        return None, {}, ()
    if stock.plus_group and not has_gaps(multipliers.isel(age=slice(-1))):
        text = (
            "As in a VPA, the plus group alone is not the survivors of the year before: it is "
            f"{float(multipliers.isel(age=-1).median()):.2f} times as large in the median year. "
            "The history keeps its numbers, and in the future it is the survivors."
        )
        return SurvivalError(multipliers, DataArray(0.0)), {"survival": text}, ()
    if (error := survival_error(stock.numbers, stock.z, stock.plus_group)) is not None:
        text = (
            "The numbers scatter about the survivors of the year before, which is read as process "
            "error. The future has the same spread and correlations. A single fit smooths its "
            "errors, so that spread may be less than the assessment's own."
        )
        return error, {"survival": text}, ()
    by_age = multipliers.median([axis for axis in multipliers.dims if axis != "age"]) - 1
    worst = by_age.isel(age=abs(by_age).argmax("age"))
    text = (
        "the numbers differ systematically from the survivors of the year before, by "
        f"{float(worst):+.1%} at age {int(worst.age)}; that is not process error, so check that M, "
        "F and the ages are those of the assessment"
    )
    return None, {}, (text,)


def landings(stock: YearlyStock, recorded: DataArray) -> tuple[dict[str, str], tuple[str, ...]]:
    """A note or a warning, where the landings that F gives are not those on record."""
    gaps = stock.totals["catch"] / recorded.where(recorded > 0) - 1
    if not gaps.count() or (largest := float(abs(gaps).max())) <= NOTED:
        return {}, ()
    text = (
        f"the landings that follow from F differ from the recorded ones by up to {largest:.0%}, "
        f"and by {(usual := float(gaps.median())):+.1%} in the median year"
    )
    if abs(usual) > DOUBTFUL:
        return {}, (f"{text}; check the catch weights, the discards and the units",)
    return {"landings": f"The history is driven by F, and {text}."}, ()
