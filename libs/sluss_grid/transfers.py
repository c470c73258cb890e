"""What a model says of where power goes: through which feeds and equipment, and what is unknown."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sluss_grid.model import Floats, OperatorModel


def shares_through(model: OperatorModel, points: Sequence[int]) -> sparse.csr_array:
    """For each connection point, the share of each node's load that is drawn through it."""
    topology = model.topology
    rows = [sparse.csr_array((0, len(topology.nodes)))]
    for point in points:
        sources = topology.sources[topology.islands[point]]
        share = (topology.islands == topology.islands[point]).astype(float)
        if len(sources) > 1:
            # Where the factors do not account for a load, any point may have to carry it all.
            accounted = sum(_drawn_through(model, source) for source in sources) > 0.5
            share = np.where(accounted, _drawn_through(model, point), share)
        rows.append(sparse.csr_array(share[None]))
    return sparse.vstack(rows, format="csr")


def _drawn_through(model: OperatorModel, source: int) -> Floats:
    leaving = np.array([branch.upper == source for branch in model.topology.branches], float)
    drawn: Floats = leaving @ model.ptdf.matrix(len(leaving), len(model.topology.nodes))
    drawn[source] = 1
    return drawn


def flow_factors(model: OperatorModel, element: str, *, by_ptdf: bool) -> Floats | None:
    """The rise in an element's flow per watt of each node's load; None if it is not here."""
    topology = model.topology
    if element in topology.branch_at:
        position = topology.branch_at[element]
        if by_ptdf:
            ptdf = model.ptdf.matrix(len(topology.branches), len(topology.nodes))
            return np.asarray(ptdf[[position]].toarray()[0])
        node = topology.branches[position].lower
    elif element in topology.node_at:
        node = topology.node_at[element]
    else:
        return None
    is_feed = node in topology.connection_points
    rows = shares_through(model, [node]) if is_feed else topology.below([node])
    return np.asarray(rows.toarray()[0])


def nodes_lacking_factors(model: OperatorModel) -> NDArray[np.bool_]:
    topology, width = model.topology, len(model.topology.nodes)
    islands = topology.islands
    stated = np.bincount(model.ptdf.nodes, minlength=width)
    # Only the slack node moves no flow: a source, or the one node of a mesh without factors.
    silent = stated == 0
    is_source = np.array([not feeds for feeds in topology.feeds])
    in_mesh = np.array([parent is None for parent in topology.parents])
    alone = np.bincount(islands, weights=silent)[islands] == 1
    slack = silent & (is_source | (alone & in_mesh)) & ~topology.strays
    lacking: NDArray[np.bool_] = silent.copy()
    if not model.settings.sparse_matrices:
        branches = islands[[branch.lower for branch in topology.branches]]
        lacking |= stated < np.bincount(branches, minlength=width)[islands]
        if model.nvsfs:
            voltages = model.nvsf.nodes[~slack[model.nvsf.assessed]]
            wanted = np.bincount(islands, weights=~slack)[islands]
            lacking |= np.bincount(voltages, minlength=width) < wanted
    lacking &= ~slack
    return lacking
