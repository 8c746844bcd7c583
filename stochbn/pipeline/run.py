"""The order of the steps: knowledge, search, node models, diagnostics."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.diagnostics.checks import diagnose, lone_tier
from stochbn.effects.moments import summarise, tier_numbers
from stochbn.errors import InputError, warn_about_data
from stochbn.findings import Finding, as_records
from stochbn.graphs.constraints import Constraints, Edges
from stochbn.graphs.labels import Labels, is_collection
from stochbn.graphs.structures import Structures
from stochbn.learners.base import describe, parent_limit, takes_score, with_own_knowledge
from stochbn.learners.bootstrap import Bootstrap, innermost
from stochbn.learners.ensemble import Draws, Ensemble, run_jobs
from stochbn.learners.order_mcmc import OrderMCMC
from stochbn.learners.registry import ANY_SCORE, resolve_learner
from stochbn.network import StochasticBayesianNetwork
from stochbn.pipeline.beliefs import contradicted, overruled, read_prior
from stochbn.scores.prior import EdgePrior
from stochbn.scores.protocol import Score
from stochbn.state import NetworkState
from stochbn.support import Seed, check_count, make_rng, worker_pool


class Task(Protocol):
    """A prepared table, and how its family of models learns from it.

    Attributes:
        dataset: Every row that is used.
        evidence: The rows as the search sees them; None if they depend on each other unallowed for.
        linear: Whether the family is the linear Gaussian one.
        findings: What was found wrong while preparing the table.
        metadata: What the network records of the preparation.
    """

    dataset: Dataset
    evidence: Dataset | None
    linear: bool
    findings: list[Finding]
    metadata: dict[str, Any]

    def constrain(self, constraints: Constraints) -> Constraints:
        """Add what the design of the table rules out."""

    def search(
        self, search: Search, constraints: Constraints, prior: EdgePrior | None
    ) -> Structures:
        """Find the distribution over DAGs."""

    def fit(self, structures: Structures, rng: np.random.Generator) -> Any:
        """Return the parameters that give those DAGs their node models."""


@dataclass
class Knowledge:
    """What the user knows of the edges, by the nodes' names; see `learn`."""

    required: Edges
    forbidden: Edges
    tiers: Iterable[Iterable[Hashable]] | None
    max_parents: int | None
    expert_knowledge: Any
    prior: Any

    def __post_init__(self) -> None:
        # The constraints and the diagnostics both read the tiers, which may be iterators.
        if self.tiers is not None and is_collection(self.tiers):
            self.tiers = [list(tier) if is_collection(tier) else tier for tier in self.tiers]


class Search:
    """The learner and where it runs; see `learn`. It is checked before any table is prepared."""

    def __init__(
        self,
        learner: Any,
        resamples: int | None,
        seed: Seed,
        workers: int,
        executor: Any,
        progress: bool,
    ) -> None:
        chosen = OrderMCMC() if learner is None else resolve_learner(learner)
        self.ensemble = chosen if isinstance(chosen, Ensemble) else Bootstrap(chosen)
        if resamples is not None:
            option = "draws" if isinstance(self.ensemble, OrderMCMC) else "resamples"
            self.ensemble.set_params(**{option: check_count("resamples", resamples)})
        self.learner = innermost(self.ensemble)
        self.seed, self.rng = seed, make_rng(seed)
        self.workers, self.executor, self.progress = workers, executor, progress

    def draw(self, score: Score, constraints: Constraints) -> Draws:
        """Run the learner on the workers."""
        with worker_pool(self.workers, self.executor) as pool:
            runner = partial(run_jobs, pool=pool, progress=self.progress)
            return self.ensemble._draw(score, self.rng, constraints, runner)


def run(task: Task, knowledge: Knowledge, search: Search) -> StochasticBayesianNetwork:
    """Learn, fit and check a network."""
    labels, ensemble = Labels(task.dataset.names), search.ensemble
    stated = Constraints.from_labels(
        labels.names,
        knowledge.required,
        knowledge.forbidden,
        knowledge.tiers,
        parent_limit(ensemble, knowledge.max_parents),
        knowledge.expert_knowledge,
    )
    constraints = with_own_knowledge(ensemble, task.constrain(stated), len(labels))
    assert constraints is not None
    prior, idle = read_prior(knowledge.prior, labels)
    if prior is not None:
        if not takes_score(search.learner):
            name = type(search.learner).__name__
            raise InputError(f"{name} cannot use a prior. Use a learner that can: {ANY_SCORE}.")
        idle += overruled(prior, constraints, labels)
    idle += lone_tier([list(tier) for tier in knowledge.tiers or ()])
    notes = [f"{found.finding} {found.remedy}" for found in idle]
    for note in notes:
        warn_about_data(note)
    structures = task.search(search, constraints, prior)
    disputed = [] if prior is None else contradicted(prior, structures, constraints, labels)
    metadata = {"settings": describe(ensemble, search.seed), **task.metadata}
    diagnosis = diagnose(task.dataset, task.evidence, structures, linear=task.linear)
    metadata["warnings"] += notes
    metadata["diagnostics"] = as_records([*task.findings, *idle, *disputed, *diagnosis.findings])
    parameters = task.fit(diagnosis.structures, search.rng)
    straight = task.linear and parameters.transform is None
    checks = [finding.check for finding in task.findings]
    moments = summarise(task.dataset, tier_numbers(labels, knowledge.tiers), checks, straight)
    state = NetworkState(labels, diagnosis.structures, parameters, metadata, moments)
    return StochasticBayesianNetwork._from_state(state)
