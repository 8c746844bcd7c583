"""The learners and their peers as functions of a table, and the measures of their errors."""

import flopsearch
import numpy as np

from stochbn import StochasticBayesianNetwork, learn
from stochbn.gaussian import Statistics
from stochbn.graphs import cpdag
from stochbn.learners import Learner, run_learner
from stochbn.support import Bools, Floats

RESAMPLES = 100


def one_dag(learner: Learner, data: Floats) -> Bools:
    """Return the DAG that a learner finds, starting from the rows."""
    return run_learner(learner, Statistics.from_rows(data), np.random.default_rng(0))


def flop(data: Floats, restarts: int = 50) -> Bools:
    """Return FLOP's CPDAG at its recommended penalty. It needs more distinct rows than columns."""
    return flopsearch.flop(data, 2.0, restarts=restarts) != 0


def flop_can_resample(data: Floats) -> bool:
    """Whether every bootstrap resample will have more distinct rows than there are columns."""
    return 0.5 * len(data) > data.shape[1]


def flop_links(data: Floats) -> Floats:
    """Return how often FLOP, without restarts, links each pair in bootstrap resamples."""
    resamples = np.random.default_rng(0).integers(len(data), size=(RESAMPLES, len(data)))
    graphs = [flop(data[chosen], restarts=0) for chosen in resamples]
    return np.mean([graph | graph.T for graph in graphs], axis=0)


def links(network: StochasticBayesianNetwork) -> Floats:
    """Return a learned network's probability that each pair is linked."""
    probabilities = network.edge_probabilities.to_numpy()
    return probabilities + probabilities.T


def default_links(data: Floats) -> Floats:
    """Return the link probabilities of `learn` at its defaults."""
    return links(learn(data))


def distance(pattern: Bools, truth: Bools) -> int:
    """Count the pairs on which a CPDAG differs from that of the true DAG."""
    differs = pattern != cpdag(truth)
    return int(np.triu(differs | differs.T).sum())


def by_pair(probabilities: Floats, truth: Bools) -> Floats:
    """Return (2, pairs): each pair's probability of a link, and whether it has one."""
    pairs = np.triu_indices(len(truth), 1)
    return np.array([probabilities[pairs], (truth | truth.T)[pairs]])


def brier(probabilities: Floats, truth: Bools) -> float:
    """Return the mean squared error of link probabilities."""
    predicted, linked = by_pair(probabilities, truth)
    return float(np.mean((predicted - linked) ** 2))
