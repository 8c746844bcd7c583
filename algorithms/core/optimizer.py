"""The ask/tell base: it keeps the books once, so that a method supplies only its model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import stochbn
from algorithms.core.arrivals import AsynchronousCourse
from algorithms.core.course import Course
from algorithms.core.generation import SynchronousCourse
from algorithms.core.inputs import option_names, read_switch, reject_unknown
from algorithms.core.inputs.constraints import Constraints, KeptConstraints
from algorithms.core.inputs.variables import Variables
from algorithms.core.memory import free_earlier_runs
from algorithms.core.method import Method
from algorithms.core.pickling import Picklable
from algorithms.core.reading import CONSTRAINT_TOL
from algorithms.core.stopping import Stop, Stopping
from stochbn import InputError
from stochbn.support import Floats, Seed, check_number, make_rng

if TYPE_CHECKING:
    from algorithms.core.result import Result


def seed_sequence(seed: Seed | np.random.SeedSequence) -> np.random.SeedSequence:
    """The root of a run's own random stream: one integer, which a checkpoint can hold."""
    if isinstance(seed, np.random.SeedSequence):
        return seed
    return np.random.SeedSequence(int(make_rng(seed).integers(2**53)))


class Optimizer(Method, Picklable):
    """Minimises by turns: `ask` for points, evaluate them, `tell` the values.

    >>> from algorithms import UMDA
    >>> optimizer = UMDA([(-5, 5)] * 2, target=1e-6, seed=0)
    >>> while optimizer.stop_reason is None:
    ...     points = optimizer.ask()
    ...     optimizer.tell(points, [x @ x for x in points])
    >>> optimizer.result.message
    'reached the target of 1e-06'

    Args:
        bounds: A (low, high) pair a variable, a mapping of names to pairs, or scipy's `Bounds`.
        seed: An int, a `numpy.random.Generator` or None.
        x0: A start point; it is the first point asked for.
        max_evals: The budget. `ask` never goes beyond it.
        target: `stop_reason` is set once a feasible value is this good.
        enforce_bounds: If False, the bounds only seed the search.
        integers: Names or positions of the variables that take whole numbers.
        log_scale: Names or positions of the variables searched on a logarithmic scale.
        earlier: Evaluations already made, as a tuple of what `tell` takes.
            They guide the start and compete for the best point, but cost no budget.
        maximize: Look for the highest value.
        constraints: scipy's linear equalities and `keep_feasible` constraints, which every point
            from `ask` meets. The values of other constraints go to `tell`.
        asynchronous: Each `ask` gives one new point, however many others await their values.
        residuals: `tell` is given a vector for each point, whose sum of squares is minimised.
        constraint_tol: How far from zero an equality may be at a feasible point.
        noisy: Whether two calls at one point may differ. If None, SBN-ES finds out.

    `Method` describes what a subclass supplies.
    """

    def __init__(
        self,
        bounds: Any,
        *,
        seed: Seed | np.random.SeedSequence = None,
        x0: Any = None,
        max_evals: int | None = None,
        target: float | None = None,
        enforce_bounds: bool = True,
        integers: Any = (),
        log_scale: Any = (),
        earlier: tuple[Any, ...] | None = None,
        maximize: bool = False,
        constraints: Any = (),
        asynchronous: bool = False,
        residuals: bool = False,
        constraint_tol: float = CONSTRAINT_TOL,
        noisy: bool | None = None,
        **unknown: Any,
    ) -> None:
        if unknown:
            reject_unknown(self.name, unknown, options_of(type(self)))
        # `minimize` passes its constraints ready read, and itself tells the values of the others.
        rules = constraints if isinstance(constraints, Constraints) else Constraints(constraints)
        if rules is not constraints and not rules.all_known_beforehand:
            raise InputError(
                "an optimizer's constraints may be linear equalities and those with "
                "keep_feasible=True; give the values of any others to tell"
            )
        space = Variables(bounds, x0, enforce_bounds, integers, log_scale, rules.equalities)
        self._space, self._dimension = space, len(space.free)
        free_earlier_runs(self._dimension)
        self._lower, self._upper = space.lower, space.upper
        self._hard_lower, self._hard_upper = space.hard_lower, space.hard_upper
        self._steps = space.steps
        self._rng = np.random.default_rng(seed_sequence(seed))
        self._open_ended = max_evals is None and target is None
        self._stopping = Stopping(max_evals, target, self._dimension)
        kind = (
            AsynchronousCourse if read_switch("asynchronous", asynchronous) else SynchronousCourse
        )
        maximize = read_switch("maximize", maximize)
        self._least_squares = read_switch("residuals", residuals)
        if maximize and self._least_squares:
            raise InputError("residuals=True minimises a sum of squares, so maximize must be False")
        self._constraint_tol = check_number("constraint_tol", constraint_tol, 0)
        self._noisy = None if noisy is None else read_switch("noisy", noisy)
        kept = KeptConstraints(rules, space)
        self._course: Course = kind(self, space, self._stopping, maximize, kept)
        if earlier is not None:
            self._course.start_from(earlier)
        self._start: Floats | None = None
        if space.x0 is not None:
            self._start = space.encode(space.x0[None])[0]
        elif self._course.earlier is not None:
            self._start = self._course.earlier[0][0].copy()

    @property
    def _budget(self) -> float:
        """The most calls that the run may make; inf if unlimited. It grows if a run is extended."""
        return self._stopping.planned

    @property
    def _remaining(self) -> float:
        """The budget less the calls whose outcomes have arrived."""
        return max(self._budget - self._course.ledger.nfev, 0)

    @property
    def _has_kept_constraints(self) -> bool:
        """Whether `_kept_constraints` may have columns."""
        return bool(self._course.kept) or self._space.equalities is not None

    def _kept_constraints(self, points: Floats) -> Floats:
        """The values (n, k) at `points` (n, f) of the constraints that are known without a call.

        They are those with `keep_feasible`, and the bounds of the variables that linear equalities
        were solved for. A point where one is above zero is not evaluated as it is.
        """
        return self._course.kept.at_scaled(points)

    def _initial_points(self, count: int) -> Floats:
        """Uniform points (count, dimension) in the seeding box.

        In the first generation x0 leads them, and up to half are the best earlier points, which
        are not evaluated again.
        """
        course = self._course
        course.fresh_starts += 1
        points = self._rng.uniform(self._lower, self._upper, (count, self._dimension))
        if not course.under_way:
            if course.earlier is not None and (known := min(count // 2, len(course.earlier[0]))):
                points[-known:] = course.earlier[0][:known]
            if self._space.x0 is not None:
                points[:1] = self._start
        return points

    def _finish(self, reason: str, planned: bool = True) -> None:
        """Say that the method has converged for good or, if not `planned`, cannot go on."""
        self._stopping.given = Stop(reason, planned)

    def ask(self) -> Floats:
        """The points (n, d) that await a value. Until they are told, it returns the same ones.

        An asynchronous optimizer instead returns one new point (1, d) at each call.
        """
        points = self._course.ask()
        if not len(points):
            raise InputError(f"there is nothing left to ask for: {self.stop_reason}")
        return points

    def tell(
        self, points: Any, values: Any, constraints: Any = None, equalities: Any = None
    ) -> None:
        """Report the values (n,) of some or all of the points (n, d) from `ask`, in any order.

        With `residuals=True` the values are the residuals (n, r). `constraints` and `equalities`
        are (n,) or (n, m): at a feasible point none of the first is above zero, and the second
        are within `constraint_tol` of zero.

        A point that was changed, or is your own, takes the place of one that was asked for; with
        an asynchronous optimizer it only competes for the best point.
        """
        course, points = self._course, self._space.read_points("points", points)
        course.tell(
            points, course.reader.read("values", len(points), values, constraints, equalities)
        )
        course.ledger.constrained |= constraints is not None or equalities is not None

    @property
    def stop_reason(self) -> str | None:
        """Why the run should end, or None while it should go on."""
        stop = self._course.stop
        return None if stop is None else stop.reason

    @property
    def network(self) -> stochbn.StochasticBayesianNetwork:
        """What the method believes about which variables interact, over all named variables."""
        return self._course.network()

    @property
    def result(self) -> Result:
        """The run so far, as a scipy `OptimizeResult`."""
        from algorithms.core.result import result_of

        return result_of(self._course)


def course_of(optimizer: Optimizer) -> Course:
    """The state of an optimizer's run, for the code that drives it."""
    return optimizer._course


def options_of(method: type[Optimizer]) -> list[str]:
    """The names of a method's options: its own, then those that it inherits."""
    classes = [parent for parent in method.__mro__ if issubclass(parent, Optimizer)]
    return option_names(*(parent.__init__ for parent in classes))


def own_options(method: type[Optimizer]) -> list[str]:
    """The names of the options that a method adds to those of `Optimizer`."""
    return [name for name in options_of(method) if name not in option_names(Optimizer.__init__)]
