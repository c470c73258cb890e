"""The kinds of array in a sparse program, and how they are summed and grouped by index."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def sum_by(index: Indices, amounts: Floats, count: int) -> Floats:
    """The sum of the `amounts` at each index below `count`."""
    return np.bincount(index, amounts, count).astype(np.float64, copy=False)


def spans(starts: Indices, lengths: Indices) -> Indices:
    """The ranges of `lengths` that begin at `starts`, one after the other."""
    before = np.cumsum(lengths) - lengths
    shifts: Indices = np.repeat(starts - before, lengths)
    return shifts + np.arange(len(shifts))


def grouped(keys: Indices) -> dict[int, Indices]:
    """The ascending positions at which each key stands."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))
