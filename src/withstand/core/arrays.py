"""Names for the array types used throughout, and what NumPy lacks for them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def joined_ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges with these starts and lengths, one after another.

    >>> joined_ranges(np.array([5, 9, 2]), np.array([3, 0, 2])).tolist()
    [5, 6, 7, 2, 3]
    """
    offsets = lengths.cumsum() - lengths
    return np.arange(lengths.sum()) + np.repeat(starts - offsets, lengths)


def in_batches(rows: Ints, size: int) -> list[Ints]:
    """
    >>> [batch.tolist() for batch in in_batches(np.arange(5), 2)]
    [[0, 1], [2, 3], [4]]
    """
    return [rows[start : start + size] for start in range(0, len(rows), size)]
