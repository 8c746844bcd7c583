"""What a diagram shows and where: the nodes in view, their boxes, and the routes of the edges."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.labels import Labels, is_collection
from stochbn.io.links import printable_names
from stochbn.plots.canvas import room_in
from stochbn.plots.layout.fixed import arcs, fixed_layout
from stochbn.plots.layout.geometry import Layout
from stochbn.plots.layout.packing import layered_layout
from stochbn.plots.layout.timeline import timeline_layout
from stochbn.plots.nodes import Nodes
from stochbn.plots.text import box_sizes, wrapped
from stochbn.support import Bools, Floats, Ints, check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Positions = Mapping[Any, Any]
PAGE_ASPECT = 1.2
MOST_EDGES = 5000


@dataclass(frozen=True)
class Scene:
    """A laid-out graph."""

    layout: Layout
    texts: list[str]  # of the nodes in view, broken into lines
    captions: list[str]  # in small print below each text
    faces: list[str]  # the colours of their boxes
    past: Bools  # which of those nodes are earlier values of others
    marked: Bools  # which of those nodes the view is about
    rows: Ints  # which of the given edges are in view, in the order of the routes


@dataclass(frozen=True)
class Stroke:
    """How an edge, or its sample in the legend, is drawn."""

    color: str
    width: float = 1.4
    opacity: float = 1.0
    arrow: bool = False
    dashes: tuple[float, ...] = ()  # lengths on and off, in widths


def arrange(
    graph: Nodes,
    edges: Ints,
    directed: Bools,
    aspect: float,
    focus: Any = None,
    radius: int = 1,
    positions: Positions | None = None,
    leading: int | None = None,
    whole_past: bool = False,
    room: Floats | None = None,
) -> Scene:
    """Lay out `edges` (m, 2), the most important first, or the part of them around `focus`.

    If `leading` is given, only so many edges shape the picture, and the others are arcs over it.
    Lagged nodes that have no edge are left out, unless `whole_past` is set.
    `room` (d, 2) is the width and height that each box keeps free below its text.
    """
    labels = graph.labels
    leads = _leading_edges(edges, len(edges) if leading is None else leading)
    marked, seen = neighbourhood(labels, edges[leads], focus, radius)
    if not whole_past:
        seen &= (graph.lags == 0) | marked | np.isin(np.arange(len(labels)), edges)
    nodes, rows = np.flatnonzero(seen), np.flatnonzero(seen[edges].all(axis=1))
    if len(rows) > MOST_EDGES:
        raise InputError(
            f"{len(rows):,} edges are more than a figure can show ({MOST_EDGES:,}); "
            "raise the threshold, focus on one node, or draw the matrix"
        )
    names = printable_names(labels.names)
    texts = [wrapped(names[node]) for node in nodes]
    rows = rows[np.argsort(~leads[rows], kind="stable")]
    captions, faces = ([every[node] for node in nodes] for every in (graph.kinds, graph.faces))
    sizes, local = box_sizes(texts, captions), np.searchsorted(nodes, edges[rows])
    if room is not None:
        widths = np.maximum(sizes[:, 0], room[nodes, 0])
        sizes = np.column_stack([widths, sizes[:, 1] + room[nodes, 1]])
    past = graph.lags[nodes] > 0
    if positions is not None:
        points = _read_positions(positions, [labels.names[node] for node in nodes])
        layout = fixed_layout(points, sizes, local)
    elif past.any():
        layout = timeline_layout(sizes, local, graph.series[nodes], graph.lags[nodes])
    else:
        count = leads[rows].sum()
        layout = layered_layout(sizes, local[:count], directed[rows[:count]], aspect)
        others = arcs(layout.centers, layout.sizes, local[count:])
        layout = replace(layout, routes=layout.routes + others)
    return Scene(layout.moved_to(np.zeros(2)), texts, captions, faces, past, marked[nodes], rows)


def _leading_edges(edges: Ints, count: int) -> Bools:
    """The first `count` edges, and each node's first, which keeps it near what it is linked to."""
    leads = np.arange(len(edges)) < count
    leads[np.unique(edges, return_index=True)[1] // 2] = True
    return leads


def frame_aspect(ax: Axes | None) -> float:
    """The width over the height that a drawing on `ax` should aim for."""
    if ax is None:
        return PAGE_ASPECT
    width, height = room_in(ax)
    return float(width / height)


def neighbourhood(labels: Labels, edges: Ints, focus: Any, radius: int) -> tuple[Bools, Bools]:
    """Masks (d,) of the nodes in `focus`, and of all within `radius` edges of one of them."""
    radius = check_count("radius", radius)
    marked = np.zeros(len(labels), dtype=bool)
    if focus is None:
        return marked, ~marked
    names = list(focus) if is_collection(focus) and focus not in labels else [focus]
    if not names:
        raise InputError("focus is empty; name a node, or pass None to show them all")
    marked[[labels.position(name, "focus") for name in names]] = True
    seen = marked.copy()
    for _ in range(min(radius, len(labels))):
        seen[edges[seen[edges].any(axis=1)]] = True
    return marked, seen


def _read_positions(positions: Positions, nodes: list[Hashable]) -> Floats:
    if not isinstance(positions, Mapping):
        raise InputError("positions must map each node to its (x, y), as networkx's layouts do")
    taken: dict[tuple[float, float], Hashable] = {}
    for node in nodes:
        if node not in positions:
            raise InputError(f"positions has no (x, y) for the node {node!r}")
        try:
            x, y = map(float, positions[node])
        except (TypeError, ValueError):
            x = y = np.nan
        if not np.isfinite([x, y]).all():
            raise InputError(f"the position of {node!r} must be two numbers: {positions[node]!r}")
        if (x, y) in taken:
            raise InputError(f"positions puts {taken[x, y]!r} and {node!r} at the same point")
        taken[x, y] = node
    return np.array(list(taken))
