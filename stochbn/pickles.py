"""Pickles of networks: new ones hold the model file's document, and those of 0.2.0 still open.

A pickle names the module of each class in it. Release 0.2.0 pickled a network's private classes as
they were, so their modules of that time can still be imported, as aliases of today's. A field that
a class has gained since then has a default.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from stochbn.errors import InputError
from stochbn.graphs.labels import Labels
from stochbn.io.model_file import from_document, to_document
from stochbn.state import NetworkState

_NODE_MODULES = "additive levels marginals measurements networks noise trees"
# Each module of 0.2.0 that is gone, and where its classes are. All are below `stochbn`.
_MOVED = {
    "model.network": "network",
    "model.state": "state",
    "model.structures": "graphs.structures",
    "model.cautious": "graphs.cautious",
    "model.parameters": "nodes.linear",
    "families.gaussian.statistics": "gaussian.statistics",
    "families.gaussian.conditionals": "gaussian.conditionals",
    "families.gaussian.mixtures": "gaussian.mixtures",
    "families.gaussian.transform": "data.ranks",
    "families.general.parameters": "fitting.parameters",
    "families.general.inference.forecasts": "inference.forecasts",
    **{f"families.general.nodes.{name}": f"nodes.{name}" for name in _NODE_MODULES.split()},
    "learners.order.mcmc": "learners",
    "learners.order.search": "learners",
}


def portable(state: NetworkState) -> dict[str, Any] | NetworkState:
    """What to pickle of a network: plain data, with its names and metadata as they are.

    If the model file cannot hold it, as when its levels are objects, it is the state itself.
    """
    try:
        document = to_document(replace(state, labels=Labels(range(len(state.labels)))))
    except InputError:
        return state
    return document | {"nodes": list(state.labels.names)}


def restored(kept: dict[str, Any] | NetworkState) -> NetworkState:
    """The state of which `portable` gave this."""
    return from_document(kept) if isinstance(kept, dict) else kept


class _FormerModules:
    """An import hook of last resort, for the modules in `_MOVED` and the packages above them."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, former = name.partition(".")
        if package == "stochbn" and any(f"{old}.".startswith(f"{former}.") for old in _MOVED):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if present := _MOVED.get(module.__name__.removeprefix("stochbn.")):
            names = vars(importlib.import_module(f"stochbn.{present}"))
            vars(module).update({name: names[name] for name in names if name[0] != "_"})


sys.meta_path.append(_FormerModules())
