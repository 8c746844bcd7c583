"""Edge probabilities from any learner, by resampling the rows."""

import copy
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.constraints import Constraints
from stochbn.learners.base import Learner, search
from stochbn.learners.ensemble import Draws, Ensemble, Runner, draw_seeds, run_jobs
from stochbn.learners.registry import resolve_learner
from stochbn.scores.protocol import Score
from stochbn.support import Ints, check_count, check_number

_MOST_JOBS = 50  # each carries the table to its worker


@dataclass(eq=False)
class Bootstrap(Ensemble):
    """Runs a fresh copy of a learner on each of many resamples of the rows.

    Args:
        learner: A learner or its name.
        resamples: How many DAGs to learn.
        subsample: None draws n rows with replacement; a fraction draws that share without.

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> edges = Bootstrap("chow-liu", 20).fit(chain).network_.edge_probabilities
    >>> float(edges.loc[0, 1] + edges.loc[1, 0])
    1.0
    """

    learner: Any = "order-search"
    resamples: int = 100
    _: KW_ONLY
    subsample: float | None = None
    needs_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        resolve_learner(self.learner)
        check_count("resamples", self.resamples)
        if self.subsample is not None and check_number("subsample", self.subsample, 0, 1) == 0:
            raise InputError("subsample must be above 0")

    @property
    def max_parents(self) -> int | None:
        """The inner learner's limit, which the consensus must keep too."""
        return getattr(self.learner, "max_parents", None)

    @property
    def _expert_knowledge(self) -> Any:
        return getattr(resolve_learner(self.learner), "_expert_knowledge", None)

    def _draw(
        self,
        score: Score,
        rng: np.random.Generator,
        constraints: Constraints | None,
        run: Runner = run_jobs,
    ) -> Draws:
        learner = resolve_learner(self.learner)
        job = partial(_learn_resamples, learner, score, self.subsample, constraints)
        seeds = draw_seeds(rng, int(self.resamples))
        step = -(-len(seeds) // _MOST_JOBS)
        found = run([partial(job, seeds[at : at + step]) for at in range(0, len(seeds), step)])
        return Draws([edges for dags in found for edges in dags])


def innermost(learner: Learner) -> Learner:
    """Return the learner that does the searching inside any bootstraps."""
    while isinstance(learner, Bootstrap):
        learner = resolve_learner(learner.learner)
    return learner


def _learn_resamples(
    learner: Learner,
    whole: Score,
    share: float | None,
    constraints: Constraints | None,
    seeds: list[int],
) -> list[Ints]:
    return [
        np.flatnonzero(search(copy.deepcopy(learner), whole.resample(share, rng), rng, constraints))
        for rng in map(np.random.default_rng, seeds)
    ]
