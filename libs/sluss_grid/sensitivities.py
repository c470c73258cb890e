"""A network's AC state, and how its flows and voltages change with added load."""

import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from sluss_core.reasons import Refused
from sluss_grid import rules
from sluss_grid.model import Floats, Positions
from sluss_grid.networks.ac import Complexes, admittances
from sluss_grid.networks.network import BASE_MVA, Network, island

_TOLERANCE_PU = 1e-9
_MOST_STEPS = 30
_BUSES_AT_ONCE = 128


@dataclass(frozen=True, slots=True)
class Response:
    """To one MW of load at each of `buses` (columns)."""

    buses: Positions
    flows_mw: Floats
    voltages_pu: Floats


class OperatingPoint:
    """Each external grid is a slack, so that the grid may have several feeds or islands.

    A branch's flow is taken at its end nearer to a feed, and is positive away from it.
    """

    def __init__(self, network: Network, load_scale: float = 1) -> None:
        position, count = network.position, len(network.buses)
        external = [position[each.bus] for each in network.generators if each.is_external]
        self.feeds = sorted({position[network.slack], *external})
        steps, angles = _walk(network, self.feeds)
        turned: NDArray[np.bool_] = steps[network.to_buses] < steps[network.from_buses]
        self.uppers = np.where(turned, network.to_buses, network.from_buses)
        self.lowers = np.where(turned, network.from_buses, network.to_buses)
        from_end, to_end, self._admittance = admittances(network)
        self._ends = from_end, to_end
        self._into_branch = _diagonal(~turned) @ from_end + _diagonal(turned) @ to_end

        magnitudes = np.ones(count)
        power = -load_scale * np.array([complex(b.load_mw, b.load_mvar) for b in network.buses])
        held = set(self.feeds)
        for generator in network.generators:
            power[position[generator.bus]] += complex(generator.p_mw, generator.q_mvar)
            if generator.voltage_pu is not None:
                held.add(position[generator.bus])
                magnitudes[position[generator.bus]] = generator.voltage_pu
        self._turning = np.setdiff1d(np.arange(count), self.feeds)
        self._floating = np.setdiff1d(np.arange(count), list(held))
        self._power = power / BASE_MVA
        self._voltage = self._solve(self._power, angles, magnitudes)

    def with_load(self, added_mw: Floats) -> "OperatingPoint":
        loaded = copy.copy(self)
        loaded._power = self._power - added_mw / BASE_MVA
        loaded._voltage = self._solve(loaded._power, np.angle(self._voltage), self.voltages_pu)
        return loaded

    @property
    def loadings_mva(self) -> Floats:
        """The current at each branch's busier end, times nominal voltage."""
        return np.asarray(
            np.maximum(*(np.abs(end @ self._voltage) for end in self._ends)) * BASE_MVA
        )

    @property
    def voltages_pu(self) -> Floats:
        return np.abs(self._voltage)

    @property
    def flows_mva(self) -> Complexes:
        current = self._into_branch @ self._voltage
        return np.asarray(self._voltage[self.uppers] * np.conj(current) * BASE_MVA)

    def _solve(self, power: Complexes, angles: Floats, magnitudes: Floats) -> Complexes:
        """Newton's method."""
        for _ in range(_MOST_STEPS):
            voltage: Complexes = magnitudes * np.exp(1j * angles)
            gap = voltage * np.conj(self._admittance @ voltage) - power
            gaps = np.concatenate([gap.real[self._turning], gap.imag[self._floating]])
            if np.abs(gaps).max(initial=0) < _TOLERANCE_PU * max(1, np.abs(power).max()):
                return voltage
            try:
                step = splu(self._jacobian(voltage)).solve(gaps)
            except RuntimeError:
                break
            angles[self._turning] -= step[: len(self._turning)]
            magnitudes[self._floating] -= step[len(self._turning) :]
        text = "its AC load flow does not converge; check its loads and its generators' outputs"
        raise Refused(rules.LOAD_FLOW.because(text))

    def _derivatives(
        self, voltage: Complexes, currents: sparse.csr_array, at: Positions
    ) -> sparse.csr_array:
        """Of the powers `voltage[at] * conj(currents @ voltage)`, by the unknowns."""
        by_angle = _diagonal(1j * voltage)[:, self._turning]
        by_magnitude = _diagonal(voltage / np.abs(voltage))[:, self._floating]
        moves = sparse.hstack([by_angle, by_magnitude], format="csr")
        own = _diagonal(np.conj(currents @ voltage)) @ moves[at]
        return own + _diagonal(voltage[at]) @ (currents @ moves).conj()

    def _jacobian(self, voltage: Complexes) -> sparse.csc_array:
        powers = self._derivatives(voltage, self._admittance, np.arange(len(voltage)))
        return sparse.vstack([powers[self._turning].real, powers[self._floating].imag], "csc")

    def responses(self) -> Iterator[Response]:
        """For all buses but the feeds, a few at a time: together they are dense."""
        jacobian = splu(self._jacobian(self._voltage))
        flows = self._derivatives(self._voltage, self._into_branch, self.uppers).real
        for start in range(0, len(self._turning), _BUSES_AT_ONCE):
            buses = self._turning[start : start + _BUSES_AT_ONCE]
            loads = np.zeros((jacobian.shape[0], len(buses)))
            loads[start + np.arange(len(buses)), np.arange(len(buses))] = -1
            moves = jacobian.solve(loads)
            voltages = np.zeros((len(self._voltage), len(buses)))
            voltages[self._floating] = moves[len(self._turning) :] / BASE_MVA
            yield Response(buses, flows @ moves, voltages)


def _diagonal(values: NDArray[np.generic]) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(values.astype(complex)))


def _walk(network: Network, feeds: list[int]) -> tuple[Positions, Floats]:
    """How many branches each bus lies from a feed, and its angle if nothing flowed."""
    neighbours: list[list[tuple[int, float]]] = [[] for _ in network.buses]
    for branch, start, end in zip(
        network.branches, network.from_buses, network.to_buses, strict=True
    ):
        neighbours[start].append((end, -np.radians(branch.shift_degrees)))
        neighbours[end].append((start, np.radians(branch.shift_degrees)))
    steps, angles = np.full(len(neighbours), -1), np.zeros(len(neighbours))
    steps[feeds] = 0
    waiting = deque(feeds)
    while waiting:
        bus = waiting.popleft()
        for other, shift in neighbours[bus]:
            if steps[other] < 0:
                steps[other], angles[other] = steps[bus] + 1, angles[bus] + shift
                waiting.append(other)
    if (steps < 0).any():
        raise Refused(island([network.buses[bus].name for bus in np.flatnonzero(steps < 0)]))
    return steps, angles
