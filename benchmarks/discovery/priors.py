"""What beliefs about edges do to the Brier score, beside bnlearn's prior of Castelo and Siebes.

Name the parts to run: right, wrong. The default is both.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import publish
from benchmarks.discovery import generators
from benchmarks.discovery.generators import Table
from benchmarks.discovery.link_peers import bnlearn_strengths, brier, edges, generator
from benchmarks.networks import random_network
from stochbn.support import Bools, Floats

PAGE, TABLES, BELIEF = "discover-priors", 6, 0.8
# (d, d) probabilities of edges, with NaN where the expert says nothing.
Expert = Callable[[Bools, np.random.Generator], Floats]


def weak_lines(rows: int, rng: np.random.Generator) -> Table:
    """A linear network of 20 nodes with coefficients of size 0.1 to 0.6."""
    data, truth = random_network(20, 3, rng, strength=(0.1, 0.6)).table(rows, rng)
    return Table(pd.DataFrame(data).add_prefix("x"), truth)


# How each kind of table is made, whether `learn` takes it, and bnlearn's Bayesian score for it.
KINDS: dict[str, tuple[Callable[[int, np.random.Generator], Table], bool, str | None]] = {
    "Linear, weak (`learn`)": (weak_lines, True, "bge"),
    "Linear, strong (`learn`)": (generators.linear, True, "bge"),
    "child (`discover`)": (partial(generators.discrete, "child"), False, "bde"),
    "Mixed (`discover`)": (generators.mixed, False, None),
}


def _false_edges(truth: Bools, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Edges between distinct unlinked pairs, pointing at random."""
    pairs = rng.permutation(np.argwhere(np.triu(~(truth | truth.T), 1)))[:count]
    return tuple(rng.permuted(pairs, axis=1).T)


def listing(truth: Bools, rng: np.random.Generator, right: float = BELIEF) -> Floats:
    """Lists as many edges as there are, of which a share is `right`, and gives each 0.8."""
    beliefs, kept = np.full(truth.shape, np.nan), round(right * truth.sum())
    beliefs[tuple(rng.permutation(np.argwhere(truth))[:kept].T)] = BELIEF
    beliefs[_false_edges(truth, truth.sum() - kept, rng)] = BELIEF
    return beliefs


def answering(truth: Bools, rng: np.random.Generator, right: float = BELIEF) -> Floats:
    """Is asked about every edge and as many false ones, and says 0.8 for yes and 0.2 for no."""
    asked = truth.copy()
    asked[_false_edges(truth, truth.sum(), rng)] = True
    yes = truth == (rng.random(truth.shape) < right)
    return np.where(asked, np.where(yes, BELIEF, 1 - BELIEF), np.nan)


def reversing(truth: Bools, rng: np.random.Generator) -> Floats:
    """Gives 0.8 to the reverse of every edge."""
    return np.where(truth.T, BELIEF, np.nan)


def errors(found: Floats, truth: Bools) -> list[float]:
    """The Brier scores × 1,000 of the links, and of the directed edges."""
    apart = ~np.eye(len(truth), dtype=bool)
    return [brier(found + found.T, truth), 1e3 * float(np.mean((found - truth)[apart] ** 2))]


def compared(rows: int, experts: dict[str, Expert], with_peer: bool) -> pd.DataFrame:
    """Mean scores without beliefs and with each expert's, on the same tables."""
    lines = []
    for kind, (make, linear, peer_score) in KINDS.items():
        ours: dict[str, list[list[float]]] = {name: [] for name in ("none", *experts)}
        theirs: dict[str, list[float]] = {name: [] for name in ours}
        for number in range(TABLES):
            rng = generator(f"priors {kind}", rows, number)
            data, truth = make(rows, rng)
            for name in ours:
                stated = (
                    experts[name](truth, rng) if name in experts else np.full(truth.shape, np.nan)
                )
                prior = pd.DataFrame(stated, data.columns, data.columns).stack().dropna().to_dict()
                ours[name].append(errors(edges(data, linear, prior=prior).to_numpy(), truth))
                if with_peer and peer_score:
                    theirs[name].append(brier(bnlearn_strengths(data, peer_score, prior), truth))
        for name in experts:
            before, after = (np.mean(ours[key], axis=0) for key in ("none", name))
            peer = [float(np.mean(theirs[key])) for key in ("none", name) if theirs[key]]
            cells = [*map(_change, before, after), _change(*peer) if peer else ""]
            lines.append((kind, name, *cells))
    table = pd.DataFrame(lines, columns=["Table", "Expert", "Links", "Edges", "bnlearn, links"])
    return table if with_peer else table.iloc[:, :-1]


def _change(before: float, after: float) -> str:
    return f"{before:.1f} → {after:.1f}"


def right() -> pd.DataFrame:
    """Few rows, and experts who are right four times in five."""
    return compared(200, {"lists": listing, "answers": answering}, with_peer=True)


def wrong() -> pd.DataFrame:
    """Many rows, and experts who are always wrong."""
    experts = {"lists": partial(listing, right=0), "answers": partial(answering, right=0)}
    return compared(5000, {**experts, "reverses": reversing}, with_peer=False)


def main() -> None:
    """Publish the parts that are asked for."""
    parts = {part.__name__: part for part in (right, wrong)}
    for name in sys.argv[1:] or parts:
        publish(PAGE, name, parts[name]())


if __name__ == "__main__":
    main()
