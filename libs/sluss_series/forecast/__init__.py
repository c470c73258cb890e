"""Forecasts hourly load from its history, the calendar, temperature and customers' plans."""

from sluss_series.forecast._backtest import Backtest, backtest
from sluss_series.forecast._forecast import Forecast, Method, forecast
from sluss_series.forecast._history import History
from sluss_series.forecast._reading import read_history

__all__ = [
    "Backtest",
    "Forecast",
    "History",
    "Method",
    "backtest",
    "forecast",
    "read_history",
]
