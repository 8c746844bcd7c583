"""What a result says about its point: residuals, standard errors and active constraints."""

from __future__ import annotations

import itertools
import math

import numpy as np

from algorithms.core.course import Course
from algorithms.core.ledger import Call, Ledger
from algorithms.core.memory import check_memory
from algorithms.core.outcomes import Outcomes
from algorithms.core.solution.active import are_active
from algorithms.core.solution.covariance import covariance_of
from algorithms.core.solution.differences import is_near
from stochbn.support import Bools, Floats

_MATRICES_FOR_A_COVARIANCE = 8  # of the Jacobian's size, while it is decomposed


def residuals_of(ledger: Ledger) -> Floats | None:
    """Those at the answer. An estimate that has none takes those of the nearest recent call."""
    answer = ledger.answer
    if answer.residuals is not None:
        return answer.residuals.copy()
    calls = [call for call in ledger.recent if call.outcome.ordinary[0]]
    if ledger.estimate is None or not calls:
        return None
    nearest = min(reversed(calls), key=lambda call: np.abs(call.x - np.asarray(answer.x)).sum())
    return None if nearest.outcome.residuals is None else nearest.outcome.residuals[0].copy()


def uncertainty_of(course: Course, residuals: Floats | None) -> tuple[Floats | None, list[str]]:
    """The covariance (d, d) of a fit's parameters, and what a reader of it must know."""
    variables, x = course.variables, course.ledger.answer.x
    if x is None or residuals is None or not math.isfinite(course.ledger.answer.fun):
        return None, []
    best, size = variables.encode(x[None])[0], len(variables.names)
    if variables.is_point or len(variables.wholes) == len(variables.free):
        return np.zeros((size, size)), ["no variable is continuous, so none has a standard error"]
    if (jacobian := course.extras.nearest_jacobian(x)) is None:
        noisy = course.ledger.noisy
        reason = "noise hides the slopes" if noisy else "the run has had no calls to spare for them"
        return None, [f"there are no standard errors, as {reason}"]
    try:
        check_memory(_MATRICES_FOR_A_COVARIANCE * 8 * size * max(size, len(residuals)))
        covariance, notes = covariance_of(variables, x, residuals, jacobian.matrix)
    except (MemoryError, np.linalg.LinAlgError):
        return None, ["there are no standard errors, as the Jacobian could not be decomposed"]
    continuous = ~variables.integer & (variables.low < variables.high)
    on_bound = continuous & variables.enforced & ((x == variables.low) | (x == variables.high))
    remarks = {
        "± is one standard error": not notes,
        "the standard errors are rough, as their slopes were measured at an earlier point": (
            not is_near(variables, jacobian.point, best)
        ),
        "the standard errors take the integers as known": variables.wholes.size,
        "the standard errors ignore the bounds and constraints that the fit lies on": (
            on_bound.any() or active_constraints(course)
        ),
    }
    return covariance, notes + [remark for remark, applies in remarks.items() if applies]


def active_constraints(course: Course) -> list[str] | None:
    """The names of the equalities, and of the inequalities on whose edge the answer lies."""
    ledger, variables, answer = course.ledger, course.variables, course.ledger.answer
    if (
        answer.x is None
        or not ledger.is_feasible
        or (answer.constraints is None and not course.kept)
    ):
        return None
    calls = [
        Call(answer.x, course.pattern),
        *(ledger.recent if ledger.noisy else ledger.before_best),
    ]
    scaled = variables.encode(np.array([call.x for call in calls]))
    distances, active = np.linalg.norm(scaled[1:] - scaled[0], axis=1), list[str]()
    if (values := answer.constraints) is not None:
        others = Outcomes.join([call.outcome for call in calls]).like(course.pattern)
        if others.constraints is None or others.constraints.shape[1] != len(values):
            return None  # the answer is an earlier point, whose constraints are not known by name
        equal = np.asarray(others.equalities)
        # Under noise a constraint is active if its calls fall on both sides of zero.
        blurred = ledger.noisy and np.nanmax(others.constraints, axis=0, initial=-np.inf) > 0
        on_edge = are_active(values, others.constraints, distances, ledger.tolerance)
        labels = course.reader.labels or _labels_by_position(equal)
        active += itertools.compress(labels, on_edge | equal | blurred)
    if course.kept:
        table = course.kept.at_scaled(scaled)
        on_edge = are_active(table[0], table[1:], distances, ledger.tolerance)
        active += itertools.compress(course.kept.labels(answer.x), on_edge)
    return list(dict.fromkeys(active))


def _labels_by_position(is_equality: Bools) -> list[str]:
    """The names of the values that were returned or told, as opposed to computed here."""
    count = int((~is_equality).sum())
    names = [f"constraints[{index}]" for index in range(count)]
    return names + [f"equalities[{index}]" for index in range(len(is_equality) - count)]
