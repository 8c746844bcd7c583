"""Adding, removing and reversing edges in a distribution over DAGs."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.consensus import DECIDED, ROUNDING, directions
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.equivalence import cpdag, extend
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import EdgeDraws, Structures, Weighted
from stochbn.graphs.walks import descendants, greedy_dag, is_acyclic
from stochbn.support import Bools, Floats


class Edits(NamedTuple):
    """(d, d) edges that are sure, pairs with no link, and edges that their link always follows."""

    sure: Bools
    removed: Bools
    pointed: Bools

    @property
    def pairs(self) -> Bools:
        """(d, d) both directions of every pair that is edited."""
        edges = self.sure | self.removed | self.pointed
        return edges | edges.T

    def then(self, later: Edits) -> Edits:
        """These edits, followed by others."""
        kept, stays_sure = ~later.pairs, later.pointed & self.sure.T
        return Edits(
            (self.sure & kept) | later.sure | stays_sure,
            (self.removed & kept) | later.removed,
            (self.pointed & kept) | (later.pointed & ~stays_sure),
        )

    def of_graph(self, dag: Bools) -> Bools:
        """A (d, d) graph after the edits, which may have a cycle."""
        return (dag & ~self.pairs) | self.sure | (self.pointed & (dag | dag.T))

    def of_probabilities(self, probabilities: Floats, strengths: Floats) -> Floats:
        """(d, d) edge probabilities after the edits. A reversed link keeps its strength."""
        return np.where(self.pairs, self.sure + self.pointed * strengths, probabilities)


def edited(
    labels: Labels, structures: Structures, add: Any, remove: Any, reverse: Any
) -> Structures:
    """The distribution with some edges made sure, some links dropped and some edges reversed."""
    edits = _checked_edits(labels, structures, add, remove, reverse)
    if not edits.pairs.any():
        return structures
    chances = edits.of_probabilities(structures.probabilities, structures.strengths)
    new = edits.sure | edits.pointed
    shown = structures.links(None) & (directions(chances) >= DECIDED - ROUNDING)
    _refuse_cycle(labels, shown | new, new)
    if isinstance(structures, EditedDags):
        edits = structures.edits.then(edits)
        structures = structures.base
        chances = edits.of_probabilities(structures.probabilities, structures.strengths)
        new = edits.sure | edits.pointed
    rules = structures.constraints
    if isinstance(structures, EdgeDraws) and not _on_cycles(chances > 0, new):
        rules = rules and _overridden(labels, rules, edits)
        draws = EdgeDraws(chances, structures.coupling, structures.back_edges, rules)
        return draws.with_twins(structures.twins)
    return EditedDags(labels, structures, edits)


class EditedDags(Structures):
    """Another distribution's DAGs, each with the same edits.

    The other pairs keep their probabilities. Where an edited edge closes a cycle in one DAG, the
    least sure other edge on it is turned round in that DAG, or dropped if it cannot be.
    """

    def __init__(self, labels: Labels, base: Structures, edits: Edits) -> None:
        self.base, self.edits, self.twins = base, edits, base.twins
        self.coupling, self.back_edges = base.coupling, base.back_edges
        self.threshold, self.decided = base.threshold, base.decided
        chances = edits.of_probabilities(base.probabilities, base.strengths)
        nothing = np.zeros(chances.shape, dtype=np.bool_)
        rules = base.constraints or Constraints(nothing, nothing)
        self.constraints = rules = _overridden(labels, rules, edits)
        self._priority = chances + 2 * (edits.sure | edits.pointed | rules.required)
        self._reversible = ~rules.forbidden.T & (base.back_edges == "reverse")
        self.probabilities = chances

    @cached_property
    def leanings(self) -> Floats:
        """(d, d) those of the unedited distribution, except for the edited pairs."""
        return np.where(self.edits.pairs, self.probabilities, self.base.leanings)

    def sample(self, n: int, rng: np.random.Generator) -> Bools:
        dags = self.base.sample(n, rng)
        for dag in dags:
            dag[:] = self._applied(dag)
        return dags

    def weighted(self, draws: int, rng: np.random.Generator, causal: bool) -> Weighted:
        as_given = causal or isinstance(self.base, EdgeDraws)
        for dag, weight in self.base.weighted(draws, rng, causal):
            yield self._applied(dag if as_given else self._nearest_equivalent(dag)), weight

    def _applied(self, dag: Bools) -> Bools:
        if is_acyclic(graph := self.edits.of_graph(dag)):
            return graph
        limit = None if self.constraints is None else self.constraints.max_parents
        return greedy_dag(graph, self._priority, reversible=self._reversible, max_parents=limit)

    def _nearest_equivalent(self, dag: Bools) -> Bools:
        """An equivalent DAG whose links point as the edits do: settling one costs no fit."""
        wanted = self.edits.sure | self.edits.pointed
        if not (dag & wanted.T).any():
            return dag
        pattern = cpdag(dag, forbidden=self.base.probabilities == 0)
        member = extend(pattern & ~(wanted.T & pattern.T))
        rules = self.base.constraints
        return member if is_acyclic(member) and (rules is None or rules.allows(member)) else dag


def _checked_edits(
    labels: Labels, structures: Structures, add: Any, remove: Any, reverse: Any
) -> Edits:
    given = {"add": add, "remove": remove, "reverse": reverse}
    sure, removed, turned = (_edge_matrix(labels, edges, role) for role, edges in given.items())
    removed, chances = removed | removed.T, structures.probabilities
    uses = sure * 1 + sure.T + removed + turned + turned.T
    faults = {
        "joins a node to itself": np.diag(np.diag(uses > 0)),
        "is edited twice, in ways that contradict each other": uses > 1,
        "cannot be reversed, since the network has no such edge": turned & (chances == 0),
        "would close a cycle with the sure edge that points the other way; reverse that one": (
            sure & (chances.T >= 1 - ROUNDING)
        ),
    }
    for fault, edges in faults.items():
        for parent, child in labels.edges(edges):
            raise InputError(f"{parent!r} -> {child!r} {fault}.")
    return Edits(sure, removed, turned.T)


def _edge_matrix(labels: Labels, edges: Any, role: str) -> Bools:
    """(d, d) some edges, or one that is given bare."""
    bare = isinstance(edges, tuple) and len(edges) == 2 and all(end in labels for end in edges)
    return labels.edge_matrix([edges] if bare else () if edges is None else edges, role)


def _on_cycles(graph: Bools, edges: Bools) -> list[tuple[int, int]]:
    """Those of some edges of a graph that lie on a directed cycle."""
    pairs = [] if is_acyclic(graph) else np.argwhere(edges).tolist()
    return [(parent, child) for parent, child in pairs if descendants(graph, child)[parent]]


def _refuse_cycle(labels: Labels, arrows: Bools, new: Bools) -> None:
    for parent, child in _on_cycles(arrows, new):
        import networkx

        path = networkx.shortest_path(networkx.DiGraph(arrows), child, parent)
        cycle = " -> ".join(repr(labels.names[node]) for node in [parent, *path])
        raise InputError(f"The edit would close a cycle: {cycle}. Remove or reverse one of these.")


def _overridden(labels: Labels, rules: Constraints, edits: Edits) -> Constraints:
    """Constraints in which the edits take the place of what was said of their pairs."""
    pairs, new = edits.pairs, edits.sure | edits.pointed
    required = (rules.required & ~pairs) | edits.sure | (edits.pointed & rules.required.T)
    limit = rules.max_parents
    if limit is not None:
        limit += int(new.sum(axis=0).max())
    return Constraints(required, np.where(pairs, ~new, rules.forbidden), limit, labels.names)
