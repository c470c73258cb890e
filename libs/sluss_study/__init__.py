"""Compares TSO-DSO coordination schemes on a grid, and solves optimal power flows."""

from sluss_study.case import Case
from sluss_study.optimal_flow import Dispatch, dispatch
from sluss_study.reading.folder import load_case
from sluss_study.reinforcement import annuity
from sluss_study.results import Study, Variant
from sluss_study.study import run_study

__all__ = ["Case", "Dispatch", "Study", "Variant", "annuity", "dispatch", "load_case", "run_study"]
