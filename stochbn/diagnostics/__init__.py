"""Checks of a table, and of how well the learned network fits it."""

from stochbn.findings import Finding

__all__ = ["Finding"]
