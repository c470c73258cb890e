"""The DC load flow of a network, and its power transfer distribution factors (PTDFs)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sluss_core.reasons import Refused
from sluss_grid.networks import rules
from sluss_grid.networks.network import BASE_MVA, Floats, Indices, Network


class DcFlow:
    """Flows run from a branch's from-bus to its to-bus, and injections are generation less load.

    What the injections lack or have over is made up by the buses in proportion to
    `slack_shares`, or else by the network's slack bus.
    """

    def __init__(self, network: Network, slack_shares: Floats | None = None) -> None:
        branches, bus_count = network.connected().branches, len(network.buses)
        slack = network.position[network.slack]
        self.slack_shares = shares_of_slack(network, slack_shares)

        rows = np.tile(np.arange(len(branches)), 2)
        ends = np.concatenate([network.from_buses, network.to_buses])
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(branches)), (rows, ends)), shape=(len(branches), bus_count)
        )
        susceptance = np.array([BASE_MVA / (b.x_pu * b.ratio) for b in branches])
        self.flow_per_radian = sparse.diags_array(susceptance) @ self.incidence
        self.shifted_mw = -susceptance * np.radians([b.shift_degrees for b in branches])

        self._free = np.delete(np.arange(bus_count), slack)
        matrix = (self.incidence.T @ self.flow_per_radian).tocsr()[self._free][:, self._free]
        try:
            self._factors = splu(matrix.tocsc())
        except RuntimeError:
            raise Refused(
                rules.VALUE.because("negative reactances cancel the others, so no flow follows")
            ) from None

    def angles(self, injections_mw: Floats) -> Floats:
        """Bus angles in radians, for injections by bus (rows) and period (columns)."""
        balanced = injections_mw - np.outer(self.slack_shares, injections_mw.sum(axis=0))
        driving = balanced - (self.incidence.T @ self.shifted_mw)[:, None]
        angles = np.zeros(injections_mw.shape)
        angles[self._free] = self._factors.solve(driving[self._free])
        return angles

    def flows(self, injections_mw: Floats) -> Floats:
        """MW by branch and period, for injections by bus and period."""
        flows: Floats = self.flow_per_radian @ self.angles(injections_mw) + self.shifted_mw[:, None]
        return flows

    def ptdf(self, branches: Indices | None = None) -> Floats:
        """MW on each of `branches` (rows; all by default) per MW injected at each bus."""
        chosen = self.flow_per_radian if branches is None else self.flow_per_radian[branches]
        factors = np.zeros(chosen.shape)
        factors[:, self._free] = self._factors.solve(chosen.toarray()[:, self._free].T).T
        return factors - (factors @ self.slack_shares)[:, None]


def shares_of_slack(network: Network, weights: Floats | None) -> Floats:
    if weights is None or not weights.any():
        weights = np.zeros(len(network.buses))
        weights[network.position[network.slack]] = 1
    return weights / float(weights.sum())
