"""A gallery of DAGs drawn from the network, all in one layout."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.graphs.labels import Labels
from stochbn.io.links import Links, as_network
from stochbn.plots import style
from stochbn.plots.scene import Positions, Stroke, arrange, frame_aspect
from stochbn.support import Floats, Seed, check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALWAYS = Stroke(style.SLATE, 1.4, arrow=True)
_TURNING = Stroke(style.SKY, 1.4, arrow=True)
_SOMETIMES = Stroke(style.VERMILION, 1.0, arrow=True)
_KEY = [
    [("in every sample", _ALWAYS)],
    [("direction varies", _TURNING)],
    [("in some samples", _SOMETIMES)],
]
_GUTTER = 26.0
_EDGES_A_NODE = 2  # beyond this, only the likely edges shape the layout
_MOST_LABELS = 220  # in a gallery of the default size


def plot_samples(
    net: Any,
    ax: Axes | None = None,
    *,
    count: int | None = None,
    seed: Seed = 0,
    focus: Any = None,
    radius: int = 1,
    positions: Positions | None = None,
) -> Axes:
    """Draw `count` sampled DAGs in one layout, with what differs between them in colour.

    By default there are six, or four or two where so many would be too small to read. `focus`,
    `radius` and `positions` are those of `plot_network`.
    """
    from stochbn.plots.diagram import Diagram

    net = as_network(net)
    labels = Labels(net.nodes)
    if count is None:
        count = 6 if focus is not None else 2 * int(np.clip(_MOST_LABELS / 2 / len(labels), 1, 3))
    dags = net.sample_adjacency(check_count("count", count), seed=seed)
    links = Links.of(net, 0)
    links = links.subset((dags | dags.transpose(0, 2, 1)).any(axis=0)[tuple(links.edges.T)])
    sources, targets = links.edges.T
    forward, backward = dags[:, sources, targets], dags[:, targets, sources]
    turns, aspect = forward.any(axis=0) & backward.any(axis=0), frame_aspect(ax)
    few = len(sources) <= _EDGES_A_NODE * len(labels)
    leading = None if few else int(np.sum(links.strength >= net.threshold))
    shape = aspect / 2 if count == 2 else aspect
    scene = arrange(labels, links.edges, links.decided, shape, focus, radius, positions, leading)
    varies = ~(forward | backward).all(axis=0)
    faded = [replace(_SOMETIMES, opacity=value) for value in style.opacities(links.strength**0.7)]
    strokes = [faded[r] if varies[r] else _TURNING if turns[r] else _ALWAYS for r in scene.rows]
    size = np.maximum(scene.layout.extent, [50, 0])
    corners = _grid(len(dags), size + _GUTTER * np.array([1, 1.6]), aspect) + np.array(
        [0, _GUTTER * 0.8]
    )
    diagram = Diagram(ax, corners.max(axis=0) + size, _KEY)
    title_size = style.FONT_SIZE * np.clip(size[0] / 300, 1, 2)
    for index, corner in enumerate(corners):
        layout = scene.layout.moved_to(corner + (size - scene.layout.extent) / 2)
        steps = forward[index, scene.rows].astype(int) - backward[index, scene.rows]
        present = np.flatnonzero(steps)
        routes = [layout.routes[edge][:: steps[edge]] for edge in present]
        diagram.add_edges(routes, [strokes[edge] for edge in present])
        diagram.add_nodes(replace(scene, layout=layout))
        title = corner + np.array([size[0], -_GUTTER]) / 2
        diagram.add_text(
            title,
            f"sample {index + 1}",
            title_size,
            size[0] + _GUTTER,
            color=style.SLATE,
            weight="bold",
        )
    return diagram.ax


def _grid(count: int, cell: Floats, aspect: float) -> Floats:
    """The corners (count, 2) of cells, in the grid that fills most of a frame of this aspect."""

    def frame_width(columns: int) -> float:
        rows = -(-count // columns)
        return max(columns * cell[0], aspect * rows * cell[1]) * (rows * columns / count)

    columns = min(range(1, count + 1), key=frame_width)
    return np.column_stack(np.divmod(np.arange(count), columns)[::-1]) * cell
