"""How a network shows itself in a terminal and in a notebook."""

from __future__ import annotations

from html import escape

import pandas as pd

from stochbn.graphs.consensus import DECIDED, ROUNDING
from stochbn.state import NetworkState
from stochbn.summaries.kinds import kinds_lines
from stochbn.summaries.links import ranked_links
from stochbn.summaries.notes import link_notes
from stochbn.support import plain_text
from stochbn.support.text import counted

_SHOWN_LINKS = 10
_NAME_WIDTH = 30


class Summary:
    """A headline, the strongest links that reach the threshold, and notes on them."""

    def __init__(self, state: NetworkState) -> None:
        labels, structures = state.labels, state.structures
        sources, targets, strength, direction = ranked_links(structures, structures.threshold)
        self.headline = (
            f"StochasticBayesianNetwork: {counted(len(labels), 'node')}, "
            f"{counted(len(sources), 'link')} of strength {structures.threshold:.2g} or more, "
            f"{'not fitted' if state.parameters is None else state.parameters.origin}"
        )
        self.kinds = kinds_lines(state)
        shown = slice(_SHOWN_LINKS)
        decided = direction[shown] >= DECIDED - ROUNDING
        self.links = pd.DataFrame(
            {
                "source": [_short(labels.names[node]) for node in sources[shown]],
                "": ["->" if arrow else "--" for arrow in decided],
                "target": [_short(labels.names[node]) for node in targets[shown]],
                "strength": strength[shown],
                "direction": direction[shown],
            }
        )
        hidden = len(sources) - len(self.links)
        self.footer = [f"and {hidden:,} more in edge_table()"] * (hidden > 0)
        self.footer += link_notes(state, decided)

    def text(self) -> str:
        """The summary as plain lines."""
        with pd.option_context("display.unicode.east_asian_width", True):
            table = self.links.to_string(index=False, float_format="{:.2f}".format)
        lines = [self.headline, *self.kinds, table if len(self.links) else "", *self.footer]
        return "\n".join(filter(None, lines))

    def html(self) -> str:
        """The summary as HTML, in which names stay text and are not typeset as mathematics."""
        table = self.links.to_html(index=False, border=0, float_format="{:.2f}".format)
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"{_paragraphs([self.headline, *self.kinds])}"
            f"{table if len(self.links) else ''}{_paragraphs(self.footer)}</div>"
        )


def _paragraphs(lines: list[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _short(name: object) -> str:
    text = plain_text(name)
    return text if len(text) <= _NAME_WIDTH else text[: _NAME_WIDTH - 3] + "..."
