"""Graph algorithms on boolean matrices, where ``adjacency[i, j]`` means i -> j."""

from stochbn.graphs.equivalence import cpdag
from stochbn.graphs.walks import break_cycles, components, is_acyclic, topological_order

__all__ = ["break_cycles", "components", "cpdag", "is_acyclic", "topological_order"]
