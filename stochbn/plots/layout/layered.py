"""The geometric half of a layered drawing: coordinates for an ordering, and the edges' routes.

Everything here is drawn from top to bottom: x runs across the layers and y along the edges. An
edge bends only in the gaps between layers and has a lane of its own through each, so it can never
pass through a node.
"""

from itertools import pairwise

import numpy as np
import scipy

from stochbn.plots.layout.geometry import ARROW_ROOM, Layout, bezier
from stochbn.plots.layout.ordering import Ordering, differences
from stochbn.support import Floats, Ints

NODE_GAP, LANE_GAP = 8.0, 6.0
LAYER_GAPS = 30.0, 110.0  # the least, and the greatest for up to 100 nodes
PORT_PITCHES = 4.0, 7.0  # the least room for an edge that leaves a node, and for one that enters
WIDEST_PITCH, CORNER, MOST_GROWTH = 13.0, 4.0, 70.0
WIDTH_COST = 1.5  # of a point of overall width, against a point of one edge's sideways travel


def place_layers(ordering: Ordering, sizes: Floats, spacing: float) -> Layout:
    """Lay out nodes of at least `sizes` (d, 2), with `spacing` times the usual gaps.

    Routes run from the earlier layer to the later.
    """
    count = len(sizes)
    sizes = _with_room_for_ports(ordering.ends, sizes)
    ports = _ports(ordering, sizes[:, 0])
    x = _across(ordering, sizes[:, 0], ports, spacing)
    spans = ordering.layers[ordering.ends]
    stops = [
        np.array([x[top] + leave, *[lane] * (last - first - 1), x[bottom] + enter])
        for (top, bottom), (leave, enter), (first, last), lane in zip(
            ordering.ends, ports, spans, x[count:], strict=True
        )
    ]
    y, thickness = _along(ordering.layers, sizes[:, 1], spans, stops, spacing)
    routes = [
        _route(stop, y[first : last + 1], thickness[first : last + 1], sizes[ends, 1])
        for stop, (first, last), ends in zip(stops, spans, ordering.ends, strict=True)
    ]
    return Layout(np.column_stack([x[:count], y[ordering.layers]]), sizes, routes)


def _with_room_for_ports(ends: Ints, sizes: Floats) -> Floats:
    """Widen the nodes whose arrowheads would otherwise run together."""
    degrees = np.column_stack([np.bincount(side, minlength=len(sizes)) for side in ends.T])
    needed = ((degrees - 1) * PORT_PITCHES).max(axis=1) + 2 * CORNER
    return np.column_stack([np.maximum(sizes[:, 0], np.minimum(needed, MOST_GROWTH)), sizes[:, 1]])


def _next_blocks(ordering: Ordering) -> Ints:
    """The block that each edge meets after leaving its top node, and before its bottom one."""
    ends = ordering.ends
    middles = len(ordering.layers) + np.arange(len(ends))
    return np.where(np.diff(ordering.layers[ends]) > 1, middles[:, None], ends[:, ::-1])


def _ports(ordering: Ordering, widths: Floats) -> Floats:
    """Where each edge leaves and enters its nodes, (m, 2), as offsets from their centres."""
    ports = np.zeros(ordering.ends.shape)
    towards = ordering.place[_next_blocks(ordering)]
    for side in (0, 1):
        for node in np.unique(ordering.ends[:, side]):
            edges = np.flatnonzero(ordering.ends[:, side] == node)
            pitch = min(WIDEST_PITCH, (widths[node] - 2 * CORNER) / max(len(edges) - 1, 1))
            offsets = pitch * (np.arange(len(edges)) - (len(edges) - 1) / 2)
            ports[edges[np.argsort(towards[edges, side])], side] = offsets
    return ports


def _neighbours(ordering: Ordering) -> Ints:
    """The pairs of blocks, (k, 2), that stand side by side in some layer."""
    first, last = ordering.layers[ordering.ends].T
    pairs: list[tuple[int, int]] = []
    for layer in range(ordering.layers.max() + 1):
        present = np.flatnonzero(
            np.append(ordering.layers == layer, (first < layer) & (layer < last))
        )
        pairs += pairwise(present[np.argsort(ordering.place[present])])
    return np.unique(np.array(pairs, dtype=np.int64).reshape(-1, 2), axis=0)


def _across(ordering: Ordering, widths: Floats, ports: Floats, spacing: float) -> Floats:
    """The x of every block: a linear program for straight, short edges and a narrow drawing.

    Each stretch of an edge is cheap to bend a little and dear to bend far, which keeps a node
    near the middle of its neighbours and not only level with one of them.
    """
    count, size = len(widths), len(ordering.place)
    following = _next_blocks(ordering)
    long = following[:, 0] >= count
    stretches = np.vstack(
        [
            np.column_stack([ordering.ends[:, 0], following[:, 0]]),
            np.column_stack([following[long, 1], ordering.ends[long, 1]]),
        ]
    )
    level = np.append(ports[:, 0] - np.where(long, 0, ports[:, 1]), -ports[long, 1])
    pairs, halves = _neighbours(ordering), np.append(widths / 2, np.zeros(size - count))
    gaps = np.where((pairs < count).all(axis=1), NODE_GAP, LANE_GAP) * spacing
    apart = halves[pairs].sum(axis=1) + gaps
    # Block `size` is the right-hand wall; the left-hand one is the lower bound.
    pairs = np.vstack([pairs, np.column_stack([np.arange(size), np.full(size, size)])])
    apart = np.append(apart, halves)
    reach = np.tile(np.median(widths) * np.array([0.7, 1.5, 3.0, np.inf]), 2)
    bends = scipy.sparse.kron(np.repeat([[1.0, -1.0]], 4, axis=1), scipy.sparse.eye(len(level)))
    unused = scipy.sparse.csr_array((len(pairs), bends.shape[1]))
    solution = scipy.optimize.linprog(
        np.concatenate([np.zeros(size), [WIDTH_COST], np.repeat([1, 1.6, 2.2, 3] * 2, len(level))]),
        A_ub=scipy.sparse.hstack([-differences(pairs, size + 1), unused]),
        b_ub=-apart,
        A_eq=scipy.sparse.hstack([differences(stretches, size + 1), bends]),
        b_eq=level,
        bounds=[
            *((half, None) for half in np.append(halves, 0)),
            *((0, most) for most in np.repeat(reach, len(level))),
        ],
    )
    return solution.x[:size]


def _along(
    layers: Ints, heights: Floats, spans: Ints, stops: list[Floats], spacing: float
) -> tuple[Floats, Floats]:
    """The y and thickness of each layer; a gap grows with the sideways travel of its edges."""
    thickness = np.zeros(layers.max() + 1)
    np.maximum.at(thickness, layers, heights)
    travel = np.zeros(len(thickness) - 1)
    for (first, last), stop in zip(spans, stops, strict=True):
        travel[first:last] += np.diff(stop) ** 2
    least, most = LAYER_GAPS[0], LAYER_GAPS[1] * max(1, len(layers) / 100) ** 0.5
    gaps = np.clip(18 + 0.16 * np.sqrt(travel), least, most) * spacing**0.4
    return np.append(0, np.cumsum(gaps + (thickness[:-1] + thickness[1:]) / 2)), thickness


def _route(x: Floats, y: Floats, thickness: Floats, end_heights: Floats) -> Floats:
    """The polyline through (x, y) in each layer, straight within layers and curved between."""
    start, end = y[0] + end_heights[0] / 2, y[-1] - end_heights[1] / 2
    points = [np.array([[x[0], start]])]
    for gap in np.flatnonzero(np.abs(np.diff(x)) > 0.01):
        top = y[gap] + thickness[gap] / 2
        bottom = y[gap + 1] - thickness[gap + 1] / 2 - ARROW_ROOM / 2
        ease = 0.45 * (bottom - top)
        heights = np.array([top, top + ease, bottom - ease, bottom])
        points.append(bezier(np.column_stack([np.repeat(x[gap : gap + 2], 2), heights]), 21))
    return np.vstack([*points, [[x[-1], end]]])
