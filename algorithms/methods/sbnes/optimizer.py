"""SBN-ES behind the ask/tell interface."""

import math
from typing import Any

import numpy as np

from algorithms.core.inputs import read_selection
from algorithms.core.optimizer import Optimizer
from algorithms.core.outcomes import Estimate
from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.scales import neighbourhood
from stochbn import InputError, StochasticBayesianNetwork
from stochbn.support import Floats, check_choice, check_count, check_number


class SBNES(Optimizer):
    """The default optimizer: a fast descent, then an evolution strategy on a learned network.

    It descends by finite differences while the objective is smooth. On kinks and many minima an
    evolution strategy takes over, whose covariance is a Gaussian network over the variables that
    are found to interact. On noise and on small budgets it follows a regression model.

    Args:
        bounds: As for every optimizer, like the other options.
        population_size: Of the first run; each restart doubles it. Default: 4 + 3 ln d, made even.
            If given, it is also the least batch of a regression.
        step_size: The first standard deviation, as a share of each variable's range: one number,
            one for each variable, or a mapping from names. Default: 0.2, or 0.4 times the size of
            `x0` where the range is much wider than that.
        prior: Known structure: groups of interacting variables by name or position, a graph, a
            (d, d) matrix of probabilities or a `StochasticBayesianNetwork`. It is checked later.
        newton: False turns off the descents, also those on constraints and residuals.
        tol: A run has converged once its values change by less. Default: their rounding error.
        restarts: The most restarts, after which the search ends even if budget is left. True is
            no limit. Default: until the budget is spent or, without one, they find nothing new.

    >>> from algorithms import SBNES
    >>> optimizer = SBNES([(-5, 5)] * 3, seed=0, restarts=0)
    >>> while optimizer.stop_reason is None:
    ...     points = optimizer.ask()
    ...     optimizer.tell(points, ((points - 1) ** 2).sum(axis=1))
    >>> optimizer.result.x.round(6)
    array([1., 1., 1.])
    """

    name = "sbn-es"
    _remembers_points = _handles_noise = True

    def __init__(
        self,
        bounds: Any,
        *,
        population_size: int | None = None,
        step_size: Any = None,
        prior: Any = None,
        newton: bool = True,
        tol: float | None = None,
        restarts: int | bool | None = None,
        **common: Any,
    ) -> None:
        # These load the compiled kernels, which `import algorithms` should not wait for.
        from algorithms.methods.sbnes.base.box import Box
        from algorithms.methods.sbnes.base.phase import Settings, State
        from algorithms.methods.sbnes.base.structure import Structure
        from algorithms.methods.sbnes.base.vector_outputs import Vectors
        from algorithms.methods.sbnes.dispatch import Dispatcher
        from algorithms.methods.sbnes.search import Search

        super().__init__(bounds, **common)
        self._most_restarts = _read_restarts(restarts)
        chosen_size = population_size is not None
        if population_size is None:
            population_size = 2 * ((5 + int(3 * math.log(self._dimension))) // 2)
        newton = check_choice("newton", newton, (True, False))
        newton &= self._dimension <= parameters.MOST_DESCENT_VARIABLES
        widths = self._first_widths()
        # The search measures in these units. Powers of two keep the conversion exact.
        units = self._units = np.exp2(np.ceil(np.log2(widths)))
        start = None if self._start is None else self._start / units
        target = self._stopping.target
        settings = Settings(
            start,
            self._space.x0 is not None,
            self._read_step_size(step_size, parameters.SIGMA * widths) / units,
            (self._lower / units, 1 / units),
            check_count("population_size", population_size, 2),
            population_size if chosen_size else 0,
            newton and not self._steps.any(),
            0.0 if tol is None else check_number("tol", tol, 0),
            -math.inf if target is None else -target if self._course.ledger.maximize else target,
        )
        origin = self._lower / units
        if start is not None:
            origin = np.maximum(origin, np.minimum(start - 0.5, self._upper / units - 1))
        box = Box(self._hard_lower / units, self._hard_upper / units, origin, self._steps / units)
        structure = Structure(self._dimension, None if prior is None else self._read_prior(prior))
        kept = self._has_kept_constraints and self._kept(origin[None]).size
        descends = newton and not self._steps.all()
        vectors = Vectors(self._kept if kept else None, self._whole, self._constraint_tol, descends)
        self._search = Search(
            State(
                box,
                structure,
                settings,
                self._rng,
                vectors,
                noisy=False if self._noisy is False else None,
            )
        )
        self._dispatcher = Dispatcher(self._search)

    def _propose(self) -> Floats:
        phase = self._search.phase
        if phase.learns_from_any_point:  # it fits its batch to the budget, which may have grown
            self._inform_search()
        self._measuring, self._repeating = phase.measuring, phase.repeating
        return phase.propose() * self._units

    def _update(self, points: Floats, values: Floats) -> None:
        self._inform_search()
        self._search.update(Evaluations.of(points / self._units, self._outcomes))
        self._hear_search()

    def _propose_one(self, ticket: int) -> Floats | None:
        self._inform_search()
        point, self._measuring = self._dispatcher.propose(ticket)
        self._repeating = self._measuring and self._search.phase.repeating
        return None if point is None else point * self._units

    def _update_one(self, ticket: int, point: Floats, value: float) -> None:
        self._inform_search(arriving=1)
        self._dispatcher.update(ticket, Evaluations.of(point[None] / self._units, self._outcomes))
        self._hear_search()

    def _inform_search(self, arriving: int = 0) -> None:
        """Pass on what may have changed outside the search."""
        state = self._search.state
        state.workers, state.budget = self._in_flight, self._budget
        state.remaining = (
            state.budget - self._course.ledger.nfev - self._dispatcher.calls_out + arriving
        )
        if self._noisy and not state.noisy:
            self._search.runs.note_noise()

    def _hear_search(self) -> None:
        if self._search.state.noisy:
            self._noisy = True
        elif self._search.runs.noise_test.passed:
            self._noisy = False
        self._check_restarts()

    def _estimate(self) -> Estimate | None:
        found = self._search.runs.estimate
        return None if found is None else found._replace(point=found.point * self._units)

    def _check_restarts(self) -> None:
        restarts, most = self._search.runs.restarts, self._most_restarts
        made = f"{restarts.ended - 1} restart{'s' * (restarts.ended != 2)}"
        if most is not None:
            if restarts.ended > most:
                self._finish(f"converged, after the {made} allowed" if most else "converged")
        elif self._open_ended and restarts.find_nothing_new:
            self._finish(f"converged: the last of {made} found nothing new")
        elif restarts.tried_every_population and not self._stopping.budgeted:
            self._finish("converged with every population size")

    def _has_converged(self) -> bool:
        best, latest = self._search.state.best, self._search.state.run_best
        return best.value < math.inf and (self._noisy or not latest.clearly_beats(best.value))

    def _edge_probabilities(self) -> Floats:
        return self._search.state.structure.edge_probabilities

    def _network_caveat(self) -> str | None:
        return self._search.state.structure.caveat

    def _jacobian(self) -> tuple[Floats, Floats] | None:
        found = self._search.state.vectors.jacobian
        return None if found is None else (found[0] * self._units, found[1] / self._units)

    def _kept(self, points: Floats) -> Floats:
        """`Vectors.kept`, in the units of the search."""
        return self._kept_constraints(points * self._units)

    def _whole(self, point: Floats, offsets: Floats) -> Floats:
        """`Vectors.whole`, in the units of the search."""
        space = self._space
        if not space.wholes.size:
            return point
        user = space.decode(space.clip(point[None] * self._units))
        user[:, space.free] += offsets
        if space.enforced:
            user = user.clip(space.low, space.high)
        return np.where(self._steps > 0, space.encode(user)[0] / self._units, point)

    def _first_widths(self) -> Floats:
        """The share (d,) of each variable's range that is searched first."""
        space = self._space
        if self._start is None or space.x0 is None:
            return np.ones(self._dimension)
        widths = neighbourhood(self._start, space.unit, space.logarithmic[space.free])
        return np.maximum(widths, np.minimum(1, parameters.FEWEST_INTEGERS * self._steps))

    def _read_step_size(self, step_size: Any, default: Floats) -> Floats:
        """The first standard deviation (d,) of each free variable."""
        if step_size is None:
            return default
        names, free = self._space.names, self._space.free
        if hasattr(step_size, "keys"):
            given = dict(step_size)
            if unknown := [name for name in given if name not in names]:
                raise InputError(f"step_size names {unknown[0]!r}, which is not a variable")
        else:
            sizes = list(step_size) if np.ndim(step_size) else [step_size] * len(names)
            if len(sizes) != len(names):
                raise InputError(f"step_size must be one number or {len(names)}, not {len(sizes)}")
            given = dict(zip(names, sizes, strict=True))
        sizes = [given.get(names[k], size) for k, size in zip(free, default, strict=True)]
        least = parameters.SIGMA * parameters.NARROWEST_NEIGHBOURHOOD
        return np.array([check_number("step_size", size, least, 1) for size in sizes])

    def _read_prior(self, prior: Any) -> Floats:
        """The probability (d, d) of each link among the free variables."""
        names, free = self._space.names, self._space.free
        if isinstance(prior, StochasticBayesianNetwork):
            prior = prior.edge_probabilities
            prior = (prior + prior.T).clip(upper=1)
        prior = list(prior.edges()) if hasattr(prior, "is_directed") else prior
        if _is_groups(prior, len(names)):
            groups = [read_selection("prior", group, names) for group in prior]
            members = np.array(groups, dtype=float).reshape(-1, len(names))
            prior = np.minimum(members.T @ members, 1)
        try:
            network = StochasticBayesianNetwork(names, prior)
        except InputError as error:
            raise InputError(f"prior does not fit the variables: {error}") from None
        edges = network.edge_probabilities.to_numpy()[np.ix_(free, free)]
        return np.maximum(edges, edges.T)


def _read_restarts(restarts: int | bool | None) -> float | None:
    if isinstance(restarts, bool):
        return math.inf if restarts else 0
    return None if restarts is None else check_count("restarts", restarts, 0)


def _is_groups(prior: Any, size: int) -> bool:
    """Tell a collection of groups from a matrix, which has `size` rows of `size` entries."""
    if not isinstance(prior, list | tuple | set):
        return False
    if not all(np.iterable(group) and not isinstance(group, str) for group in prior):
        raise InputError("prior must list groups of interacting variables, such as [(0, 1, 2)]")
    return len(prior) != size or any(len(group) != size for group in prior)
