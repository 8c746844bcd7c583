"""The rules by which a graph moves a network's edge probabilities."""

from __future__ import annotations

import numpy as np

from stochbn.errors import InputError
from stochbn.support import Bools, Floats, check_choice

RULES = ("multiplicative", "linear", "automata")


def move(
    probabilities: Floats,
    graph: Bools,
    exclusive: bool,
    rule: str,
    rate: float,
    reward: Floats | float,
) -> Floats:
    """New (d, d) probabilities, one step nearer to a (d, d) graph.

    If the two directions of a pair are ``exclusive``, they share a link that the graph has both
    ways, and they are scaled back to a sum of at most 1.
    """
    check_choice("rule", rule, RULES)
    if not np.all((reward >= 0) & (reward < np.inf)):
        raise InputError("A reward must be a finite number, 0 or more.")
    step = rate * reward
    target = graph - 0.5 * (graph & graph.T) if exclusive else graph
    if rule == "automata":
        # Equation 7 of Moradabadi and Beigy (2014), whose 1 - λ is the rate and β the reward.
        moved = (probabilities + step * target) / (1 + step)
    elif rule == "linear":
        moved = probabilities + np.minimum(step, 1.0) * (target - probabilities)
    else:
        # Equation 2 of Moradabadi, Ebadzadeh and Meybodi, with its Max and Min put right.
        moved = np.clip(probabilities * np.where(graph, 1 + step, 1 - step), 0.0, 1.0)
    return moved / np.maximum(moved + moved.T, 1.0) if exclusive else moved
