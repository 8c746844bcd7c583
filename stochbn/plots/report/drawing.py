"""The report's graph: where each node and link lies, and what is known of it."""

import json
from typing import Any

import numpy as np

from stochbn.graphs.consensus import ROUNDING
from stochbn.io.links import Links, printable_names
from stochbn.plots import style
from stochbn.plots.layout.geometry import Layout
from stochbn.plots.network import link_strokes
from stochbn.plots.nodes import Nodes
from stochbn.plots.reading import stand_ins
from stochbn.plots.report.disclosure import Disclosure
from stochbn.plots.scene import Scene, Stroke, arrange
from stochbn.plots.shapes import from_categories, insets, shapes_of
from stochbn.plots.text import LINE_SPACING
from stochbn.queries.results import LinkShape
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import Floats, plain_text

_SCREEN_ASPECT = 1.5
_SLIDER = np.arange(101) / 100
_SHAPE_BYTES = 400_000  # for all the curves and tables; the strongest links come first
_BAR_WIDTH, _BAR_HEIGHT, _MOST_BARS = 118.0, 9.0, 9  # of the bars inside a node, in points
_MOST_NODES_WITH_BARS = 200  # a second layout of more takes long, and its bars could not be read


def drawing_data(
    net: Any, links: Links, kept: int, disclosure: Disclosure, bars: list[int] | None
) -> dict[str, Any]:
    """The nodes and `links` of a network, laid out plainly and with each node's number of `bars`.

    The layouts are made for the first `kept` links. Weaker ones are arcs between the same boxes,
    so that no node moves with the slider.
    """
    nodes = Nodes.of(net)
    links = from_categories(links, nodes.kinds)
    shapes = {
        row: shown
        for row, shape in shapes_of(net, links).items()
        if (shown := disclosure.shape(shape, *links.edges[row]))
    }
    links = disclosure.links(links)
    choices = stand_ins(net, links, None)
    strokes = link_strokes(net, links, shapes, choices)

    def arranged(room: Floats | None) -> Scene:
        edges, decided = links.edges, links.decided
        return arrange(
            nodes, edges, decided, _SCREEN_ASPECT, leading=kept, whole_past=True, room=room
        )

    scenes = {"plain": arranged(None)}
    if bars is not None and len(bars) <= _MOST_NODES_WITH_BARS:
        heights = (np.minimum(bars, _MOST_BARS) + 0.5) * _BAR_HEIGHT
        scenes["bars"] = arranged(np.column_stack([np.full(len(bars), _BAR_WIDTH), heights]))
    strong = {row: shape for row, shape in shapes.items() if row < kept}
    colors, kinds = [s.color for s in strokes], [nodes.kinds[end] for end in links.edges[:, 1]]
    return {
        "fontSize": style.FONT_SIZE,
        "captionSize": style.CAPTION_SIZE,
        "lineHeight": style.FONT_SIZE * LINE_SPACING,
        "barHeight": _BAR_HEIGHT,
        "mostBars": _MOST_BARS,
        "layouts": {
            name: _layout(scene, kept, strong, colors, kinds) for name, scene in scenes.items()
        },
        "nodes": _nodes(net, scenes["plain"], disclosure),
        "edges": _edges(net, links, kept, strokes, shapes, choices),
    }


def _layout(
    scene: Scene, kept: int, shapes: dict[int, LinkShape], colors: list[str], kinds: list[str]
) -> dict[str, Any]:
    """Each node's box, each link's route, and the insets of the first `kept` links."""
    routes = [scene.layout.routes[place] for place in np.argsort(scene.rows)]
    at_first = Layout(scene.layout.centers, scene.layout.sizes, routes[:kept])
    marks = insets(at_first, shapes, colors, kinds)
    return {
        "extent": scene.layout.extent.tolist(),
        "boxes": scene.layout.boxes.round(1).tolist(),
        "routes": [_points(route) for route in routes],
        "insets": {row: [(_points(m.points), *m[1:]) for m in marks[row]] for row in marks},
    }


def _nodes(net: Any, scene: Scene, disclosure: Disclosure) -> list[dict[str, Any]]:
    columns, consensus = marginal_columns(net._state), net.consensus_adjacency()
    equations: list[str | None] = [None] * len(columns)
    for node, equation in enumerate(net.equations()["equation"] if net.is_fitted else ()):
        if disclosure.shows_equation(node, np.flatnonzero(consensus[:, node]).tolist()):
            equations[node] = plain_text(equation)
    return [
        {
            "name": name,
            "lines": scene.texts[node].split("\n"),
            "kind": columns[node].kind if net.is_fitted else None,
            "caption": scene.captions[node],
            "face": scene.faces[node],
            "past": bool(scene.past[node]),
            "equation": equations[node],
        }
        for node, name in enumerate(printable_names(net.nodes))
    ]


def _edges(
    net: Any,
    links: Links,
    kept: int,
    strokes: list[Stroke],
    shapes: dict[int, LinkShape],
    choices: dict[int, str],
) -> list[dict[str, Any]]:
    probabilities, consensus = net.edge_probabilities.to_numpy(), net.consensus_adjacency()
    edges, room, steps = [], _SHAPE_BYTES, _slider_steps(net)
    for row, stroke in enumerate(strokes):
        (source, target), coefficient = links.edges[row].tolist(), links.coefficient[row]
        edge = {
            "source": source,
            "target": target,
            "child": source if consensus[target, source] else target,
            "strength": links.strength[row],
            "direction": links.direction[row],
            "forward": probabilities[source, target],
            "backward": probabilities[target, source],
            "coefficient": coefficient if np.isfinite(coefficient) else None,
            "kept": row < kept,
            "decided": stroke.arrow,
            "color": stroke.color,
            "width": round(stroke.width, 2),
            "opacity": round(stroke.opacity, 2),
        }
        if row in choices:
            edge["standIn"] = choices[row]
        if (pair := frozenset((source, target))) in steps:
            edge["steps"] = steps[pair]
        if row in shapes:
            edge["form"] = shapes[row].form
            if (size := len(json.dumps(shape := _shape(shapes[row])))) <= room:
                edge["shape"], room = shape, room - size
        edges.append(edge)
    return edges


def _slider_steps(net: Any) -> dict[frozenset[int], str]:
    """At which steps of the slider each link of a twin is shown, as "1" or "0" for each step.

    Such links reach a threshold together, so their own strengths do not tell.
    """
    steps = {}
    for block in net._state.structures.stand_ins:
        strengths = block.strengths
        kept = [block.kept(strengths >= cut - ROUNDING, cut) for cut in _SLIDER]
        for pair, shown in zip(block.pairs.tolist(), np.array(kept, dtype=int).T, strict=True):
            steps[frozenset(pair)] = "".join(map(str, shown))
    return steps


def _shape(shape: LinkShape) -> dict[str, Any]:
    def rounded(values: Any) -> list[Any]:
        """Numbers to a thousandth of their range, or finer."""
        span = np.ptp(values) or np.abs(values).max() or 1
        return np.round(np.array(values, dtype=float), 3 - int(np.floor(np.log10(span)))).tolist()

    return {
        "inputs": rounded(shape.inputs) if shape.form == "curve" else printable_names(shape.inputs),
        "outputs": printable_names(shape.outputs),
        "colors": style.level_colors(len(shape.outputs)),
        "values": rounded(shape.values),
    }


def _points(points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())
