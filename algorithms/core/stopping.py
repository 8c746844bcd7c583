"""Why a run ends, and whether that counts as success."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from algorithms.core.ledger import Answer, Ledger
from algorithms.core.outcomes import WORST
from stochbn.support import check_count, check_number

SPENT = "used the budget"  # how the message of such a run begins
# With no budget given: the most evaluations a variable that `minimize` makes.
EVALUATIONS_A_VARIABLE = 10_000
# A run with no budget ends if this many evaluations, and as many more a variable, all tie. A
# hundred random points miss a region of 5% of the box less than once in a hundred runs.
_TIES, _TIES_A_VARIABLE = 100, 10
# Infeasible proposals in a row, a variable, after which a feasible one is not to be expected.
_WITHHELD_A_VARIABLE = 2000
# Under noise the estimate must pass the target by so many standard errors. It is looked at after
# every generation, so the usual two would be met by luck.
_ERRORS_TO_SPARE = 3


class Status(IntEnum):
    """A result's `status`, numbered as in scipy's Nelder-Mead and Powell methods."""

    SUCCESS = 0
    BUDGET = 1
    ITERATIONS = 2
    FAILURE = 3
    CALLBACK = 99


class Stop(NamedTuple):
    """A reason to end. `planned` is False if the run was cut off or went wrong.

    `status` is the result's if the run is no success.
    """

    reason: str
    planned: bool = True
    status: Status = Status.FAILURE


class Stopping:
    """The budget and the target of a run, and any reason to end that came from elsewhere.

    `budgeted` says whether the user limited the evaluations or the time. While a checkpoint is
    replayed, `saved_budget` is the budget under which its evaluations were made.
    """

    def __init__(self, max_evals: float | None, target: float | None, dimension: int) -> None:
        self.max_evals = None if max_evals is None else check_count("max_evals", max_evals)
        self.target = None if target is None else check_number("target", target)
        self.budgeted = max_evals is not None
        self.saved_budget: float | None = None
        self.given: Stop | None = None
        self._most_ties = _TIES + _TIES_A_VARIABLE * dimension
        self._most_withheld = _WITHHELD_A_VARIABLE * dimension

    @property
    def planned(self) -> float:
        """The budget by which to plan; inf if there is none."""
        return self.saved_budget or self.max_evals or math.inf

    def remaining(self, ledger: Ledger) -> float:
        """The evaluations that the budget still allows."""
        return math.inf if self.max_evals is None else max(self.max_evals - ledger.nfev, 0)

    def is_shut_out(self, ledger: Ledger) -> bool:
        """Whether the method has stopped finding points that the objective may be given."""
        return ledger.withheld >= self._most_withheld

    def is_on_target(self, ledger: Ledger) -> bool:
        """Whether a feasible point is as good as the target, and not by luck."""
        if self.target is None:
            return False
        answer = ledger.answer
        return not answer.violation and self._is_good_enough(answer, ledger.maximize)

    def _is_good_enough(self, answer: Answer, maximize: bool) -> bool:
        if self.target is None:
            return True
        margin = _ERRORS_TO_SPARE * answer.error
        return (
            answer.fun - margin >= self.target if maximize else answer.fun + margin <= self.target
        )

    def check(self, ledger: Ledger) -> Stop | None:
        """The reason to end now, if there is one."""
        if self.is_on_target(ledger):
            return Stop(f"reached the target of {self.target:.10g}")
        if ledger.rank[1] == -math.inf:
            extreme = "maximum" if ledger.maximize else "minimum"
            return Stop(f"the objective returned {ledger.fun}, so it has no {extreme}", False)
        if self.given is not None:
            return self.given
        if not self.remaining(ledger):
            return Stop(f"{SPENT} of {self.max_evals:,} evaluations", True, Status.BUDGET)
        if self.is_shut_out(ledger):
            return Stop(f"{ledger.withheld:,} proposals in a row broke a keep_feasible constraint")
        if not (self.budgeted or ledger.varied) and ledger.nfev >= self._most_ties:
            what = "failed" if ledger.rank == WORST else "gave the same result, as if it were flat"
            return Stop(f"all {ledger.nfev:,} calls of the objective {what}")
        return None

    def verdict(self, ledger: Ledger, stop: Stop | None) -> tuple[Status, str]:
        """`status` and `message`. Success is a planned end at a feasible, finite value."""
        (reason, planned, status), answer = stop or Stop("still running"), ledger.answer
        if ledger.x is None:
            return status, f"{reason}; nothing has been evaluated"
        if not ledger.is_feasible:
            if ledger.noisy and not ledger.violation:
                return status, f"{reason}; on average the point does not meet the constraints"
            return status, f"{reason}; no point with a finite value met the constraints"
        if ledger.rank == WORST:
            worst = "-inf" if ledger.maximize else "+inf"
            return status, f"{reason}; no finite value was found, only NaN or {worst}"
        if not self._is_good_enough(answer, ledger.maximize):
            return status, f"{reason}; the target of {self.target:.10g} was not reached"
        if answer.violation:
            reason += "; the constraints are met only within constraint_tol"
        return Status.SUCCESS if planned else status, reason
