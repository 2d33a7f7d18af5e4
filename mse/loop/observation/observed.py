"""A series as the manager has it, its real past continued by a simulated future."""

import numpy as np

from mse.loop.observation.age_samples import misread, stratified
from mse.loop.observation.models import ObservationModel
from mse.loop.observation.precisions import require_numbers
from mse.loop.observation.series import AgeLength, Amount, Composition, Counted, Relative, Series
from mse.loop.streams import Streams
from operating_models.sections import ModelError
from operating_models.values import Column
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array, ratio


def real_values(observer: ObservationModel, years: range | None = None) -> Array:
    """The series' data, by default over the history: year x step x place x class x 1."""
    series, years = observer.series, years or observer.biology.model.years.years
    values = np.full((len(years), *observer.shape[:3], 1), np.nan)
    if isinstance(series.data, Column):
        grid = series.data.grid
        for year, numbers in zip(grid.years, grid.numbers, strict=True):
            if year in years:
                values[year - years[0]] = numbers.reshape(values.shape[1:])
    elif series.data is not None:
        if values[0].size > 1:
            raise ModelError(series, "has one number a year; give a table instead", ("data",))
        for year in set(series.data).intersection(years):
            values[year - years[0]] = series.data[year]
    if series.data is not None and np.isnan(values).all():
        text = f"has no value within the history, {years[0]} to {years[-1]}"
        raise ModelError(series, text, ("data",))
    return _with_empty_cells(series, values) if isinstance(series, AgeLength) else values


def _with_empty_cells(series: AgeLength, counts: Array) -> Array:
    """In a sample that was taken, the ages and sizes that are not listed had no fish."""
    if isinstance(series.data, Column):
        grid = series.data.grid
        taken = ~np.isnan(grid.numbers).all(axis=(3, 4, 5), keepdims=True)
        if (blank := np.isnan(grid.numbers) & (grid.lines > 0) & taken).any():
            text = (
                f"the count on line {grid.lines[blank].min()} of {grid.file} is blank; fill it in"
            )
            raise ModelError(series, text, ("data",))
    return np.where(np.isnan(counts).all(axis=3, keepdims=True), np.nan, np.nan_to_num(counts))


class ObservedSeries:
    """Turns a series' true values into observations. It holds nothing that depends on the rule.

    `true_past` is the true value in each year of the history.
    """

    def __init__(
        self,
        name: str,
        observer: ObservationModel,
        true_past: Array,
        streams: Streams,
        years: range,
    ) -> None:
        self.observer, self.streams, self.years = observer, streams, years
        self.stream, self.real = f"observations/{name}", real_values(observer)
        self.prepare(true_past)
        self.past = np.broadcast_to(self.real, true_past.shape)
        if observer.series.data is None:
            pairs = zip(years, true_past, strict=False)
            self.past = np.stack([self.observe(year, true) for year, true in pairs])

    def prepare(self, true_past: Array) -> None:
        pass

    def observe(self, year: int, true: Array) -> Array:
        raise NotImplementedError

    def made(self, year: int) -> Array:
        """1 for the lanes in which the series is observed in a year, and NaN for the others."""
        series = self.observer.series
        made = np.full(self.observer.shape[-1], series.is_due(year, self.years[0]))
        if series.chance_of_gap:
            made &= self.streams.uniform(f"gaps in {self.stream}", year)[0] >= series.chance_of_gap
        return np.where(made, 1.0, np.nan)


def proportions(observer: ObservationModel, counts: Array) -> Array:
    """A composition's data, scaled to add up to 1 in each sample."""
    seen = ~np.isnan(counts)
    if (seen.any(axis=3) & ~seen.all(axis=3)).any():
        text = "lacks some classes of a sample; list every class, with 0 where there were none"
        raise ModelError(observer.series, text, ("data",))
    return ratio(counts, counts.sum(axis=3, keepdims=True), np.nan)


class ObservedShares(ObservedSeries):
    def prepare(self, true_past: Array) -> None:
        self.expected_past = true_past
        if isinstance(self.observer.series, Composition):
            self.real = proportions(self.observer, self.real)

    def observe(self, year: int, true: Array) -> Array:
        series = self.observer.series
        assert isinstance(series, Counted)
        if size := series.sample_size:
            binomial = not isinstance(series, Composition)
            weights = np.stack([true, 1 - true], axis=3) if binomial else true
            cells = weights.reshape(-1, *weights.shape[-2:])
            counts = self.streams.multinomial(self.stream, year, size, cells).reshape(weights.shape)
            shares = (counts[..., 0, :] if binomial else counts) / size
            true = np.where(np.isnan(true), np.nan, shares)
        return true * self.made(year)


class ObservedAges(ObservedSeries):
    def observe(self, year: int, true: Array) -> Array:
        series, made = self.observer.series, self.made(year)
        assert isinstance(series, AgeLength)
        if np.isnan(made).all():
            return true * made
        shares = np.nan_to_num(true).reshape(-1, *self.observer.layout.shape[2:], true.shape[-1])
        if series.ageing_sd is not None:
            sd = self.observer.values.at(series.ageing_sd, When(year))[0, 0, :, 0]
            shares = misread(shares, sd)
        size = series.sample_size
        counts = stratified(self.streams, self.stream, year, shares, size, series.per_class or size)
        return np.where(np.isnan(true), np.nan, counts.reshape(true.shape)) * made


class Calibration:
    """An amount set against its real past: its catchability, and its log residuals."""

    def __init__(self, observer: ObservationModel, real: Array, true_past: Array) -> None:
        series, values = observer.series, observer.biology.values
        assert isinstance(series, Amount)
        self.series, self.values, self.history = series, values, observer.biology.model.years.years
        self._check_spreads(real)
        self.scale: Array | float = 1.0
        unscaled = np.stack(
            [self.expected(year, true) for year, true in zip(self.history, true_past, strict=True)]
        )
        if isinstance(series, Relative) and series.catchability is None:
            self.scale = self._closed_form(series, real, unscaled)
        self.expected_past = unscaled * self.scale
        self.residuals = _log_ratio(real, self.expected_past)
        """NaN in the gaps, and wherever the real or the expected value is zero."""

    def _check_spreads(self, real: Array) -> None:
        series, values, years = self.series, self.values, self.history
        for name, spread in series.error.spreads.items() if series.error else ():
            if "area" in values.axes(spread) and (series.areas or not series.by_area):
                text = "varies by area, so the series needs 'by_area: true' and no list of 'areas'"
                raise ModelError(series, text, ("error",))
            if values.axes(spread):
                simulated = [[series.data is None and series.is_due(y, years[0])] for y in years]
                used = (real + series.offset > 0).any(axis=(1, 3, 4)) | np.array(simulated)
                require_numbers(name, spread, values, years, used)

    def expected(self, year: int, true: Array) -> Array:
        series, when = self.series, When(year)
        if not isinstance(series, Relative):
            return true
        scale = self.scale * self.values.at(series.creep, when).reshape(-1)
        if series.catchability is not None:
            scale = scale * self.values.at(series.catchability, when).reshape(-1)
        return scale * true ** self.values.at(series.exponent, when).reshape(-1)

    def _closed_form(self, series: Relative, real: Array, unscaled: Array) -> Array | float:
        """log q = the mean of log(real / unscaled), weighted by 1 / sd^2, for each place."""
        if (average := series.average) is not None:
            if average.first not in self.history or average.last not in self.history:
                text = f"must lie within the history, {self.history[0]} to {self.history[-1]}"
                raise ModelError(series, text, ("average",))
            real = real.copy()
            real[[year in average.years for year in self.history]] = average.value
        elif series.data is None:
            return 1.0
        elif not (real > 0).any():
            text = "has no value above zero to scale the index by; give its 'catchability'"
            raise ModelError(series, text, ("data",))
        weights = np.ones((len(real), 1, 1, 1, 1))
        if series.error is not None and series.average is None:
            sds = self.stated_sd
            weights = 1 / np.maximum(sds, 1e-10) ** 2
            if series.error.centre == "mean":
                real = real * np.exp(sds**2 / 2)
        return np.exp(mean_over_time(_log_ratio(real, unscaled), weights))

    @property
    def stated_sd(self) -> Array:
        """That of the series' `error`, in each year of the history."""
        assert self.series.error is not None
        yearly = [self.series.error.log_sd(self.values, year) for year in self.history]
        return np.stack(np.broadcast_arrays(*yearly))[:, None]

    @property
    def residual_sd(self) -> Array:
        """The root mean square of the residuals, for each place."""
        return np.sqrt(np.nan_to_num(mean_over_time(self.residuals**2, np.ones(1))))


def _log_ratio(real: Array, expected: Array) -> Array:
    usable = (real > 0) & (expected > 0)
    return np.log(np.divide(real, expected, out=np.full(usable.shape, np.nan), where=usable))


def mean_over_time(terms: Array, weights: Array) -> Array:
    """The weighted mean over years and steps, passing over NaN."""
    weights = np.where(np.isnan(terms), 0.0, weights)
    sums = (np.nan_to_num(terms) * weights).sum(axis=(0, 1))
    return ratio(sums, weights.sum(axis=(0, 1)), np.nan)


class ObservedAmount(ObservedSeries):
    def prepare(self, true_past: Array) -> None:
        self.calibration = calibration = Calibration(self.observer, self.real, true_past)
        self.expected_past = calibration.expected_past
        series, values, shape = calibration.series, calibration.values, self.observer.shape
        cells, last = int(np.prod(shape[:-1])), None
        fitted_sd, error = calibration.residual_sd, series.error
        stream = f"shared errors/{error.shared}" if error and error.shared else self.stream
        self.multipliers = {}
        for position, year in enumerate(self.years):
            if series.error is None and series.data is None:
                last = np.zeros(shape)
            else:
                normal = self.streams.normal(stream, year, cells).reshape(shape)
                last = error.next_log(values, year, last, normal) if error else fitted_sd * normal
            if position < len(true_past):  # errors carry on from the last real residual
                residual = calibration.residuals[position]
                last = np.where(np.isnan(residual), last, residual)
            bias = values.lanes(series.bias, When(year))
            self.multipliers[year] = np.exp(last) * bias * self.made(year)

    def observe(self, year: int, true: Array) -> Array:
        return self.calibration.expected(year, true) * self.multipliers[year]


def observed_type(series: Series) -> type[ObservedSeries]:
    if isinstance(series, AgeLength):
        return ObservedAges
    return ObservedShares if isinstance(series, Counted) else ObservedAmount
