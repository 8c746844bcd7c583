import numpy as np
import pytest

from algorithms import METHODS


@pytest.fixture
def told():
    """Makes a paper-preset optimizer whose first population is the given one.

    Its box has width 1 and is not enforced, so that it neither scales nor clips.
    """

    def make(method, points, values, **options):
        options = {"preset": "paper", "population_size": len(points), **options}
        bounds = [(0, 1)] * points.shape[1]
        optimizer = METHODS[method](bounds, seed=0, enforce_bounds=False, **options)
        optimizer.ask()
        optimizer.tell(points, np.asarray(values, float))
        return optimizer

    return make
