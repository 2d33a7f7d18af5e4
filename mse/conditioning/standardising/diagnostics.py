"""The tables by which a fit is judged: effects, variances, Wald tests and the stages to it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import special

from mse.conditioning.standardising.formula import listed, term_name
from mse.conditioning.standardising.index import make_index
from mse.conditioning.standardising.model import Model
from mse.conditioning.standardising.parts import Fit, Part, fit_model
from mse.conditioning.standardising.records import Records
from mse.conditioning.standardising.strata import Weighting
from mse.errors import InputError

_UNBOUNDED = 50.0
"""An effect on the log or logit scale with a larger standard error is heading for infinity."""


def effects(fit: Fit) -> pd.DataFrame:
    """Every effect and its standard error. One that the records cannot determine is blank."""
    tables = []
    for part in fit.parts:
        design = part.design
        blocks = [(block, False) for block in design.fixed] + [
            (block, True) for block in design.random
        ]
        names = [
            (term_name(block.term, random), level)
            for block, random in blocks
            for level in block.names()
        ]
        table = pd.DataFrame(names, columns=["term", "level"])
        table.insert(0, "part", part.name)
        kept = np.concatenate([design.kept, np.ones(len(table) - len(design.kept), bool)])
        table.loc[kept, "estimate"] = part.effects
        table.loc[kept, "se"] = np.linalg.norm(part.root, axis=1)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def variances(fit: Fit) -> pd.Series:
    catch = fit.catch
    names = [term_name(block.term, random=True) for block in catch.design.random]
    last = "dispersion" if catch.scale == "log" else "residual"
    return pd.Series([*catch.components, catch.variance], [*names, last], name="variance")


def wald_tests(fit: Fit) -> pd.DataFrame:
    """b' V^-1 b against chi-squared, for each term that can be dropped on its own.

    A term is not tested while a later one contains it, or is nested in it.
    """
    rows = []
    for part in fit.parts:
        design = part.design
        tangles = [design.entangled(at) for at in range(design.null.shape[1])]
        held = {term for terms in tangles for term in terms[:-1]}
        for position, block in enumerate(design.fixed[1:], start=1):
            own, statistic = design.columns(position), np.nan
            if block.term not in held and not any(
                set(block.term) < set(b.term) for b in design.fixed
            ):
                solved = np.linalg.lstsq(part.root[own], part.effects[own])[0]
                statistic = solved @ solved
            kind = "factor" if len(block.levels) == len(block.term) else "slope"
            chance = special.chdtrc(len(own), statistic)
            rows.append((part.name, term_name(block.term), kind, len(own), statistic, chance))
    return pd.DataFrame(rows, columns=["part", "term", "kind", "df", "chi_squared", "p"])


def residuals(fit: Fit, model: Model) -> pd.DataFrame:
    """For each record of the catch part, on the scale of its linear predictor."""
    part = fit.catch
    years = part.frame[model.year].to_numpy(int)
    columns = {
        "line": part.frame.index,
        "year": years,
        "fitted": part.fitted,
        "residual": part.residuals,
    }
    return pd.DataFrame(columns)


def stages(
    final: Fit, model: Model, records: Records, weighting: Weighting
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The fit after adding each term, and the yearly index then.

    AIC is -2 log-likelihood + 2 parameters, by maximum likelihood, summed over the parts. A Poisson
    model's is the deviance over the final model's dispersion + 2 parameters.
    """
    models = list(model.stages())
    dispersion = final.catch.variance if model.family == "poisson" else 1.0
    rows, indices = [], {}
    for name, stage in models:
        fit = final if name == models[-1][0] else fit_model(stage, records)
        parameters = sum(part.parameters for part in fit.parts)
        aic = sum(part.deviance for part in fit.parts) / dispersion + 2 * parameters
        rows.append((name, parameters, aic, fit.catch.adjusted_r2))
        if any(model.year in term for term in stage.mean.fixed):
            with suppress(InputError):  # a stage on the way may have no index
                index = make_index(fit, stage, records, [model.year], weighting)
                indices[name] = index.table.set_index("year")["index"]
        del fit
    table = pd.DataFrame(rows, columns=["added", "parameters", "aic", "adjusted_r2"])
    return table, pd.DataFrame(indices)


def cautions(fit: Fit) -> Iterator[str]:
    for part in fit.parts:
        if part.scale in ("log", "logit") and (terms := list(_unbounded(part))):
            outcome = "always or never" if part.scale == "logit" else "never"
            yield (
                f"some levels of {listed(terms)} {outcome} have a catch; the index allows for "
                "that, but their effects and Wald tests mean nothing"
            )
    catch = fit.catch
    for block, variance in zip(catch.design.random, catch.components, strict=True):
        if variance < 1e-8 * catch.variance:
            yield f"the variance of {term_name(block.term, random=True)} is 0; it does nothing"


def _unbounded(part: Part) -> Iterator[str]:
    errors = np.linalg.norm(part.root, axis=1) / np.sqrt(part.variance)
    for position, block in enumerate(part.design.fixed):
        if block.levels and errors[part.design.columns(position)].max() > _UNBOUNDED:
            yield term_name(block.term)
