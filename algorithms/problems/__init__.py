"""Test problems, evaluated in batches: CEC 2005, CEC 2011 and the classic functions."""

from algorithms.problems.catalogue import get_problem
from algorithms.problems.problem import Problem
from algorithms.problems.suite2005 import cec2005
from algorithms.problems.suite2011 import cec2011

__all__ = ["Problem", "cec2005", "cec2011", "get_problem"]
