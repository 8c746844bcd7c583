"""What the report shows, as plain data for its scripts."""

import base64
import io
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from stochbn.graphs.consensus import DECIDED
from stochbn.io.links import Links, printable_names
from stochbn.plots import style
from stochbn.plots.canvas import CHART_SIZE, write_figure
from stochbn.plots.layout.geometry import with_arrowhead
from stochbn.plots.network import link_strokes
from stochbn.plots.runs import plot_convergence, plot_edge_history
from stochbn.plots.scene import MOST_EDGES, Scene, arrange
from stochbn.plots.text import LINE_SPACING
from stochbn.support import Floats, plain_text
from stochbn.version import __version__

_WEAKEST = 0.01  # one step of the slider
_SCREEN_ASPECT = 1.5
_DATA_CAUTION = (
    "An arrow is a cause only if no common cause is missing from the table, "
    "and the relations are close to linear."
)
_RUN_CAUTION = "A link means that the optimizer's model of good points ties two variables together."


def page_data(net: Any, result: Any | None) -> dict[str, Any]:
    """The report of `net`, and of the optimizer's `result` that it comes from, if any.

    The layout is made for the links above the network's threshold. Weaker ones are arcs between
    the same boxes, so that no node moves with the slider.
    """
    every = Links.of(net, min(_WEAKEST, net.threshold))
    links = every.subset(slice(MOST_EDGES))
    kept = len(Links.of(net, None).edges)
    scene = arrange(links.labels, links.edges, links.decided, _SCREEN_ASPECT, leading=kept)
    routes = [scene.layout.routes[place] for place in np.argsort(scene.rows)]
    left_out = f"weaker than {every.threshold:.3g}"
    if len(every.edges) > MOST_EDGES:
        left_out = f"after the {MOST_EDGES:,} strongest"
    scores = " Variables stand for their normal scores." if net.transform else ""
    return {
        "summary": f"{_counted(len(scene.texts), 'variable')} and {_counted(kept, 'link')} "
        f"of strength {net.threshold:.3g} or more",
        "threshold": net.threshold,
        "decided": DECIDED,
        "fitted": net.is_fitted,
        "extent": scene.layout.extent.tolist(),
        "fontSize": style.FONT_SIZE,
        "lineHeight": style.FONT_SIZE * LINE_SPACING,
        "nodes": _nodes(net, scene),
        "edges": _edges(net, links, routes),
        "caution": _DATA_CAUTION if result is None else _RUN_CAUTION,
        "equationNote": f"In the consensus DAG at the network's threshold, {net.threshold:.3g}, "
        f"which gives every link a direction.{scores}",
        "tableNote": f"Links {left_out} are left out of this report.",
        "warnings": [plain_text(warning) for warning in net.metadata.get("warnings", [])],
        "facts": _facts(net, result),
        "charts": [] if result is None else _charts(result),
    }


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _nodes(net: Any, scene: Scene) -> list[dict[str, Any]]:
    names = printable_names(net.nodes)
    equations = (
        map(plain_text, net.equations()["equation"]) if net.is_fitted else [None] * len(names)
    )
    boxes = scene.layout.boxes.round(1).tolist()
    return [
        {"name": name, "lines": text.split("\n"), "box": box, "equation": equation}
        for name, text, box, equation in zip(names, scene.texts, boxes, equations, strict=True)
    ]


def _edges(net: Any, links: Links, routes: list[Floats]) -> list[dict[str, Any]]:
    probabilities, consensus = net.edge_probabilities.to_numpy(), net.consensus_adjacency()
    edges = []
    for row, (route, stroke) in enumerate(zip(routes, link_strokes(links), strict=True)):
        (source, target), coefficient = links.edges[row].tolist(), links.coefficient[row]
        line, head = with_arrowhead(route, stroke.width) if stroke.arrow else (route, route[:0])
        edges.append(
            {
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
        )
    return edges


def _points(points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())


def _facts(net: Any, result: Any | None) -> list[tuple[str, list[tuple[str, str]]]]:
    """Small tables of names and values, each with a heading."""
    settings = {} if result is None else {"method": result.method, "preset": result.preset}
    settings |= net.metadata.get("settings", {})
    settings |= {"coupling": net.coupling, "threshold": net.threshold, "stochbn": __version__}
    tables: dict[str, Mapping[Any, Any]] = {"Settings": settings}
    if result is not None:
        outcome = {"best value": result.fun, "success": result.success, "message": result.message}
        outcome |= {"evaluations": result.nfev, "generations": result.nit}
        point = dict(zip(printable_names(result.names), result.x, strict=True))
        tables = {"Result": outcome, "Best point": point, **tables}
    return [
        (heading, [(plain_text(name), _shown(value)) for name, value in facts.items()])
        for heading, facts in tables.items()
    ]


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None or (isinstance(value, list) and not value) else plain_text(value)


def _charts(result: Any) -> list[tuple[str, str]]:
    """The run's two figures, each as its description and an address that holds the image."""
    from matplotlib.figure import Figure

    charts = []
    history = partial(plot_edge_history, count=20)
    for text, plot in ("Convergence", plot_convergence), ("Links by generation", history):
        figure = Figure((CHART_SIZE[0] / 60, CHART_SIZE[1] / 60), layout="constrained")
        plot(result, figure.add_subplot())
        write_figure(figure, file := io.BytesIO(), "svg")
        charts.append(
            (text, f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}")
        )
    return charts
