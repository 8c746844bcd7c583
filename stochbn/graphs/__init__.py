"""Graph algorithms on boolean matrices, where ``adjacency[i, j]`` means i -> j."""

from stochbn.graphs.comparison import compare
from stochbn.graphs.equivalence import cpdag
from stochbn.graphs.walks import break_cycles, components, is_acyclic, topological_order

__all__ = ["break_cycles", "compare", "components", "cpdag", "is_acyclic", "topological_order"]
