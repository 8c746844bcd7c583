"""Continuous Bayesian networks whose structure is uncertain."""

from stochbn.errors import DataWarning, InputError

__all__ = ["DataWarning", "InputError"]
