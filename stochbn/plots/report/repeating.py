"""The Python call and the shell command that learn a network again, to which a reader adds.

Every name is written as a literal of its language, so that it stays text when it is pasted.
"""

from __future__ import annotations

import datetime
import json
import re
import shlex
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from stochbn.calls import Call, recorded_call
from stochbn.graphs.constraints import Constraints
from stochbn.support import Bools, plain_text

_TABLE = "table.csv"  # stands for the reader's file, whose name a model does not hold
_BARE = re.compile(r"\w[\w.]*", re.ASCII)  # a name that neither a shell nor a flag can misread
_NAMED = "intervened", "group", "time", "counts", "weights"
_SIMPLE = *_NAMED, "lags", "learner", "resamples", "seed", "transform", "missing", "max_parents"


def python_literal(value: Any) -> str:
    """Source code for a name, or for lists and mappings of names and numbers."""
    if isinstance(value, list | tuple):
        items = ", ".join(map(python_literal, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, Mapping):
        pairs = (f"{python_literal(key)}: {python_literal(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, datetime.datetime):
        return f"pandas.Timestamp({value.isoformat()!r})"
    if isinstance(value, str | int | float | datetime.date | None):
        return repr(value)
    return repr(str(value))


def shell_word(value: Any) -> str:
    """One word for bash or zsh. What a terminal would act on is written as escapes."""
    text = str(value)
    if plain_text(text) == text:
        return f"'{text}'" if text[:1] == "=" and text == shlex.quote(text) else shlex.quote(text)
    letters = (
        letter
        if plain_text(letter) == letter and letter not in "\\'"
        else "".join(f"\\x{byte:02x}" for byte in letter.encode(errors="replace"))
        for letter in text
    )
    return f"$'{''.join(letters)}'"


def repeated_call(net: Any) -> dict[str, Any]:
    """What the page needs to write both forms; it adds forbidden edges and exogenous nodes."""
    recorded = recorded_call(net.metadata)
    call = recorded or _inferred_call(net)
    names, options = net.nodes, dict(call.options)
    options.pop("exogenous", None)
    stated = net.metadata.get("exogenous")
    exogenous = [str(name) in (stated if isinstance(stated, list) else ()) for name in names]
    required, forbidden, most = _stated_edges(net, options.get("tiers"), np.array(exogenous))
    if required.any():
        options["required"] = [(names[a], names[b]) for a, b in np.argwhere(required)]
    if most is not None:
        options["max_parents"] = most
    words, unspelled = _flags(options)
    command = net.metadata.get("command")
    from_shell = isinstance(command, list)
    if from_shell:
        words, unspelled = [" ".join(map(shell_word, part)) for part in command], []
    return {
        "function": call.function,
        "arguments": [f"{name}={python_literal(value)}" for name, value in options.items()]
        + [f"{name}={name}" for name in call.objects],
        "words": words if from_shell else [_TABLE, *words],
        "fromShell": from_shell,
        "objects": call.objects,
        "unspelled": [] if from_shell else unspelled + call.objects,
        "complete": recorded is not None,
        "forbidden": np.argwhere(forbidden).tolist(),
        "exogenous": np.flatnonzero(exogenous).tolist(),
        "python": [python_literal(name) for name in names],
        "bare": [str(name) if _BARE.fullmatch(str(name)) else None for name in names],
        "listed": [_listed(name) for name in names],
    }


def _inferred_call(net: Any) -> Call:
    """As much of the call as the metadata of an older model file tells."""
    roles, lags = (_mapping(net.metadata.get(key)) for key in ("roles", "lags"))
    options = {role: str(roles[role]) for role in _NAMED if role in roles}
    options |= {"transform": net.transform} if net.transform else {}
    steps = [lag for record in lags.values() if type(lag := _mapping(record).get("lag")) is int]
    function = "discover" if "exogenous" in net.metadata else "learn"
    return Call(function, options | ({"lags": max(steps)} if steps else {}), [])


def _stated_edges(net: Any, tiers: Any, exogenous: Bools) -> tuple[Bools, Bools, int | None]:
    """The required edges (d, d), those forbidden for no other reason, and the limit on parents."""
    constraints = net._state.structures.constraints
    if constraints is None:
        constraints = Constraints.from_labels(net.nodes)
    implied = Constraints.from_labels(net.nodes, tiers=tiers).forbidden | constraints.required.T
    implied |= np.outer(~exogenous, exogenous) | np.eye(len(exogenous), dtype=bool)
    implied[:, [str(name) in _mapping(net.metadata.get("lags")) for name in net.nodes]] = True
    return constraints.required, constraints.forbidden & ~implied, constraints.max_parents


def _flags(options: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The options as flags with their values, and the names of those that have no such form."""
    flags, unspelled = [], []
    for name, value in options.items():
        if name in _SIMPLE:
            flags.append(f"--{name.replace('_', '-')} {shell_word(value)}")
        elif name == "required":
            flags += [f"--require {_joined(edge, ':')}" for edge in value]
        elif name == "tiers":
            flags += [f"--tier {_joined(tier, ',')}" for tier in value if tier]
        elif name == "kinds" and isinstance(value, Mapping):
            flags += [f"--kind {shell_word(f'{key}={kind}')}" for key, kind in value.items()]
        else:
            unspelled.append(name)
    return flags, unspelled


def _joined(names: Sequence[Hashable], joint: str) -> str:
    """Several names as one word: with a joint between them, or else as a quoted JSON array."""
    if all(_BARE.fullmatch(str(name)) for name in names):
        return joint.join(map(str, names))
    return f"'[{', '.join(map(_listed, names))}]'"


def _listed(name: Hashable) -> str:
    """A name as a JSON string that can stand between a shell's single quotes."""
    text = str(name)
    return json.dumps(text, ensure_ascii=plain_text(text) != text).replace("'", "'\\''")


def _mapping(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}
