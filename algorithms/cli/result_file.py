"""The JSON document that `stochbn optimize` writes."""

from __future__ import annotations

import json
import math
from typing import Any

FORMAT = "stochbn-result"
VERSION = 1


def result_json(result: Any) -> str:
    """A result as strict JSON, in which a number that is not finite is null."""
    network, links = result.network, None
    if network is not None:
        table = network.edge_table(threshold=0.5)
        links = table[["source", "target", "strength"]].to_dict("records")
    document = {
        "format": FORMAT,
        "version": VERSION,
        **{key: result[key] for key in ("method", "preset", "success", "message", "nfev", "nit")},
        "status": result.status,
        "converged": result.converged,
        "maximize": result.maximize,
        "fun": _number(result.fun),
        "fun_error": _number(result.fun_error),
        "noisy": result.noisy,
        "violation": _number(result.violation),
        "names": result.names,
        "x": _numbers(result.x),
        "active": result.active,
        "residuals": _numbers(result.residuals),
        "covariance": None if result.covariance is None else list(map(_numbers, result.covariance)),
        "notes": result.notes,
        "links": links,
        "links_caveat": None if network is None else network.metadata.get("caveat"),
        "history": {name: _numbers(column) for name, column in result.history.items()},
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _numbers(values: Any) -> list[float | None] | None:
    return None if values is None else [_number(value) for value in values.tolist()]


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None
