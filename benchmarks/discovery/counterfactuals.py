"""Counterfactuals and traced faults on generated networks, beside DoWhy's `gcm`."""

import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

import stochbn
from benchmarks.common import cpu_seconds, publish
from benchmarks.discovery.generators import _CURVES, _NOISES, _coefficients, _unit, random_dag
from benchmarks.discovery.prediction import PROGRESS, remembered
from stochbn.graphs.walks import descendants
from stochbn.support import Floats

DESIGNS = ("linear", "curved", "interacting", "multiplicative")
SEEDS = range(100, 104)  # Seeds below 100 were used while the methods were built.
NODES, DEGREE, ROWS, NEW_ROWS, CAUSES = 10, 3, 1000, 200, 3
FAULT = (3.0, 5.0)  # The range of a fault's size, in deviations of its node's noise.
NAMES = [f"x{node}" for node in range(NODES)]


class World:
    """Random structural equations, which turn (d, n) noise into rows."""

    def __init__(self, design: str, rng: np.random.Generator) -> None:
        self.design, self.dag, self._rng = design, random_dag(NODES, DEGREE, rng), rng
        self._slopes = _coefficients(rng, NODES**2, 0.4, 1.0).reshape(NODES, NODES)
        self._curves = rng.integers(len(_CURVES), size=(NODES, NODES)) * (design == "curved")
        self._laws = rng.integers(len(_NOISES), size=NODES) * (design == "curved")
        self._widths, self._units = rng.uniform(0.3, 0.8, NODES), dict[int, tuple[float, float]]()
        self.rows(self.noise(10_000))  # Fixes the units, which give each column a like spread.

    def noise(self, count: int) -> Floats:
        """(d, n) noise of variance 1."""
        return np.array([_unit(_NOISES[law](self._rng, count)) for law in self._laws])

    def rows(self, noise: Floats, do: Mapping[int, Floats] | None = None) -> pd.DataFrame:
        """The rows with that noise, and with some nodes set."""
        values, multiplies = np.zeros(noise.shape), self.design == "multiplicative"
        for node in range(NODES):
            parents = np.flatnonzero(self.dag[:, node])
            inputs = np.log(values[parents]) if multiplies else values[parents]
            terms = [
                _CURVES[self._curves[at, node]](x) for at, x in zip(parents, inputs, strict=True)
            ]
            if self.design == "interacting" and len(terms) > 1:
                terms[0] = terms[0].clip(-2.5, 2.5) * terms[1].clip(-2.5, 2.5)
            total = self._widths[node] * noise[node]
            total += sum(self._slopes[at, node] * x for at, x in zip(parents, terms, strict=True))
            centre, scale = self._units.setdefault(node, (total.mean(), total.std()))
            total = (total - centre) / scale
            values[node] = (do or {}).get(node, np.exp(total / 2) if multiplies else total)
        return pd.DataFrame(values.T, columns=NAMES)


class Method(NamedTuple):
    """A fitted method's two answers."""

    counterfactual: Callable[[pd.DataFrame, dict[str, Any]], pd.DataFrame]
    anomaly_scores: Callable[[pd.DataFrame], pd.DataFrame]


def given_the_graph(rows: pd.DataFrame, edges: list[tuple[str, str]]) -> Method:
    """The node models of `discover` on the true graph."""
    net = stochbn.StochasticBayesianNetwork(NAMES, dict.fromkeys(edges, 1.0))
    net.fit(rows, kinds="guess")
    return Method(net.counterfactual, net.anomaly_scores)


def given_the_order(rows: pd.DataFrame, edges: list[tuple[str, str]]) -> Method:
    """`discover`, told the causal order but no edge."""
    net = stochbn.discover(rows, tiers=[[name] for name in NAMES])
    return Method(net.counterfactual, net.anomaly_scores)


def dowhy(rows: pd.DataFrame, edges: list[tuple[str, str]]) -> Method:
    """`gcm` on the true graph, with the mechanisms that it chooses by itself."""
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    gcm.util.general.set_random_seed(0)
    graph = nx.DiGraph(edges)
    graph.add_nodes_from(NAMES)
    model = gcm.InvertibleStructuralCausalModel(graph)
    gcm.auto.assign_causal_mechanisms(model, rows)
    gcm.fit(model, rows)

    def scores(new: pd.DataFrame) -> pd.DataFrame:
        found = gcm.anomaly_scores(model, new, anomaly_scorer_factory=gcm.MeanDeviationScorer)
        return pd.DataFrame({name: np.ravel(found[name]) for name in NAMES})

    return Method(lambda new, do: gcm.counterfactual_samples(model, do, new), scores)


METHODS = {"Ours": given_the_graph, "Ours, no graph": given_the_order, "DoWhy": dowhy}


def measure(design: str, seed: int, method: str) -> dict[str, float]:
    """One method's error, its share of faults traced, and its time with the fit included."""
    world = World(design, rng := np.random.default_rng(seed))
    train, noise = world.rows(world.noise(ROWS)), world.noise(NEW_ROWS)
    edges = [(NAMES[a], NAMES[b]) for a, b in np.argwhere(world.dag)]
    causes = rng.permutation(np.flatnonzero(world.dag.any(axis=1)))[:CAUSES]
    began, faulty = rng.integers(NODES, size=NEW_ROWS), noise.copy()
    faulty[began, np.arange(NEW_ROWS)] += _coefficients(rng, NEW_ROWS, *FAULT)

    def errors(fitted: Method) -> Iterator[float]:
        for cause in causes:
            value, below = train[NAMES[cause]].quantile(0.8), descendants(world.dag, cause)
            found = fitted.counterfactual(
                world.rows(noise), {NAMES[cause]: lambda x, v=value: 0 * x + v}
            )
            misses = (found[NAMES] - world.rows(noise, {cause: value})) / train.std()
            yield float(np.sqrt(np.mean(misses.to_numpy()[:, below] ** 2)))

    def run() -> dict[str, float]:
        fitted = METHODS[method](train, edges)
        traced = fitted.anomaly_scores(world.rows(faulty)).to_numpy().argmax(axis=1) == began
        return {"error": float(np.mean(list(errors(fitted)))), "traced": float(traced.mean())}

    seconds, found = cpu_seconds(run)
    return found | {"seconds": seconds}


def main() -> None:
    """Publish a row for each design and method. A run that was stopped resumes."""
    warnings.simplefilter("ignore")
    folder, world = PROGRESS / "counterfactuals", World("linear", np.random.default_rng(0))
    for fit in METHODS.values():  # Imports and compilation are not timed.
        fit(world.rows(world.noise(50)), [])
    rows = []
    for design in DESIGNS:
        for method in METHODS:
            means = pd.DataFrame(
                remembered(
                    folder / method / f"{design}-{seed}", partial(measure, design, seed, method)
                )
                for seed in SEEDS
            ).mean()
            rows.append(
                [
                    design,
                    method,
                    f"{means.error:.3f}",
                    f"{means.traced:.1%}",
                    f"{means.seconds:.2f}",
                ]
            )
    headings = ["Equations", "Method", "Counterfactual error", "Faults traced", "CPU seconds"]
    publish("simulation", "counterfactuals", pd.DataFrame(rows, columns=headings))
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
