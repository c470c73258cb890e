"""Load as a regression on calendar and temperature, corrected by its own latest errors.

Being linear in the cold, it carries on to days colder than any it has seen, which trees do not.
Those are the days on which a subscription is exceeded.
"""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

from sluss_series.forecast._calendar import SATURDAY, SUNDAY, Clock
from sluss_series.forecast._history import Hours, Values, at, mean_of_known
from sluss_series.forecast._spikes import without_spikes

_WEEK = 168
_HALF_LIFE_HOURS = 120 * 24
_INERTIA_HOURS = (1, 8, 36)
"""How slowly ventilation, light and heavy buildings follow the outdoor temperature."""
_PLAUSIBLE_C = 60
_CORRECTION_HOURS = 26 * _WEEK
_ERROR_HOURS = 8 * _WEEK
_HOURS_PER_ERROR = 8
"""Errors come in runs, so that a history holds fewer independent ones than it has hours."""
_THREADS = ThreadpoolController()


@dataclass(frozen=True, slots=True)
class Estimate:
    expected: Values
    errors: list[Values]
    """For each hour: by how much the load exceeded like estimates in the past."""


def regress(load: Values, temperature_c: Values, clock: Clock, hours: Hours) -> Estimate:
    """The load in `hours`, which lie after its last reading."""
    # The matrices are small: more threads would only spin, on cores that other services need.
    with _THREADS.limit(limits=1, user_api="blas"):
        return _regress(load, temperature_c, clock, hours)


def _regress(load: Values, temperature_c: Values, clock: Clock, hours: Hours) -> Estimate:
    terms, penalties = _terms(temperature_c, clock, np.flatnonzero(~np.isnan(load)))
    fit = _Fit.of(without_spikes(load, clock), terms, penalties)
    load = without_spikes(load, clock, fit.usual)
    if not np.array_equal(load, fit.load, equal_nan=True):
        fit = _Fit.of(load, terms, penalties)
    usual, doubt = fit.usual, fit.doubt(terms[hours])
    residuals = load - usual
    last = int(np.flatnonzero(~np.isnan(load))[-1])
    recent = _Recent.of(residuals)
    past = np.flatnonzero(~np.isnan(residuals))[-_CORRECTION_HOURS:]
    # Errors grow with the load, but do not vanish where generation brings it near zero.
    size = np.maximum(np.abs(usual), np.mean(np.abs(load[past])) / 2 + 1e-9)
    expected, errors = [], []
    for hour, factor in zip(hours.tolist(), doubt, strict=True):
        lags = recent.lags(np.append(past, hour), lead=hour - last)
        corrections = lags @ _correction_weights(lags[:-1], residuals[past])
        expected.append(usual[hour] + corrections[-1])
        alike = np.abs((clock.hour[past] - clock.hour[hour] + 12) % 24 - 12) <= 3
        missed = (residuals[past] - corrections[:-1]) * size[hour] / size[past]
        errors.append(factor * missed[-_ERROR_HOURS:][alike[-_ERROR_HOURS:]])
    return Estimate(np.array(expected), errors)


def _correction_weights(lags: Values, residuals: Values) -> Values:
    """Least squares, drawn towards weights that add up to one: a lasting change is taken whole."""
    gram = lags.T @ lags
    pull = np.trace(gram) / 4 + 1e-12
    shrinkage = 4e-3 * pull * np.eye(len(gram))
    weights = np.linalg.solve(gram + pull + shrinkage, lags.T @ residuals + pull)
    return weights.astype(np.float64)


def _terms(temperature_c: Values, clock: Clock, measured: Hours) -> tuple[Values, Values]:
    """The regression's columns, and how strongly each is shrunk towards no effect."""
    hour = np.eye(24)[clock.hour]
    day_off = (clock.weekday >= SATURDAY)[:, None]
    daily = _waves(clock.hour / 24, 3)
    yearly = _waves(clock.day / 365.25, 2)
    part_of_day = np.eye(6)[clock.hour // 4]
    groups = [
        (np.ones((len(hour), 1)), 1e-6),
        (hour, 0.01),
        (day_off, 0.01),
        (hour * day_off, 0.1),
        (_products((clock.weekday == SUNDAY)[:, None], daily), 2),
        (_products(np.eye(7)[clock.weekday], part_of_day), 10),
        (_products(clock.half_working[:, None], part_of_day), 2),
        (_products(yearly, daily), 5),
        (_products(yearly * day_off, daily[:, :2]), 20),
    ]
    if (outdoor := _filled(temperature_c, measured)) is not None:
        felt = np.column_stack([_smoothed(outdoor, hours) for hours in _INERTIA_HOURS]) / 10
        heating, cooling = np.maximum(1.6 - felt, 0), np.maximum(felt - 1.8, 0)
        groups += [
            (heating, 0.1),
            (cooling, 1),
            *((np.maximum(knee - felt[:, 1:], 0), 10) for knee in (1.0, 0.3, -0.5)),
            (_products(np.column_stack([heating[:, 1], cooling[:, 0]]), daily), 5),
            (np.column_stack([heating[:, 1], cooling[:, 0]]) * day_off, 10),
        ]
    penalties = np.concatenate([np.full(columns.shape[1], p) for columns, p in groups])
    return np.hstack([columns for columns, _ in groups]), penalties


def _waves(phase: Values, count: int) -> Values:
    angles = [2 * np.pi * k * phase for k in range(1, count + 1)]
    return np.column_stack([wave(angle) for angle in angles for wave in (np.sin, np.cos)])


def _products(left: Values | Hours, right: Values) -> Values:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _filled(temperature_c: Values, measured: Hours) -> Values | None:
    """Temperatures with their gaps bridged, or None if they cover too little of the load."""
    known = np.flatnonzero(np.abs(temperature_c) < _PLAUSIBLE_C)  # loggers write -999 for a gap
    if len(np.intersect1d(known // 24, measured // 24)) < 14:
        return None
    return np.interp(np.arange(len(temperature_c)), known, temperature_c[known])


def _smoothed(values: Values, hours: int) -> Values:
    weights = np.exp(-np.arange(5 * hours) / hours)
    padded = np.pad(values, (len(weights) - 1, 0), mode="edge")
    return np.convolve(padded, weights / weights.sum(), mode="valid")


@dataclass(frozen=True, slots=True)
class _Fit:
    load: Values
    usual: Values
    gram: Values

    @classmethod
    def of(cls, load: Values, terms: Values, penalties: Values) -> "_Fit":
        known = np.flatnonzero(~np.isnan(load))
        age = known[-1] - known
        root_weights = 0.5 ** (age / _HALF_LIFE_HOURS / 2)
        # Each week gets a level of its own, so that a drift is not mistaken for weather.
        week = age // _WEEK
        levels = np.eye(week[0] + 1)[week]
        rows = np.hstack([terms[known], levels]) * root_weights[:, None]
        gram = rows.T @ rows + np.diag(np.append(penalties, np.full(levels.shape[1], 5.0)))
        effects = np.linalg.solve(gram, rows.T @ (load[known] * root_weights))
        return cls(load, terms @ effects[: terms.shape[1]], gram)

    def doubt(self, terms: Values) -> Values:
        """By what factor errors in new hours exceed the fit's: more, the less it has seen such."""
        rows = np.pad(terms, ((0, 0), (0, len(self.gram) - terms.shape[1])))
        leverage = np.sum(rows.T * np.linalg.solve(self.gram, rows.T), axis=0)
        return np.asarray(np.sqrt(1 + _HOURS_PER_ERROR * leverage))


@dataclass(frozen=True, slots=True)
class _Recent:
    """The regression's errors up to each hour, averaged in several ways."""

    trailing: Values
    same_hour: Values
    same_weekday: Values

    @classmethod
    def of(cls, residuals: Values) -> "_Recent":
        hours = np.arange(len(residuals))
        known = ~np.isnan(residuals)

        def fading_mean(weights: Values) -> Values:
            total = np.convolve(np.nan_to_num(residuals), weights)[: len(hours)]
            return total / np.maximum(np.convolve(known, weights)[: len(hours)], 1e-9)

        trailing = [fading_mean(np.exp(-np.arange(4 * n) / n)) for n in (2, 24, 96, 400)]
        days = np.array([at(residuals, hours - 24 * n) for n in range(7)])
        weeks = np.array([at(residuals, hours - _WEEK * n) for n in range(3)])
        return cls(
            np.column_stack(trailing),
            np.column_stack([_or(days[0], trailing[1]), _or(mean_of_known(days), trailing[2])]),
            _or(mean_of_known(weeks), trailing[2])[:, None],
        )

    def lags(self, hours: Hours, lead: int) -> Values:
        """What was known of the errors `lead` hours before each of `hours`."""

        def back(values: Values, step: int) -> Values:
            earlier = hours - -(-lead // step) * step
            return np.where((earlier >= 0)[:, None], values[np.maximum(earlier, 0)], 0)

        return np.hstack(
            [back(self.trailing, 1), back(self.same_hour, 24), back(self.same_weekday, _WEEK)]
        )


def _or(values: Values, otherwise: Values) -> Values:
    return np.where(np.isnan(values), otherwise, values)
