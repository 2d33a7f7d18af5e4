"""The posterior density of a block of parameter vectors, on the kernels that projections use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self
from uuid import UUID, uuid4

import numpy as np

from mse.errors import InputError
from mse.fitting.likelihoods import SeriesFit, fit_series, normal_series
from mse.fitting.settings import FitSettings
from mse.fitting.space import Space
from mse.observation.gauges import GAUGES, Gauge
from mse.observation.records import real_values
from mse.parameters.distributions import Distribution
from mse.scenario.case import Case
from mse.simulation.blocks import block_width
from mse.simulation.past import observed_history
from operating_models.kernels import padded
from operating_models.layout import Array, When, ratio, total
from operating_models.spec import ModelError
from operating_models.stock import Stock
from operating_models.stock_kinds import make_stock
from operating_models.values import faults
from operating_models.world import World
from operating_models.year import Ledger

PRIOR, SHORTFALL = "prior", "catch not taken"


@dataclass(frozen=True)
class Evaluation:
    """The history under some parameter vectors, set against the data."""

    unfished_spawning: Array
    ledgers: list[Ledger]
    gauges: Mapping[str, Gauge]
    series: Mapping[str, SeriesFit]
    costs: Mapping[str, Array]
    """Each weighted negative log-likelihood, and the negative log prior."""


@dataclass(frozen=True)
class Objective:
    """A fishery's priors and likelihoods. Points are those of its `space`: parameter x lane."""

    case: Case
    settings: FitSettings
    space: Space
    data: Mapping[str, Array] = field(default_factory=dict)
    """Observations that replace the real ones, by series."""
    key: UUID = field(default_factory=uuid4)
    """Tells a worker that it has seen this fishery before."""

    @classmethod
    def of(cls, case: Case, settings: FitSettings) -> Self:
        """Estimate every parameter that has a distribution and bears on the history or its data."""
        fishery = case.fishery
        fitted = [series for series in fishery.observations.values() if series.data is not None]
        if not any(series.likelihood_weight for series in fitted):
            text = "there is nothing to fit; give a series its real 'data'"
            raise InputError(case.document.problem(("observations",), text))
        for name, series in fishery.observations.items():
            if series.type == "age_length" and series.data is not None:
                text = f"a fit cannot use these; add --set observations.{name}.data=null"
                raise InputError(case.document.problem(("observations", name, "data"), text))
        priors = case.priors_in([fishery.operating_model, fitted, settings])
        if not priors:
            text = "there is nothing to estimate; give a parameter of the model a distribution"
            raise InputError(case.document.problem(("parameters",), text))
        return cls(replace(case, draws=None), settings, Space(priors))

    def evaluate(self, points: Array) -> Evaluation:
        """One block, its points repeated to fill the lanes. `ModelError` if any is impossible."""
        lanes = np.resize(np.arange(points.shape[1]), padded(points.shape[1]))
        points = np.ascontiguousarray(points[:, lanes])
        bench = _bench(self, points.shape[1])
        world, gauges, fitted = bench.world, bench.gauges, bench.fitted
        estimated = zip(self.space.names, self.space.values(points), strict=True)
        world.values.rebind({**world.values.parameters, **dict(estimated)})
        years = world.model.years.years
        for error in (*world.faults(years[-1]), *faults(bench.checked, world.values, years)):
            raise error
        stock = make_stock(world, years[-1])
        for gauge in gauges.values():
            gauge.start_year()
        _, ledgers, readings = observed_history(stock, gauges.values())
        series = {
            name: fit_series(gauge, self.data.get(name, bench.real[name]), true)
            for (name, gauge), true in zip(gauges.items(), readings, strict=True)
        }
        costs = {
            f"series {name}": fitted[name].likelihood_weight * fit.cost
            for name, fit in series.items()
        }
        costs |= dict(bench.objective._penalties(stock, ledgers)) | {
            PRIOR: -self.space.log_prior(points)
        }
        return Evaluation(stock.unfished_spawning, ledgers, gauges, series, costs)

    def _penalties(self, stock: Stock, ledgers: list[Ledger]) -> Iterator[tuple[str, Array]]:
        settings, model, values = self.settings, stock.world.model, stock.world.values
        missed = np.stack([ledger.shortfall for ledger in ledgers])
        share = ratio(missed, missed + np.stack([total(each.landings) for each in ledgers]), 0.0)
        yield SHORTFALL, total((share / settings.shortfall_sd) ** 2) / 2
        if settings.recruitment_weight:
            yield "recruitment", settings.recruitment_weight * _year_class_cost(stock)
        if settings.area_anomaly_sd is not None:
            if (given := model.recruitment.area_anomalies) is None:
                raise ModelError(model.recruitment, "needs 'area_anomalies' for an area_anomaly_sd")
            years = sorted(given.listed_years(values)) or [model.years.first]
            sd = values.lanes(settings.area_anomaly_sd, When(0))
            standard = np.stack([values.at(given, When(year)) for year in years]) / sd
            yield (
                "area anomalies",
                settings.area_anomaly_weight * total(np.log(sd) + standard**2 / 2),
            )

    def cost(self, points: Array) -> Array:
        """The negative log posterior on the working scales; infinite for an impossible model."""
        width = block_width(self.case)
        blocks = np.array_split(points, -(-points.shape[1] // width), axis=1)
        return np.concatenate([self._block_cost(block) for block in blocks])

    def _block_cost(self, points: Array) -> Array:
        cost, possible = (
            np.full(points.shape[1], np.inf),
            np.flatnonzero(np.isfinite(points).all(axis=0)),
        )
        while len(possible):
            try:
                with np.errstate(all="ignore"):  # wild points may overflow, and then cost infinity
                    fit = self.evaluate(points[:, possible])
            except ModelError as error:
                if error.lanes is None:
                    raise
                possible = possible[~error.lanes[: len(possible)]]
                continue
            # The likelihoods would take what an overflow has left undefined for gaps in the data.
            defined = np.isfinite([ledger.biomass for ledger in fit.ledgers]).all(axis=0)
            costs = np.where(defined, np.sum(list(fit.costs.values()), axis=0), np.inf)
            cost[possible] = costs[: len(possible)]
            break
        return np.where(np.isfinite(cost), cost, np.inf)

    def log_density(self, points: Array) -> Array:
        """The log posterior over the points themselves: what a sampler explores."""
        return self.space.log_stretch(points) - self.cost(points)


class Bench:
    """A world and its gauges, kept between evaluations with all that the estimates do not touch."""

    def __init__(self, objective: Objective, width: int) -> None:
        case = objective.case
        parameters = {
            name: each.quantile(np.array([0.5]))
            if isinstance(each, Distribution)
            else np.array([each])
            for name, each in case.declared.items()
        }
        parameters |= {name: np.full(width, parameters[name]) for name in objective.space.names}
        self.world = World(case.fishery.operating_model, parameters, width)
        self.fitted = {n: s for n, s in case.fishery.observations.items() if s.data is not None}
        self.gauges = {n: GAUGES[type(s)](s, self.world) for n, s in self.fitted.items()}
        self.real = {name: real_values(gauge) for name, gauge in self.gauges.items()}
        self.checked, self.objective = [self.fitted, objective.settings], objective


_BENCHES: dict[tuple[UUID, int], Bench] = {}


def _bench(objective: Objective, width: int) -> Bench:
    key = objective.key, width
    _BENCHES[key] = _BENCHES.pop(key) if key in _BENCHES else Bench(objective, width)
    if len(_BENCHES) > 4:
        del _BENCHES[next(iter(_BENCHES))]
    return _BENCHES[key]


def _year_class_cost(stock: Stock) -> Array:
    """The negative log density of the listed strengths: those shared, and each stock's own."""
    values, costs = stock.world.values, []
    for source, strengths in stock.year_classes():
        if source.strengths is not None and source.deviations is not None:
            listed = source.strengths.listed_years(values)
            classes = range(min(strengths), max(strengths) + 1)
            logs = np.stack(
                [np.log(strengths[y]) * (1 if y in listed else np.nan) for y in classes]
            )
            sd = np.stack([source.deviations.log_sd(values, year) for year in classes])
            costs.append(
                normal_series(logs, np.maximum(sd, 1e-10), source.deviations, values, classes)[1]
            )
    if not costs:
        text = "needs 'strengths' and 'deviations' for a recruitment_weight"
        raise ModelError(stock.year_classes()[0][0], text)
    return total(np.stack(costs))
