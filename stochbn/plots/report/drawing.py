"""The report's graph: where each node and link lies, and what is known of it."""

import json
from typing import Any

import numpy as np

from stochbn.graphs.consensus import ROUNDING
from stochbn.io.links import Links, printable_names
from stochbn.plots import style
from stochbn.plots.layout.geometry import Layout, with_arrowhead
from stochbn.plots.network import link_strokes
from stochbn.plots.nodes import Nodes
from stochbn.plots.reading import stand_ins
from stochbn.plots.scene import Scene, arrange
from stochbn.plots.shapes import from_categories, insets, shapes_of
from stochbn.plots.text import LINE_SPACING
from stochbn.queries.results import LinkShape
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import Floats, plain_text

_SCREEN_ASPECT = 1.5
_SLIDER = np.arange(101) / 100
_SHAPE_BYTES = 400_000  # for all the curves and tables; the strongest links come first


def drawing_data(net: Any, links: Links, kept: int) -> dict[str, Any]:
    """The nodes and `links` of a network.

    The layout is made for the first `kept` links. Weaker ones are arcs between the same boxes, so
    that no node moves with the slider.
    """
    nodes = Nodes.of(net)
    links = from_categories(links, nodes.kinds)
    scene = arrange(
        nodes, links.edges, links.decided, _SCREEN_ASPECT, leading=kept, whole_past=True
    )
    routes = [scene.layout.routes[place] for place in np.argsort(scene.rows)]
    layout = Layout(scene.layout.centers, scene.layout.sizes, routes)
    return {
        "extent": layout.extent.tolist(),
        "fontSize": style.FONT_SIZE,
        "captionSize": style.CAPTION_SIZE,
        "lineHeight": style.FONT_SIZE * LINE_SPACING,
        "nodes": _nodes(net, scene),
        "edges": _edges(net, links, layout, kept, nodes.kinds),
    }


def _nodes(net: Any, scene: Scene) -> list[dict[str, Any]]:
    columns = marginal_columns(net._state)
    equations = net.equations()["equation"].tolist() if net.is_fitted else None
    return [
        {
            "name": name,
            "lines": scene.texts[node].split("\n"),
            "kind": columns[node].kind if net.is_fitted else None,
            "caption": scene.captions[node],
            "face": scene.faces[node],
            "past": bool(scene.past[node]),
            "box": scene.layout.boxes[node].round(1).tolist(),
            "equation": equations and plain_text(equations[node]),
        }
        for node, name in enumerate(printable_names(net.nodes))
    ]


def _edges(
    net: Any, links: Links, layout: Layout, kept: int, kinds: list[str]
) -> list[dict[str, Any]]:
    probabilities, consensus = net.edge_probabilities.to_numpy(), net.consensus_adjacency()
    shapes = shapes_of(net, links)
    choices, steps = stand_ins(net, links, None), _slider_steps(net)
    strokes = link_strokes(net, links, shapes, choices)
    at_first = Layout(layout.centers, layout.sizes, layout.routes[:kept])
    strong = {row: shape for row, shape in shapes.items() if row < kept}
    colors = [stroke.color for stroke in strokes]
    marks = insets(at_first, strong, colors, [kinds[end] for end in links.edges[:, 1]])
    edges, room = [], _SHAPE_BYTES
    for row, (route, stroke) in enumerate(zip(layout.routes, strokes, strict=True)):
        (source, target), coefficient = links.edges[row].tolist(), links.coefficient[row]
        line, head = with_arrowhead(route, stroke.width) if stroke.arrow else (route, route[:0])
        edge = {
            "source": source,
            "target": target,
            "child": source if consensus[target, source] else target,
            "strength": links.strength[row],
            "direction": links.direction[row],
            "forward": probabilities[source, target],
            "backward": probabilities[target, source],
            "coefficient": coefficient if np.isfinite(coefficient) else None,
            "line": _points(line),
            "head": _points(head),
            "color": stroke.color,
            "width": round(stroke.width, 2),
            "opacity": round(stroke.opacity, 2),
        }
        if row in choices:
            edge["standIn"] = choices[row]
        if (pair := frozenset((source, target))) in steps:
            edge |= {"steps": steps[pair], "kept": row < kept}
        if row in shapes:
            edge["form"] = shapes[row].form
            if (size := len(json.dumps(shape := _shape(shapes[row])))) <= room:
                edge["shape"], room = shape, room - size
        if row in marks:
            edge["inset"] = [(_points(mark.points), *mark[1:]) for mark in marks[row]]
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
