"""Load as a regression on calendar and temperature, corrected by its own latest errors.

Being linear in the cold, it carries on to days colder than any it has seen, which trees do not.
Those are the days on which a subscription is exceeded.
"""

from dataclasses import dataclass

import numpy as np

from sluss_series.forecast._calendar import SATURDAY, SUNDAY, Clock
from sluss_series.forecast._history import Hours, Values, at, mean_of_known
from sluss_series.forecast._spikes import without_spikes

_WEEK = 168
_HALF_LIFE_HOURS = 120 * 24
_INERTIA_HOURS = (1, 8, 36)
"""How slowly ventilation, light and heavy buildings follow the outdoor temperature."""
_PLAUSIBLE_C = 60
_ERROR_HOURS = 8 * _WEEK


@dataclass(frozen=True, slots=True)
class Estimate:
    expected: Values
    errors: list[Values]
    """For each hour: by how much the load exceeded like estimates in the past."""


def regress(load: Values, temperature_c: Values, clock: Clock, hours: Hours) -> Estimate:
    """The load in `hours`, which lie after its last reading."""
    terms, penalties = _terms(temperature_c, clock, ~np.isnan(load))
    usual, _ = _usual_load(without_spikes(load), terms, penalties, clock)
    load = without_spikes(load, usual)
    usual, optimism = _usual_load(load, terms, penalties, clock)
    residuals = load - usual
    last = int(np.flatnonzero(~np.isnan(load))[-1])
    recent = _Recent.of(residuals, clock)
    past = np.flatnonzero(~np.isnan(residuals))
    expected, errors = [], []
    for hour in hours.tolist():
        lags = recent.lags(np.append(past, hour), lead=hour - last)
        gram = lags[:-1].T @ lags[:-1]
        shrinkage = (np.trace(gram) * 1e-3 + 1e-12) * np.eye(len(gram))
        corrections = lags @ np.linalg.solve(gram + shrinkage, lags[:-1].T @ residuals[past])
        expected.append(usual[hour] + corrections[-1])
        alike = np.abs((clock.hour[past] - clock.hour[hour] + 12) % 24 - 12) <= 3
        missed = residuals[past] - corrections[:-1]
        errors.append(optimism * missed[-_ERROR_HOURS:][alike[-_ERROR_HOURS:]])
    return Estimate(np.array(expected), errors)


def _terms(temperature_c: Values, clock: Clock, measured: Values) -> tuple[Values, Values]:
    """The regression's columns, and how strongly each is shrunk towards no effect."""
    hour = np.eye(24)[clock.hour]
    day_off = (clock.weekday >= SATURDAY)[:, None]
    daily = _waves(clock.hour / 24, 3)
    yearly = _waves(clock.day / 365.25, 2)
    part_of_day = np.eye(4)[clock.hour // 6]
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


def _filled(temperature_c: Values, measured: Values) -> Values | None:
    """Temperatures with their gaps bridged, or None if they cover too little of the load."""
    known = np.flatnonzero(np.abs(temperature_c) < _PLAUSIBLE_C)  # loggers write -999 for a gap
    if len(np.intersect1d(known // 24, np.flatnonzero(measured) // 24)) < 14:
        return None
    return np.interp(np.arange(len(temperature_c)), known, temperature_c[known])


def _smoothed(values: Values, hours: int) -> Values:
    weights = np.exp(-np.arange(5 * hours) / hours)
    padded = np.pad(values, (len(weights) - 1, 0), mode="edge")
    return np.convolve(padded, weights / weights.sum(), mode="valid")


def _usual_load(
    load: Values, terms: Values, penalties: Values, clock: Clock
) -> tuple[Values, float]:
    """The fitted load, and by what factor errors on new days will exceed those of the fit."""
    known = np.flatnonzero(~np.isnan(load))
    weights = 0.5 ** ((known[-1] - known) / _HALF_LIFE_HOURS)
    # Each fortnight gets a level of its own, so that a drift is not mistaken for weather.
    fortnight = (known[-1] - np.minimum(np.arange(len(load)), known[-1])) // (2 * _WEEK)
    levels = np.eye(fortnight.max() + 1)[fortnight[known]]
    rows = np.hstack([terms[known], levels]) * np.sqrt(weights)[:, None]
    shrinkage = np.diag(np.append(penalties, np.full(levels.shape[1], 20.0)))
    effects = np.linalg.solve(rows.T @ rows + shrinkage, rows.T @ (load[known] * np.sqrt(weights)))
    usual = terms @ effects[: terms.shape[1]]
    return usual, 1 + 10 / (len(known) / 24)


@dataclass(frozen=True, slots=True)
class _Recent:
    """The regression's errors up to each hour, averaged in several ways."""

    trailing: Values
    same_hour: Values
    same_weekday: Values

    @classmethod
    def of(cls, residuals: Values, clock: Clock) -> "_Recent":
        hours = np.arange(len(residuals))
        known = ~np.isnan(residuals)

        def fading_mean(weights: Values) -> Values:
            total = np.convolve(np.nan_to_num(residuals), weights)[: len(hours)]
            return total / np.maximum(np.convolve(known, weights)[: len(hours)], 1e-9)

        trailing = [fading_mean(np.exp(-np.arange(4 * n) / n)) for n in (2, 24, _WEEK)]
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
