"""What a diagram says of each node besides its name: its kind, and its place in time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from stochbn.graphs.labels import Labels
from stochbn.plots import style
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import Ints


@dataclass(frozen=True)
class Nodes:
    """The d nodes of a graph."""

    labels: Labels
    kinds: list[str]  # all empty if every node is continuous, which goes without saying
    series: Ints  # the node whose earlier value this one is, or its own position
    lags: Ints  # how many steps earlier; 0 in the present

    @classmethod
    def plain(cls, labels: Labels) -> Nodes:
        """Nodes of which only the names are known."""
        return cls(labels, [""] * len(labels), np.arange(len(labels)), np.zeros(len(labels), int))

    @classmethod
    def of(cls, net: Any) -> Nodes:
        """The nodes of a network."""
        labels = Labels(net.nodes)
        columns = marginal_columns(net._state) if net.is_fitted else ()
        kinds = [str(column.kind) for column in columns]
        if not any(column.is_discrete for column in columns):
            kinds = [""] * len(labels)
        return cls(labels, kinds, *_history(labels, net.metadata.get("lags")))

    @property
    def faces(self) -> list[str]:
        """The colour of each box."""
        return [
            style.PAST_FACE if lag else style.KIND_FACES.get(kind, style.NODE_FACE)
            for kind, lag in zip(self.kinds, self.lags, strict=True)
        ]


def _history(labels: Labels, records: Any) -> tuple[Ints, Ints]:
    """Each node's series and lag, from the metadata. Users may keep anything there."""
    series, lags = np.arange(len(labels)), np.zeros(len(labels), int)
    places = {str(name): place for place, name in enumerate(labels.names)}
    for name, record in records.items() if isinstance(records, dict) else ():
        if name in places and isinstance(record, dict) and record.get("base") in places:
            series[places[name]], lags[places[name]] = places[record["base"]], record["lag"]
    return series, lags
