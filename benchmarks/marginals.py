"""All marginals of the discrete networks that pgmpy ships: agreement and time, beside pyAgrum."""

import gzip
import sys
from collections.abc import Hashable
from importlib import resources
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyagrum
from pgmpy.readwrite import BIFReader

from benchmarks.common import cpu_seconds, publish
from stochbn import StochasticBayesianNetwork

FOLDER = Path(str(resources.files("pgmpy") / "utils" / "example_models"))
TIMED = ["alarm", "hepar2", "win95pts", "andes", "pigs", "munin2"]
OBSERVED_LEAVES, CASES = 10, 5
# pyAgrum needs minutes for all the nodes of these, so it checks a few, given fewer leaves.
HARD, HARD_LEAVES, HARD_NODES = {"link", "munin1"}, 2, 10

Evidence = dict[Hashable, Any]


def peer_network(model: Any) -> Any:
    """A pgmpy model for pyAgrum, whose own reader rounds to single precision and refuses some."""
    network = pyagrum.BayesNet()
    for cpd in model.cpds:
        network.add(pyagrum.LabelizedVariable(cpd.variable, "", cpd.state_names[cpd.variable]))
    for cpd in model.cpds:
        for parent in reversed(cpd.variables[1:]):
            network.addArc(parent, cpd.variable)
        network.cpt(cpd.variable).fillWith(cpd.get_values().T.ravel().tolist())
    return network


def peer_marginals(
    network: Any, evidence: Evidence, nodes: list[Any]
) -> dict[Hashable, np.ndarray]:
    """The posteriors of some nodes by lazy propagation, on one thread."""
    engine = pyagrum.LazyPropagation(network)
    engine.setNumberOfThreads(1)
    engine.setEvidence(evidence)
    engine.setTargets(set(nodes))
    engine.makeInference()
    return {name: engine.posterior(name).toarray() for name in nodes}


def case(net: StochasticBayesianNetwork, seed: int, most: int = OBSERVED_LEAVES) -> Evidence:
    """Some leaves, at their values in a simulated row."""
    row, edges = net.simulate(1, seed=seed).iloc[0], net.edge_probabilities
    leaves = edges.index[edges.sum(axis=1) == 0]
    return row[np.random.default_rng(seed).permutation(leaves)[:most]].to_dict()


def compared(
    net: StochasticBayesianNetwork, peer: Any, evidence: Evidence, nodes: list[Any]
) -> dict[str, float]:
    """Both times, the largest difference at some nodes, and whether our answer is exact."""
    seconds, ours = cpu_seconds(lambda: net.marginals(evidence))
    peer_seconds, theirs = cpu_seconds(lambda: peer_marginals(peer, evidence, nodes))
    error = max(np.abs(ours[name].to_numpy() - theirs[name]).max() for name in nodes)
    return {"ours": seconds, "peer": peer_seconds, "error": error, "exact": ours.exact}


def timing() -> None:
    """The median over five cases, none of which reuses anything of another."""
    rows = []
    for name in TIMED:
        net = StochasticBayesianNetwork.load(FOLDER / f"{name}.bif.gz")
        peer = peer_network(net.to_pgmpy())
        runs = [compared(net, peer, case(net, seed), net.nodes) for seed in range(CASES)]
        ours, theirs = (1000 * median(run[side] for run in runs) for side in ("ours", "peer"))
        rows.append([name, len(net.nodes), ours, theirs, round(ours / theirs, 1)])
    columns = ["Network", "Nodes", "stochbn, ms", "pyAgrum, ms", "Ratio"]
    publish("marginals", "time", pd.DataFrame(rows, columns=columns))


def agreement() -> None:
    """Each network after saving and loading, without evidence and with it."""
    runs = {}
    for path in sorted(FOLDER.glob("*.bif.gz")):
        model = BIFReader(string=gzip.decompress(path.read_bytes()).decode()).get_model()
        with TemporaryDirectory() as folder:
            StochasticBayesianNetwork.load(path).save(Path(folder) / "model.json")
            net = StochasticBayesianNetwork.load(Path(folder) / "model.json")
        kept = {cpd.variable: cpd.values for cpd in net.to_pgmpy().cpds}
        assert all(np.array_equal(kept[cpd.variable], cpd.values) for cpd in model.cpds)
        name, peer = path.name.partition(".")[0], peer_network(model)
        nodes, seen = net.nodes, case(net, 0, HARD_LEAVES if name in HARD else OBSERVED_LEAVES)
        if name in HARD:
            nodes = np.random.default_rng(0).permutation(np.array(nodes))[:HARD_NODES].tolist()
        for evidence in ({}, seen):
            runs[name, bool(evidence)] = compared(net, peer, evidence, nodes)
            print(name, runs[name, bool(evidence)], flush=True)
    rows = []
    for observed, table in pd.DataFrame(runs).T.astype(float).groupby(level=1):
        slowest = table.loc[table["ours"].idxmax()]
        rows.append(
            {
                "Evidence": "Leaves" if observed else "None",
                "Exact": f"{table['exact'].sum():.0f} of {len(table)}",
                "Largest difference": f"{table['error'].max():.0e}",
                "Slowest": f"{slowest.name[0]}: {slowest['ours']:.2g} s",
            }
        )
    publish("marginals", "agreement", pd.DataFrame(rows))


if __name__ == "__main__":
    for part in (timing, agreement):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
