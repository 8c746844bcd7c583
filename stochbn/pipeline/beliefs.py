"""The argument `prior`: reading it, and naming the beliefs that knowledge or the data overturn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from stochbn.data.cells import quoted
from stochbn.errors import InputError
from stochbn.findings import Finding
from stochbn.graphs.consensus import DECIDED, ROUNDING, directions
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import Structures
from stochbn.network import StochasticBayesianNetwork
from stochbn.scores.prior import EdgePrior
from stochbn.support import Bools, Floats

_AGAINST = 5.0  # the Bayes factor from which the data are said to contradict a belief
_SAMPLING_ERROR = 0.01  # of a probability near 1 that is counted from some hundred DAGs
_LISTED = 8  # beliefs in one sentence


def read_prior(prior: Any, labels: Labels) -> tuple[EdgePrior | None, list[Finding]]:
    """Return a network's or a mapping's beliefs about the columns, and any that cannot be used."""
    if prior is None:
        return None, []
    if isinstance(prior, StochasticBayesianNetwork):
        probabilities, findings = _from_network(prior, labels)
    elif isinstance(prior, Mapping):
        probabilities, findings = _from_mapping(prior, labels), []
    else:
        raise InputError(
            "prior must be a StochasticBayesianNetwork, or a mapping from (parent, child) pairs to "
            f"probabilities such as {{('a', 'b'): 0.8}}, not a {type(prior).__name__}."
        )
    return None if np.isnan(probabilities).all() else EdgePrior.of(probabilities), findings


def overruled(prior: EdgePrior, constraints: Constraints, labels: Labels) -> list[Finding]:
    """A finding if beliefs go against what is required or forbidden, which always holds."""
    believed, required = prior.probabilities, constraints.required
    strengths, barred = believed + believed.T, constraints.forbidden
    unlinked = np.triu(barred & barred.T & (strengths > 0.5))
    likely = barred & (believed > 0.5)
    likely |= unlinked & ~likely.T
    unlikely = required & prior.stated & (strengths < 0.5)
    if not (clashes := likely | unlikely).any():
        return []
    phrases = [f"{_edge(labels, *at)} is likely but ruled out" for at in np.argwhere(likely)]
    phrases += [f"{_edge(labels, *at)} is unlikely but required" for at in np.argwhere(unlikely)]
    finding = f"The prior disagrees with the other knowledge, which overrules it: {_some(phrases)}."
    remedy = "Correct the prior, or what is required, forbidden, exogenous or in the tiers."
    return [Finding("overruled beliefs", _columns(labels, clashes), finding, remedy)]


def contradicted(
    prior: EdgePrior, structures: Structures, constraints: Constraints, labels: Labels
) -> list[Finding]:
    """A finding if the data lower the odds of a belief that was likelier than not."""
    found = sorted(_contradictions(prior, structures, constraints), reverse=True)
    if not found:
        return []
    phrases = [
        f"{claim.format(quoted([labels.names[a]]), quoted([labels.names[b]]))} falls from "
        f"{before:.3g} to {after:.2f}"
        for _, a, b, claim, before, after in found
    ]
    columns = list(
        dict.fromkeys(labels.names[node] for _, *ends, _, _, _ in found for node in ends)
    )
    finding = f"The data speak against the prior. The probability of {_some(phrases)}."
    remedy = (
        "Reconsider those beliefs, and whether the table comes from the setting that they describe."
    )
    if constraints.max_parents is not None:
        remedy += " The limit on parents may also have left no room for them."
    return [Finding("contradicted beliefs", columns, finding, remedy)]


def _contradictions(
    prior: EdgePrior, structures: Structures, constraints: Constraints
) -> Iterator[tuple[float, int, int, str, float, float]]:
    """Yield a Bayes factor, a pair, the claim about it, and its probability before and after."""
    both = prior.probabilities, structures.probabilities
    barred, settled = constraints.forbidden, constraints.required | constraints.required.T
    open_pairs = prior.named & ~settled & ~(barred & barred.T)
    once = open_pairs & np.triu(np.ones_like(barred))
    # A claim, its probability before and after, and the pairs in which it is looked for.
    claims = {
        "a link between {} and {}": ([p + p.T for p in both], once & ~barred & ~barred.T),
        "the edge {} -> {}": (both, open_pairs & barred.T),
        "the direction {} -> {}": (
            [directions(p) for p in both],
            open_pairs & ~barred & ~barred.T & (np.minimum(*(p + p.T for p in both)) > 0.5),
        ),
        "no link between {} and {}": (
            [1 - p * prior.stated - (p * prior.stated).T for p in both],
            once & (structures.strengths > 0.5),
        ),
    }
    for claim, ((before, after), pairs) in claims.items():
        factors = _odds(before) / _odds(after + _SAMPLING_ERROR)
        for a, b in np.argwhere(pairs & (before > 0.5) & (factors >= _AGAINST)).tolist():
            yield factors[a, b], a, b, claim, before[a, b], max(after[a, b], 0.0)


def _odds(probabilities: Floats) -> Floats:
    return probabilities / np.maximum(1 - probabilities, ROUNDING)


def _from_mapping(prior: Mapping[Any, Any], labels: Labels) -> Floats:
    """Return (d, d) checked probabilities, with NaN where none is given."""
    stated = labels.edge_matrix(prior.keys(), "prior")
    for edge, value in prior.items():
        if not (isinstance(value, Real | np.bool_) and 0 <= float(value) <= 1):
            raise InputError(
                f"prior gives {edge!r} {value!r}, which is no probability from 0 to 1."
            )
    probabilities = labels.number_matrix(prior, "prior")
    for a, b in np.argwhere(np.diag(stated.diagonal()) & (probabilities > 0)):
        raise InputError(f"prior names {_edge(labels, a, b)}, but no node is its own parent.")
    for a, b in np.argwhere(probabilities + probabilities.T > 1 + ROUNDING):
        raise InputError(
            f"prior gives {_edge(labels, a, b)} {probabilities[a, b]:g} and its reverse "
            f"{probabilities[b, a]:g}. A link points one way, so they can sum to 1 at most."
        )
    np.fill_diagonal(stated, False)
    return np.where(stated, probabilities, np.nan)


def _from_network(prior: StochasticBayesianNetwork, labels: Labels) -> tuple[Floats, list[Finding]]:
    """Return (d, d) probabilities, with NaN for the columns that the network lacks."""
    structures, shared = prior._state.structures, [name in labels for name in prior.nodes]
    if sum(shared) < min(2, len(labels)):
        raise InputError(
            f"prior has the nodes {quoted(prior.nodes)}, of which fewer than two are among the "
            f"columns {quoted(labels.names)}."
        )
    pointing = directions(structures.probabilities)
    if structures.decided == DECIDED:  # In a learned network, less than an arrow is mostly noise.
        undecided = np.maximum(pointing, pointing.T) < DECIDED - ROUNDING
        pointing[undecided | (structures.strengths < 0.5)] = 0.5
    places = [labels.position(name, "prior") for name in prior.nodes if name in labels]
    probabilities = np.full((len(labels), len(labels)), np.nan)
    probabilities[np.ix_(places, places)] = (structures.strengths * pointing)[
        np.ix_(shared, shared)
    ]
    np.fill_diagonal(probabilities, np.nan)
    if all(shared):
        return probabilities, []
    absent = [name for name in prior.nodes if name not in labels]
    finding = f"The prior's nodes {quoted(absent)} are not learned from, so their edges are unused."
    remedy = (
        "Check the names. Links that ran through such a node now join its neighbours, which the "
        "prior may hold to be unlinked."
    )
    return probabilities, [Finding("unused beliefs", absent, finding, remedy)]


def _edge(labels: Labels, parent: int, child: int) -> str:
    return f"{quoted([labels.names[parent]])} -> {quoted([labels.names[child]])}"


def _columns(labels: Labels, pairs: Bools) -> list[Any]:
    return [labels.names[node] for node in np.flatnonzero((pairs | pairs.T).any(axis=0))]


def _some(phrases: list[str]) -> str:
    more = f"; and {len(phrases) - _LISTED:,} more" if len(phrases) > _LISTED else ""
    return "; ".join(phrases[:_LISTED]) + more
