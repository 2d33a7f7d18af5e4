"""The eastern king prawn evaluation beside O'Neill, Leigh, Wang, Braccini & Ives (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

import mse
from scripts.calibrate_prawn_catchability import calibrate, setting
from validation.markdown import difference, paragraph, table, verdict

REPLICATES = 200
COSTS = ("constant", "rising")
TABLE_9 = {
    ("MSY", 1): ((3100, 2454, 3612), (3100, 2454, 3612)),
    ("MEY", 1): ((1253, 641, 1854), (1453, 905, 1949)),
    ("MEY", 2): ((1909, 1497, 2273), (1962, 1564, 2324)),
    ("MEY_variable", 1): ((2521, 2176, 2828), (2470, 2121, 2806)),
    ("E_MSY", 1): ((38002, 27035, 50754), (28300, 20110, 37663)),
    ("E_MEY", 1): ((7470, 3577, 11158), (6667, 3970, 9531)),
    ("E_MEY", 2): ((12869, 9425, 16467), (9972, 7501, 12565)),
    ("E_MEY_variable", 1): ((19892, 15552, 24049), (14307, 10977, 17676)),
}
"""By quantity and multiple of the days per boat: the estimate and 95% interval under each COSTS."""
SLOWER_GROWTH = "operating_model.growth.k=1.5"
EVERY_POINT = "run.store=[MSY, E_MSY, MEY, E_MEY, MEY_variable, E_MEY_variable]"
ONLY_MEY = "run.store=[MEY, E_MEY]"
NO_TRIGGERS = tuple(
    f"rules.{name}=null"
    for name in (
        "6 E_MSY, MSY trigger",
        "7 E_MEY, MSY trigger",
        "8 E_MSY, MEY trigger",
        "9 E_MEY, MEY trigger",
    )
)


def run(settings: Sequence[str] = (), replicates: int = REPLICATES) -> xr.Dataset:
    """The example's results, labelled by cost scenario and by the procedure's number."""
    results = mse.run("king-prawn", overrides=settings, replicates=replicates)
    numbers = [int(name[0]) for name in results["rule"].to_numpy()]
    return results.assign_coords(om=results["factor_costs"].to_numpy(), rule=numbers)


def median(results: xr.Dataset, measure: str, rule: int, costs: str = "constant") -> float:
    return float(results["performance"].sel(om=costs, rule=rule, measure=measure).median())


def gain(results: xr.Dataset, measure: str, rule: int) -> float:
    """The change from the status quo, under constant costs."""
    return median(results, measure, rule) / median(results, measure, 1) - 1


def closed(results: xr.Dataset, rule: int, month: str) -> xr.DataArray:
    """The probability that each region is closed in a month, under constant costs."""
    return results["closure_probability"].sel(om="constant", rule=rule, step=month).mean("year")


@dataclass(frozen=True)
class Model:
    """The runs of one version of the operating model."""

    main: xr.Dataset
    twice_the_days: xr.Dataset
    without_fixed_costs: xr.Dataset

    @classmethod
    def of(cls, *settings: str) -> "Model":
        return cls(
            run([*settings, EVERY_POINT]),
            run([*settings, *NO_TRIGGERS, ONLY_MEY, "parameters.days_multiplier=2"]),
            run([*settings, *NO_TRIGGERS, "economics.vessels=null", "factors.costs.rising=null"]),
        )

    def point(self, name: str, days: int, costs: str) -> np.ndarray:
        """The median and the 95% interval."""
        results = self.main if days == 1 else self.twice_the_days
        return np.quantile(results[name].sel(om=costs), [0.5, 0.025, 0.975])


def _reference_points(example: Model, slower: Model) -> str:
    def interval(figures: Sequence[float] | np.ndarray) -> str:
        return "{:.0f} ({:.0f}-{:.0f})".format(*figures)

    rows = []
    for position, costs in enumerate(COSTS):
        for (name, days), published in TABLE_9.items():
            paper = published[position]
            row = [costs, f"`{name}`" + ", twice the days" * (days == 2), interval(paper)]
            for model in (example, slower):
                ours = model.point(name, days, costs)
                row += [interval(ours), difference(ours[0], paper[0])]
            rows.append(row)
    return table(["Costs", "Quantity", "Table 9", "Example", "", "Slower growth", ""], rows)


def _findings(results: xr.Dataset) -> dict[tuple[str, str], str]:
    """Our figure for each finding and the paper's statement of it."""
    measures = ("harvest", "catch_rate", "final_eggs", "final_biomass")
    largest = max(abs(gain(results, each, rule)) for each in measures for rule in (2, 3, 4))
    eggs = float(results["past_depletion"].sel(om="constant", past_year=2010).median())
    found = {
        ("Eggs in 2010, share of unfished", "60-80%"): f"{eggs:.0%}: {verdict(0.6 <= eggs <= 0.8)}",
        ("2-4: largest change in harvest, catch rate, eggs or biomass", "not significant"): (
            f"{largest:.1%}: {verdict(largest < 0.05)}"
        ),
    }
    npv = max(abs(gain(results, "npv", rule)) for rule in (2, 3, 4))
    found["2-4: largest change in NPV", "not significant"] = f"{npv:.1%}"
    for measure in measures[1:]:
        gains = [gain(results, measure, rule) for rule in (5, 7)]
        holds = verdict(all(0.35 <= each <= 0.5 for each in gains))
        found[f"5 and 7: `{measure}`", "+35-50%"] = f"{gains[0]:+.1%}, {gains[1]:+.1%}: {holds}"
    for rule, paper in (
        (5, "1300, 8000"),
        (7, "1300, 8000"),
        (8, "1600, 13000"),
        (9, "1100, 6000"),
    ):
        ours = ", ".join(f"{median(results, each, rule):.0f}" for each in ("harvest", "effort"))
        found[f"{rule}: harvest (t), effort", f"about {paper}"] = ours
    inshore = float(closed(results, 6, "mar").sel(area="qld_inshore"))
    found["6: region 4 closed in March", "over 50%"] = f"{inshore:.0%}: {verdict(inshore > 0.5)}"
    for rule, month, paper in (
        (6, "May", "high"),
        (7, "July", "near 20 in 1 and 4, under 5 in 5 and 6"),
        (8, "March", "high"),
        (9, "March", "typical"),
    ):
        chances = closed(results, rule, month[:3].lower()).to_numpy()
        label = f"{rule}: regions 1-6 closed in {month} (%)"
        found[label, paper] = ", ".join(f"{100 * chance:.0f}" for chance in chances)
    return found


def _triggers(example: xr.Dataset) -> str:
    """What two settings do to the findings on procedures 7 and 9."""
    exact, displaced = (
        run([change, "factors.costs.rising=null"])
        for change in (
            "observations.catch_rate.error=null",
            "operating_model.fleets.trawl.allocation.reallocated=1",
        )
    )
    noisy, clean = (float(closed(each, 7, "jul").max()) for each in (example, exact))
    return paragraph(f"""
        Procedure 7 closes the southern and inshore regions more often than in the paper. Without
        errors in the catch rates, the example's largest chance in July goes from {noisy:.0%} to
        {clean:.0%}. Procedure 9's effort depends on the assumed share of displaced effort that is
        fished elsewhere: with all of it in place of half, it is
        {median(displaced, "effort", 9):.0f} boat-days.""")


def _profit(example: Model, slower: Model) -> str:
    def values(results: xr.Dataset, costs: str) -> str:
        rules = [rule for rule in (1, 5, 7) if rule in results["rule"]]
        return ", ".join(f"{median(results, 'npv', rule, costs) / 1e6:.0f}" for rule in rules)

    rows = [
        [label, *(values(getattr(model, runs), costs) for model in (example, slower))]
        for label, runs, costs in (
            ("Procedures 1, 5, 7", "main", "constant"),
            ("1, 5, 7, rising costs", "main", "rising"),
            ("1, 5, twice the days", "twice_the_days", "constant"),
            ("1, 5, no fixed costs", "without_fixed_costs", "constant"),
        )
    ]
    return table(["Median NPV (million AUD)", "Example", "Slower growth"], rows)


def section() -> str:
    slow = (SLOWER_GROWTH, setting(calibrate([SLOWER_GROWTH]).to_numpy()))
    example, slower = Model.of(), Model.of(*slow)
    level_fixed_costs = run(
        [
            *(*slow, *NO_TRIGGERS, ONLY_MEY, "factors.costs.constant=null"),
            "factors.costs.rising.overrides="
            "{parameters.power_rise: 0.03, parameters.variable_cost_rise: 0.03}",
        ]
    )
    bound = float(example.main["on_bound_MEY"].sel(om="constant").mean())
    method = f"""
        Medians and 95% intervals of {REPLICATES} replicates, in tonnes and boat-days. The paper
        prints no growth, movement, prices or effort history, so the example assumes them, and they
        were not tuned. Catchability is **calibrated** to the status quo's 110 kg a boat-day, so
        neither that figure nor the status quo's harvest is a test. "Slower growth" lowers k from 2
        to 1.5 a year and calibrates catchability again. It was chosen after seeing that MSY was too
        high: it measures how much of each miss one unknown can explain, and is no validation."""
    causes = f"""
        MEY is the small difference of large sums: in {bound:.0%} of the example's replicates no
        effort covers the fixed costs, and MEY is zero. Under rising costs (those of 2020) we raise
        the fixed costs too, and MEY falls a little, whereas the paper's rises. With fixed costs
        held level, slower growth gives {float(level_fixed_costs["MEY"].median()):.0f} t against the
        paper's 1453 t."""
    (low_catch, *_), (high_catch, *_), (low_effort, *_), (high_effort, *_) = (
        TABLE_9[name, days][0] for name in ("MEY", "E_MEY") for days in (1, 2)
    )
    marginal = 1000 * (high_catch - low_catch) / (high_effort - low_effort)
    profitable = median(example.main, "npv", 1) > 0
    holds = profitable and all(0.35 <= gain(example.main, "npv", n) <= 0.5 for n in (5, 7))
    profit = f"""
        That procedures 5 and 7 raise profit by 35-50% {verdict(holds)} as a ratio. They do raise
        it, but from a loss, and without fixed costs procedure 5 gains nothing. Table 9 implies that
        loss too. Between its two values of E_MEY, an extra boat-day adds {marginal:.0f} kg. At the
        lower one it adds more and only just pays for itself, so a day at the status quo's 110 kg
        does not (taking a kilogram's price as fixed). The paper does not say how it scaled a
        negative NPV."""
    ours, theirs = _findings(example.main), _findings(slower.main)
    findings = [[*finding, ours[finding], theirs[finding]] for finding in ours]
    return "\n\n".join(
        [
            "## Eastern king prawn",
            paragraph(method),
            _reference_points(example, slower),
            paragraph(causes),
            "The procedures of Table 7 under constant costs; changes are from procedure 1.",
            table(["Finding", "Paper", "Example", "Slower growth"], findings),
            _triggers(example.main),
            paragraph(profit),
            _profit(example, slower),
        ]
    )
