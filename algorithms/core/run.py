"""The loop of a run: ask, evaluate, save, tell."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from algorithms.core.checkpoint import Checkpoint
from algorithms.core.evaluation import Evaluations, Evaluator
from algorithms.core.objective import Outcome
from algorithms.core.optimizer import Optimizer
from algorithms.core.stopping import Stop
from stochbn.support import Floats

if TYPE_CHECKING:
    from algorithms.core.result import Result


@dataclass
class Run:
    """Drives an optimizer until it has a reason to stop. `advance` moves a progress bar."""

    optimizer: Optimizer
    evaluator: Evaluator
    checkpoint: Checkpoint | None
    callback: Callable[[Any], Any] | None
    advance: Callable[[int, str], None] | None
    _warned: bool = False

    def complete(self) -> Result:
        """Run to the end. An exception on the way carries the run so far as its `result`."""
        optimizer = self.optimizer
        self._show(optimizer._ledger.nfev, 0)
        try:
            while optimizer.stop_reason is None:
                self._one_generation()
                if self.callback is not None and self._callback_stops(self.callback):
                    self._stop(Stop("stopped by the callback", planned=False))
                elif self.evaluator.out_of_time:
                    self._stop(Stop("reached the time limit"))
        except BaseException as error:
            self._attach_result(error)
            raise
        if self.checkpoint is not None:
            self.checkpoint.finish()
        return optimizer.result

    def _stop(self, stop: Stop) -> None:
        if self.optimizer.stop_reason is None:
            self.optimizer._stopping.given = stop

    def _one_generation(self) -> None:
        """Tell a generation in one piece, so that a run is the same however it is evaluated."""
        optimizer, checkpoint = self.optimizer, self.checkpoint
        points = optimizer._generation_in_hand().points
        done = Evaluations() if checkpoint is None else checkpoint.begin_generation(points)
        try:
            rows = done.missing(optimizer._awaited_rows())
            self.evaluator.evaluate(points, rows, functools.partial(self._report, points, done))
        finally:
            if done.rows:
                optimizer._tell_rows(*done.ordered())

    def _report(self, points: Floats, done: Evaluations, rows: list[int], outcome: Outcome) -> None:
        if self.checkpoint is not None:
            self.checkpoint.record(points, rows, outcome)
        done.add(rows, outcome)
        if self.advance is not None:
            self._show(len(rows), len(done.rows))
        if outcome.failure is not None and not self._warned:
            self._warned = True
            message = f"a call failed and ranks worst, as will any other: {outcome.failure}"
            warnings.warn(message, RuntimeWarning, stacklevel=7)

    def _show(self, steps: int, untold: int) -> None:
        if self.advance is not None:
            ledger = self.optimizer._ledger
            best = "" if ledger.x is None else f", best {ledger.fun:.8g}"
            self.advance(steps, f"{ledger.nfev + untold:,} evaluations{best}")

    def _callback_stops(self, callback: Callable[[Any], Any]) -> bool:
        from algorithms.core.result import Interim

        optimizer, ledger = self.optimizer, self.optimizer._ledger
        nit = ledger.generations + (optimizer._open_generation is not None)
        interim = Interim(
            lambda: optimizer.result,
            x=np.array(ledger.x),
            fun=ledger.fun,
            nfev=ledger.nfev,
            nit=nit,
        )
        try:
            return bool(callback(interim))
        except StopIteration:
            return True

    def _attach_result(self, error: BaseException) -> None:
        ledger = self.optimizer._ledger
        self.optimizer._stopping.given = Stop(f"stopped by {type(error).__name__}", planned=False)
        if ledger.x is None:
            return
        vars(error)["result"] = self.optimizer.result
        error.add_note(
            f"The best of {ledger.nfev:,} evaluations was {ledger.fun:.10g}; "
            "the run so far is this exception's `result`."
        )
