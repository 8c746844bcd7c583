"""A user's beliefs about which variables interact, as the start of a search's network."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from stochbn import DataWarning, InputError, StochasticBayesianNetwork
from stochbn.support import Bools, Floats

_LEAST, _MOST = 0.001, 0.999  # as for the `prior` of `discover`: no belief is certain
# What a generation in which the learner does not find a link takes from its log odds. A sure link
# then lasts 69 such generations in a row. The number was chosen, not tuned.
_LOSS_A_GENERATION = 0.1


def read_prior(prior: Any, names: list[Hashable]) -> Floats:
    """The probability (d, d) of each edge among the variables; NaN where `prior` states none.

    A variable is known by its name, or else by its position.
    """
    places = dict(enumerate(range(len(names)))) | {name: k for k, name in enumerate(names)}
    stated = np.full((len(names), len(names)), np.nan)
    if isinstance(prior, StochasticBayesianNetwork):
        shared = np.array([node in places for node in prior.nodes])
        absent = [node for node in prior.nodes if node not in places]
        if shared.sum() < min(2, len(names)):
            raise InputError(
                f"prior has nodes such as {(absent or names)[0]!r}, and fewer than two variables"
            )
        if absent:
            message = f"prior has nodes that are not variables, and are unused: {absent!r:.200}"
            warnings.warn(message, DataWarning, stacklevel=2)
        rows = [places[node] for node in prior.nodes if node in places]
        stated[np.ix_(rows, rows)] = prior.edge_probabilities.to_numpy()[np.ix_(shared, shared)]
    elif isinstance(prior, Mapping):
        for edge, probability in prior.items():
            parent, child = _ends(edge, places)
            if not (isinstance(probability, Real | np.bool_) and 0 <= float(probability) <= 1):
                raise InputError(f"prior gives {edge!r} {probability!r}, which is no probability")
            stated[parent, child] = probability
            if stated[parent, child] + stated[child, parent] > 1 + 1e-9:
                raise InputError(f"prior gives {edge!r} and its reverse more than 1 between them")
    else:
        raise InputError(
            "prior must be a StochasticBayesianNetwork, or a mapping from pairs of variables to "
            f"probabilities such as {{('a', 'b'): 0.8}}, not a {type(prior).__name__}"
        )
    return np.clip(stated, _LEAST, _MOST)


def _ends(edge: Any, places: dict[Any, int]) -> tuple[int, int]:
    if not isinstance(edge, tuple) or len(edge) != 2:
        raise InputError(f"prior's keys must be pairs of variables, not {edge!r}")
    if unknown := [name for name in edge if name not in places]:
        raise InputError(f"prior names {unknown[0]!r}, which is not a variable")
    if places[edge[0]] == places[edge[1]]:
        raise InputError(f"prior names {edge!r}, but no variable is linked to itself")
    return places[edge[0]], places[edge[1]]


def completed(stated: Floats, default: float, exclusive: bool) -> Floats:
    """The probabilities (f, f) of a starting network, with `default` where none is `stated`.

    If an edge and its reverse are `exclusive`, what one of them leaves is shared between the other
    and no link as it is by default, and the two never sum to over 1.
    """
    probabilities = np.where(np.isnan(stated), default, stated)
    if exclusive:
        rest = (1 - stated.T) * default / (1 - default)
        probabilities = np.where(np.isnan(stated) & ~np.isnan(rest), rest, probabilities)
        probabilities /= np.maximum(probabilities + probabilities.T, 1)
    np.fill_diagonal(probabilities, 0)
    return probabilities


class BelievedLinks:
    """The links that a prior holds likelier than not, for as long as the learner supports them.

    A link's log odds fall in each generation that does not find it, and return to the prior's in
    each that does. So a weak link survives a learner that seldom sees it, and a false one goes.
    """

    def __init__(self, stated: Floats) -> None:
        known = np.nan_to_num(stated)
        strengths = np.clip(known + known.T, _LEAST, _MOST)
        np.fill_diagonal(strengths, _LEAST)
        self._prior = self._log_odds = np.log(strengths / (1 - strengths))

    def after(self, learned: Bools) -> Bools:
        """The links (f, f) that are still believed after a generation that learned a DAG (f, f)."""
        lowered = self._log_odds - _LOSS_A_GENERATION
        self._log_odds = np.where(learned | learned.T, self._prior, lowered)
        return np.asarray(self._log_odds > 0)
