"""An invented fit with the uncertainty files of Stock Synthesis, simulated without the engine."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import newton
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment, Curve, Fleet
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import BestFit

YEARS, AGES = range(2001, 2009), range(6)
WEIGHT = np.array([0.1, 0.4, 0.9, 1.4, 1.8, 2.1])
MATURITY, SELECTIVITY = np.array([0, 0, 0.5, 1, 1, 1]), np.array([0, 0.2, 0.7, 1, 1, 1])
CATCH = np.array([200, 250, 300, 0, 350, 300, 250, 200.0])
SIGMA, BIAS = 0.5, 0.4
PARAMETERS = {
    **{"NatM_p_1_Fem_GP_1": (0.3, 0.02), "NatM_p_1_Mal_GP_1": (0.2, 0.05)},
    **{"SR_LN(R0)": (7.5, 0.08), "SR_BH_steep": (0.9, 0.08)},
    **{f"Early_InitAge_{age}": (0.1 * age - 0.2, 0.2) for age in (1, 2, 3)},
    **{f"Main_RecrDev_{year}": (0.3 * np.sin(year), 0.2) for year in YEARS},
    "InitF_seas_1_flt_1trawl": (0.1, 0.02),
}
"""Each one's estimate and standard error. The males' M is an offset from the females'."""
ESTIMATES, SDS = np.array(list(PARAMETERS.values())).T


def simulate(rows, bias=BIAS, exploitation=False):
    """For rows of parameters: the derived quantities; and M, the numbers in thousands, and F."""
    m, offset, log_r0, h = rows.T[:4]
    m, r0 = np.stack([m, m * np.exp(offset)], 1)[..., None], np.exp(log_r0)
    strengths = np.exp(rows[:, 4:-1] - bias * SIGMA**2 / 2)

    def equilibrium(z):
        alive = r0[:, None, None] / 2 * np.exp(z - z.cumsum(2))
        alive[..., -1] /= 1 - np.exp(-z[..., -1])
        return alive

    def excess(f, catch):
        z = m + (fishing := f[:, None, None] * SELECTIVITY)
        return (alive * fishing / z * -np.expm1(-z) * WEIGHT).sum((1, 2)) - catch

    b0 = equilibrium(m + 0 * WEIGHT)[:, 0] @ (WEIGHT * MATURITY)
    alive = equilibrium(m + rows[:, -1, None, None] * SELECTIVITY)
    alive[..., 1:4] *= strengths[:, None, :3]
    derived, numbers = {"SSB_Virgin": b0, "Recr_Initial": r0, "annF_MSY": m[:, 0, 0]}, []
    for at, year in enumerate(YEARS):
        s = (spawning := alive[:, 0] @ (WEIGHT * MATURITY)) / b0
        recruits = r0 * 4 * h * s / (1 - h + (5 * h - 1) * s) * strengths[:, 3 + at]
        alive[..., 0] = recruits[:, None] / 2
        f = newton(excess, 0 * h + 0.1, args=(CATCH[at],), tol=1e-12) * (CATCH[at] > 0)
        derived |= {f"SSB_{year}": spawning, f"Recr_{year}": recruits, f"F_{year}": f / m[:, 0, 0]}
        if exploitation:
            derived[f"F_{year}"] = CATCH[at] / (alive * WEIGHT)[..., 2:].sum((1, 2))
        numbers.append(alive)
        left = alive * np.exp(-m - f[:, None, None] * SELECTIVITY)
        alive = np.roll(left, 1, axis=2)
        alive[..., -1] += left[..., -1]
    return derived, m[..., 0], np.stack(numbers, 1)


def best_fit(folder, f_basis):
    """The assessment, and the rest of its report."""
    assessment, fit = _best_fit(f_basis)
    return assessment, replace(fit, file=folder / "Report.sso")


@cache
def _best_fit(f_basis):
    derived, m, numbers = simulate(np.stack([ESTIMATES] * 2))
    values = {k: v[0] for k, v in derived.items()} | dict(zip(PARAMETERS, ESTIMATES, strict=True))
    sexes, years, ages = {"sex": ["female", "male"]}, {"year": YEARS}, {"age": AGES}

    def yearly(name):
        return DataArray([values[f"{name}_{year}"] for year in YEARS], years)

    numbers = DataArray(1000 * numbers[0], years | sexes | ages)
    published = {"spawning": yearly("SSB"), "catch": DataArray(CATCH, years)}
    assessment = Assessment(
        *("invented", YEARS, AGES, numbers, numbers.sel(age=0, drop=True), DataArray(m[0], sexes)),
        *(DataArray(WEIGHT, ages), DataArray(MATURITY, ages)),
        fleets={
            name: Fleet(share * yearly("F") * values["annF_MSY"], DataArray(SELECTIVITY, ages))
            for name, share in {"trawl": 0.7, "line": 0.3}.items()
        },
        published=xr.Dataset(published | {"B0": values["SSB_Virgin"]}),
        curve=Curve(
            shape={"steepness": DataArray(values["SR_BH_steep"])},
            R0=DataArray(1000 * values["Recr_Initial"]),
            sd=DataArray(SIGMA),
        ),
    )
    bounds = dict.fromkeys(PARAMETERS, (-10.0, 10.0)) | {"SR_BH_steep": (0.2, 1.0)}
    sds = dict(zip(*_covariance()[:2], strict=True))
    adjusted = dict.fromkeys(range(1998, YEARS.stop), BIAS)
    values["SR_sigmaR"] = SIGMA
    summary = (numbers * WEIGHT / 1000).sel(age=AGES[2:]).sum(["sex", "age"])
    if "Exploit" in f_basis:
        values |= {f"F_{year}": u for year, u in zip(YEARS, CATCH / summary.values, strict=True)}
    return assessment, BestFit(Path(), values, sds, bounds, adjusted, f_basis, 2, summary)


def write_posterior(folder, f_basis="", count=40):
    """After a point estimate, as the program appends them. Returns the derived quantities."""
    rows = ESTIMATES + SDS * np.random.default_rng(3).uniform(-1.2, 1.2, (count, len(SDS)))
    derived = simulate(rows, 1.0, "Exploit" in f_basis)[0]
    folder.mkdir(exist_ok=True)
    files = {"posteriors.sso": dict(zip(PARAMETERS, rows.T, strict=True))}
    files["derived_posteriors.sso"] = {k.replace("SSB", "SPB"): v for k, v in derived.items()}
    for name, columns in files.items():
        header = " ".join(["Iter Objective_function", *columns])
        table = np.column_stack([np.arange(count) + 1, np.full(count, 9), *columns.values()])
        lines = [" ".join(f"{cell:.7g}" for cell in row) for row in table]
        (folder / name).write_text("\n".join([header, "0" + lines[0][1:], header, *lines, ""]))
    return derived


@cache
def _covariance():
    """Labels, standard errors and correlations, by the delta method."""
    derived = simulate(ESTIMATES + 1e-5 * np.vstack([0 * SDS, np.diag(SDS)]))[0]
    slopes = np.vstack([np.diag(SDS), *((v[1:] - v[0]) / 1e-5 for v in derived.values())])
    sds = np.linalg.norm(slopes, axis=1)
    unit = slopes / np.where(sds > 0, sds, 1)[:, None]
    return [*PARAMETERS, *derived], sds, unit @ unit.T


def write_covariance(folder):
    """Its correlations are rounded, and so are not positive definite."""
    labels, sds, correlations = _covariance()
    lines = ["#V3.30", "active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"]
    kinds = ["Par" if label in PARAMETERS else "Der" for label in labels]
    for i, label in enumerate(labels):
        lines.append(f"{i + 1} 0 0 0 {kinds[i]} Std {label} _ {sds[i]:.6g}")
        lines += [
            f"{i + 1} {j + 1} 0 0 {kinds[i]} {kinds[j]} {label} {labels[j]} {each:.4f}"
            for j, each in enumerate(correlations[i, :i])
        ]
    (folder / "covar.sso").write_text("\n".join([*lines, ""]))
