"""The stochastic Bayesian network."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, Self

import pandas as pd

from stochbn.changes import edited_state, updated_state
from stochbn.data.history import with_lag_columns
from stochbn.data.ranks import RankTransform
from stochbn.dispatch import answers_for
from stochbn.effects.query import total_effect
from stochbn.findings import findings_table
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs.constraints import Constraints, Edges
from stochbn.graphs.labels import Labels
from stochbn.io import model_file, pgmpy_bridge
from stochbn.nodes.linear import Parameters
from stochbn.pickles import portable, restored
from stochbn.queries import paths
from stochbn.queries.answers import Answers
from stochbn.queries.arguments import chosen_nodes, node_pair
from stochbn.queries.marginals import Marginals
from stochbn.queries.results import Effect
from stochbn.refitting import refit
from stochbn.state import NetworkState, edge_draws, kept_dags
from stochbn.summaries import links
from stochbn.summaries.printing import Summary
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import Bools, Seed, check_count, make_rng


class StochasticBayesianNetwork:
    """A Bayesian network with a probability for every edge.

    :func:`stochbn.discover` and :func:`stochbn.learn` make one from a table. This builds one by
    hand, to which :meth:`fit` gives its node models.

    Args:
        nodes: Distinct hashable names.
        probabilities: One number for all edges, a (d, d) array or DataFrame with a row a parent,
            a mapping from (parent, child) pairs, or a graph. The diagonal is ignored.
        coupling: "independent" draws each directed edge alone. "exclusive" makes one draw a pair
            (one way, the other or neither), so a sure link of unknown direction is never lost.
        back_edges: Whether a drawn edge that closes a cycle is "remove"d or "reverse"d.
        constraints: Prior knowledge that every sampled and consensus DAG respects.

    Examples:
        >>> net = StochasticBayesianNetwork(["rain", "soil"], {("rain", "soil"): 0.9})
        >>> round(float(net.sample_adjacency(1000)[:, 0, 1].mean()), 1)
        0.9
    """

    def __init__(
        self,
        nodes: Iterable[Hashable],
        probabilities: Any = 0.5,
        coupling: str = "independent",
        *,
        back_edges: str = "remove",
        constraints: Constraints | None = None,
    ) -> None:
        labels = Labels(nodes)
        structures = edge_draws(labels, probabilities, coupling, back_edges, constraints)
        self._state = NetworkState(labels, structures)

    @classmethod
    def from_dags(
        cls,
        nodes: Iterable[Hashable],
        dags: Iterable[Any],
        weights: Iterable[float] | None = None,
        *,
        constraints: Constraints | None = None,
        equivalence: bool = True,
    ) -> Self:
        """A network that averages over some DAGs.

        It keeps only their equivalence classes, so an arrow that data could not tell is undecided.
        With ``equivalence=False`` it keeps the arrows as they are given.
        """
        labels = Labels(nodes)
        structures = kept_dags(labels, dags, weights, constraints, equivalence)
        return cls._from_state(NetworkState(labels, structures))

    @classmethod
    def from_pgmpy(cls, model: Any, probabilities: Mapping[Any, float] | None = None) -> Self:
        """A pgmpy model's DAG, with its tables or its linear equations if it has any.

        ``probabilities`` maps some of its edges to their probabilities; the others are sure. In a
        DAG without an edge, the child's table is averaged over that parent's marginal.
        """
        labels, dag, parameters = pgmpy_bridge.from_model(model)
        return cls._from_state(NetworkState.certain(labels, dag, parameters, probabilities))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a file from :meth:`save`, pgmpy's JSON, BIF, XMLBIF, XDSL or NET, plain or gzip."""
        return cls._from_state(model_file.read_model(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network as JSON.

        The file holds no rows, but it does hold each column's labels and some of its exact values,
        the least and the greatest among them, with everything else that was fitted.

        >>> StochasticBayesianNetwork(["a", "b"], 0.5).save("model.json")
        >>> StochasticBayesianNetwork.load("model.json").nodes
        ['a', 'b']
        """
        model_file.write_model(self._state, path)

    @property
    def nodes(self) -> list[Hashable]:
        """The names, in the order given."""
        return list(self._state.labels.names)

    @property
    def edge_probabilities(self) -> pd.DataFrame:
        """A copy of the probabilities, with a row a parent and a column a child."""
        names = self._state.labels.index
        return pd.DataFrame(self._state.structures.probabilities, names, names, copy=True)

    @property
    def coupling(self) -> str:
        """How the two directions of a pair are drawn: "independent" or "exclusive"."""
        return self._state.structures.coupling

    @property
    def threshold(self) -> float:
        """The strength that a consensus link needs: chosen from the kept DAGs, or else 0.5."""
        return self._state.structures.threshold

    @property
    def is_fitted(self) -> bool:
        """Whether the network has parameters."""
        return self._state.parameters is not None

    @property
    def transform(self) -> str | None:
        """The transform that the network was fitted with: "rank" or None."""
        return self._answers().transform if self.is_fitted else None

    @property
    def kinds(self) -> dict[Hashable, str]:
        """Each node's kind: "continuous", "ordinal", "binary" or "category"."""
        columns = marginal_columns(self._state)
        return {name: column.kind for name, column in zip(self.nodes, columns, strict=True)}

    @property
    def diagnostics(self) -> pd.DataFrame:
        """What was found wrong with the table, a row a finding: check, columns, finding, remedy."""
        return findings_table(self.metadata, self.nodes)

    @property
    def metadata(self) -> dict[str, Any]:
        """Notes that are saved with the network, such as "settings" and "warnings"."""
        return self._state.metadata

    def update(
        self, dag: Any, rate: float = 0.4, rule: str = "multiplicative", *, reward: Any = 1.0
    ) -> Self:
        """Move every probability toward a graph, an edge list or an adjacency matrix.

        Each edge that the graph lacks moves toward 0, so at rate 1 it is erased. To change a few
        edges and keep the others, use :meth:`edit`.

        "multiplicative" scales the graph's edges by 1 + rate, up to 1, and the others by 1 - rate.
        "linear" moves each that share of the way to 1 or 0, and "automata" rate / (1 + rate) of
        the way. ``reward`` multiplies the rate, edge by edge: it is one number, a matrix, or a
        mapping in which a pair that is left out stays as it is. Kept DAGs are discarded.

        >>> from stochbn import StochasticBayesianNetwork
        >>> net = StochasticBayesianNetwork(["a", "b"], 0.5).update([("a", "b")], 0.5, "linear")
        >>> net.edge_probabilities.to_numpy().tolist()
        [[0.0, 0.75], [0.25, 0.0]]
        """
        self._state = updated_state(self._state, dag, rate, rule, reward)
        return self

    def edit(self, add: Edges = (), remove: Edges = (), reverse: Edges = ()) -> Self:
        """A new network with some (parent, child) edges changed. Other links stay as they are.

        ``add`` makes an edge sure, ``remove`` drops its link in both directions, and ``reverse``
        turns it round with the strength that it has. A cycle is refused. A fitted network stays
        fitted; :meth:`fit` estimates the changed nodes from the table itself.

        >>> net = StochasticBayesianNetwork(["a", "b", "c"], {("a", "b"): 0.9})
        >>> net.edit(add=[("b", "c")], reverse=[("a", "b")]).edge_table().iloc[:, :3]
          source target  strength
        0      b      c       1.0
        1      b      a       0.9
        """
        return self._from_state(edited_state(self._state, add, remove, reverse))

    def fit(
        self,
        data: Any,
        *,
        transform: str | None = None,
        missing: str | None = None,
        kinds: str | Mapping[Any, str] | None = None,
        counts: Hashable = None,
        weights: Hashable = None,
    ) -> Self:
        """Fit the node models to a table, in place of any earlier ones. Edges do not change.

        A table with labels gets the node models of `discover`, from every row. So does any table
        with ``kinds``, which is "guess" or a mapping that overrides the guess. Without ``kinds`` a
        network that has levels keeps them, and a table of numbers gives any other linear equations,
        from the complete rows or with ``transform="rank"`` from their normal scores.
        ``missing="drop"`` leaves incomplete rows out, and ``"raise"`` refuses them. ``counts`` or
        ``weights`` names a column, as in `discover`.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]}).equations().loc["y", "equation"]
        'y = 0.7 + 2.2 * x + noise(sd 0.9487)'
        """
        refit(self._state, self._lagged(data), transform, missing, kinds, counts, weights)
        return self

    def sample_adjacency(self, n: int, seed: Seed = 0) -> Bools:
        """(n, d, d) acyclic adjacency matrices."""
        return self._state.structures.sample(check_count("n", n, minimum=0), make_rng(seed))

    def sample_dag(self, seed: Seed = 0) -> Any:
        """One drawn structure, as a pgmpy ``DAG``."""
        return pgmpy_bridge.to_dag(self._state.labels, self.sample_adjacency(1, seed)[0])

    def sample_network(self, seed: Seed = 0) -> Any:
        """One drawn structure, as a fitted pgmpy network like that of :meth:`to_pgmpy`."""
        dag = self.sample_adjacency(1, seed)[0]
        return pgmpy_bridge.to_model(self._answers(), dag)

    def consensus_adjacency(self, threshold: float | None = None) -> Bools:
        """(d, d) one DAG on the links whose strength reaches the threshold."""
        return self._state.structures.consensus(threshold)

    def consensus(self, threshold: float | None = None) -> Any:
        """The consensus as a pgmpy ``DAG``."""
        return pgmpy_bridge.to_dag(self._state.labels, self.consensus_adjacency(threshold))

    def to_pgmpy(self, threshold: float | None = None) -> Any:
        """The consensus as a fitted pgmpy network.

        It is a ``DiscreteBayesianNetwork`` if every node has levels, and otherwise a
        ``LinearGaussianBayesianNetwork``, for which every column must hold numbers.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> list(net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]}).to_pgmpy().edges)
        [('x', 'y')]
        """
        dag = self.consensus_adjacency(threshold)
        return pgmpy_bridge.to_model(self._answers(), dag)

    def equations(self, threshold: float | None = None) -> pd.DataFrame:
        """The consensus's equations, a row a node: intercept, parents, deviation, equation."""
        return self._answers().equations(self.consensus_adjacency(threshold))

    def edge_table(self, threshold: float | None = 0) -> pd.DataFrame:
        """A row a linked pair, strongest first: source, target, strength, direction, coefficient.

        Strength is the probability of the link, and direction that of source -> target given the
        link, 0.5 or more. ``threshold=None`` lists the links that reach the network's own.
        The coefficient is NaN where no one number describes the link.

        >>> StochasticBayesianNetwork(["a", "b"], {("a", "b"): 0.9}).edge_table()
          source target  strength  direction  coefficient
        0      a      b       0.9        1.0          NaN
        """
        return links.edge_table(self._state, threshold)

    def marginals(
        self,
        evidence: Mapping[Any, Any] | None = None,
        do: Mapping[Any, Any] | None = None,
        nodes: Any = None,
        *,
        seed: Seed = 0,
    ) -> Marginals:
        """A dict from each node, or each of ``nodes``, to its probabilities by level or by range.

        ``do`` sets nodes from outside. ``evidence`` gives a node a value, a list or set of levels,
        a range (a slice or ``pandas.Interval``) or a mapping from levels to likelihoods. The
        result's ``exact`` is False if some of it had to be sampled.

        >>> net = StochasticBayesianNetwork(["sky", "street"], {("sky", "street"): 1.0})
        >>> sky, street = ["rain"] * 80 + ["sun"] * 80, ["wet"] * 96 + ["dry"] * 64
        >>> net = net.fit({"sky": sky, "street": street})
        >>> net.marginals({"street": "wet"})["sky"].round(1).to_dict()
        {'rain': 0.8, 'sun': 0.2}
        """
        return self._answers(seed).marginals(chosen_nodes(self._state.labels, nodes), do, evidence)

    def simulate(
        self,
        n: int,
        do: Mapping[Any, Any] | None = None,
        evidence: Mapping[Any, Any] | None = None,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """``n`` rows, after ``do`` and given ``evidence``; both are as in :meth:`marginals`.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net = net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]})
        >>> net.simulate(10_000, do={"x": 10}).mean().round().to_dict()
        {'x': 10.0, 'y': 23.0}
        """
        return self._answers(seed).simulate(check_count("n", n, 0), do, evidence)

    def predict(self, data: Any, *, seed: Seed = 0) -> pd.DataFrame:
        """The table with absent columns and empty cells filled in, given the rest of each row.

        A measurement gets its mean, a count its mean rounded, and any other its likeliest level.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]}).predict({"x": [1.5, 4]})
             x    y
        0  1.5  4.0
        1  4.0  9.5
        """
        return self._answers(seed).predict(self._lagged(data))

    def predict_proba(self, data: Any, node: Hashable, *, seed: Seed = 0) -> pd.DataFrame:
        """The probability of each level of a node, given the other cells of each row.

        The node's own column is not read, so a table of test rows may keep it.

        >>> from stochbn import discover
        >>> sky, street = ["rain"] * 80 + ["sun"] * 80, ["wet"] * 96 + ["dry"] * 64
        >>> net = discover({"sky": sky, "street": street})
        >>> net.predict_proba({"street": "wet"}, "sky").round(1)
           rain  sun
        0   0.8  0.2
        """
        position = self._state.labels.position(node, "The query")
        return self._answers(seed).predict_proba(self._lagged(data), position)

    def predict_interval(
        self, data: Any, level: float = 0.9, *, seed: Seed = 0
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Lower and upper ends for :meth:`predict`. An unordered category has none.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net = net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]})
        >>> lower, upper = net.predict_interval({"x": 1.5})
        >>> bool(lower.loc[0, "y"] < 4 < upper.loc[0, "y"])
        True
        """
        return self._answers(seed).predict_interval(self._lagged(data), level)

    def log_likelihood(self, data: Any, *, seed: Seed = 0) -> float:
        """The sum over rows of their log density, which is averaged over structures.

        A linear network scores the complete rows; any other, the known cells of every row.
        """
        return self._answers(seed).log_likelihood(self._lagged(data))

    def effect(
        self,
        cause: Hashable,
        outcome: Hashable,
        contrast: tuple[Any, Any] | None = None,
        *,
        data: Any = None,
        among: Mapping[Any, Any] | None = None,
        level: float = 0.9,
        seed: Seed = 0,
    ) -> Effect:
        """The total effect of a cause on an outcome: mean, interval and probability of a path.

        With ``contrast=(a, b)`` it is the outcome's mean when the cause is set to b, less its mean
        when the cause is set to a. Otherwise it is the change for each unit that the cause rises.
        A learned network's DAGs say what to adjust for, and the size is estimated without
        shrinkage; print the result for its reasons. Any other network follows its own edges.

        Args:
            data: The table, for a doubly robust estimate.
            among: Evidence that selects the rows in question. The cause's own value gives the
                effect on the treated.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net = net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]})
        >>> round(net.effect("x", "y", contrast=(1, 3)).mean, 1)
        4.4
        """
        pair = node_pair(self._state.labels, cause, outcome)
        return total_effect(self._state, *pair, contrast, data, among, level, seed)

    def counterfactual(self, data: Any, do: Mapping[Any, Any], *, seed: Seed = 0) -> pd.DataFrame:
        """The same rows, had the nodes in ``do`` been set. Each row keeps its own noise.

        A node is set to one value, to a value for each row, or to a function of its column.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net = net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]})
        >>> net.counterfactual({"x": [0, 1], "y": [1, 2]}, do={"x": 2})
           x    y
        0  2  5.4
        1  2  4.2
        """
        from stochbn.structural.counterfactuals import counterfactual

        return counterfactual(self._answers(seed), data, do, self.metadata)

    def anomaly_scores(self, data: Any, *, seed: Seed = 0) -> pd.DataFrame:
        """How far each cell is out of line with its causes; higher is stranger, and a gap is NaN.

        A score is -log of the probability of so extreme a value, given the cell's parents.

        >>> net = StochasticBayesianNetwork(["x", "y"], {("x", "y"): 1.0})
        >>> net = net.fit({"x": [0, 1, 2, 3], "y": [1, 2, 6, 7]})
        >>> net.anomaly_scores({"x": [9, 1], "y": [20, 9]}).idxmax(axis=1).tolist()
        ['x', 'y']
        """
        from stochbn.structural.anomalies import anomaly_scores

        return anomaly_scores(self._answers(seed), data, self.metadata)

    def path_probability(self, source: Hashable, target: Hashable, *, seed: Seed = 0) -> float:
        """The probability of a directed path from source to target."""
        pair = node_pair(self._state.labels, source, target)
        return paths.path_probability(self._state.structures, *pair, make_rng(seed))

    def blanket_probability(self, node: Hashable, other: Hashable, *, seed: Seed = 0) -> float:
        """The probability that two nodes are in each other's Markov blanket."""
        pair = node_pair(self._state.labels, node, other)
        return paths.blanket_probability(self._state.structures, *pair, make_rng(seed))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the network with :func:`stochbn.plots.plot_network`; return the axes."""
        from stochbn.plots import plot_network

        return plot_network(self, ax, **options)

    def report(self, path: str | PathLike[str]) -> None:
        """Write an interactive HTML page that works offline."""
        from stochbn.plots import write_report

        write_report(self, path)

    def export(
        self,
        path: str | PathLike[str],
        format: str | None = None,  # noqa: A002
        *,
        threshold: float | None = None,
    ) -> None:
        """Write the network for another tool: dot, graphml, dagitty, csv, pgmpy or bif."""
        from stochbn.io.exports import export

        export(self, path, format, threshold=threshold)

    def __repr__(self) -> str:
        return Summary(self._state).text()

    def _repr_html_(self) -> str:
        return Summary(self._state).html()

    def __reduce__(self) -> tuple[Any, ...]:
        subclass = () if type(self) is StochasticBayesianNetwork else (type(self),)
        others = {name: value for name, value in vars(self).items() if name != "_state"}
        return _unpickle_network, (portable(self._state), *subclass), others or None

    def __copy__(self) -> Self:
        return self._from_state(replace(self._state, metadata=dict(self.metadata)))

    @classmethod
    def _from_state(cls, state: NetworkState) -> Self:
        network = cls.__new__(cls)
        network._state = state
        return network

    def _adopt(self, statistics: Statistics, transform: RankTransform | None = None) -> None:
        """Take statistics that are already made: of the normal scores, if there is a transform."""
        self._state.parameters = Parameters(replace(statistics, rows=None), transform)

    def _lagged(self, data: Any) -> Any:
        return with_lag_columns(data, self.metadata)

    def _answers(self, seed: Seed = 0) -> Answers[Any]:
        return answers_for(self._state, seed)


def _unpickle_network(kept: Any, cls: Any = StochasticBayesianNetwork) -> Any:
    """Pickles name this as ``stochbn._unpickle_network``, so it must stay there for good."""
    return cls._from_state(restored(kept))


_unpickle_network.__module__ = "stochbn"
