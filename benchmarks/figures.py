"""Edge crossings beside Graphviz's dot, and how the time to draw grows with the network."""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, publish
from benchmarks.networks import published, random_network
from stochbn import StochasticBayesianNetwork
from stochbn.plots import plot_network, save_figure
from stochbn.plots.layout.geometry import bezier
from stochbn.plots.layout.packing import layered_layout
from stochbn.plots.scene import PAGE_ASPECT
from stochbn.support import Bools, Floats, Ints

BOX = np.array([40.0, 19.0])


def graphs() -> dict[str, Bools]:
    """The published networks, and random ones with and without hubs."""
    rng = np.random.default_rng(1)
    networks = {
        name: published(name) for name in ("ecoli70", "magic-niab", "magic-irri", "arth150")
    }
    for size in (20, 100, 500):
        networks[f"random {size}"] = random_network(size, 2.8, rng)
    for size in (30, 200):
        networks[f"hubs {size}"] = random_network(size, 4, rng, hubs="parents")
    return {name: network.coefficients != 0 for name, network in networks.items()}


def crossings(routes: list[Floats]) -> int:
    """How often one polyline passes over another."""

    def straddles(first: Floats, second: Floats) -> Bools:
        """Whether each segment of `second` has its ends on both sides of each one of `first`."""
        step, offset = np.diff(first, axis=0)[:, None], second - first[:-1, None]
        left = step[..., 0] * offset[..., 1] > step[..., 1] * offset[..., 0]
        return left[:, 1:] != left[:, :-1]

    low, high = (np.array([end(route, axis=0) for route in routes]) for end in (np.min, np.max))
    overlap = (low[:, None] <= high).all(axis=2)
    return sum(
        int((straddles(routes[i], routes[j]) & straddles(routes[j], routes[i]).T).sum())
        for i, j in np.argwhere(np.triu(overlap & overlap.T, 1))
    )


def dot_routes(count: int, edges: Ints, flow: str) -> list[Floats]:
    """The curves that dot draws for boxes of the same size, with gaps like ours."""
    width, height = BOX / 72
    source = f"digraph {{ rankdir={flow}; nodesep=0.12; edge [dir=none]; "
    source += f'node [shape=box, label="", width={width}, height={height}]; '
    source += "".join(f"{node};" for node in range(count))
    source += "".join(f"{tail} -> {head};" for tail, head in edges) + "}"
    output = subprocess.run(
        ["dot", "-Tjson0"], input=source.encode(), capture_output=True, check=True
    )
    routes = []
    for edge in json.loads(output.stdout)["edges"]:
        points = np.array([point.split(",") for point in edge["pos"].split()], dtype=float)
        controls = np.array([points[start : start + 4] for start in range(0, len(points) - 1, 3)])
        routes.append(np.vstack([points[:1], *bezier(controls, 12)[:, 1:]]))
    return routes


def mean_length(routes: list[Floats]) -> float:
    """The mean length of some polylines."""
    return float(np.mean([np.hypot(*np.diff(route, axis=0).T).sum() for route in routes]))


def layout_table(cases: dict[str, Bools]) -> pd.DataFrame:
    """Our layout against the better of dot's downward and rightward ones."""
    rows = []
    for name, adjacency in cases.items():
        edges, count = np.argwhere(adjacency), len(adjacency)
        sizes, directed = np.tile(BOX, (count, 1)), np.ones(len(edges), dtype=bool)
        ours = layered_layout(sizes, edges, directed, PAGE_ASPECT).routes
        peers = [dot_routes(count, edges, flow) for flow in ("TB", "LR")]
        counts = crossings(ours), min(map(crossings, peers))
        length = mean_length(ours) / min(map(mean_length, peers))
        rows.append((name, count, len(edges), *counts, f"{length:.2f}"))
    columns = ["Graph", "Nodes", "Edges", "Crossings", "dot's crossings", "Edge length / dot's"]
    return pd.DataFrame(rows, columns=columns)


def draw(adjacency: Bools, focus: int | None = None) -> None:
    """Lay a graph out, draw it and write the PNG."""
    net = StochasticBayesianNetwork(range(len(adjacency)), adjacency.astype(float))
    with tempfile.TemporaryDirectory() as folder:
        save_figure(plot_network(net, focus=focus, radius=2), Path(folder, "network.png"))


def time_table(cases: dict[str, Bools]) -> pd.DataFrame:
    """Processor time from a network to a file, after imports and compilation."""
    draw(cases["random 20"])
    large = cases["random 500"]
    hub = int((large | large.T).sum(axis=0).argmax())
    tasks = {
        "ecoli70, 46 nodes": partial(draw, cases["ecoli70"]),
        "arth150, 107 nodes": partial(draw, cases["arth150"]),
        "random, 500 nodes": partial(draw, large),
        "the same, within two links of its busiest node": partial(draw, large, hub),
    }
    seconds = np.array([cpu_seconds(task)[0] for task in tasks.values()])
    return pd.DataFrame(
        {"Graph": list(tasks), "CPU s": seconds, "Against arth150": seconds / seconds[1]}
    )


if __name__ == "__main__":
    publish("figures", "crossings", layout_table(graphs()))
    publish("figures", "time", time_table(graphs()))
