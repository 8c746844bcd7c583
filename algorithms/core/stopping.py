"""Why a run ends, and whether that counts as success."""

from __future__ import annotations

import math
from typing import NamedTuple

from algorithms.core.ledger import Ledger
from stochbn.support import check_count, check_number


class Stop(NamedTuple):
    """A reason to end; `planned` is False if the run was cut off or went wrong."""

    reason: str
    planned: bool = True


class Stopping:
    """The budget and the target of a run, and any reason to end that came from elsewhere."""

    def __init__(self, max_evals: float | None, target: float | None) -> None:
        self.max_evals = None if max_evals is None else check_count("max_evals", max_evals)
        self.target = None if target is None else check_number("target", target)
        self.given: Stop | None = None

    def _on_target(self, ledger: Ledger) -> bool:
        return self.target is not None and ledger.fun <= self.target and not ledger.violation

    def check(self, ledger: Ledger) -> Stop | None:
        """The reason to end now, if there is one."""
        if self._on_target(ledger):
            return Stop(f"reached the target of {self.target:.10g}")
        if ledger.key == -math.inf:
            return Stop("the objective returned -inf, so it has no minimum", planned=False)
        if self.given is None and self.max_evals is not None and ledger.nfev >= self.max_evals:
            return Stop(f"used the budget of {self.max_evals:,} evaluations")
        return self.given

    def verdict(self, ledger: Ledger) -> tuple[bool, str]:
        """`success` and `message`: a planned end with a feasible, finite value on any target."""
        reason, planned = self.check(ledger) or Stop("still running")
        if ledger.x is None:
            return False, f"{reason}; nothing has been evaluated"
        if ledger.violation:
            return False, f"{reason}; no point with a finite value met the constraints"
        if ledger.key == math.inf:
            return False, f"{reason}; no finite value was found, only NaN or +inf"
        if self.target is not None and not self._on_target(ledger):
            return False, f"{reason}; the target of {self.target:.10g} was not reached"
        return planned, reason
