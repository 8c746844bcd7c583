"""Drive rsBOA with a structure learner of your own. Any object with `learn_structure` will do."""

import numpy as np
from numpy.typing import NDArray

from algorithms import minimize
from stochbn.gaussian import Statistics


class StrongCorrelations:
    """Links every two variables whose correlation is far beyond chance."""

    def learn_structure(
        self, statistics: Statistics, rng: np.random.Generator
    ) -> NDArray[np.bool_]:
        strong = abs(statistics.correlation) > 3 / np.sqrt(statistics.count)
        return np.triu(strong, 1)  # edges that all lead to a later variable make no cycle


def valleys(x: NDArray[np.float64]) -> float:
    """Three curved valleys, which tie x0 to x3, x1 to x4 and x2 to x5."""
    return float(np.sum(100 * (x[3:] - x[:3] ** 2) ** 2 + (1 - x[:3]) ** 2))


result = minimize(
    valleys, [(-5, 5)] * 6, method="rsboa", learner=StrongCorrelations(), target=1e-8, seed=0
)
print(f"Minimum {result.fun:.1e} after {result.nfev} evaluations. The strongest links:")
print(result.network.edge_table().head(5)[["source", "target", "strength"]].round(2))
