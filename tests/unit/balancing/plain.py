"""The textbook MILP for needs in one direction, at HiGHS's defaults, sharing no code with ours."""

from collections import defaultdict
from itertools import pairwise

import highspy
import numpy as np
from scipy.sparse import coo_array

from sluss_core.power import MW

UNMET_COST = 1e5


def plain_milp(bids, needs_w, borders):
    """A loaded solver, whose objective is the bids' cost plus `UNMET_COST` per unmet MW."""
    columns, rows, entries = [], [], []

    def variable(cost, upper, integer=False):
        columns.append((cost, upper, integer))
        return len(columns) - 1

    def row(terms, lower, upper):
        entries.extend((len(rows), column, factor) for column, factor in terms)
        rows.append((lower, upper))

    balance, groups = defaultdict(list), defaultdict(list)
    for bid in bids:
        most, least = bid.power_w / MW, bid.minimum_w / MW
        volume = variable(float(bid.cost), most)
        balance[bid.zone].append((volume, bid.direction.sign))
        group = (bid.exclusive_group, bid.multipart_group, bid.inclusive_group)
        if least > 1 or any(group):
            on = variable(0, 1, integer=True)
            row([(volume, 1), (on, -most)], -np.inf, 0)
            row([(volume, 1), (on, -max(least, 1))], 0, np.inf)
            groups[group].append((bid.cost, volume, on, most))
    _bind_groups(groups, row)
    for border in borders:
        flow = variable(0, border.power_w / MW)
        balance[border.source].append((flow, -1))
        balance[border.target].append((flow, 1))
    for zone in sorted({*balance, *needs_w}):
        need = needs_w.get(zone, 0) / MW
        row([*balance[zone], (variable(UNMET_COST, abs(need)), np.sign(need))], need, need)
    return _loaded(np.array(columns, float), np.array(rows, float), np.array(entries, float))


def _bind_groups(groups, row):
    for (exclusive, multipart, inclusive), members in groups.items():
        if exclusive:
            row([(on, 1) for _, _, on, _ in members], 0, 1)
        for (_, volume, on, most), (_, _, next_on, _) in pairwise(sorted(members)):
            if multipart:
                row([(volume, 1), (next_on, -most)], 0, np.inf)
            if inclusive:
                row([(on, 1), (next_on, -1)], 0, 0)


def _loaded(columns, rows, entries):
    places = entries[:, 0].astype(int), entries[:, 1].astype(int)
    matrix = coo_array((entries[:, 2], places), shape=(len(rows), len(columns))).tocsc()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    cost, upper, integer = map(np.ascontiguousarray, columns.T)
    bounds = (np.zeros(len(cost)), upper, *map(np.ascontiguousarray, rows.T))
    sizes = (len(columns), len(rows), matrix.nnz)
    sparse = (matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.passModel(*sizes, 1, 1, 0.0, cost, *bounds, *sparse, integer.astype(np.int32))
    highspy.Highs.resetGlobalScheduler(True)
    return highs
