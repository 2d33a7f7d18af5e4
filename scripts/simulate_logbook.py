"""Write scenarios/simulated-logbook: better boats replace worse ones while the stock falls.

    python -m scripts.simulate_logbook

Every number here is invented.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse.conditioning.standardising.date_terms import luminance

FOLDER = Path(__file__).parents[1] / "scenarios" / "simulated-logbook"
FIRST_YEAR = 2005
AREAS = pd.DataFrame(
    {"area": ["north", "centre", "south"], "weight": [0.5, 0.3, 0.2], "left": [0.35, 0.5, 0.7]}
)
"""Each area's share of the ground, and the share of its stock that is left in the last year."""


@dataclass(frozen=True)
class Simulated:
    logbook: pd.DataFrame
    truth: pd.DataFrame
    """By year: the stock, with a mean of 1, and fishing power, relative to the first year."""


def simulate(
    records: int = 4000, vessels: int = 40, years: int = 15, grids: int = 12, seed: int = 1
) -> Simulated:
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1, years)
    common = np.exp(rng.normal(0, 0.08, years))
    density = common[:, None] * AREAS["left"].to_numpy() ** time[:, None]

    # A vessel fishes for 60% of the period. The later it comes, the better it is.
    middle = np.linspace(-0.15, 1.15, vessels)
    skill = 0.5 * middle + rng.normal(0, 0.15, vessels)
    engine = 200 * np.exp(0.35 * middle + rng.normal(0, 0.15, vessels))
    refit, gets_gps = rng.uniform(0, 1.5, vessels), rng.uniform(0.1, 0.9, vessels)
    year, vessel = np.nonzero(np.abs(time[:, None] - middle) <= 0.3)
    chosen = np.sort(rng.integers(len(year), size=records))
    year, vessel = year[chosen], vessel[chosen]
    hp = np.round(engine[vessel] * np.where(time[year] > refit[vessel], 1.4, 1), -1).astype(int)
    gps = (time[year] > gets_gps[vessel]).astype(int)
    gear = 0.3 * np.log(hp / 200) + 0.1 * gps

    day = rng.integers(365, size=records)
    date = (FIRST_YEAR - 1970 + year).astype("datetime64[Y]").astype("datetime64[D]") + day
    grid = rng.integers(grids, size=records)
    area = grid % len(AREAS)
    ground = rng.normal(0, 0.2, grids)
    ground -= pd.Series(ground).groupby(np.arange(grids) % len(AREAS)).transform("mean").to_numpy()
    effort = np.round(rng.lognormal(np.log(8), 0.3, records), 1)
    conditions = 0.25 * np.cos(2 * np.pi * day / 365) - 0.15 * luminance(date) + ground[grid]
    rate = density[year, area] * np.exp(conditions + gear + skill[vessel])
    catch = 10 * rate * effort**0.9 * rng.lognormal(0, 0.4, records)
    count = rng.poisson(0.3 * rate * effort * rng.gamma(2, 0.5, records))

    logbook = pd.DataFrame(
        {
            "date": date,
            "vessel": 101 + vessel,
            "area": AREAS["area"].to_numpy()[area],
            "grid": 1 + grid,
            "hp": hp,
            "gps": gps,
            "effort": effort,
            "catch": np.round(catch, 1),
            "count": count,
        }
    )
    stock = density @ AREAS["weight"].to_numpy()
    effects = pd.DataFrame({"fishing_power": gear + skill[vessel], "gear": gear})
    power = effects.apply(np.exp).groupby(FIRST_YEAR + year).mean()
    truth = (power / power.iloc[0]).rename_axis("year").reset_index()
    truth.insert(1, "stock", stock / stock.mean())
    return Simulated(logbook.sort_values(["date", "vessel"], ignore_index=True), truth)


if __name__ == "__main__":
    made = simulate()
    FOLDER.mkdir(exist_ok=True)
    tables = {
        "logbook": made.logbook,
        "truth": made.truth.round(4),
        "areas": AREAS[["area", "weight"]],
    }
    for name, table in tables.items():
        text = "# Simulated data, not a real fishery\n" + table.to_csv(
            index=False, lineterminator="\n"
        )
        (FOLDER / f"{name}.csv").write_text(text, encoding="utf-8", newline="\n")
