"""Drawing rows, with interventions and evidence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column
from stochbn.errors import warn_about_data
from stochbn.gaussian.conditionals import Conditionals
from stochbn.inference.observations import Observation, Range, Value
from stochbn.queries.evidence import impossible, read_settings
from stochbn.queries.linear.averaging import Average
from stochbn.queries.linear.conditioning import JointNormal, Seen
from stochbn.queries.paths import draw_count
from stochbn.support import Floats, check_number

# With several ranges, rows are picked by weight from a pool: so many for each row, and at least.
_POOL_A_ROW, _LEAST_POOL = 8, 256
_FAR = 1e50  # An end of a range that lies so many deviations out is as good as infinite.
_LEAST_USEFUL = 0.01  # The effective share of a pool below which its weights are not trusted.


def simulate(average: Average, n: int, do: Any, evidence: Any) -> pd.DataFrame:
    """``n`` rows, each from a structure of its own, after ``do`` and given ``evidence``."""
    draws = Mixture(average, do, evidence).draws(n)
    return pd.DataFrame(draws.T, columns=average.labels.index, copy=False)


def _number(column: Column, value: Any, role: str) -> float:
    """A value as a number. A linear network may have been fitted to truth values."""
    number = int(value) if isinstance(value, bool | np.bool_) else value
    return check_number(f"{role}[{column.name!r}]", number)


class Mixture:
    """A network's equations after ``do``, with weights that the ``evidence`` has shifted.

    Attributes:
        known: The value of each node that is set or seen to have one, in the user's units.
        ranges: The range of each other node that is seen, in the user's units.
        seen: The evidence, in standard units.
    """

    def __init__(self, average: Average, do: Any, evidence: Any) -> None:
        labels, self._average = average.labels, average
        held, seen = read_settings(labels, list(map(Column, labels.names)), do, evidence, _number)
        points = {node: o.number for node, o in seen.items() if isinstance(o, Value)}
        self.ranges = {node: o for node, o in seen.items() if isinstance(o, Range)}
        self.known, self.seen = held | points, self._in_standard_units(points, seen)
        weighted = average.models(draw_count(len(labels)), causal=bool(held))
        standard = {node: self._standard(node, value) for node, value in held.items()}
        self.models = [model.intervene(standard) if held else model for model, _ in weighted]
        logs = np.log([weight for _, weight in weighted])
        if seen:
            logs += [self._log_evidence(model) for model in self.models]
        if logs.max() == -np.inf:
            raise impossible(labels, seen)
        self.weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()

    def draws(self, n: int) -> Floats:
        """(d, n) rows in the user's units."""
        average, rng = self._average, self._average.rng
        counts = rng.multinomial(n, self.weights)
        places = np.split(rng.permutation(n), counts.cumsum()[:-1])
        draws, useful = np.empty((len(average.labels), n)), 0.0
        for model, columns in zip(self.models, places, strict=True):
            if len(columns):
                draws[:, columns], share = self._draw(model, len(columns))
                useful += share * len(columns)
        if useful < _LEAST_USEFUL * n:
            warn_about_data("The ranges are too rare together, so the result is a rough guess.")
        for node, values in enumerate(draws):
            draws[node] = self.known[node] if node in self.known else average.restore(node, values)
        for node, span in self.ranges.items():  # Rounding may leave a value just outside.
            draws[node] = draws[node].clip(span.low, span.high)
        return draws

    def _draw(self, model: Conditionals, count: int) -> tuple[Floats, float]:
        """(d, count) rows in standard units, and the effective share of the pool behind them."""
        rng, seen, useful = self._average.rng, self.seen, 1.0
        free = model.standard_sample(count, rng)
        if not len(seen.nodes):
            return free, useful
        joint = JointNormal(model)
        if len(self.ranges) < 2:
            values = joint.observe(seen, count, rng)[0]
        else:
            pool, logs = joint.observe(seen, max(_POOL_A_ROW * count, _LEAST_POOL), rng)
            weights = np.exp(logs.clip(-_FAR) - logs.clip(-_FAR).max())
            values = pool[:, rng.choice(len(logs), count, p=weights / weights.sum())]
            useful = weights.mean() ** 2 / (weights**2).mean()
        return joint.pull(free, seen.nodes, values), useful

    def _log_evidence(self, model: Conditionals) -> float:
        count = 1 if len(self.ranges) < 2 else _LEAST_POOL
        logs = JointNormal(model).observe(self.seen, count, self._average.rng)[1]
        return float(np.logaddexp.reduce(logs) - np.log(count))

    def _in_standard_units(
        self, points: Mapping[int, float], seen: Mapping[int, Observation]
    ) -> Seen:
        ends = {node: (self._standard(node, value),) * 2 for node, value in points.items()}
        for node, observation in seen.items():
            least, greatest = self._limits(node)
            if isinstance(observation, Range):
                possible = observation.low <= greatest and least <= observation.high
                ends[node] = self._standard_range(node, observation)
            else:  # Only a constant rules out a value: the rank transform extends to any other.
                possible = least < greatest or bool(np.isclose(points[node], least))
            if not possible:
                raise impossible(self._average.labels, [node])
        low, high = np.array(list(ends.values())).reshape(-1, 2).T
        return Seen(np.array(list(ends), dtype=np.int64), low, high, len(points))

    def _limits(self, node: int) -> tuple[float, float]:
        """The least and the greatest value that a node is drawn at."""
        least, greatest = self._average.restore(node, np.array([-_FAR, _FAR]))
        return least, greatest

    def _standard_range(self, node: int, span: Range) -> tuple[float, float]:
        least, greatest = self._limits(node)
        low = -np.inf if span.low <= least else self._standard(node, min(span.low, greatest))
        high = np.inf if span.high >= greatest else self._standard(node, max(span.high, least))
        return low, high

    def _standard(self, node: int, value: float) -> float:
        return float(self._average.standardise(node, np.array([value]))[0])
