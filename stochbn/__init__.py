"""Bayesian networks whose structure is uncertain."""

from stochbn.data.tables import read_table
from stochbn.errors import DataWarning, InputError
from stochbn.graphs import compare
from stochbn.graphs.constraints import Constraints
from stochbn.learning import discover, learn
from stochbn.network import StochasticBayesianNetwork
from stochbn.version import __version__

__all__ = [
    "Constraints",
    "DataWarning",
    "InputError",
    "StochasticBayesianNetwork",
    "__version__",
    "compare",
    "discover",
    "learn",
    "read_table",
]
