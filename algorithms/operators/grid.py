"""The torus of cells on which a cellular algorithm's population lives."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from stochbn.support import Ints

_REACH = 4

# Whether a cell is a neighbour, given how far away it is along each axis.
NEIGHBORHOODS: dict[str, Callable[[int, int], bool]] = {
    "One": lambda x, y: x + y == 0,
    "L5": lambda x, y: x + y <= 1,
    "L9": lambda x, y: x + y <= 2 and x * y == 0,
    "C9": lambda x, y: max(x, y) <= 1,
    "C13": lambda x, y: x + y <= 2,
    "C25": lambda x, y: x + y <= 3,
    "C41": lambda x, y: x + y <= 4,
}


def neighbors(population_size: int, cell_size: int, neighborhood: str) -> Ints:
    """(cells, n) the individuals in each cell's neighbourhood, on a nearly square torus.

    Cells are numbered row by row, and cell c holds the c-th run of `cell_size` individuals.
    """
    wanted = max(population_size / cell_size, 1)
    height = math.isqrt(round(wanted))
    width = round(wanted / height)
    # On a small torus two offsets can reach one cell, which then counts once.
    offsets = {
        (down % height, right % width)
        for down, right in itertools.product(range(-_REACH, _REACH + 1), repeat=2)
        if NEIGHBORHOODS[neighborhood](abs(down), abs(right))
    }
    downs, rights = np.array(sorted(offsets)).T
    rows, columns = np.divmod(np.arange(height * width)[:, None], width)
    cells = (rows + downs) % height * width + (columns + rights) % width
    return (cells[:, :, None] * cell_size + np.arange(cell_size)).reshape(len(cells), -1)
