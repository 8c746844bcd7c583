"""Continuous Bayesian networks whose structure is uncertain."""

from stochbn.errors import DataWarning, InputError
from stochbn.io.tables import read_table

__all__ = ["DataWarning", "InputError", "read_table"]
