"""Repeated runs of methods on problems, with their tables, figures and statistical tests."""

from algorithms.studies.comparison import Comparison, compare_methods
from algorithms.studies.ipop import IPOPCMAES
from algorithms.studies.runner import run_study

__all__ = ["IPOPCMAES", "Comparison", "compare_methods", "run_study"]
