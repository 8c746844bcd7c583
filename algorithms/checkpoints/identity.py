"""Making sure that a checkpoint belongs to the problem that is being solved now."""

from __future__ import annotations

import math
import numbers
import warnings
from typing import Any

import numpy as np

from algorithms.checkpoints.fingerprint import (
    agree,
    describe_option,
    describe_variables,
    signature,
    state_digest,
)
from algorithms.checkpoints.journal import Journal
from algorithms.checkpoints.saved_run import BestPoint, SavedRun
from algorithms.core.course import Course
from algorithms.evaluation.evaluator import Evaluator
from algorithms.evaluation.objective import Objective, Reply
from stochbn import InputError
from stochbn.support import Floats, Seed

# The relative change that rounding explains, as when a batch is now a single point.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 1e-9, 1e-5


def describe_run(
    course: Course, objective: Objective, options: dict[str, Any], entropy: Any
) -> dict[str, Any]:
    """The header of a checkpoint for a run that has not begun."""
    name, earlier = getattr(objective.function, "name", None), course.earlier
    problem = {
        "objective": name if isinstance(name, str) else None,
        "constraints": objective.constrained,
        "keep_feasible": bool(course.kept),
        **describe_variables(course.variables),
        "earlier": earlier and describe_option([earlier[0], earlier[1].comparable()]),
        "maximize": course.ledger.maximize,
        "asynchronous": course.asynchronous,
        "residuals": course.reader.least_squares,
        "constraint_tol": describe_option(course.reader.tolerance),
        "noisy": course.method._noisy,
        "method": course.method.name,
        "options": describe_option(options),
    }
    digests = {"signature": signature(objective.parts), "state": state_digest(objective.parts)}
    return {"problem": problem, "seed": entropy, **digests}


def check_settings(journal: Journal, saved: SavedRun, header: dict[str, Any], seed: Seed) -> None:
    """Refuse a checkpoint whose problem, method or seed is not that of `header`."""

    def differs(key: str) -> bool:
        given, before = header["problem"][key], saved.problem.get(key)
        unnamed = key == "objective" and None in (given, before)
        return not (unnamed or agree(given, before))

    differing = list(filter(differs, header["problem"]))
    if "noisy" in differing and saved.version < 3:  # it could not be said then
        differing.remove("noisy")
    if isinstance(seed, numbers.Integral) and saved.seed != header["seed"]:
        differing.append("seed")
    if differing:
        raise _another_run(journal, f"it differs in {', '.join(differing)}")


def check_objective(
    journal: Journal, saved: SavedRun, header: dict[str, Any], evaluator: Evaluator
) -> None:
    """Refuse a checkpoint whose values the objective no longer gives.

    A finished run may be a different problem under an old file name, and the change may be in a
    file or a program, so a saved point is always evaluated again. A run that was broken off is
    spared that call unless its data changed; changed code is then more likely a mended crash.
    """
    code_changed = header["signature"] != saved.signature
    data_changed = bool(saved.states) and header["state"] not in saved.states
    if saved.best_points and code_changed and not saved.ended:
        _warn(journal, "the objective's code or data changed")
    elif saved.best_points and (saved.ended or data_changed):
        # Version 1 has only violations, which are zero wherever a constraint is not broken.
        suspect = data_changed or (saved.problem["constraints"] and not saved.states)
        verdict = _try_again(_probes(saved.best_points, suspect and saved.ended), evaluator)
        if verdict == "different" or (verdict == "noisy" and code_changed):
            raise _another_run(journal, "the objective or a constraint gives other values now")
        if verdict == "noisy" and data_changed:
            _warn(journal, "the objective is noisy, and its data changed")
        elif code_changed or data_changed:  # the change may matter at other points than these
            _warn(journal, f"the objective's {'code or ' * code_changed}data changed")
    if code_changed or header["state"] not in saved.states:
        journal.append({"signature": header["signature"], "state": header["state"]})


def _probes(bests: list[BestPoint], thorough: bool) -> list[BestPoint]:
    """A point of middling value, as a start or an optimum is often a special case; and the best."""
    finite = [best for best in bests if math.isfinite(best.value)] or bests[:1]
    middle = finite[0].value / 2 + finite[-1].value / 2
    typical = min(finite[1:-1] or finite, key=lambda best: abs(best.value - middle))
    return [typical, finite[-1]] if thorough and typical is not finite[-1] else [typical]


def _try_again(probes: list[BestPoint], evaluator: Evaluator) -> str:
    """Whether the objective now is "same" or "different" at the probes, or too "noisy" to tell."""
    scale = 0.0
    for probe in probes:
        limits = probe.constraint_values
        whole = limits is not None
        before = np.append(probe.value, probe.violation if limits is None else limits)
        scale = scale or float(np.nan_to_num(abs(probe.value), posinf=0))
        now = _numbers(evaluator.evaluate_point(probe.x), whole)
        if not _alike(now, before, scale):
            again = _numbers(evaluator.evaluate_point(probe.x), whole)
            return "different" if _alike(now, again, scale) else "noisy"
    return "same"


def _numbers(reply: Reply, whole: bool) -> Floats:
    outcome = reply.outcomes
    if whole and outcome.constraints is not None:
        return np.append(outcome.values, outcome.constraints)
    return np.append(outcome.values, outcome.violations)


def _alike(first: Floats, second: Floats, scale: float) -> bool:
    """Whether two lists of a value and its constraint values agree to rounding."""
    if first.shape != second.shape:
        return False
    with np.errstate(all="ignore"):
        single = all(np.float32(numbers[0]) == numbers[0] for numbers in (first, second))
        share = _SINGLE_ROUNDING if single and first[0] % 1 else _DOUBLE_ROUNDING
        return bool(np.allclose(first, second, share, 1e-14 * scale, equal_nan=True))


def _warn(journal: Journal, change: str) -> None:
    message = (
        f"{change} since {journal.path} was saved; resuming as if it gives the same values "
        "(delete the file if it does not)"
    )
    warnings.warn(message, RuntimeWarning, stacklevel=7)


def _another_run(journal: Journal, evidence: str) -> InputError:
    return InputError(
        f"the checkpoint {journal.path} belongs to another problem or run ({evidence}): "
        "choose another file, or delete it to start again"
    )
