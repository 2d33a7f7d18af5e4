"""The output of other assessment programs, imported and set beside its own spawning."""

from dataclasses import dataclass
from tempfile import TemporaryDirectory

import numpy as np

import mse
from mse.conditioning.importing.comparison import Gap
from mse.conditioning.importing.programs.r_data import read_objects
from mse.conditioning.importing.programs.sam import Fit
from validation.markdown import paragraph, table, verdict
from validation.real_data import DATA

FOLDER = DATA / "assessments" / "other"
TARGET, CV_TARGET = 0.01, 0.25


@dataclass(frozen=True)
class Source:
    format: str
    stock: str
    path: str
    repository: str
    is_published: bool = True
    """Whether the file holds the program's own spawning."""


SAM = Source("SAM", "North Sea cod", "sam-nscod/fit.expected.Rdata", "fishfollower/SAM")
WHAM = Source("WHAM", "Yellowtail flounder", "wham-vign10", "timjmiller/wham")
SOURCES = (
    SAM,
    WHAM,
    Source("ASAP", "`BASE_3`", "asap-base3", "timjmiller/wham"),
    Source("BAM", "Cobia", "bam-cobia", "nikolaifish/bamExtras"),
    Source("TAF", "North Sea cod", "taf-cod347d", "ices-taf/2016_cod-347d"),
    Source("TAF", "WHAM's example", "taf-wham", "arni-magnusson/wham-taf"),
    Source("FLStock", "`ple4`", "flr-ple4/ple4.RData", "flr/FLCore", False),
    Source("FLStock", "`ple4sex`", "flr-ple4/ple4sex.RData", "flr/FLCore", False),
    Source("MSEtool OM", "`testOM`", "msetool-testom", "Blue-Matter/MSEtool", False),
)


def section() -> str:
    if not FOLDER.exists():
        return ""
    method = """
        Each file comes from the GitHub repository named, and is not shipped here. `mse import`
        reads it with no options, and our engine runs its history from the first year's numbers,
        the recruits, F and any process error. The target is 1% on spawning in every year. An
        FLStock stores no spawning, so it is compared with FLR's formula for it. An OM stores no
        history, so its row only shows that the engine agrees with the history that the import
        works out. WHAM's TAF folder lacks the time of spawning, which is inferred from its SSB."""
    header = ["Format", "Stock", "Repository", "Compared with", "Largest difference", "Target"]
    rows = [_row(source) for source in SOURCES]
    parts = ["## Import from other programs", paragraph(method), table(header, rows)]
    return "\n\n".join([*parts, paragraph(_uncertainty())])


def _row(source: Source) -> list[str]:
    with TemporaryDirectory() as folder:
        gap = Gap.of(mse.import_assessment(FOLDER / source.path, folder)["spawning"])
    basis = "its published spawning" if source.is_published else "its equations"
    holds = verdict(abs(gap.share) <= TARGET)
    return [source.format, source.stock, source.repository, basis, gap.percent, holds]


def _uncertainty() -> str:
    (fit,) = read_objects(FOLDER / SAM.path).values()
    reported = Fit(fit).reported("logssb", "sd")[-1]
    with TemporaryDirectory() as folder:
        history = mse.import_assessment(FOLDER / SAM.path, folder, uncertainty="covariance")
        try:
            mse.import_assessment(FOLDER / WHAM.path, f"{folder}/wham", uncertainty="covariance")
            wham = "WHAM's fit gives draws too."
        except mse.InputError:
            wham = "WHAM's fit was saved without its covariance, so draws from it are **refused**."
    ours = float(np.log(history["spawning"].sel(source="scenario").isel(year=-1)).std())
    return f"""
        With `--uncertainty covariance`, the CV of the last spawning is {ours:.3f} in our draws from
        SAM's fit, and SAM reports {reported:.3f}. The target, to be within a quarter of that,
        {verdict(abs(ours / reported - 1) <= CV_TARGET)}. {wham}"""
