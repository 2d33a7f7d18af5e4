"""The names, meanings and units of the reference points."""

from dataclasses import dataclass

TARGETS = {
    "MSY": "maximum sustainable yield",
    "MEY": "maximum economic yield",
    "MEY_variable": "maximum economic yield over variable costs",
}


@dataclass(frozen=True)
class Point:
    """A quantity at a target's equilibrium, or in the unfished state if there is no target."""

    target: str | None
    quantity: str
    long_name: str
    units: str
    dimensions: tuple[str, ...] = ()


QUANTITIES = {
    "yield": ("landed catch", "{catch}"),
    "counted_catch": ("catch as a TAC counts it", "{catch}"),
    "E": ("fishing effort", "{effort}"),
    "B": ("{spawning}", "{spawning}"),
    "depletion": ("{spawning} relative to unfished", "1"),
    "exploitable": ("exploitable biomass", "{catch}"),
    "F": ("fishing mortality", "1 / year"),
    "total_F": ("fishing mortality with dead discards", "1 / year"),
    "harvest_rate": ("harvest rate", "1"),
    "counted_harvest_rate": ("harvest rate as a TAC counts it", "1"),
    "yield_per_recruit": ("yield per recruit", "{catch}"),
    "spawning_per_recruit": ("{spawning} per recruit", "{spawning}"),
    "high_catch_rate_share": ("share of the catch taken at high catch rates", "1"),
    "profit": ("profit", "{money}"),
    "catch_rate": ("standardised catch rate", "{catch} / {effort}"),
    "on_bound": ("optimum on a bound of the search", "1"),
}
"""What is known of every equilibrium."""
AS_TAC = {"yield": "counted_catch", "harvest_rate": "counted_harvest_rate"}
"""The quantities of landings, each with the one that a TAC must be to give those landings."""

POINTS = {
    "B0": Point(None, "B0", "unfished {spawning}", "{spawning}"),
    "R0": Point(None, "R0", "unfished recruitment", "animals"),
    "steepness": Point(None, "steepness", "steepness", "1"),
    "spawning_per_recruit_0": Point(
        None, "spawning_per_recruit", "unfished {spawning} per recruit", "{spawning}"
    ),
} | {
    target if quantity == "yield" else f"{quantity}_{target}": Point(
        target,
        quantity,
        meaning if quantity == "yield" else f"{long_name} at {meaning}",
        units,
        ("area", "step") if quantity == "catch_rate" else (),
    )
    for target, meaning in TARGETS.items()
    for quantity, (long_name, units) in QUANTITIES.items()
}
"""By name: MSY, E_MSY, B_MSY, catch_rate_MSY, MEY, E_MEY, E_MEY_variable and so on."""


def as_tac(name: str) -> str:
    """The point that a TAC, or its share of the stock, must equal for the stock to be at `name`."""
    point = POINTS.get(name)
    return (
        f"{AS_TAC[point.quantity]}_{point.target}" if point and point.quantity in AS_TAC else name
    )


def needs_recruits(name: str) -> bool:
    """Whether a point or a quantity means nothing in a surplus-production model."""
    return name in ("R0", "steepness") or "per_recruit" in name


def needs_economics(name: str) -> bool:
    return POINTS[name].target not in (None, "MSY") or POINTS[name].quantity == "profit"


def counterpart(name: str, variable: str) -> str | None:
    """The point that is a yearly variable's value at the same equilibrium as the point `name`."""
    own = {"spawning": "B", "fishing_mortality": "F", "total_fishing_mortality": "total_F"}
    own |= {"effort": "E", "catch": "yield", "managed_catch": "yield", "tac": "counted_catch"}
    wanted = POINTS[name].target if name in POINTS else "", own.get(variable, variable)
    alike = (n for n, p in POINTS.items() if (p.target, p.quantity) == wanted and not p.dimensions)
    return next(alike, None)


def in_units(units: str) -> str:
    """The end of a sentence that says what something is measured in."""
    return "has no unit" if units == "1" else f"is in {units}"
