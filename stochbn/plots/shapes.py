"""Links that one coefficient would misdescribe: their curve or table in miniature."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from stochbn.io.links import Links
from stochbn.plots import style
from stochbn.plots.layout.geometry import Layout
from stochbn.queries.results import LinkShape
from stochbn.summaries.shapes import link_shapes, marginal_columns
from stochbn.support import Floats

INSET = np.array([19.0, 13.0])
MOST_INSETS = 40  # more would hide the graph
_MOST_SHAPES = 400  # each takes a fit of its own
_MOST_LEVELS = 5  # whose probabilities can be followed at a glance
_MOST_MARKS = 64  # in one inset; more would be a blur
_PADDING = 2.0
_STOPS = np.linspace(0.12, 0.88, 39)  # where along a link its inset may stand
_CLEARANCE = 3.0


class Mark(NamedTuple):
    """A line or a filled polygon of an inset."""

    points: Floats
    color: str
    filled: bool


def from_categories(links: Links, kinds: list[str]) -> Links:
    """Turn each link that could run either way to start at its category, if it has one.

    A mean for each level is easier to read than the levels' shares along a measurement.
    """
    is_category = (np.array(kinds) == "category")[links.edges]
    turned = (links.direction == 0.5) & is_category[:, 1] & ~is_category[:, 0]
    return replace(links, edges=np.where(turned[:, None], links.edges[:, ::-1], links.edges))


def shapes_of(net: Any, links: Links) -> dict[int, LinkShape]:
    """The curve or table of each of the first links that have no coefficient, by row.

    A target that is an ordinal scale of many numbers is described by its mean.
    """
    rows = np.flatnonzero(np.isnan(links.coefficient))[:_MOST_SHAPES]
    if not (net.is_fitted and len(rows)):
        return {}
    columns, shapes = marginal_columns(net._state), {}
    for row, shape in zip(rows.tolist(), link_shapes(net._state, links.edges[rows]), strict=True):
        scale = columns[links.edges[row, 1]].kind == "ordinal" and len(shape.outputs) > _MOST_LEVELS
        if scale and all(isinstance(level, Real) for level in shape.outputs):
            means = shape.values @ np.array(shape.outputs, dtype=float)
            shape = shape._replace(outputs=(), values=means[:, None])
        if shape.form != "line":
            shapes[row] = shape
    return shapes


def insets(
    layout: Layout, shapes: dict[int, LinkShape], colors: list[str], kinds: list[str]
) -> dict[int, list[Mark]]:
    """The marks of an inset on each route that has a shape and room for it; a frame comes first.

    `colors` and `kinds` are those of each route and of its target.
    """
    # If a source has two levels and a sign, the colour says all that an inset could.
    shapes = {route: s for route, s in shapes.items() if len(s.inputs) > 2 or not s.sign}
    if not 0 < len(shapes) <= MOST_INSETS:
        return {}
    lines = np.array([_evenly_spaced(route, np.linspace(0, 1, 120)) for route in layout.routes])
    centers, sizes, marks = layout.centers, layout.sizes, {}
    for route, shape in shapes.items():
        stops = _evenly_spaced(layout.routes[route], _STOPS)
        gaps = (np.abs(stops[:, None] - centers) - (sizes + INSET) / 2).max(axis=2).min(axis=1)
        drawn = _miniature(shape, colors[route], kinds[route] == "category")
        if gaps.max() < _CLEARANCE or len(drawn) > _MOST_MARKS:
            continue
        near: Any = np.abs(stops[:, None, None] - lines) < INSET / 2 + 1
        covered = near.all(axis=3).any(axis=2).sum(axis=1)  # how many links each stop would hide
        costs = covered + np.abs(_STOPS - 0.5) + (gaps < 3 * _CLEARANCE) / 2
        center = stops[np.argmin(np.where(gaps < _CLEARANCE, np.inf, costs))]
        centers, sizes = np.vstack([centers, center]), np.vstack([sizes, INSET])
        inner = (INSET - 2 * _PADDING) * [1, -1]
        frame = Mark(center + (_box(0, 1, 0, 1) - 0.5) * INSET, colors[route], False)
        marks[route] = [
            frame,
            *(m._replace(points=center + (m.points - 0.5) * inner) for m in drawn),
        ]
    return marks


def _evenly_spaced(route: Floats, shares: Floats) -> Floats:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(route, axis=0).T)))
    return np.column_stack([np.interp(shares * along[-1], along, side) for side in route.T])


def _miniature(shape: LinkShape, color: str, stacked: bool) -> list[Mark]:
    """A shape in the unit square, y upward: a line or bars, or shares stacked by level."""
    values, count = shape.values, len(shape.inputs)
    if shape.form == "curve":
        across = _unit(np.array(shape.inputs, dtype=float))
    else:
        across = np.arange(count) / count
    if not stacked:  # the mean, or the mean rank of the levels
        heights = _unit(values @ np.arange(1, values.shape[1] + 1))
        if shape.form == "curve":
            return [Mark(np.column_stack([across, heights]), color, False)]
        tops = 0.15 + 0.85 * heights[:, None]
        colors = [color]
    else:
        tops, colors = np.cumsum(values, axis=1), style.level_colors(values.shape[1])
    marks = []
    floors = np.column_stack([np.zeros(count), tops[:, :-1]])
    for floor, top, tint in zip(floors.T, tops.T, colors, strict=True):
        if shape.form == "curve":
            outline = np.append(across, across[::-1]), np.append(floor, top[::-1])
            marks.append(Mark(np.column_stack(outline), tint, True))
        else:
            bars = zip(across + 0.1 / count, across + 0.9 / count, floor, top, strict=True)
            marks += [Mark(_box(*bar), tint, True) for bar in bars]
    return marks


def _unit(values: Floats) -> Floats:
    span = np.ptp(values)
    return (values - values.min()) / span if span else np.full(len(values), 0.5)


def _box(left: float, right: float, bottom: float, top: float) -> Floats:
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]])
