"""Ragged arrays without loops."""

import numpy as np

from odt_stream.model.kernel import Ints


def spread(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every number of every range, in order, and beside it which range it is from."""
    sizes = ends - starts
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owner)) + (starts - np.cumsum(sizes) + sizes)[owner], owner
