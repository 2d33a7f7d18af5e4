"""The giant crab example beside Ziegler, Haddon & Gardner (2007)."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

import mse
from harvest_rules import Advice, Observations, decline_trigger, fall_trigger, low_catch_trigger
from mse.scenario.examples import FOLDER
from validation.markdown import difference, paragraph, table, verdict

TACCS = (51.8, 62.1, 82.8, 103.5)
REBUILDING = ("over 80%", "over 80%", "a fall is more likely", "about 50%")
MORTALITIES = (0.05, 0.1, 0.15, 0.2)
TABLE_3 = {
    "state": (-30.1, -16.8, 11.6),
    "east": (8.1, 32.3, 37.6),
    "west": (-48.2, -36.4, -0.2),
}
"""The percentage change in the catch rate of 2005/06 over each of the `SPANS`, in years."""
SPANS = (5, 2, 1)


def real_data(year: int = 2006) -> Observations:
    """What was known before a year. The regions' catch rates are rebuilt from Table 3."""
    data = pd.read_csv(FOLDER / "giant-crab" / "data.csv", index_col="year")
    data.loc[2004:, "tac"] = 62.1
    data["state"] = data["unstandardised"]
    for region in ("east", "west"):
        for span, change in zip((*SPANS, 0), (*TABLE_3[region], 0), strict=True):
            data.loc[2005 - span, region] = 1 / (1 + change / 100)
    series = {str(name): np.array([column]) for name, column in data.loc[: year - 1].items()}
    years = np.arange(1989, year)
    return Observations(
        year=year, years=years, catch=series["catch"], tac=series["tac"], series=series
    )


def true_value(advice: Advice) -> tuple[float, bool]:
    """A trigger's indicator, and whether it was triggered."""
    indicator, triggered, _ = (float(np.ravel(each)[0]) for each in advice.workings.values())
    return indicator, triggered == 1


def table_1() -> dict[str, tuple[bool, float, bool]]:
    """For each indicator: whether the report found it exceeded, our value and our verdict."""
    now, before = real_data(), real_data(2005)
    cases = {
        "Catch over TACC, 2004/05": (True, low_catch_trigger(before, multiplier=0.5)),
        "Catch over TACC, 2005/06": (False, low_catch_trigger(now, multiplier=0.5)),
        "State catch rate: declines in two years": (
            False,
            decline_trigger(now, series="state", multiplier=0.5),
        ),
        "East: change in two years": (False, fall_trigger(now, series="east", multiplier=0.5)),
        "West: change in two years": (True, fall_trigger(now, series="west", multiplier=0.5)),
    }
    return {name: (exceeded, *true_value(advice)) for name, (exceeded, advice) in cases.items()}


def state_changes() -> list[float]:
    """The first row of Table 3, from the unstandardised catch rates of Table 7."""
    obs = real_data()
    changes = (fall_trigger(obs, series="state", over_years=span, multiplier=0.5) for span in SPANS)
    return [100 * true_value(advice)[0] for advice in changes]


def run(replicates: int, *settings: str) -> xr.Dataset:
    rules = f"rules={{TACC: {{type: constant_catch, grid: {{tac: {list(TACCS)}}}}}}}"
    scenario = mse.load_scenario("giant-crab", overrides=[rules, *settings], replicates=replicates)
    return mse.run(scenario, jobs=1).squeeze("om")


def history(results: xr.Dataset) -> dict[str, tuple[float, xr.DataArray]]:
    """The report's figure for each quantity, and ours by replicate."""
    exploitable = results["past_exploitable"]

    def left(name: str) -> xr.DataArray:
        return 100 * results[name].sel(past_year=2005) / results[name].sel(past_year=1989)

    return {
        "Exploitable biomass, 1989/90 (t)": (1440, exploitable.sel(past_year=1989)),
        "Exploitable biomass, 2005/06 (t)": (260, exploitable.sel(past_year=2005)),
        "Exploitable biomass left (%)": (18, left("past_exploitable")),
        "Total biomass left (%)": (35, left("past_biomass")),
        "Egg production left (%)": (41, left("past_spawning")),
        "Harvest rate, 2004/05 (%)": (21, 100 * results["past_harvest_rate"].sel(past_year=2004)),
        "Harvest rate, 2005/06 (%)": (25, 100 * results["past_harvest_rate"].sel(past_year=2005)),
    }


def rebuilding(results: xr.Dataset) -> list[float]:
    """For each TACC, the chance that exploitable biomass is higher after ten years."""
    chances = results["performance"].sel(measure="rebuilding").mean("replicate")
    return [float(chance) for chance in chances]


def refitted(mortality: float) -> xr.Dataset:
    """A run from the best fit under another natural mortality."""
    change = f"parameters.M={mortality}"
    with TemporaryDirectory() as folder:
        scenario = mse.load_scenario("giant-crab", overrides=[change])
        mse.fit(scenario, folder, method="mode", jobs=1, report=False)
        estimates = pd.read_csv(Path(folder) / "estimates.csv", index_col="parameter")["estimate"]
    fixed = [f"parameters.{name}={estimate}" for name, estimate in estimates.items()]
    strengths = ", ".join(f"{year}: 1" for year in range(1989, 2004))
    return run(128, "draws=null", change, f"parameters.strength={{{strengths}}}", *fixed)


def _triggers() -> list[str]:
    method = """
        **Triggers.** The rules are applied to the real data, beside the report's Tables 1 and 3.
        The catches and the State's catch rates are tests; the latter come from Table 7, which has
        two digits. The regions' catch rates are rebuilt from Table 3 itself, so only their verdicts
        are. The report could not assess the size composition, and bycatch is not modelled."""
    words = {True: "exceeded", False: "not exceeded"}
    verdicts = [
        [name, words[theirs], f"{value:.3g}", words[ours]]
        for name, (theirs, value, ours) in table_1().items()
    ]
    changes = zip(SPANS, TABLE_3["state"], state_changes(), strict=True)
    return [
        paragraph(method),
        table(["Indicator", "Report", "Our value", "Our verdict"], verdicts),
        table(
            ["State catch rate: change over (years)", "Table 3 (%)", "ours"],
            [[span, theirs, f"{ours:.1f}"] for span, theirs, ours in changes],
        ),
    ]


def section() -> str:
    results = run(1000)
    method = """
        The model is fitted to the catches and standardised catch rates of Ziegler, Haddon & Gardner
        (2007). That fit is the only calibration: it sets mean recruitment and 15 year classes. The
        report prints no biology, so ours was assumed before any result was seen, and nothing was
        tuned to the figures below. They are tests, though not independent ones, as the report
        fitted the same catch rates. Ours are the median and central 90% of a bootstrap, which is
        the report's method. It was chosen after Markov chains had shown that, without the report's
        length frequencies, the data set no upper limit on the stock: under our biology, the maximum
        size of 1999 can itself explain much of the fall in the catch rate."""
    past = []
    for name, (theirs, ours) in history(results).items():
        low, middle, high = ours.quantile([0.05, 0.5, 0.95]).to_numpy()
        spread = f"{low:.0f} to {high:.0f}"
        past.append([name, theirs, f"{middle:.0f}", difference(middle, theirs), spread])
    chances = rebuilding(results)
    holds = (chances[0] > 0.8, chances[1] > 0.8, chances[2] < 0.5, abs(chances[3] - 0.5) < 0.1)
    future = zip(TACCS, REBUILDING, (f"{x:.0%}" for x in chances), map(verdict, holds), strict=True)
    cause = """
        The chance at 103.5 t depends on the stock's productivity, which rests on assumed growth and
        mortality. Below, the model is refitted under other natural mortalities and run from each
        best fit, with 128 replicates. The spread shows that the agreement above owes much to the
        assumed 0.1. Total biomass and egg production, for which female biomass stands, also depend
        on how many crabs are below the legal size, which no data here inform."""
    others = []
    for mortality in MORTALITIES:
        refit = refitted(mortality)
        start, end, *_ = (f"{ours.median():.0f}" for _, ours in history(refit).values())
        others.append([mortality, start, end, *(f"{x:.0%}" for x in rebuilding(refit))])
    parts = [
        "## Giant crab",
        paragraph(method),
        table(["Quantity", "Report", "ours", "", "90% interval"], past),
        table(["TACC (t)", "Chance of rebuilding in 10 years, report", "ours", ""], future),
        paragraph(cause),
        table(["M", "1989/90 (t)", "2005/06 (t)", *(f"Rebuilds at {x} t" for x in TACCS)], others),
    ]
    return "\n\n".join(parts + _triggers())
