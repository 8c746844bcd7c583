"""The report. `report/` builds it from the parts of the figures, and is loaded on first use."""

import os
from typing import Any

from stochbn.support import atomic_write


def write_report(
    source: Any,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    optimum: float | None = None,
) -> None:
    """Write a page for exploring a network, or the result of `minimize`, that works offline.

    It holds the graph with a threshold slider, zoom and search, each node's equation, a table of
    the links, the diagnostics and the settings. A fitted network also answers "what if" from
    simulated rows, and in a learned one the reader can settle directions. The page holds no row
    of the data, and no label or extreme value that fewer than five rows have. A result's page opens
    with the best point and the convergence, drawn as the distance from `optimum` if that is given.

    >>> from stochbn import StochasticBayesianNetwork, plots
    >>> net = StochasticBayesianNetwork(["rain", "soil"], {("rain", "soil"): 0.9})
    >>> plots.write_report(net, "garden.html", title="The garden")
    """
    from stochbn.plots.report.page import page_of

    page = page_of(source, title, optimum)
    with atomic_write(path) as file:
        file.write(page.encode())
