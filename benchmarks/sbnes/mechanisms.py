"""What it costs to switch off each side mechanism of SBN-ES, on problems that did not tune it.

The product has no switches, so this script patches its private names.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from algorithms import SBNES
from algorithms.methods.sbnes.blocks.partition import partition
from algorithms.methods.sbnes.strategy.shape import _Learner
from benchmarks.common import publish
from benchmarks.sbnes import classics
from benchmarks.sbnes.classics import Function
from benchmarks.sbnes.suites import bbob_task
from stochbn.support import Bools, Floats, Ints

TARGETS = np.logspace(4, -8, 61)
MISSED = 3  # a target that is not reached counts as so many budgets


class Case(NamedTuple):
    """A problem on [-5, 5]^d whose least value is 0, and how it is run."""

    name: str
    function: Function
    dim: int
    budget: int
    seed: int
    newton: bool = True
    workers: int = 1


def general() -> Iterator[Case]:
    for dim in (5, 12):
        for number in range(1, 25):
            for instance in (21, 22):
                function = bbob_task(number, dim, instance, "SBN-ES", ()).function
                yield Case(f"f{number}", function, dim, 2000 * dim, 100 * number + instance)
        for seed, classic in enumerate(classics.CLASSICS):
            for rotated in (False, True):
                function = classics.moved(classic, dim, seed, rotated)
                yield Case("rotated " * rotated + classic.__name__, function, dim, 2000 * dim, seed)


def sums() -> Iterator[Case]:
    for dim, budget in ((60, 24_000), (330, 40_000)):
        lone = classics.qing, classics.styblinski_tang, classics.levy, classics.alpine
        for seed, classic in enumerate((*lone, classics.wavy)):
            function = classics.moved(classic, dim, seed)
            yield Case(f"separable {classic.__name__}", function, dim, budget, seed)
        parts = classics.zakharov, classics.schwefel_222, classics.levy, classics.bohachevsky
        for seed, classic in enumerate((*parts, classics.wavy)):
            for overlap in (0, 2):
                function = classics.summed(classic, dim, 15, overlap, seed)
                name = f"{'overlapping ' if overlap else ''}groups of {classic.__name__}"
                yield Case(name, function, dim, budget, seed)


def minima() -> Iterator[Case]:
    for dim in (4, 7):
        for seed in range(10):
            for classic in (classics.wells, classics.styblinski_tang):
                function = classics.moved(classic, dim, seed, rotated=True)
                yield Case(f"rotated {classic.__name__}", function, dim, 3000 * dim, seed)
            for number in (21, 22):
                function = bbob_task(number, dim, 31 + seed, "SBN-ES", ()).function
                yield Case(f"f{number}", function, dim, 3000 * dim, seed)


def unimodal() -> Iterator[Case]:
    """Without descents, so that the strategy does all the work."""
    for dim in (6, 16):
        for seed in range(3):
            for number in (6, 10, 12, 13, 14):
                function = bbob_task(number, dim, 21 + seed, "SBN-ES", ()).function
                yield Case(f"f{number}", function, dim, 2000 * dim, seed, newton=False)
            for classic in (classics.zakharov, classics.white_holst, classics.beale):
                function = classics.moved(classic, dim, seed)
                yield Case(classic.__name__, function, dim, 2000 * dim, seed, newton=False)


def valleys() -> Iterator[Case]:
    for classic in classics.VALLEYS:
        for dim in (4, 12):
            for seed in range(4):
                function = classics.moved(classic, dim, seed)
                yield Case(classic.__name__, function, dim, 400 * dim, seed, workers=8)


def _in_turn(optimizer: SBNES, case: Case) -> tuple[Floats, Floats]:
    """The values of a run, and the count of evaluations at each."""
    batches = []
    while optimizer.stop_reason is None:
        points = optimizer.ask()
        batches.append(case.function(points))
        optimizer.tell(points, batches[-1])
    values = np.concatenate(batches)
    return values, np.arange(1.0, len(values) + 1)


def _at_once(optimizer: SBNES, case: Case) -> tuple[Floats, Floats]:
    """The values of an asynchronous run, and the workers' simulated time at each."""
    rng, times = np.random.default_rng(case.seed), [0.0]
    values: list[float] = []
    running: list[tuple[float, Floats]] = []
    while optimizer.stop_reason is None and len(values) + case.workers < case.budget:
        if min(values[-1:], default=np.inf) <= TARGETS[-1]:
            break
        while len(running) < case.workers:
            heapq.heappush(running, (times[-1] + rng.lognormal(0, 0.7), optimizer.ask()))
        now, point = heapq.heappop(running)
        values.append(case.function(point)[0])
        times.append(now)
        optimizer.tell(point, values[-1:])
    return np.array(values), case.workers * np.array(times[1:])


def costs(case: Case) -> Floats:
    """What one run spends to reach each of the `TARGETS`; NaN for those that its start meets."""
    options: dict[str, Any] = {"max_evals": case.budget, "target": TARGETS[-1], "seed": case.seed}
    options |= {"newton": case.newton, "asynchronous": case.workers > 1}
    drive = _at_once if case.workers > 1 else _in_turn
    values, spent = drive(SBNES([(-5, 5)] * case.dim, **options), case)
    firsts = np.searchsorted(-np.fmin.accumulate(values), -TARGETS)
    return np.where(firsts, np.append(spent, MISSED * case.budget)[firsts], np.nan)


Suite = Callable[[], Iterator[Case]]


def log_costs(suite: Suite) -> Floats:
    return np.log([costs(case) for case in suite()])


as_it_is = cache(log_costs)


def _lone_variables_as_a_block(links: Bools, *arguments: Any) -> tuple[list[Ints], Ints]:
    blocks, lone = partition(links, *arguments)
    return blocks + [lone] * bool(len(lone)), lone[:0]


def _no_calls(*_: Any) -> Iterator[Floats]:
    yield from ()


def _unboosted(layer: Any, weights: Any, _: float) -> _Learner:
    return _Learner(layer, weights, 0.0)


def _switch(name: str, value: Any) -> Callable[[], Any]:
    return partial(patch, f"algorithms.methods.sbnes.{name}", value)


_COOPERATION = _switch("runs.suits_cooperation", lambda *_, **__: False)
_LINES = _switch("blocks.cooperation.partition", _lone_variables_as_a_block)
MECHANISMS: dict[str, tuple[Suite, Callable[[], Any]]] = {
    "Cooperation": (sums, _COOPERATION),
    "Line searches": (sums, _LINES),
    "Random descents": (minima, _switch("restarts.Restarts.doubled_in_vain", False)),
    "Shortcut": (general, _switch("base.parameters.REST_GENERATIONS", np.inf)),
    "Recombination": (general, _switch("blocks.recombination.search_blocks", _no_calls)),
    "Rate boost": (unimodal, _switch("strategy.shape._Learner", _unboosted)),
    "Watchdog": (valleys, _switch("base.parameters.CHEAP_LINKS", -1)),
    "Cutting overlaps": (sums, _switch("base.parameters.MOST_CUT", -1)),
}


def row(name: str) -> list[Any]:
    """The geometric mean of the ratios of costs, with a 95% interval over the paired runs."""
    suite, switch = MECHANISMS[name]
    with switch():
        without = log_costs(suite)
    logs = pd.Series(np.nanmean(without - as_it_is(suite), axis=1), [c.name for c in suite()])
    low, middle, high = np.exp(logs.mean() + np.array([-2, 0, 2]) * logs.sem())
    worst = np.exp(logs.groupby(level=0).mean()).nlargest(2)
    most = ", ".join(f"{key.replace('_', ' ')} {ratio:.1f}" for key, ratio in worst.items())
    return [name, suite.__name__, len(logs), f"{middle:.2f} ({low:.2f}–{high:.2f})", most]


if __name__ == "__main__":
    columns = ["Switched off", "Suite", "Runs", "Cost", "Largest on"]
    publish("sbn-es-mechanisms", "costs", pd.DataFrame(map(row, MECHANISMS), columns=columns))
