"""The networks whose effects follow their edges and node models, and how to tell them."""

from __future__ import annotations

from typing import Any

import numpy as np

from stochbn.data.dataset import Column
from stochbn.data.levels import label_key
from stochbn.data.vocabulary import binary_sides
from stochbn.dispatch import answers_for
from stochbn.effects import explanation
from stochbn.graphs.cautious import CautiousDags
from stochbn.graphs.editing import EditedDags
from stochbn.graphs.structures import EdgeDraws, Structures
from stochbn.graphs.walks import descendants
from stochbn.queries.results import Effect
from stochbn.state import NetworkState

_LIKELY_EDGE = 0.25  # Each direction of an undecided link of even odds has this probability.
_FALLING_PAIRS = (["present", "absent"], ["positive", "negative"], ["high", "low"], ["on", "off"])


def is_learned(state: NetworkState) -> bool:
    """Whether `discover` or `learn` found the network's DAGs, which then omit weak edges."""
    if state.moments is not None:
        return True
    found = _unedited(state.structures)
    if "settings" not in state.metadata or isinstance(found, EdgeDraws):
        return False
    return isinstance(found, CautiousDags) or "diagnostics" in state.metadata


def has_cut_path(structures: Structures, cause: int, outcome: int) -> bool:
    """Whether `edit` removed a link that lay on a likely path from the cause to the outcome.

    The table still shows what flowed through it, so no regression could honour that edit.
    """
    likely = _unedited(structures).probabilities >= _LIKELY_EDGE
    if not (removed := likely & (structures.strengths == 0)).any():
        return False
    tails, heads = descendants(likely, cause), descendants(likely.T, outcome)
    tails[cause] = heads[outcome] = True
    return bool(removed[np.ix_(tails, heads)].any())


def starts_high(column: Column) -> bool:
    """Whether a column's two levels come as in ("yes", "no"), as many published networks' do."""
    keys = [label_key(level) for level in column.levels]
    sides = binary_sides(keys) if len(keys) == 2 else None
    return keys in _FALLING_PAIRS or (
        sides is not None and "yes" in sides[1] and keys[0] in sides[1]
    )


def along_edges(
    state: NetworkState,
    pair: tuple[int, int],
    contrast: Any,
    level: float,
    rng: np.random.Generator,
    reason: str | None = None,
) -> Effect:
    """The effect that the node models give. It is printed with any ``reason`` for using them."""
    answers = answers_for(state, rng)
    cause, outcome = (answers.columns[node] for node in pair)
    given, notes = not is_learned(state), [reason] if reason else []
    if given and contrast is None and starts_high(cause):
        contrast = cause.levels[::-1]
    effect = answers.effect(*pair, level, contrast)
    title = f"Effect of {cause.name!r} on {outcome.name!r}"
    if given and starts_high(outcome):
        low, high = effect.interval
        effect = Effect(0.0 - effect.mean, (0.0 - high, 0.0 - low), effect.probability)
        title = f"Effect of {cause.name!r} on {explanation.chance_of(outcome, 0)}"
    elif not notes:
        return effect
    return effect.explained([f"{title}: {explanation.with_interval(*effect[:2], level)}", *notes])


def _unedited(structures: Structures) -> Structures:
    return _unedited(structures.base) if isinstance(structures, EditedDags) else structures
