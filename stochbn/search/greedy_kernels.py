"""Hill climbing over single edges. Graphs are stored a row a child: `parents[child, parent]`."""

from typing import NamedTuple

from stochbn.scores.families import Families
from stochbn.scores.gaussian_kernels import entry, inlined, inner, score_node
from stochbn.scores.general_kernels import score_node as score_general_node
from stochbn.scores.terms import Regression, Terms
from stochbn.support import Bools, Floats, Ints


class Climb(NamedTuple):
    """A graph under search, and the limits of a `SearchSpace` on it."""

    allowed: Bools
    required: Bools
    limit: int
    log_odds: Floats  # (d, d) the user's prior
    parents: Bools  # (d, d)
    ancestors: Bools  # (d, d), a row a node; a node is its own ancestor
    counts: Ints  # (d,), of parents
    values: Floats  # (d,), each node's score
    gains: Floats  # (d, d), from toggling each edge


@inner
def _connect(ancestors: Bools, child: int, parent: int) -> None:
    for node in range(len(ancestors)):
        if ancestors[node, child] and not ancestors[node, parent]:
            for j in range(len(ancestors)):
                ancestors[node, j] |= ancestors[parent, j]


@inner
def _find_ancestors(state: Climb) -> None:
    size = len(state.counts)
    for child in range(size):
        for parent in range(size):
            state.ancestors[child, parent] = child == parent
    for child in range(size):
        for parent in range(size):
            if state.parents[child, parent] and not state.ancestors[child, parent]:
                _connect(state.ancestors, child, parent)


@inlined
def _rescore(
    terms: Terms, state: Climb, regression: Regression | None, families: Families | None, child: int
) -> None:
    chosen, gains = state.parents[child], state.gains[child]
    if regression is not None:
        state.values[child] = score_node(terms, child, chosen, regression, gains)
    if families is not None:
        state.values[child] = score_general_node(terms, child, chosen, families, gains)
    for parent in range(len(chosen)):
        odds = state.log_odds[child, parent]
        state.values[child] += odds * chosen[parent]
        gains[parent] += -odds if chosen[parent] else odds


@inner
def _toggle(
    terms: Terms,
    state: Climb,
    regression: Regression | None,
    families: Families | None,
    child: int,
    parent: int,
) -> None:
    state.parents[child, parent] = not state.parents[child, parent]
    state.counts[child] += 1 if state.parents[child, parent] else -1
    _rescore(terms, state, regression, families, child)


@inner
def _reversible(state: Climb, child: int, parent: int) -> bool:
    if not state.allowed[parent, child] or state.counts[parent] >= state.limit:
        return False
    for other in range(len(state.counts)):
        if state.parents[child, other] and other != parent and state.ancestors[other, parent]:
            return False
    return True


@inner
def _best_move(state: Climb, add_only: bool, margin: float) -> tuple[int, int, bool]:
    """Return the child and parent of the best move (-1 if none gains), and if it is a reversal."""
    best, move = margin, (-1, -1, False)
    for child in range(len(state.counts)):
        room = state.counts[child] < state.limit
        for parent in range(len(state.counts)):
            gain = state.gains[child, parent]
            if not state.parents[child, parent]:
                if gain > best and room and state.allowed[child, parent]:  # noqa: SIM102
                    if not state.ancestors[parent, child]:
                        best, move = gain + margin, (child, parent, False)
            elif not (add_only or state.required[child, parent]):
                if gain > best:
                    best, move = gain + margin, (child, parent, False)
                gain += state.gains[parent, child]
                if gain > best and _reversible(state, child, parent):
                    best, move = gain + margin, (child, parent, True)
    return move


@inlined
def _turn_covered_edges(
    terms: Terms,
    state: Climb,
    regression: Regression | None,
    families: Families | None,
    coins: Bools,
) -> None:
    """Move to an equivalent DAG: reverse edges whose ends have the same other parents."""
    size = len(coins)
    for child in range(size):
        for parent in range(size if coins[child] else 0):
            if state.parents[child, parent] and state.allowed[parent, child]:
                differences = 0
                for j in range(size):
                    differences += state.parents[child, j] != state.parents[parent, j]
                if differences == 1:
                    _toggle(terms, state, regression, families, child, parent)
                    _toggle(terms, state, regression, families, parent, child)
    _find_ancestors(state)


@entry
def climb(
    terms: Terms,
    state: Climb,
    regression: Regression | None,
    families: Families | None,
    add_only: bool,
    margin: float,
    coins: Bools,
) -> None:
    """Make the best move until none gains over `margin`.

    Then, for each row of `coins` (rounds, d), move to an equivalent DAG and climb again.
    """
    for child in range(len(state.counts)):
        _rescore(terms, state, regression, families, child)
    _find_ancestors(state)
    rounds = 0
    # Rounding can make moves among exactly related columns seem to gain for ever.
    for _ in range(len(coins) + 4 * state.parents.size):
        child, parent, reverse = _best_move(state, add_only, margin)
        if child >= 0:
            _toggle(terms, state, regression, families, child, parent)
            if reverse:
                _toggle(terms, state, regression, families, parent, child)
            if state.parents[child, parent]:
                _connect(state.ancestors, child, parent)
            else:
                _find_ancestors(state)
        elif rounds < len(coins):
            _turn_covered_edges(terms, state, regression, families, coins[rounds])
            rounds += 1
        else:
            break
