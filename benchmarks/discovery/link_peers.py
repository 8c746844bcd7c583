"""`discover` and its peers as functions of a table, and the score of their link strengths."""

import warnings
import zlib
from typing import Any

import numpy as np
import pandas as pd

from stochbn import DataWarning, discover, learn
from stochbn.support import Bools, Floats

REPLICATES = 50


def generator(name: str, rows: int, number: int) -> np.random.Generator:
    """Return the random numbers for one table. No default was chosen on these tables."""
    return np.random.default_rng([zlib.crc32(name.encode()), rows, number])


def edges(data: pd.DataFrame, linear: bool = False, **options: Any) -> pd.DataFrame:
    """Return the edge probabilities of `discover`, or of `learn`; 0 for a column left out."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        found = (learn if linear else discover)(data, **options).edge_probabilities
    return found.reindex(index=data.columns, columns=data.columns, fill_value=0.0)


def strengths(data: pd.DataFrame, linear: bool = False, **options: Any) -> Floats:
    """Return the (d, d) probabilities that pairs are linked."""
    found = edges(data, linear, **options).to_numpy()
    return found + found.T


def bnlearn_strengths(data: pd.DataFrame, score: str | None = None, prior: Any = None) -> Floats:
    """Return (d, d) strengths from bnlearn's bootstrap of tabu search, with its default scores.

    Its search takes no gaps, so they are filled with the mean or the commonest level. It takes no
    constant column either, so those are left unlinked. A Bayesian `score` can take a `prior`,
    which maps edges to probabilities, as that of Castelo and Siebes.
    """
    import pybnlearn

    filled = {}
    for name, column in data.loc[:, data.nunique() > 1].items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            filled[name] = column.fillna(column.mode()[0]).astype(str).astype("category")
        else:
            filled[name] = column.fillna(column.mean()).astype(float)
    options: dict[str, Any] = {} if score is None else {"score": score}
    if prior:
        beliefs = [(*edge, p) for edge, p in prior.items() if filled.keys() >= set(edge)]
        options |= {"prior": "cs", "beta": beliefs}
    pybnlearn.set_seed(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arcs = pybnlearn.boot_strength(pd.DataFrame(filled), "tabu", REPLICATES, None, options)
    table = arcs.pivot(index="from", columns="to", values="strength")
    return table.reindex(index=data.columns, columns=data.columns).fillna(0).to_numpy(float)


def brier(strengths: Floats, truth: Bools) -> float:
    """Return the mean squared error of (d, d) link strengths over the pairs, times 1,000."""
    pairs = np.triu_indices(len(truth), 1)
    return 1e3 * float(np.mean((strengths - (truth | truth.T))[pairs] ** 2))
