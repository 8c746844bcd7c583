"""Linear Gaussian numerics on plain arrays."""

from stochbn.gaussian.clustering import kmeans, kprime_means, leader_clusters
from stochbn.gaussian.conditionals import Conditionals
from stochbn.gaussian.mixtures import Mixture
from stochbn.gaussian.statistics import Statistics

__all__ = ["Conditionals", "Mixture", "Statistics", "kmeans", "kprime_means", "leader_clusters"]
