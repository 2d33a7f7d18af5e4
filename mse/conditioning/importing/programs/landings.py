"""The landings that follow from an assessment's F, beside those on record."""

from xarray import DataArray

from mse.conditioning.importing.programs.yearly_stock import YearlyStock

NOTED, DOUBTFUL = 0.01, 0.2
"""A gap to the recorded landings that is noted, in any year; and warned of, in the median year."""


def compare_landings(
    stock: YearlyStock, recorded: DataArray
) -> tuple[dict[str, str], tuple[str, ...]]:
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
