"""`effect` from its arguments to its result: which estimator answers, and what it says."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.data.frames import as_frame
from stochbn.data.rows import encode_rows
from stochbn.dispatch import answers_for
from stochbn.effects import explanation
from stochbn.effects.adjustment import Adjustment, Adjustments, adjustments
from stochbn.effects.averaging import averaged, robustness_value
from stochbn.effects.doubly_robust import doubly_robust
from stochbn.effects.edges import along_edges, has_cut_path, is_learned, starts_high
from stochbn.effects.features import Features
from stochbn.effects.moments import NO_TIER, SERIES
from stochbn.effects.populations import selected_population, usable_products
from stochbn.effects.question import Estimate, Question, UnidentifiedError, checked_ends
from stochbn.effects.regression import least_squares
from stochbn.effects.rows import guessed_columns, read_rows, subgroup
from stochbn.errors import InputError, warn_about_data
from stochbn.findings import recorded
from stochbn.inference.observations import Observation
from stochbn.queries.arguments import tails
from stochbn.queries.evidence import read_evidence
from stochbn.queries.results import Effect
from stochbn.state import NetworkState
from stochbn.support import Floats, Seed, make_rng
from stochbn.support.text import counted

# The most adjustments that are estimated, without the rows and with them.
_MOST_REGRESSIONS, _MOST_CROSS_FITS = 32, 8
_SIMULATED_ROWS = 20_000
_DESCENDANT = 0.9  # A column that follows the cause in more of the DAGs cannot define a subgroup.


@dataclass(frozen=True, eq=False)
class _Estimator:
    """A way to estimate an effect under any one adjustment, and what to say of it."""

    question: Question
    estimate: Callable[[Adjustment], Estimate]
    most: int
    rows: float
    method: str


def total_effect(
    state: NetworkState,
    cause: int,
    outcome: int,
    contrast: Any,
    data: Any,
    among: Any,
    level: float,
    seed: Seed,
) -> Effect:
    """The total effect of one node on another; see `StochasticBayesianNetwork.effect`."""
    tails(level)
    rng, labels = make_rng(seed), state.labels
    if data is not None and state.parameters is None:
        columns = guessed_columns(as_frame(data, labels.names), labels.names)
    else:
        columns = answers_for(state).columns
    if data is not None and not is_learned(state):  # So that "yes" counts as 1.
        columns = tuple(replace(c, levels=c.levels[::-1]) if starts_high(c) else c for c in columns)
    conditions = read_evidence(labels, columns, among, "among")
    if data is None and (state.moments is None or has_cut_path(state.structures, cause, outcome)):
        _check_given(state, bool(conditions))
        reason = "An edit cut a path, so this answer follows the edges." if state.moments else None
        return along_edges(state, (cause, outcome), contrast, level, rng, reason)
    ends = checked_ends(columns[cause], columns[outcome], contrast)
    tiers = np.full(len(labels), NO_TIER) if is_learned(state) else None
    tiers = tiers if state.moments is None else state.moments.tiers
    selected = [node for node in conditions if node != cause]
    found = adjustments(state.structures, cause, outcome, tiers, selected, rng)
    if later := [at for at in selected if at == outcome or found.follows[at] > _DESCENDANT]:
        raise InputError(
            f"among selects rows by {quoted(labels.names[at] for at in later)}, which the cause "
            "may change. Select by the cause itself, or by columns that come before it."
        )
    pair = labels.names[cause], labels.names[outcome]
    if not found.weights:
        if data is not None:
            read_rows(data, columns, (cause, outcome), state.metadata)
        text = f"No effect of {pair[0]!r} on {pair[1]!r}: knowledge or the arrows rule out a path."
        return Effect(0.0, (0.0, 0.0), found.probability).explained([text])
    arguments = state, cause, outcome, ends, conditions, rng
    try:
        if data is None:
            return _result(state, _from_moments(*arguments, among), found, among, level)
        return _result(state, _from_rows(*arguments, data, columns, found), found, among, level)
    except UnidentifiedError as error:
        if data is not None or conditions:
            raise InputError(str(error)) from None
        warn_about_data(text := f"{error} This answer comes from the node models instead.")
        return along_edges(state, (cause, outcome), contrast, level, rng, text)


def _check_given(state: NetworkState, selects: bool) -> None:
    """For an answer along the edges: refuse `among`, and warn if an old file is the reason."""
    if selects:
        raise InputError(
            "among needs the rows for this network: pass the table as data= (--data). Or compare "
            "marginals(evidence=..., do=...) at two values of the cause."
        )
    if state.moments is None and is_learned(state):
        warn_about_data(
            "This network was saved by an earlier version, without the summary of its table that "
            "effect uses. The answer follows the likely edges alone, which shrinks a modest effect "
            "and omits weak confounders. Pass the table as data= (--data), or learn it again."
        )


def _from_moments(
    state: NetworkState,
    cause: int,
    outcome: int,
    ends: Floats | None,
    conditions: Mapping[int, Observation],
    rng: np.random.Generator,
    among: Any,
) -> _Estimator:
    moments = state.moments
    assert moments is not None
    question = Question.of(moments.features, cause, outcome, ends, conditions)

    def simulate() -> Floats:
        answers = answers_for(state, rng)
        return encode_rows(answers.simulate(_SIMULATED_ROWS, None, among), answers.columns)

    population = selected_population(moments, question, simulate)
    method = "Least squares, without the rows"
    if usable_products(moments, question) is None:
        method += ", taking the effect to be the same for all"
    return _Estimator(
        question,
        lambda adjustment: least_squares(moments, question, adjustment, population),
        _MOST_REGRESSIONS,
        sum(float(regime.gram[0, 0]) for regime in moments.regimes),
        f"{method}; data= gives a doubly robust estimate.",
    )


def _from_rows(
    state: NetworkState,
    cause: int,
    outcome: int,
    ends: Floats | None,
    conditions: Mapping[int, Observation],
    rng: np.random.Generator,
    data: Any,
    columns: tuple[Column, ...],
    found: Adjustments,
) -> _Estimator:
    needed = {cause, outcome, *conditions, *np.flatnonzero(found.adjusted).tolist()}
    dataset = subgroup(read_rows(data, columns, needed, state.metadata), conditions, cause)
    question = Question.of(Features.fit(dataset), cause, outcome, ends, conditions)
    serial = any(finding.check == SERIES for finding in recorded(state.metadata))
    serial |= state.moments is not None and state.moments.is_series
    serial &= dataset.counts is None
    seed = int(rng.integers(1 << 62))  # The same folds serve every adjustment.
    return _Estimator(
        question,
        lambda adjustment: doubly_robust(dataset, question, adjustment, serial, make_rng(seed)),
        _MOST_CROSS_FITS,
        dataset.sample_size,
        f"Doubly robust, cross-fitted on {counted(dataset.cases, 'row')}.",
    )


def _result(
    state: NetworkState, estimator: _Estimator, found: Adjustments, among: Any, level: float
) -> Effect:
    """Average over the adjustments under which the effect can be estimated, and explain."""
    question, names = estimator.question, state.labels.names
    estimates, faults = list[tuple[Estimate, float]](), list[UnidentifiedError]()
    for adjustment, weight in found.typical(estimator.most):
        try:
            estimates.append((estimator.estimate(adjustment), weight))
        except UnidentifiedError as error:
            faults.append(error)
    if not estimates:
        raise faults[0]
    mean, interval = averaged(estimates, found.total, tails(level))
    directed = averaged(estimates, 1.0, tails(level))
    each, weights = zip(*estimates, strict=True)
    typical = Estimate(*np.average(each, axis=0, weights=weights).tolist())
    shares = found.adjusted * [basis.lines > 0 for basis in question.features.bases]
    pair, robustness = (names[question.cause], names[question.outcome]), robustness_value(typical)
    lines = [
        f"{explanation.subject(question, among)}: "
        f"{explanation.with_interval(mean, interval, level)}",
        *explanation.direction(pair, found, explanation.with_interval(*directed, level)),
        *explanation.adjustment(names, shares, found, each),
        *explanation.series(typical.serial),
    ]
    if faults:
        lines.append(
            f"{1 - sum(weights) / found.total:.0%} of the graphs are left out. {faults[0]}"
        )
    cautions = explanation.extrapolation(question, estimator.rows)
    if shares.any():
        text, poor = explanation.overlap(question, typical.overlap, typical.unmatched)
        # A measurement that its causes largely fix is common, and its slope may still be sound.
        (cautions if poor and question.compares_arms else lines).append(text)
    for text in cautions:
        warn_about_data(text)
    path = f"{found.probability:.0%} of the graphs have a path."
    lines += [*cautions, explanation.robustness(robustness), f"{estimator.method} {path}"]
    return Effect(mean, interval, found.probability).explained(
        lines,
        adjusted_for={names[node]: float(shares[node]) for node in np.flatnonzero(shares)},
        if_directed=Effect(*directed, 1.0),
        overlap=typical.overlap,
        robustness_value=robustness,
    )
