"""The flag `--kind`."""

from __future__ import annotations

from collections.abc import Hashable

import pandas as pd

from stochbn.cli.flags import Texts
from stochbn.cli.names import Names
from stochbn.data.cells import quoted
from stochbn.data.dataset import KINDS, Column
from stochbn.data.rows import LevelFinder
from stochbn.data.tally import Tally
from stochbn.errors import InputError


def apply_kinds(frame: pd.DataFrame, texts: Texts) -> tuple[pd.DataFrame, dict[Hashable, str]]:
    """Return the kinds, and the table with an ordered Categorical for each "size=S<M<L"."""
    kinds: dict[Hashable, str] = {}
    frame = frame.copy(deep=False)
    for name, text in Names(frame.columns).settings(texts, "--kind", "origin=category").items():
        if "<" in text:
            frame[name] = _in_order(frame[name], text.split("<"))
        elif text not in KINDS:
            raise InputError(
                f"--kind takes {', '.join(KINDS)}, or levels in order such as "
                f"'size=small<medium<large', not {text!r}."
            )
        kinds[name] = "ordinal" if "<" in text else text
    return frame, kinds


def _in_order(cells: pd.Series, levels: list[str]) -> pd.Categorical:
    tally = Tally.of(cells, listed=map(str.strip, levels))
    finder = LevelFinder(Column(cells.name, "ordinal", tuple(map(str.strip, levels))))
    ranks = {label: finder.position(str(label)) for label in tally.labels}
    if unplaced := [label for label, rank in ranks.items() if rank is None]:
        raise InputError(f"--kind gives {quoted(unplaced)} no place in {quoted([cells.name])}.")
    for note in tally.notes(cells.name):
        note.warn()
    tally = tally.ordered([ranks[label] or 0 for label in tally.labels])
    return pd.Categorical.from_codes(tally.codes, pd.Index(tally.labels), ordered=True)
