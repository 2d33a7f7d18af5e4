"""The spanner crab evaluation beside O'Neill, Campbell, Brown & Johnstone (2010)."""

from collections.abc import Sequence

import xarray as xr

import mse
from validation.markdown import difference, paragraph, table, verdict

PUBLISHED_HARVEST = 1532
DEPLETIONS = ("0.2", "0.4", "0.6")
FIRST_CASE = ("rules.matrix.grid.updating=[false]", "rules.matrix.grid.band=[0.1]")
PAPERS_ACCOUNTING = (
    "operating_model.exploitable={type: logistic, over: size, x50: 7, to95: 1}",
    "operating_model.fleets.commercial.catch_basis=landings_and_discards",
)


def run(replicates: int, settings: Sequence[str] = ()) -> xr.Dataset:
    return mse.run("spanner-crab", overrides=settings, replicates=replicates)


def mean(results: xr.Dataset, measure: str, om: str, rule: str = "") -> float:
    """The mean of a measure over the operating models and rules whose names hold some text."""
    chosen = results["performance"].sel(
        measure=measure, om=results["om"].str.contains(om), rule=results["rule"].str.contains(rule)
    )
    return float(chosen.mean())


def _findings(results: xr.Dataset) -> list[list[str]]:
    first = ("0.2, catch_rates=proportional", "average, updating=false, band=0.1")
    low, rebuilt = (
        mean(results, "final_biomass", "=0.2", rule) for rule in ("average", "adjusted")
    )
    changes = mean(results, "quota_changes", "=0.2", "average")
    fair, biased = (mean(results, "final_biomass", om) for om in ("proportional", "biased"))
    rows = [
        ["From 0.2, average baselines: final B/B0", "below 0.2", f"{low:.2f}", verdict(low < 0.2)],
        ["... decisions that change the quota", "about 80%", f"{changes:.0%}", ""],
        ["... quotas of zero (case 1)", "12%", f"{mean(results, 'years_closed', *first):.0%}", ""],
        [
            "From 0.2, adjusted baselines: final B/B0",
            "rises",
            f"{rebuilt:.2f}",
            verdict(rebuilt > 0.2),
        ],
    ]
    for start in DEPLETIONS[1:]:
        harvest = mean(results, "mean_catch", f"={start}", "average")
        label = f"From {start}, average baselines: mean harvest (t)"
        rows.append([label, "about 1532", f"{harvest:.0f}", difference(harvest, PUBLISHED_HARVEST)])
    return [
        *rows,
        [
            "Final B/B0, biased against proportional catch rates",
            "lower",
            f"{biased:.2f} against {fair:.2f}",
            verdict(biased < fair),
        ],
        [
            "Decisions that change the quota, all cases",
            "about 60%",
            f"{mean(results, 'quota_changes', ''):.0%}",
            "",
        ],
    ]


def _accounting(results: xr.Dataset) -> list[list[str]]:
    paper = run(1000, (*FIRST_CASE, *PAPERS_ACCOUNTING, "factors.catch_rates=null"))
    rule, rows = "matrix (baseline=average, updating=false, band=0.1)", []
    for start in DEPLETIONS:
        ours = results.sel(om=f"depletion={start}, catch_rates=proportional", rule=rule)
        theirs = paper.sel(om=f"depletion={start}", rule=rule)
        for label, case, counted in (
            ("landings", ours, ours["catch"]),
            ("eq. 5", theirs, theirs["catch"] + theirs["discards"]),
        ):
            final = case["exploitable_depletion"][:, -1].mean()
            figures = (case["R0"].mean() / 1e6, counted.mean(), case["catch"].mean())
            rows.append(
                [start, label, *(f"{float(x):.0f}" for x in figures), f"{float(final):.2f}"]
            )
    return rows


def section() -> str:
    results = run(1000)
    method = """
        All 48 cases, with 1000 replicates of 50 years. The paper gives its results as figures and
        in words, and does not print the catch history, so ours is assumed and was not tuned. These
        are comparisons of findings, not of digits."""
    accounting = """
        The paper's eq. 5 divides the catch by a biomass that includes undersized crabs, so the
        model lands less than the catch that it is given.
        The example lands the whole catch, and measures
        depletion on crabs of legal size. The table sets that beside the paper's accounting
        (`catch_basis: landings_and_discards`), for fixed average baselines and proportional catch
        rates. Under eq. 5 a much smaller stock explains the same history, and only part of the
        nominal harvest is landed; the trend in biomass is much the same."""
    columns = [
        "B2007/B0",
        "Accounting",
        "R0 (millions)",
        "Nominal harvest (t)",
        "Landed (t)",
        "Final B/B0",
    ]
    return "\n\n".join(
        [
            "## Spanner crab",
            paragraph(method),
            table(["Finding", "Paper", "Ours", ""], _findings(results)),
            paragraph(accounting),
            table(columns, _accounting(results)),
        ]
    )
