"""A network's links and curves as text for a terminal."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stochbn.cli.names import Names
from stochbn.errors import InputError
from stochbn.io.links import Links, printable_names
from stochbn.network import StochasticBayesianNetwork
from stochbn.summaries.notes import link_notes
from stochbn.summaries.shapes import LinkShape, link_shapes
from stochbn.support import plain_text

_SHOWN_SHAPES = 20
_SHOWN_POINTS = 7


def links_text(
    net: StochasticBayesianNetwork, threshold: float | None, most: int | None = None
) -> str:
    """Lay out the links that reach a threshold, and the notes that go with them."""
    links, names = Links.of(net, threshold), printable_names(net.nodes)
    count, shown = len(links.strength), links.subset(slice(most))
    lines = [
        f"Variables: {len(names):,}. Links of strength {links.threshold:.2g} or more: {count:,}."
    ]
    if count:
        table = {
            "source": [names[node] for node in shown.edges[:, 0]],
            "": ["->" if decided else "--" for decided in shown.decided],
            "target": [names[node] for node in shown.edges[:, 1]],
            "strength": [f"{value:.2f}" for value in shown.strength],
            "direction": [f"{value:.2f}" for value in shown.direction],
        }
        if net.is_fitted:
            table["coefficient"] = _coefficients(net, shown)
        lines.append(table_text(pd.DataFrame(table)))
        if count > len(shown.strength):
            lines.append(
                f"... and {count - len(shown.strength):,} more, which 'stochbn show' lists."
            )
        if not shown.decided.all() and "settings" not in net.metadata:
            lines.append("-- marks a link whose direction is undecided.")
    return "\n".join([*lines, *link_notes(net._state, shown.decided, threshold)])


def _coefficients(net: StochasticBayesianNetwork, links: Links) -> list[str]:
    """Each link's slope, or the word for what takes its place."""
    texts = [f"{value:.3g}" for value in links.coefficient]
    shaped = np.flatnonzero(np.isnan(links.coefficient))
    for at, shape in zip(shaped, _shapes(net, links.subset(shaped)), strict=True):
        texts[at] = shape.form
    return texts


def _shapes(net: StochasticBayesianNetwork, links: Links) -> list[LinkShape]:
    return link_shapes(net._state, [(source, target) for source, target in links.edges.tolist()])


def shapes_text(net: StochasticBayesianNetwork, threshold: float | None) -> list[str]:
    """The curve or table of the strongest links that one coefficient does not describe."""
    links = Links.of(net, threshold)
    shaped = links.subset(np.isnan(links.coefficient) & net.is_fitted)
    shown, names = shaped.subset(slice(_SHOWN_SHAPES)), printable_names(net.nodes)
    if not len(shown.edges):
        return []
    lines = []
    for (source, target), shape in zip(shown.edges, _shapes(net, shown), strict=True):
        table = _frame(shape, names[source], names[target])
        points = np.linspace(0, len(table) - 1, min(len(table), _SHOWN_POINTS)).round().astype(int)
        cut = len(points) < len(table) or table.shape[1] > _SHOWN_POINTS + 1
        lines += ["", table_text(table.iloc[points, : _SHOWN_POINTS + 1])]
        lines += ["(in part)"] * (cut and shape.form == "table")
    more = len(shaped.edges) - len(shown.edges)
    closing = f"{more:,} more links have a curve or table. " * (more > 0)
    return [*lines, "", f"{closing}--link SOURCE:TARGET prints a whole one."]


def shape_table(net: StochasticBayesianNetwork, link: str) -> pd.DataFrame:
    """What the target of a link such as "a:b" is, on average, at each value of its source."""
    pairs = Names(net.nodes).edges([link], "--link")
    if len(pairs) > 1 or pairs[0][0] == pairs[0][1]:
        raise InputError(f"--link takes one SOURCE:TARGET of two variables, not {link!r}.")
    source, target = (net.nodes.index(name) for name in pairs[0])
    names = printable_names(net.nodes)
    return _frame(link_shapes(net._state, [(source, target)])[0], names[source], names[target])


def _frame(shape: LinkShape, source: str, target: str) -> pd.DataFrame:
    heads = [f"P({target}={plain_text(level)})" for level in shape.outputs] or [f"mean {target}"]
    table = pd.DataFrame(shape.values, columns=heads)
    table.insert(0, source, list(shape.inputs), allow_duplicates=True)
    return table


def table_text(table: pd.DataFrame) -> str:
    """A table in aligned columns, with numbers to four figures and text made safe."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return plain_text(value)
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"

    cells = table.map(cell)
    for at, name in enumerate(table.columns):
        if name.startswith("P(") and table.dtypes.iloc[at].kind == "f":
            cells.isetitem(at, table.iloc[:, at].map("{:.2f}".format))
    with pd.option_context("display.unicode.east_asian_width", True):
        return str(cells.to_string(index=False))
