"""Drawing rows, with interventions and evidence."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.rows import encode_value
from stochbn.queries.general.conditioning import Mixture, Networks
from stochbn.queries.general.frames import check_reach, simulated_table
from stochbn.queries.general.prediction import Query

_MOVES = 8  # More than predictions need, since these draws are shown and should all differ.


def encode(query: Query, node: int, value: Any, role: str) -> float:
    """The number for a value that an argument gives to a node."""
    marginal = query.parameters.marginals[node]
    number = encode_value(marginal.column, value, role)
    check_reach(marginal, np.array([number]))
    return number


def simulate(query: Query, networks: Networks, n: int, do: Any, evidence: Any) -> pd.DataFrame:
    """``n`` rows, each from a structure of its own, after ``do`` and given ``evidence``."""
    mixture = Mixture(query, networks, do, evidence)
    counts = query.rng.multinomial(n, mixture.weights())
    values, places = np.empty((len(query.labels), n)), query.rng.permutation(n)
    for batch in mixture.draws(counts, _MOVES):
        filled, places = np.split(places, [batch.shape[1]])
        values[:, filled] = batch
    return simulated_table(
        query.labels, query.parameters.marginals, values, query.rng, do, evidence
    )
