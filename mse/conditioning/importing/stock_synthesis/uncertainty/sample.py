"""Parameters and derived quantities by their labels: at the best fit, and in each draw."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.stock_synthesis.report_file import Report, number
from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

_USED = re.compile(r"(SSB|Recr|F)_(\d+|Virgin|Initial)$|SR_|NatM_(?!std)|InitF_|\w+_InitAge_|annF_")


def standard(label: str) -> str:
    """A label as the newest version spells it."""
    for old, new in {"SPB_": "SSB_", "Fstd_": "annF_", "annF_SPRtgt": "annF_SPR"}.items():
        label = new + label.removeprefix(old) if label.startswith(old) else label
    return label


def is_used(label: str) -> bool:
    return _USED.match(label) is not None


def found(folder: Path, name: str) -> Path | None:
    """The file of this name in any case, gzipped or not."""
    files = {path.name.casefold(): path for path in sorted(folder.iterdir()) if path.is_file()}
    return files.get(name) or files.get(f"{name}.gz")


@dataclass(frozen=True)
class BestFit:
    """What the report says, beyond the `Assessment`."""

    file: Path
    values: Mapping[str, float]
    """Of the parameters and the derived quantities."""
    sds: Mapping[str, float]
    """Of the derived quantities."""
    bounds: Mapping[str, tuple[float, float]]
    """Of each parameter; infinite where it has none."""
    bias_adjustment: Mapping[int, float]
    """The share of sigmaR^2 / 2 that is taken from each year's recruitment deviation."""
    f_basis: str
    """The report's description of its yearly F."""
    summary_age: int | None = None
    """The youngest in the summary biomass, over which the catch is the exploitation rate."""
    summary_biomass: DataArray | None = None
    """As each year starts."""

    @classmethod
    def of(cls, report: Report) -> "BestFit":
        derived = {standard(label): value for label, value in report.derived.items()}
        sds = report.labelled("DERIVED_QUANTITIES", "StdDev")
        lower, upper = (report.labelled("PARAMETERS", column) for column in ("Min", "Max"))
        recruits = report.table("SPAWN_RECRUIT", "exp_recr")
        adjusted = zip(
            recruits.words("Yr"),
            recruits.words("biasadjuster" if recruits.has("biasadjuster") else "biasadj"),
            strict=True,
        )
        basis = re.search(r"F_\w*basis: (.*)", report.opening("DERIVED_QUANTITIES", 12))
        age = re.search(r"BioSmry_age:_?(\d+)", report.opening("TIME_SERIES", 5))
        biomass = report.table("TIME_SERIES", "Era").column("Bio_smry", "year", "season", "area")
        return cls(
            Path(report.file),
            values=derived | report.parameters,
            sds={standard(label): sd for label, sd in sds.items() if sd > 0},
            bounds={
                label: (low, upper[label]) if low < upper[label] else (-np.inf, np.inf)
                for label, low in lower.items()
            },
            bias_adjustment={
                int(year): number(b)
                for year, b in adjusted
                if np.isfinite(number(year) + number(b))
            },
            f_basis=basis[1] if basis else "",
            summary_age=int(age[1]) if age else None,
            summary_biomass=biomass.isel(season=0, drop=True).sum("area"),
        )


@dataclass(frozen=True)
class Sample:
    """The draws of those quantities that `is_used` accepts."""

    file: Path
    best: BestFit
    columns: Mapping[str, Array]
    others: tuple[str, ...]
    """The labels of the rest."""
    is_posterior: bool
    note: str
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, label: str) -> DataArray:
        """By draw. A fixed parameter has the best fit's value in each."""
        values = self.columns[label] if label in self.columns else self.best.values[label]
        return DataArray(values + np.zeros(len(self)), {"draw": np.arange(len(self))})

    def ratio(self, label: str) -> DataArray:
        """Over the best fit's value; 1 where that is 0."""
        best = self.best.values[label]
        return self[label] / best if best else self[label] * 0 + 1

    def change(self, label: str) -> DataArray:
        """Less the best fit's value."""
        return self[label] - self.best.values[label]

    def yearly(self, name: str, years: range) -> DataArray:
        """A derived quantity over draw and year, such as SSB."""
        if lacking := [year for year in years if f"{name}_{year}" not in self.columns]:
            text = (
                f"has no {name}_{lacking[0]}, and a draw needs every year of the history; use the "
                "files of the report's own run, with both years for sdreport at -1 in starter.ss"
            )
            raise InputError(Problem(text, str(self.file)))
        values = np.column_stack([self.columns[f"{name}_{year}"] for year in years])
        return DataArray(values, {"draw": np.arange(len(self)), "year": years})
