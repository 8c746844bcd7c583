"""What the report shows, as plain data for its scripts."""

from typing import Any

import numpy as np

from stochbn.findings import recorded
from stochbn.graphs.consensus import DECIDED
from stochbn.io.links import Links
from stochbn.plots.reading import (
    arrow_meaning,
    caveat,
    has_directions,
    is_from_optimizer,
    undecided_meaning,
)
from stochbn.plots.report.drawing import drawing_data
from stochbn.plots.report.run import run_data, shown
from stochbn.plots.report.whatif import what_if_data
from stochbn.plots.scene import MOST_EDGES
from stochbn.support import plain_text
from stochbn.support.text import counted
from stochbn.version import __version__

_WEAKEST = 0.01  # one step of the slider
_DATA_STRENGTH = "is the probability that two variables are directly linked."
_RUN_STRENGTH = (
    "is how sure the optimizer is that two variables interact: "
    "that the best value of one depends on the other."
)


def page_data(net: Any, result: Any, optimum: float | None) -> dict[str, Any]:
    """The report of a network and of the optimizer's result that it comes from; one may be None."""
    if net is None:
        network = {"summary": counted(len(result.names), "variable"), "nodes": [], "edges": []}
    else:
        network = _network_data(net)
    run = None if result is None else run_data(result, optimum)
    return {**network, "settings": _settings(net, result), "run": run}


def _network_data(net: Any) -> dict[str, Any]:
    # The weak links of an optimizer that has not tested every pair are only its prior belief.
    every = Links.of(net, net.threshold if caveat(net) else min(_WEAKEST, net.threshold))
    strong = net._state.structures.links(None)[tuple(every.edges.T)]
    every, kept = every.subset(np.argsort(~strong, kind="stable")), int(strong.sum())
    left_out = f"weaker than {every.threshold:.3g}"
    if len(every.edges) > MOST_EDGES:
        left_out = f"after the {MOST_EDGES:,} strongest"
    scores = " Variables stand for their normal scores." if net.transform else ""
    findings = recorded(net.metadata)
    return {
        **drawing_data(net, every.subset(slice(MOST_EDGES)), kept),
        "summary": _summary(net, kept),
        "threshold": net.threshold,
        "decided": DECIDED,
        "fitted": net.is_fitted,
        "directed": has_directions(net),
        "strengthMeaning": _RUN_STRENGTH if is_from_optimizer(net) else _DATA_STRENGTH,
        "arrowMeaning": arrow_meaning(net),
        "undecidedNote": undecided_meaning(net),
        "caveat": caveat(net),
        "equationNote": f"In the consensus DAG at the network's threshold, {net.threshold:.3g}, "
        f"which gives every link a direction.{scores}",
        "tableNote": f"Links {left_out} are left out of this report.",
        "warnings": [plain_text(warning) for warning in net.metadata.get("warnings", [])],
        "findings": [list(map(plain_text, (f.check, f.finding, f.remedy))) for f in findings],
        "whatIf": what_if_data(net),
    }


def _summary(net: Any, kept: int) -> str:
    found = " found so far" if caveat(net) else ""
    origin = f", {net._state.parameters.origin}" if net.is_fitted else ""
    return (
        f"{counted(len(net.nodes), 'variable')} and {counted(kept, 'link')} "
        f"of strength {net.threshold:.3g} or more{found}{origin}"
    )


def _settings(net: Any, result: Any) -> list[tuple[str, str]]:
    settings = {} if result is None else {"method": result.method, "preset": result.preset}
    if net is not None:
        settings |= net.metadata.get("settings", {})
        settings |= {"coupling": net.coupling} if has_directions(net) else {}
        settings["threshold"] = net.threshold
    settings["stochbn"] = __version__
    return [(plain_text(name), shown(value)) for name, value in settings.items()]
