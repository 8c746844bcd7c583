"""What is known of the objective around one point: its slopes, its curvature and its noise."""

import math
from collections import deque
from copy import copy
from typing import Self

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.landscape import noise_along_line
from algorithms.methods.sbnes.base.probes import Probes, measure, rounding_error
from algorithms.methods.sbnes.descent.differences import (
    Site,
    axis_gradient,
    conjugate_gradient,
    last_bit,
    sparse_derivatives,
)
from algorithms.methods.sbnes.descent.quadratic import DegenerateError, convex_factor, secant_update
from algorithms.methods.sbnes.descent.sparse_hessian import SparseHessian
from stochbn.support import Bools, Floats


class LocalModel:
    """A convex quadratic around `point`; `scales` (d,) is a long step for each variable.

    Its curvature is learned from the change of the gradient, or measured where the links are few.
    """

    def __init__(self, start: Floats, scales: Floats, box: Box) -> None:
        self.point, self.value, self.scales, self.box = start, math.inf, scales, box
        self.gains: list[float] = []  # of each move
        self.workers = 1  # that can evaluate points at once
        self.noisy = False  # whether one point has several values
        self.guess: Floats | None = None  # at the first curvature (d, d)
        self.hessian, self._factor = np.diag(scales**-2), np.diag(1 / scales)
        self._gradient = np.zeros(len(start))
        self._sparse: SparseHessian | None = None
        self._central = False  # whether forward differences are too coarse
        self._rounding, self._relative_noise = parameters.EPSILON, 0.0
        self._quanta = deque([0.0], parameters.QUANTA)  # of the latest values

    @property
    def iterations(self) -> int:
        return len(self.gains)

    @property
    def noise(self) -> float:
        """The error of a value: noise, or the rounding of the value and of the point."""
        size = abs(self.value)
        steepness = float(np.abs(self._gradient) @ np.abs(self.point))
        rounding = self._rounding * (parameters.ROUNDINGS * size + steepness)
        coarseness = parameters.QUANTA * min(self._quanta)
        return max(rounding, coarseness, self._relative_noise * size, parameters.TINY)

    @property
    def has_cheap_curvature(self) -> bool:
        """Whether the curvature is measured, at the cost of only a few gradients."""
        most = parameters.CHEAP_LINKS * len(self.point)
        return self._sparse is not None and self._sparse.link_count <= most and not self.noisy

    @property
    def curved_pairs(self) -> Bools:
        """(d, d) those whose measured curvature is not zero. It must be cheap to measure."""
        assert self._sparse is not None
        return self._sparse.curved

    @property
    def _site(self) -> Site:
        return Site(self.point, self.value, self.noise, self.scales, self.box)

    def copy(self) -> Self:
        """One that can go on without changing this one."""
        twin = copy(self)
        twin.gains, twin._quanta = self.gains.copy(), self._quanta.copy()
        twin._sparse = self._sparse and self._sparse.copy()
        return twin

    def _begin(self) -> Probes[None]:
        """Measure the value, whether it is noisy, and the gradient."""
        nudge = self.box.inward(self.point, parameters.SHORTEST_DIFFERENCE * self.scales)
        values = yield from measure(np.array([self.point, self.point + nudge]))
        self.value, self._rounding = float(values[0]), rounding_error(values)
        if abs(values[1] - values[0]) > parameters.CLEAR_GAIN * abs(values[0]) > 0:
            self.noisy = yield from self._measure_noise()
        yield from self._measure_afresh()

    def _measure_afresh(self) -> Probes[None]:
        """Measure the first gradient. With no guess, assume the minimum to be a long step away."""
        plain = np.diag((abs(self.value) or 1.0) / self.scales**2)
        self._set_hessian(plain if self.guess is None else self.guess)
        if self._central or self.guess is not None:
            yield from self._measure_gradient(self._central)
            return
        self._gradient = yield from axis_gradient(self._site, self.hessian.diagonal())
        if slope := math.hypot(*self._gradient * self.scales):
            self._set_hessian(np.diag(slope / math.sqrt(len(self.point)) / self.scales**2))

    def _use_links(self, links: Bools | None) -> Probes[None]:
        """Measure the curvature along `links` (d, d) from now on, if they are known."""
        size = len(self.point)
        if links is not None:
            if self._sparse is None or not np.array_equal(links, self._sparse.links):
                self._sparse = SparseHessian(links)
                yield from self._measure_hessian()
        elif self.workers == 1 or self.noisy or size**2 / 2 > parameters.WIDE_CALLS * self.workers:
            self._sparse = None
        elif self._sparse is None:  # one wide batch keeps more workers busy than many narrow ones
            self._sparse = SparseHessian(~np.eye(size, dtype=bool), prune=True)
            yield from self._measure_hessian()

    def _move(self, point: Floats, value: float) -> Probes[None]:
        """Go to a better point, and bring the model up to date."""
        step, before = point - self.point, self._gradient
        self.gains.append(self.value - value)
        self.point, self.value = point, value
        bit = last_bit(value)  # a large one is only that of a round number
        self._quanta.append(bit * (bit < parameters.ROUND_VALUE * self.gains[0]))
        if self._sparse is not None and self._sparse.note_step(step, self.workers):
            self._gradient = before + self._sparse.matrix @ step
            yield from self._measure_hessian()
            return
        central = self._central or self.iterations == parameters.CENTRAL_ITERATION
        yield from self._measure_gradient(central)
        change = self._gradient - before
        if self.iterations == 1 and not self._central and (seen := step @ change) > 0:
            # The first guess takes the size of the curvature seen (Oren and Luenberger 1974).
            self.hessian = self.hessian * (seen / (step @ self.hessian @ step))
        self._set_hessian(secant_update(self.hessian, step, change))

    def _start_over_at(self, point: Floats) -> Probes[None]:
        """Measure the value, the slopes and the curvature at a distant point."""
        assert self._sparse is not None
        self.point, self.value = point, float((yield from measure(point[None]))[0])
        self._sparse.forget()
        yield from self._measure_hessian()

    def _measure_again(self) -> Probes[None]:
        """Measure more carefully, as the model has failed."""
        self._central = True
        if self._sparse is not None:
            self._sparse.forget()
        yield from self._measure_gradient(central=True)

    def _measure_noise(self) -> Probes[bool]:
        """Whether the values are much noisier than was thought; if so, allow for that."""
        value, noise = yield from noise_along_line(self.point, self.scales / 2, self.box)
        if not (value and noise > parameters.NOISE_SURPRISE * self.noise):
            return False
        self.value, self._relative_noise, self._central = value, noise / abs(value), True
        return True

    def _measure_gradient(self, central: bool) -> Probes[None]:
        model = self.hessian, self._factor
        self._gradient, hessian = yield from conjugate_gradient(self._site, *model, central)
        if central:
            self._set_hessian(hessian)

    def _measure_hessian(self) -> Probes[None]:
        """Measure the slopes and curvatures that are out of date."""
        sparse = self._sparse
        assert sparse is not None
        nodes, pairs = sparse.stale()
        found = yield from sparse_derivatives(self._site, self.hessian.diagonal(), nodes, pairs)
        self._gradient = self._gradient.copy()
        self._gradient[nodes] = found[0]
        sparse.enter(nodes, pairs, *found[1:])
        self._set_hessian(sparse.matrix.copy())

    def _set_hessian(self, hessian: Floats) -> None:
        if not math.isfinite(hessian.trace()):
            raise DegenerateError
        self.hessian, self._factor = convex_factor(hessian)
