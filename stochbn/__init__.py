"""Bayesian networks whose structure is uncertain."""

from importlib import import_module
from types import ModuleType

from stochbn.data.tables import read_table
from stochbn.errors import DataWarning, InputError
from stochbn.graphs import compare
from stochbn.graphs.constraints import Constraints
from stochbn.learning import discover, learn
from stochbn.network import StochasticBayesianNetwork
from stochbn.network import _unpickle_network as _unpickle_network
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


def __getattr__(name: str) -> ModuleType:
    """Import `stochbn.estimators` on first use, because it loads scikit-learn."""
    if name != "estimators":
        raise AttributeError(f"module 'stochbn' has no attribute {name!r}")
    return import_module("stochbn.estimators")
