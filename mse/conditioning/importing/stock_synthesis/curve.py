"""The stock-recruit curve, as in the function Spawn_Recr of the program's source."""

import re

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.assessment import Curve
from mse.conditioning.importing.stock_synthesis.population import Population
from mse.conditioning.importing.stock_synthesis.report_file import Report


def read_curve(population: Population, entering: float) -> tuple[Curve, list[str]]:
    """The curve, whose R0 is the unfished recruits `entering` the model; and any warnings."""
    report, years = population.report, population.structure.years
    unfished = np.exp(report.parameter("SR_LN(R0)"))
    relation, shape = relation_of(report, population.virgin_spawning / unfished)
    arrays = {key: DataArray(value) for key, value in shape.items()}
    scale, warnings = DataArray(entering), []
    if changing := _changing(report):
        later = DataArray(np.array([0.0, 1.0]), {"year": [years[0], years.stop]})
        later = later.reindex(year=range(years[0], years.stop + 1), fill_value=0.0)
        recruits, steepness = _at_benchmark(report, relation, changing)
        scale = scale * (1 + later * (recruits / unfished - 1))
        if steepness is not None:
            arrays["steepness"] = shape["steepness"] + later * (steepness - shape["steepness"])
        warnings.append(
            f"the stock-recruit curve changes over time ({changing[0]}); the projection has the "
            f"one behind the assessment's reference points, whose R0 is {recruits / unfished:.3g} "
            "times the virgin one"
        )
    sd, memory = report.parameter("SR_sigmaR"), report.parameter("SR_autocorr", 0.0)
    curve = Curve(relation, arrays, scale, DataArray(sd), DataArray(memory))
    return curve, [*warnings, *_regime(population)]


def curve_option(report: Report) -> int | None:
    found = re.search(r"Function: (\d+)|(\d+) # SR_Function", report.opening("SPAWN_RECRUIT"))
    return int(found[found.lastindex or 0]) if found else None


def relation_of(report: Report, per_recruit: float) -> tuple[str, dict[str, float]]:
    """Its type and keys in a scenario, given the report's unfished spawning per recruit."""
    option = curve_option(report)
    labels = list(report.parameters)
    first = next(at for at, label in enumerate(labels) if label.upper().startswith("SR_LN(R0)"))
    second, third, *_ = [*list(report.parameters.values())[first + 1 :], *[np.nan] * 2]
    match option:
        case 2:  # R = R0 s exp(beta (1 - s))
            return "ricker", {"steepness": 0.2 * np.exp(0.8 * second)}
        case 3:
            return "beverton_holt", {"steepness": second}
        case 4:
            return "constant", {}
        case 5:
            return "hockey_stick", {"bend": second, "floor": third}
        case 6:
            return "flat_topped_beverton_holt", {"steepness": second}
        case 7:  # the log survival of young rises by the share z_frac of -ln(R0 / B0)
            slope = np.exp(second * np.log(per_recruit))
            return "survivorship", {"compensation": slope, "power": third}
        case 8:  # its parameter runs from 0.2 to 1 as the steepness runs to its highest
            highest = 0.2 ** (1 - third)
            steepness = 0.2 + (second - 0.2) / 0.8 * (highest - 0.2)
            return "shepherd", {"steepness": steepness, "power": third}
        case 9:
            return "ricker_power", {"steepness": second, "power": third}
        case 10:  # R = alpha S / (1 + beta S), with ln(alpha) as its third parameter
            slope = np.exp(third) * per_recruit
            return "beverton_holt", {"steepness": slope / (4 + slope)}
    raise report.refusal(f"stock-recruit option {option}: only options 2 to 10 are known")


def _changing(report: Report) -> list[str]:
    """The parameters that make the curve itself vary, which a regime does not."""
    pattern = r"SR_(?!regime|sigmaR|autocorr|envlink).*_(BLK|ENV|DEV|Trend)"
    return [
        label
        for label, value in report.parameters.items()
        if re.match(pattern, label, re.IGNORECASE) and value
    ]


def _at_benchmark(report: Report, relation: str, changing: list[str]) -> tuple[float, float | None]:
    """R0 there; and the steepness, if it varies, of the curve through its equilibrium at MSY."""
    recruits = report.quantity("Recr_unfished")
    s = report.quantity("SSB_MSY") / report.quantity("SSB_unfished")
    r = s / report.quantity("SPR_MSY")
    if recruits > 0 and all("R0" in label for label in changing):
        return recruits, None
    if recruits > 0 and relation == "beverton_holt" and 0 < s < r:
        return recruits, min(r * (1 - s) / (4 * s + r - 5 * r * s), 1.0)
    raise report.refusal(
        f"a stock-recruit curve that changes over time ({changing[0]}): that needs the report's "
        "reference points, and only Beverton-Holt may change its shape"
    )


def _regime(population: Population) -> list[str]:
    years = population.structure.years
    rows = population.report.table("SPAWN_RECRUIT", "exp_recr").where("Yr", years[-1])
    if not rows.rows:
        raise rows.fault(f"has no row for {years[-1]}")
    shift = float(rows.numbers("with_regime")[0] / rows.numbers("exp_recr")[0])
    text = (
        f"in {years[-1]} a regime multiplies the assessment's recruitment by {shift:.3g}, and the "
        "projection returns to the curve itself; to keep the regime, give --recruitment-years"
    )
    return [text] * (abs(shift - 1) > 0.01)
