"""SBN-ES: an evolution strategy that learns which variables interact, and adapts only that."""

from algorithms.methods.sbnes.optimizer import SBNES

__all__ = ["SBNES"]
