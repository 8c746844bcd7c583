"""What the report shows, as plain data for its scripts."""

from typing import Any

import numpy as np

from stochbn.findings import recorded
from stochbn.graphs.consensus import DECIDED
from stochbn.graphs.orientation import Orientation
from stochbn.io.links import Links
from stochbn.plots.reading import (
    arrow_meaning,
    caveat,
    has_directions,
    is_from_optimizer,
    undecided_meaning,
)
from stochbn.plots.report.disclosure import Disclosure
from stochbn.plots.report.drawing import drawing_data
from stochbn.plots.report.repeating import repeated_call
from stochbn.plots.report.run import run_data, shown
from stochbn.plots.report.whatif import simulated_rows, what_if_data
from stochbn.plots.scene import MOST_EDGES
from stochbn.summaries.notes import is_from_table
from stochbn.support import plain_text
from stochbn.support.text import counted
from stochbn.version import __version__

_WEAKEST = 0.01  # one step of the slider
_DATA_STRENGTH = "is the probability that two variables are directly linked."
_DISCLOSURE_NOTE = (
    "Levels that fewer than five rows have are left out, and values are cut off where fewer than "
    "five rows lie beyond."
)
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
    disclosure = Disclosure(net, simulated_rows(len(net.nodes)))
    what_if = what_if_data(disclosure)
    bars = None if what_if is None else [len(node["bars"]) for node in what_if["nodes"]]

    def note(text: Any) -> str:
        return plain_text(disclosure.text(str(text)))

    return {
        **drawing_data(net, every.subset(slice(MOST_EDGES)), kept, disclosure, bars),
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
        "warnings": [note(warning) for warning in net.metadata.get("warnings", [])],
        "findings": [list(map(note, (f.check, f.finding, f.remedy))) for f in findings],
        "whatIf": what_if,
        "disclosureNote": _DISCLOSURE_NOTE if disclosure.people else "",
        "settling": _settling(net) if is_from_table(net._state) and kept <= MOST_EDGES else None,
    }


def _settling(net: Any) -> dict[str, Any]:
    """What the page needs to carry a reader's directions further, and to write them as a call."""
    structures = net._state.structures
    orientation, constraints = Orientation(structures), structures.constraints
    barred = constraints is not None and constraints.forbidden & structures.links(None)
    return {
        "questions": [question.link for question in orientation.questions()],
        "chains": [(*arrow, onward) for arrow, onward in orientation.chains.items()],
        "barred": np.argwhere(np.atleast_2d(barred)).tolist(),
        "call": repeated_call(net),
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
