"""The network itself: links by strength, sign and direction."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.io.links import Links, as_network
from stochbn.plots import style
from stochbn.plots.scene import Positions, Stroke, arrange, frame_aspect
from stochbn.support import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_network(
    net: Any,
    ax: Axes | None = None,
    *,
    threshold: float | None = None,
    focus: Any = None,
    radius: int = 1,
    positions: Positions | None = None,
) -> Axes:
    """Draw the links of at least `threshold` in strength (default: the network's own).

    Width and opacity show a link's strength and colour the sign of its coefficient; it has an
    arrowhead if one direction has a probability of 0.75 or more. `focus`, a node or a list
    of nodes, keeps only what lies within `radius` links of it. `positions` maps each node to its
    (x, y) and replaces the layered layout.
    """
    from stochbn.plots.diagram import Diagram

    links = Links.of(as_network(net), threshold)
    aspect = frame_aspect(ax)
    scene = arrange(links.labels, links.edges, links.decided, aspect, focus, radius, positions)
    diagram = Diagram(ax, scene.layout.extent, _key(links, scene.rows))
    strokes = link_strokes(links)
    diagram.add_edges(scene.layout.routes, [strokes[row] for row in scene.rows])
    diagram.add_nodes(scene)
    return diagram.ax


def link_strokes(links: Links) -> list[Stroke]:
    """How each link is drawn."""
    colors = style.sign_colors(links.coefficient)
    widths, opacities = style.line_widths(links.strength), style.opacities(links.strength)
    return list(map(Stroke, colors, widths.tolist(), opacities.tolist(), links.decided.tolist()))


def _key(links: Links, rows: Ints) -> list[list[tuple[str, Stroke]]]:
    if not len(rows):
        above = f" of strength {links.threshold:.3g} or more" if links.threshold else ""
        return [[(f"no links{above}", Stroke(style.SLATE, opacity=0))]]
    levels = np.array([1.0, min(links.strength[rows].min(), 0.8)])
    weights = zip(levels, style.line_widths(levels), style.opacities(levels), strict=True)
    signs = [("positive", Stroke(style.BLUE, 2)), ("negative", Stroke(style.VERMILION, 2))]
    return [
        *([signs] if np.isfinite(links.coefficient).any() else []),
        [(f"strength {level:.2g}", Stroke(style.SLATE, *weight)) for level, *weight in weights],
        [("directed", Stroke(style.SLATE, arrow=True)), ("undecided", Stroke(style.SLATE))],
    ]
