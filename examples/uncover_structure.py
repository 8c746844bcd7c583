"""Minimise a black box, and see which of its variables interact."""

import numpy as np

from algorithms import minimize
from stochbn.plots import save_figure
from stochbn.support import Floats


def cost(x: Floats) -> float:
    """Two curved valleys, a coupled trio and one variable on its own."""
    a, b, c, d, e, f, g, h = x
    valleys = 100 * (e - a**2) ** 2 + (1 - a) ** 2 + 100 * (b - g**2) ** 2 + (1 - g) ** 2
    trio = 1e4 * (c + f - h) ** 2 + (c - 1) ** 2 + (f + 2) ** 2
    return float(valleys + trio + np.abs(d - 0.5))


result = minimize(cost, dict.fromkeys("abcdefgh", (-5, 5)), target=1e-8, seed=0)
print(result)

links = result.network.edge_table(0.5)
found = sorted("".join(sorted(pair)) for pair in zip(links.source, links.target, strict=True))
assert found == ["ae", "bg", "cf", "ch", "fh"]
save_figure(result.network.plot(), "interactions.png")
