"""The model file: versioned JSON, described in docs/formats/model-file.md."""

from __future__ import annotations

import gzip
import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.data.cells import MAX_COLUMNS
from stochbn.dispatch import answers_for
from stochbn.errors import InputError
from stochbn.graphs.labels import Labels
from stochbn.io import pgmpy_bridge
from stochbn.io.documents import (
    check_depth,
    check_size,
    field,
    parse_document,
    read_bytes,
    recognised_format,
)
from stochbn.io.effect_moments import read_moments, write_moments
from stochbn.io.linear import read_linear, read_statistics, write_linear, write_statistics
from stochbn.io.names import read_name, write_name
from stochbn.io.structures import read_structures, write_structures
from stochbn.nodes.linear import Parameters
from stochbn.state import NetworkState
from stochbn.support import atomic_write

if TYPE_CHECKING:
    from stochbn.fitting.parameters import GeneralParameters

FORMAT = "stochbn-model"
VERSION = 3  # The newest. A network is written in the lowest version that holds it whole.

# The members of the earlier versions. Any other member needs the newest.
_VERSION_1 = {"nodes", "metadata", "constraints", "twins", "dags", "weights", "probabilities"}
_VERSION_1 |= {"coupling", "back_edges", "equations", "statistics", "rank_transform"}
_VERSION_2 = _VERSION_1 | {"dag_lists", "node_models"}


def write_model(state: NetworkState, path: str | os.PathLike[str]) -> None:
    """Write a model file, whole or not at all, and only if it could be read again."""
    try:
        check_depth(state.labels.names)
        check_depth(state.metadata)
        _check_lags(state.metadata)
        document = to_document(state)
        members = (f"{json.dumps(key)}: {_dump(value)}" for key, value in document.items())
        content = ("{\n" + ",\n".join(members) + "\n}\n").encode("ascii")
        check_size(len(content))
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot save the model to {path}: {error}") from None
    with atomic_write(path) as file:
        file.write(gzip.compress(content, mtime=0) if str(path).endswith(".gz") else content)


def read_model(path: str | os.PathLike[str]) -> NetworkState:
    """Read a model file, pgmpy's JSON for a linear network, or another tool's discrete network."""
    try:
        content = read_bytes(path)
        if (form := recognised_format(content)) != "JSON":
            from stochbn.io.foreign import read_network

            return read_network(content, form)
        document = parse_document(content)
        check_depth(document.get("nodes"))
        check_depth(document.get("metadata"))
        if "format" not in document and "arcs" in document:
            return NetworkState.certain(*pgmpy_bridge.from_document(document))
        return from_document(document)
    except InputError as error:
        raise InputError(f"Cannot read the model file {path}: {error}") from None


def to_document(state: NetworkState) -> dict[str, Any]:
    """A network as the plain data of its file. "metadata" is the network's own dict, unchecked."""
    members = {"nodes": list(map(write_name, state.labels.names)), "metadata": state.metadata}
    members |= write_structures(state.structures) | _write_parameters(state)
    version = _lowest_version(members)
    if state.moments is not None:  # An earlier release skips this member, and loses nothing else.
        members["moments"] = write_moments(state.moments)
    return {"format": FORMAT, "version": version, **members}


def from_document(document: dict[str, Any]) -> NetworkState:
    """Check and read what :func:`to_document` gave, in any version."""
    _check_header(document)
    labels = Labels(map(read_name, field(document, "nodes", list)))
    _check_lags(metadata := field(document, "metadata", dict))
    structures = read_structures(document, labels)
    state = NetworkState(labels, structures, _read_parameters(document, labels), metadata)
    if "moments" in document and state.parameters is not None:
        state.moments = read_moments(field(document, "moments", dict), answers_for(state).columns)
    return state


def _lowest_version(members: dict[str, Any]) -> int:
    if members.keys() <= _VERSION_1:
        return 1
    if not (members.keys() <= _VERSION_2 and "node_models" in members):
        return VERSION
    from stochbn.io.node_models import fits_version_2

    return 2 if fits_version_2(members["node_models"]) else VERSION


def _dump(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=_listed)


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"the metadata hold a {type(value).__name__}, which JSON cannot")


def _check_header(document: dict[str, Any]) -> None:
    if document.get("format") != FORMAT:
        raise InputError("it is neither a stochbn model nor pgmpy's linear Gaussian JSON")
    version = field(document, "version", int)
    if version > VERSION:
        raise InputError(f"its version, {version}, is newer than {VERSION}; upgrade stochbn")
    if version < 1:
        raise InputError(f"there is no version {version}")


def _check_lags(metadata: dict[str, Any]) -> None:
    """Check the only notes that queries act on: how a series' table gets its lagged columns."""
    lags, roles = metadata.get("lags"), metadata.get("roles")
    if not (isinstance(lags, dict) and isinstance(roles, dict)):
        return
    if not all(type(name) is str for name in roles.values()):
        raise InputError("'roles' of 'metadata' must name a column for each role")
    for name, entry in lags.items():
        base, steps = (entry.get("base"), entry.get("lag")) if isinstance(entry, dict) else (0, 0)
        if not (type(base) is str and type(steps) is int and 0 < steps < MAX_COLUMNS):
            raise InputError(f"'lags' of 'metadata' must give {name!r} a 'base' and a 'lag'")


def _write_parameters(state: NetworkState) -> dict[str, Any]:
    if (parameters := state.parameters) is None:
        return {}
    if isinstance(parameters, Parameters):
        return write_linear(parameters)
    from stochbn.io.node_models import write_node_models
    from stochbn.io.stated import write_tables
    from stochbn.stated.tables import StatedTables

    if isinstance(parameters, StatedTables):
        return {"tables": write_tables(parameters, state.labels)}
    members = {"node_models": write_node_models(parameters)}
    if parameters.statistics is not None:
        members["statistics"] = write_statistics(parameters.statistics)
    return members


def _read_parameters(
    document: dict[str, Any], labels: Labels
) -> Parameters | GeneralParameters | None:
    if "tables" in document:
        from stochbn.io.stated import read_tables

        return read_tables(field(document, "tables", list), labels)
    if "node_models" not in document and document["version"] != 2:
        return read_linear(document, len(labels))
    from stochbn.io.node_models import read_node_models

    member, linear = field(document, "node_models", dict), None
    if "statistics" in document:
        linear = read_statistics(document["statistics"], len(labels))
    return read_node_models(member, labels, linear)
