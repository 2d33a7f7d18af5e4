"""What each fleet catches, lands and kills of each morph."""

from dataclasses import dataclass

import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.stock_synthesis.lengths import Lengths
from mse.conditioning.importing.stock_synthesis.structure import Definition, Structure

PLACE = ("year", "season", "morph")


@dataclass(frozen=True)
class Gear:
    """Per animal and unit of F, by year, season, morph and age. Weights are in kg."""

    caught: DataArray
    landed: DataArray
    killed: DataArray
    caught_weight: DataArray
    landed_weight: DataArray


def selection(
    structure: Structure, lengths: Lengths | None, fleet: int
) -> tuple[DataArray, DataArray]:
    """The selectivity at age of a fleet or a survey, and the mean weight of what it selects."""
    rows, weights = structure.factor("Asel2", fleet), structure.factor("bodywt", fleet)
    if not rows.rows and lengths is not None and structure.report.release == (3, 24):
        selected, weight = lengths.selection(fleet)  # that version lists only the fisheries
        return selected * by_age(structure, "Asel", fleet), weight
    if not rows.rows:
        raise rows.fault(f"has no selectivity (Asel2) of fleet {fleet}")
    morphs = {"season": structure.durations.season, "morph": structure.morphs.morph}
    selectivity = structure.yearly(rows, rows.by_class(*PLACE).reindex(morphs))
    weight = weights.by_class(*PLACE).reindex(morphs)
    unselected = weight.isnull() & (selectivity.max("year") == 0)  # whose weight is 0 / 0
    return selectivity, structure.yearly(weights, weight.where(~unselected, 0.0))


def read_gear(structure: Structure, lengths: Lengths | None, fleet: Definition) -> Gear:
    caught, weight = selection(structure, lengths, fleet.number)
    landed = killed = heavier = DataArray(1.0)
    if discards(structure, fleet):
        landed, killed, heavier = _fates(structure, lengths, fleet.number)
    kept = caught * landed
    return Gear(caught, kept, caught * killed, caught * weight, kept * weight * heavier)


def discards(structure: Structure, fleet: Definition) -> bool:
    caught, kept = (structure.total(f"{part}(B):_{fleet.number}") for part in ("sel", "retain"))
    return bool((caught > 1.00001 * kept).any())


def _fates(
    structure: Structure, lengths: Lengths | None, fleet: int
) -> tuple[DataArray, DataArray, DataArray]:
    """The shares of the catch that are landed and killed, and a landed animal's relative weight.

    The report gives them at age for one year. For the others they come from the curves of
    retention and discard mortality, or else from the numbers that were discarded.
    """

    def latest(factor: str) -> DataArray:
        rows = structure.factor(factor, fleet)
        return rows.complete(rows.by_class("season", "morph"))

    caught, kept = latest("sel_nums"), latest("sel*ret_nums")
    landed, killed = share(kept, caught, 1.0), share(latest("dead_nums"), caught, 1.0)
    heavier = share(latest("sel*ret*wt") * caught, latest("sel*wt") * kept, 1.0)
    lands = structure.total(f"retain(B):_{fleet}").any()
    if not lands and (lengths is None or lengths.curve("Keep", fleet).max() > 1e-3):
        return 0 * landed, killed, heavier  # it discards all, which no curve shows
    if structure.factor("Aret", fleet).rows:
        landed = by_age(structure, "Aret", fleet)
        killed = landed + (1 - landed) * by_age(structure, "Amort", fleet)
    elif lengths is not None:
        selected, keep, dead = (lengths.curve(name, fleet) for name in ("Lsel", "Keep", "Dead"))
        caught, kept = lengths.averaged(selected), lengths.averaged(keep)
        landed, killed = share(kept, caught, 1.0), share(lengths.averaged(dead), caught, 1.0)
        weights = [lengths.averaged(each * lengths.weight) for each in (keep, selected)]
        heavier = share(weights[0] * caught, weights[1] * kept, 1.0)
    elif (rows := structure.report.optional("DISCARD_AT_AGE", "Type")) is not None:
        own = rows.where("Fleet", fleet).where("Era", "TIME")
        years = [*structure.years, *structure.later]
        counts = {
            kind: own.where("Type", kind).by_class(*PLACE).reindex(year=years)
            for kind in ("sel", "ret", "dead")
        }
        landed = share(counts["ret"], counts["sel"], landed)
        killed = share(counts["dead"], counts["sel"], killed)
    return landed.clip(0, 1), killed.clip(0, 1), heavier


def by_age(structure: Structure, factor: str, fleet: int) -> DataArray:
    rows = structure.factor(factor, fleet)
    return structure.by_morph(structure.yearly(rows, rows.by_class("year", "sex"), changes=True))


def share(part: DataArray, whole: DataArray, otherwise: DataArray | float) -> DataArray:
    """part / whole, or `otherwise` where there is no whole."""
    return xr.where(whole > 0, part / whole.where(whole > 0), otherwise)
