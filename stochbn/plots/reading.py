"""The sentences that say how to read a network, which figures and the report share."""

from typing import Any

import numpy as np

from stochbn.graphs.alternatives import alternatives
from stochbn.io.links import Links, printable_names
from stochbn.summaries.notes import ARROW_NOTE, UNDECIDED_NOTE
from stochbn.support import plain_text


def is_from_optimizer(net: Any) -> bool:
    """Whether a network holds what an optimizer learned of a function, and not of a table."""
    settings = net.metadata.get("settings")
    return isinstance(settings, dict) and "method" in settings and not net.is_fitted


def has_directions(net: Any) -> bool:
    """False for an optimizer that only finds which pairs interact."""
    probabilities = net.edge_probabilities.to_numpy()
    return not (is_from_optimizer(net) and np.allclose(probabilities, probabilities.T))


def caveat(net: Any) -> str:
    """What an optimizer says of the pairs that it has not tested, if there are any."""
    text = plain_text(net.metadata.get("caveat") or "").rstrip(".")
    return text and f"{text[0].upper()}{text[1:]}."


def arrow_meaning(net: Any) -> str:
    """One line on what this network's arrows do and do not mean."""
    if is_from_optimizer(net):
        return "An arrow is only the order in which the optimizer draws two variables."
    return ARROW_NOTE if "settings" in net.metadata else ""  # arrows that were stated need none


def undecided_meaning(net: Any) -> str:
    """One line on what would settle a link's direction, if the network comes from a table."""
    return UNDECIDED_NOTE if "settings" in net.metadata and net.is_fitted else ""


def stand_ins(net: Any, links: Links, threshold: float | None) -> dict[int, str]:
    """For each of `links` that is one choice among near-duplicates, what it stands in for."""
    names = printable_names(net.nodes)
    sentences: dict[frozenset[int], str] = {}
    for entry in alternatives(net._state.structures, threshold):
        sentences |= dict.fromkeys(map(frozenset, entry.kept), entry.sentence(names.__getitem__))
    pairs = enumerate(map(frozenset, links.edges.tolist()))
    return {row: sentences[pair] for row, pair in pairs if pair in sentences}
