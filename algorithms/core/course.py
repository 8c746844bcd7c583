"""What every run does between a method and its evaluations, whatever their order."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

import stochbn
from algorithms.core.edges import EdgeHistory, EdgeRecorder, network_of
from algorithms.core.extra_calls import Batch, ExtraCalls
from algorithms.core.inputs.constraints import KeptConstraints
from algorithms.core.inputs.variables import Variables
from algorithms.core.integers import Grid
from algorithms.core.ledger import Answer, Ledger
from algorithms.core.method import Method
from algorithms.core.outcomes import Outcomes
from algorithms.core.reading import RESIDUALS, Reader, total_violations
from algorithms.core.stopping import EVALUATIONS_A_VARIABLE, Stop, Stopping
from stochbn import DataWarning, InputError
from stochbn.support import Floats

_VALUES_FOR_A_SCALE = 8  # the ordinary values whose range sets the price of a repair


class Course(ABC):
    """The state of a run apart from its method. Runs, checkpoints and samplers work on this.

    A course and its helpers are all that call the hooks of `method`.

    Attributes:
        kept: The constraints that no point handed out may break.
        earlier: The scaled points and the outcomes that were known beforehand, best first.
        grid: What is known of each point, if all the free variables are integers.
        batch: The extra calls that are under way.
        replaying: While this is set, extra calls begin only when a checkpoint says so.
    """

    asynchronous: ClassVar[bool] = False

    def __init__(
        self,
        method: Method,
        variables: Variables,
        stopping: Stopping,
        maximize: bool,
        kept: KeptConstraints,
    ) -> None:
        self.method, self.variables, self.stopping, self.kept = method, variables, stopping, kept
        self.reader = Reader(method._least_squares, method._constraint_tol)
        self.ledger = Ledger(maximize, method._constraint_tol)
        self.ledger.constrained = bool(kept)
        self.edges = EdgeRecorder()
        self.extras = ExtraCalls(method, variables, stopping, kept.at_scaled)
        self.batch: Batch | None = None
        on_grid = len(variables.wholes) == len(variables.free) and not variables.is_point
        self.grid = Grid(variables) if on_grid and method._remembers_points else None
        self.earlier: tuple[Floats, Outcomes] | None = None
        self.under_way = False  # whether the method has made its first proposal
        self.replaying = False
        self.fresh_starts = 0  # how often it has asked for uniform points
        self.pattern = Outcomes.of([])  # no rows, but the vectors that the calls give
        self._first_values: list[float] = []
        if method._noisy:
            self.ledger.note_estimate(None)

    @abstractmethod
    def ask(self) -> Floats:
        """Points (n, d) to evaluate; none if the budget is spent."""

    @abstractmethod
    def tell(self, points: Floats, outcomes: Outcomes) -> None:
        """Take the outcomes of points (n, d), which are recognised by their coordinates."""

    @abstractmethod
    def pending(self) -> dict[int, Floats]:
        """The points (d,) that have been handed out and await a value, by row or by ticket."""

    @abstractmethod
    def inherit(self, pending: dict[int, Floats]) -> None:
        """Await the `pending` points of another run, unknown to the method."""

    @property
    def stop(self) -> Stop | None:
        """Why the run should end, or None while it should go on."""
        stop = self.stopping.check(self.ledger)
        if stop is None and self.memory is not None and len(self.memory) >= self.memory.size:
            return Stop(f"tried all {len(self.memory):,} points of the grid")
        if stop is not None and self.extras.allowed and self.stopping.remaining(self.ledger):
            return None if self.batch is not None or self.extra_calls_due() else stop
        return stop

    def end(self, stop: Stop) -> None:
        """End the run with no further call. A reason that it already has is kept."""
        self.extras.allowed = False
        if self.stop is None:
            self.stopping.given = stop

    @property
    def memory(self) -> Grid | None:
        """The grid, unless the objective is noisy, so that a point is worth a second call."""
        return None if self.method._noisy else self.grid

    def extra_calls_due(self, out: int = 0) -> str | None:
        """The kind of extra calls that should begin, while `out` proposals await their outcome."""
        if self.batch is not None or self.memory is not None:
            return None
        return self.extras.due(self.ledger, out)

    def conclude_extra_calls(self, batch: Batch) -> None:
        """Act on the outcomes of the batch that was under way."""
        self.batch = None
        self.extras.conclude(batch, self.ledger, self.reader)
        self.note_estimate()

    def limit(self, elsewhere: bool) -> None:
        """Note that the run is limited `elsewhere`, as by time, or else give it a budget."""
        if elsewhere:
            self.stopping.budgeted, self.method._open_ended = True, False
        elif self.stopping.max_evals is None:
            self.stopping.max_evals = EVALUATIONS_A_VARIABLE * len(self.variables.names)

    def start_from(self, earlier: Any) -> None:
        """Take evaluations made beforehand; those that the variables forbid are left out."""
        if not isinstance(earlier, tuple | list) or not 2 <= len(earlier) <= 4:
            raise InputError(
                "earlier must be (points, values), (points, values, constraints) or "
                "(points, values, constraints, equalities)"
            )
        points = self.variables.read_points("the earlier points", earlier[0])
        outcomes = self._read_earlier(len(points), *earlier[1:])
        usable = self.variables.admits(points)
        if not usable.all():
            message = f"left out {(~usable).sum()} earlier points that the variables do not allow"
            warnings.warn(message, DataWarning, stacklevel=4)
        if usable.any():
            points, outcomes = points[usable], outcomes.take(usable)
            np.maximum(outcomes.violations, self.breaches(points), out=outcomes.violations)
            self.ledger.constrained |= any(part is not None for part in earlier[2:])
            self.ledger.consider(points, outcomes)
            if self.grid is not None:
                self.grid.remember(points, outcomes)
            order = np.argsort(self.ledger.as_losses(outcomes).comparable(), kind="stable")
            self.earlier = self.variables.encode(points[order]), outcomes.take(order)

    def _read_earlier(self, count: int, values: Any, *constraints: Any) -> Outcomes:
        """Earlier calls of a fit may give residuals, or else the sums of their squares."""
        if isinstance(values, Outcomes):
            return values
        sums = isinstance(values, list | tuple) and not any(map(np.iterable, values))
        sums = (sums and len(values) == count) or getattr(values, "shape", None) == (count,)
        reader = Reader(self.reader.least_squares and not sums, self.reader.tolerance)
        outcomes = reader.read("the earlier values", count, values, *constraints)
        if outcomes.residuals is not None:
            self.reader.lengths[RESIDUALS] = outcomes.residuals.shape[1]
        return outcomes

    @property
    def may_use_earlier(self) -> bool:
        """Whether an earlier outcome may answer a proposal, which it does in place of a call.

        A measurement needs the vectors of this run's own calls.
        """
        if self.earlier is None or not self.method._measuring:
            return self.earlier is not None
        lacks_residuals = self.reader.least_squares and self.earlier[1].residuals is None
        return not (self.ledger.constrained or lacks_residuals)

    def book(self, points: Floats, outcomes: Outcomes) -> None:
        """Count the evaluations of points (n, d)."""
        self.ledger.enter(points, outcomes)
        self.extras.note_first_values(outcomes.values)
        if outcomes.has_vectors:
            self.pattern = self.pattern.like(outcomes)
        if self.grid is not None:
            self.grid.remember(points, outcomes)

    def checked(self, proposed: Floats) -> Floats:
        """A copy of a method's points (n, f) that lies within the hard limits."""
        scaled = self.variables.clip(proposed)
        if np.count_nonzero(broken := np.isnan(scaled)):  # quicker than `any` on few points
            message = f"{self.method.name} proposed NaN; random points were used instead"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            scaled[broken] = self.method._initial_points(len(scaled))[broken]
        return scaled

    @property
    def may_move_integers(self) -> bool:
        """Whether the points that the method has just proposed may be moved to explore."""
        return bool(self.variables.wholes.size) and self.under_way and not self.method._measuring

    def breaches(self, points: Floats) -> Floats:
        """How far each of `points` (n, d) breaks the constraints that must be kept."""
        if not self.kept:
            return np.zeros(len(points))
        return np.array([total_violations(self.kept.at(point)[None])[0] for point in points])

    def withhold(self, points: Floats, breaches: Floats) -> Outcomes:
        """The outcomes of points (n, d) that the objective must not be given."""
        outcomes = Outcomes(np.full(len(points), math.nan), breaches)
        self.ledger.consider(points, outcomes)
        self.ledger.withheld += len(points)
        if self.grid is not None:
            self.grid.remember(points, outcomes)
        return outcomes

    def as_method_sees(self, outcomes: Outcomes, repairs: Floats | None) -> Outcomes:
        """Outcomes with lower values better, and with a price on each point's squared `repairs`.

        All proposals that are repaired to the same point have its value. The price leads a method
        back from them, and moves no minimum, whatever its size.
        """
        losses = self.ledger.as_losses(outcomes).like(self.pattern)
        if losses.constraints is not None and self.pattern.constraints is None:
            # They are an earlier point's, and the run's own may yet differ in number.
            losses = losses._replace(constraints=None, equalities=None)
        if repairs is None:
            return losses
        first = self._first_values
        if len(first) < _VALUES_FOR_A_SCALE:
            first += set(losses.values[losses.ordinary].tolist()).difference(first)
        price = max(first) - min(first) if len(first) > 1 else 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.where(repairs > 0, losses.values + price * repairs, losses.values)
        return losses._replace(values=values)

    def update_method(self, scaled: Floats, losses: Outcomes) -> None:
        """Give the method a whole generation (n, f)."""
        self.method._outcomes = losses
        self.method._update(scaled, losses.comparable())

    def note_estimate(self) -> None:
        """Enter the method's estimate of the optimum, if the objective is noisy."""
        if not (self.method._noisy and self.method._handles_noise):
            return
        answer = None
        if (estimate := self.method._estimate()) is not None:
            x = self.variables.locate(self.variables.clip(estimate.point[None]))[0]
            value = float(-estimate.value if self.ledger.maximize else estimate.value)
            violation = float(estimate.violation + self.breaches(x)[0])
            answer = Answer(x[0], value, float(estimate.error), violation, estimate.constraints)
        self.ledger.note_estimate(answer)

    def network(self) -> stochbn.StochasticBayesianNetwork:
        """What the method believes about which variables interact, over all named variables."""
        method = self.method
        network = network_of(method._edge_probabilities(), self.variables)
        network.metadata["settings"] = {"method": method.name, "preset": method.preset}
        if caveats := [text for text in (method._network_caveat(), self.variables.caveat) if text]:
            network.metadata["caveat"] = "; ".join(caveats)
        return network

    def record_edges(self) -> None:
        """Keep the method's beliefs after a generation, if it is that generation's turn."""
        if self.ledger.generations and self.ledger.generations % self.edges.stride == 0:
            self.edges.record(self.ledger.generations, self.method._edge_probabilities())

    def edge_history(self) -> EdgeHistory:
        """How the method's beliefs have changed, up to now."""
        beliefs = self.method._edge_probabilities()
        return self.edges.history(self.ledger.nit, beliefs, self.variables.free)
