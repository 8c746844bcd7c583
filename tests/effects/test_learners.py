"""The network of a learner's own `fit` estimates effects as that of `learn` does."""

import numpy as np
import pytest

from stochbn.learners import GreedyBIC


def test_an_edge_that_the_search_dropped_still_has_its_effect():
    dose, noise = np.random.default_rng(0).normal(size=(2, 400))
    noise -= np.polyval(np.polyfit(dose, noise, 1), dose)
    table = {"dose": dose, "gain": 0.08 * dose + noise}
    net = GreedyBIC().fit(table, tiers=[["dose"], ["gain"]]).network_
    mean, (low, high), probability = net.effect("dose", "gain")
    assert probability == 0
    assert low < mean == pytest.approx(0.08, abs=0.005)
    assert high > 0.12
