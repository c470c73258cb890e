"""The AC load flow of a network, for many periods at once.

A study needs thousands of load flows, on an installation that may lack pandapower. So this is
Newton's method in which similar periods share one Jacobian; the tests hold it to pandapower.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from sluss_grid.networks.dc import DcFlow
from sluss_grid.networks.network import BASE_MVA, Floats, Network

Complexes = NDArray[np.complex128]

_TOLERANCE_PU = 1e-8
_MOST_STEPS = 20


@dataclass(frozen=True, slots=True)
class AcState:
    """Columns are periods. A period that has no solution is not-a-number throughout."""

    voltage_pu: Floats
    loading_mva: Floats
    """The current at each branch's busier end, times nominal voltage: compare with its rating."""

    @property
    def solved(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.voltage_pu[0]))


class AcFlow:
    """Losses are made up as `DcFlow` makes up a shortfall. Reactive power has no limits."""

    def __init__(self, network: Network, slack_shares: Floats | None = None) -> None:
        self._dc = DcFlow(network, slack_shares)
        self._from_end, self._to_end, self._admittance = admittances(network)
        self._entries = self._admittance.tocoo()

        slack = network.position[network.slack]
        held = {slack: 1.0} | {
            network.position[generator.bus]: generator.voltage_pu
            for generator in network.generators
            if generator.voltage_pu is not None
        }
        self._start_pu = np.array([held.get(place, 1.0) for place in range(len(network.buses))])
        self._floating = np.setdiff1d(np.arange(len(network.buses)), list(held))
        self._slack = slack

    def solve(self, injections_mva: Complexes) -> AcState:
        """The state for injections (MW + j Mvar) by bus and period."""
        power = injections_mva / BASE_MVA
        start = self._start_pu[:, None] * np.exp(1j * self._dc.angles(injections_mva.real))
        with np.errstate(all="ignore"):
            voltage = self._newton(power, start)
            for period in np.flatnonzero(np.isnan(voltage[0])):
                voltage[:, [period]] = self._newton(power[:, [period]], start[:, [period]])
        current = np.maximum(abs(self._from_end @ voltage), abs(self._to_end @ voltage))
        return AcState(np.abs(voltage), current * BASE_MVA)

    def _newton(self, power: Complexes, start: Complexes) -> Complexes:
        count = len(start)
        angle, magnitude, made_up = np.angle(start), abs(start), np.zeros(start.shape[1])
        typical = abs(power - power.mean(axis=1, keepdims=True)).sum(axis=0).argmin()
        for _ in range(_MOST_STEPS):
            voltage: Complexes = magnitude * np.exp(1j * angle)
            gap = voltage * np.conj(self._admittance @ voltage) - power
            gaps = np.vstack(
                [gap.real - np.outer(self._dc.slack_shares, made_up), gap.imag[self._floating]]
            )
            solved = abs(gaps).max(axis=0) < _TOLERANCE_PU
            if solved.all():
                break
            try:
                step = splu(self._jacobian(voltage[:, typical])).solve(gaps)
            except RuntimeError:
                break
            # The slack's angle is fixed, so its place among the unknowns holds the power made up.
            made_up -= step[self._slack]
            step[self._slack] = 0
            angle -= step[:count]
            magnitude[self._floating] -= step[count:]
        voltage[:, ~solved] = np.nan
        return voltage

    def _jacobian(self, voltage: Complexes) -> sparse.csc_array:
        count, buses = len(voltage), np.arange(len(voltage))
        entries = self._entries
        rows, columns = np.concatenate([entries.row, buses]), np.concatenate([entries.col, buses])
        mutual = voltage[entries.row] * np.conj(entries.data * voltage[entries.col])
        own = voltage * np.conj(self._admittance @ voltage)
        by_angle = 1j * np.concatenate([-mutual, own]) * (columns != self._slack)
        by_magnitude = np.concatenate([mutual, own]) / abs(voltage[columns])

        place = np.full(count, -1)
        place[self._floating] = count + np.arange(len(self._floating))
        values = np.concatenate(
            [
                by_angle.real,
                by_magnitude.real,
                by_angle.imag,
                by_magnitude.imag,
                -self._dc.slack_shares,
            ]
        )
        row = np.concatenate([rows, rows, place[rows], place[rows], buses])
        column = np.concatenate(
            [columns, place[columns], columns, place[columns], np.full(count, self._slack)]
        )
        kept = (row >= 0) & (column >= 0) & (values != 0)
        size = count + len(self._floating)
        return sparse.csc_array((values[kept], (row[kept], column[kept])), shape=(size, size))


def admittances(network: Network) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
    """The currents into the branches' from-ends, into their to-ends, and out of the buses."""
    branches = network.branches
    series = np.array([1 / complex(b.r_pu, b.x_pu) for b in branches])
    own = series + np.array([complex(b.g_pu, b.b_pu) / 2 for b in branches])
    tap = np.array([b.ratio * np.exp(1j * np.radians(b.shift_degrees)) for b in branches])
    buses = sparse.eye_array(len(network.buses), format="csr")
    at_from, at_to = buses[network.from_buses], buses[network.to_buses]

    scaled = sparse.diags_array
    from_end = scaled(own / abs(tap) ** 2) @ at_from - scaled(series / tap.conj()) @ at_to
    to_end = scaled(own) @ at_to - scaled(series / tap) @ at_from
    shunts = np.array([complex(bus.shunt_mw, bus.shunt_mvar) / BASE_MVA for bus in network.buses])
    whole = at_from.T @ from_end + at_to.T @ to_end + scaled(shunts)
    return from_end.tocsr(), to_end.tocsr(), whole.tocsr()
