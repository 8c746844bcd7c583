"""From flags such as `--evidence age=40..60` to the arguments of queries."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from stochbn.cli.flags import Texts
from stochbn.cli.names import Names, json_array
from stochbn.data.dataset import Column
from stochbn.data.rows import encode_value
from stochbn.errors import InputError
from stochbn.network import StochasticBayesianNetwork
from stochbn.summaries.shapes import marginal_columns

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def do_flags(net: StochasticBayesianNetwork, texts: Texts) -> dict[Hashable, Any]:
    """The values of items such as "dose=1.5" and "sex=male"."""
    return {c.name: one_value(c, text, "--do") for c, text in _items(net, texts, "--do")}


def evidence_flags(net: StochasticBayesianNetwork, texts: Texts, flag: str) -> dict[Hashable, Any]:
    """The same, and also "size=S,M", "age=40..60" and "test=positive:0.8,negative:0.1"."""
    return {c.name: _evidence(c, text, flag) for c, text in _items(net, texts, flag)}


def one_value(column: Column, text: str, flag: str) -> Any:
    """The level or the number that a word gives to a node."""
    if column.is_discrete:
        return column.levels[int(encode_value(column, text, flag))]
    if not _NUMBER.fullmatch(text):
        raise InputError(
            f"{flag} takes NAME=NUMBER for {column.name!r}, as in dose=1.5, not {text!r}."
        )
    return float(text)


def _items(net: StochasticBayesianNetwork, texts: Texts, flag: str) -> list[tuple[Column, str]]:
    columns = {column.name: column for column in marginal_columns(net._state)}
    given = Names(net.nodes).settings(texts, flag, "dose=1.5 or sex=male")
    return [(columns[name], text) for name, text in given.items()]


def _evidence(column: Column, text: str, flag: str) -> Any:
    """A text that spells a level is that level, whatever else it looks like."""
    with suppress(InputError):
        return one_value(column, text, flag)
    items = json_array(text) or [item.strip() for item in text.split(",")]
    if len(items) == 1 and ".." in text:
        start, _, stop = text.partition("..")
        return slice(*(_end(column, end.strip(), flag) for end in (start, stop)))
    if not column.is_discrete:
        return one_value(column, text, flag)
    with suppress(InputError):
        return [one_value(column, item, flag) for item in items]
    pairs = [item.rpartition(":")[::2] for item in items]
    if all(level and _NUMBER.fullmatch(weight.strip()) for level, weight in pairs):
        return {one_value(column, level, flag): float(weight) for level, weight in pairs}
    return [one_value(column, item, flag) for item in items]


def _end(column: Column, text: str, flag: str) -> Any:
    """One end of a range: nothing, a number, which need not be a level, or a level."""
    if not text:
        return None
    return float(text) if _NUMBER.fullmatch(text) else one_value(column, text, flag)
