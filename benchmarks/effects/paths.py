"""`effect` among mediators and colliders, beside DoWhy, which is given the true graph."""

import logging
import warnings

import networkx as nx
import numpy as np
import pandas as pd
from dowhy import CausalModel

import stochbn
from benchmarks.common import publish
from benchmarks.effects.kept import kept_results
from benchmarks.effects.peers import least_squares

# DoWhy 0.12 calls this function by a name that networkx has since dropped.
vars(nx.algorithms).setdefault("d_separated", nx.is_d_separator)

TABLES, ROWS = 20, 1000
Edges = dict[tuple[str, str], float]

_CONFOUNDED = {("z", "t"): 0.6, ("z", "y"): 0.6, ("w", "t"): 0.7, ("t", "y"): 0.4}
_MEDIATOR = {("t", "m"): 0.8, ("m", "y"): 0.6}
_COLLIDER = {("t", "c"): 0.7, ("y", "c"): 0.7}
DESIGNS: dict[str, Edges | None] = {
    "A mediator": _CONFOUNDED | _MEDIATOR,
    "A collider": _CONFOUNDED | _COLLIDER,
    "Both, and a child of each": _CONFOUNDED
    | _MEDIATOR
    | _COLLIDER
    | {("m", "a"): 0.8, ("c", "b"): 0.8},
    "Random, 12 columns": None,
}


def random_edges(rng: np.random.Generator) -> Edges:
    """A random DAG in which "t" has a parent, a mediator to "y" and a child in common with it."""
    names = [*"abcd", "t", *"efg", "y", *"hij"]
    pairs = [(a, b) for at, a in enumerate(names) for b in names[at + 1 :] if rng.random() < 0.2]
    pairs += [("a", "t"), ("t", "e"), ("e", "y"), ("t", "h"), ("y", "h")]
    return {pair: rng.uniform(0.4, 0.9) * rng.choice([-1, 1]) for pair in pairs}


def measure(design: str, seed: int) -> dict[str, float]:
    """Each estimator's error on one table of a linear Gaussian network."""
    rng = np.random.default_rng([list(DESIGNS).index(design), seed])
    edges = DESIGNS[design] or random_edges(rng)
    graph = nx.DiGraph(list(edges))
    order = list(nx.topological_sort(graph))
    slopes = np.array([[edges.get((a, b), 0.0) for b in order] for a in order])
    totals = np.linalg.inv(np.eye(len(order)) - slopes)
    table = pd.DataFrame(rng.normal(size=(ROWS, len(order))) @ totals, columns=order)
    table, at = table[rng.permutation(order)], order.index("t")
    model = CausalModel(table, "t", "y", graph=graph)
    estimand = model.identify_effect(proceed_when_unidentifiable=True)
    # DoWhy's own regression on these columns does not run under pandas 3.
    found = {
        "Every column": least_squares(table).value,
        "DoWhy": least_squares(table[[*estimand.get_backdoor_variables(), "t", "y"]]).value,
    }
    knowledge = {
        "Before and after": [order[:at], ["t"], order[at + 1 :]],
        "Cause before outcome": [["t"], ["y"]],
        "No knowledge": None,
    }
    truth = totals[at, order.index("y")]
    row = {name: float(value - truth) for name, value in found.items()}
    for name, tiers in knowledge.items():
        mean, (low, high), _ = stochbn.discover(table, tiers=tiers).effect("t", "y")
        row |= {name: float(mean - truth), f"{name} holds": float(low <= truth <= high)}
    return row


def main() -> None:
    """Publish the table."""
    warnings.simplefilter("ignore")
    logging.disable()
    results = kept_results("paths", ((d, s) for d in DESIGNS for s in range(TABLES)), measure)
    squares = results.set_index("design").drop(columns="seed") ** 2
    means = squares.groupby("design", sort=False).mean()
    cells = (means.filter(regex="(?<! holds)$") ** 0.5).map("{:.3f}".format)
    for name, holds in means.filter(like=" holds").items():
        cells[name.removesuffix(" holds")] += holds.map(", {:.0%}".format)
    publish("effects", "paths", cells.reset_index(names="Design"))


if __name__ == "__main__":
    main()
