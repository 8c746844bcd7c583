"""The `stochbn` command."""

from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

from stochbn.cli import prior
from stochbn.cli.app import main
from stochbn.cli.names import Names
from stochbn.cli.paths import check_outputs

__all__ = ["check_outputs", "main", "read_prior"]


def read_prior(path: Path, names: Iterable[Hashable]) -> Any:
    """The argument `prior` from a model file, or from a table of edges among `names`."""
    return prior.read_prior(path, Names(names))
