"""From any table to a distribution over DAGs."""

from concurrent.futures import Executor

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.graphs.cautious import CautiousDags, DagList
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.reorientation import reoriented
from stochbn.learners.arrows import arrow_trust
from stochbn.learners.automata import AutomataTeam
from stochbn.learners.base import Learner, with_own_knowledge
from stochbn.learners.bootstrap import Bootstrap
from stochbn.learners.chow_liu import ChowLiu
from stochbn.learners.ensemble import Ensemble
from stochbn.learners.greedy import GreedyBIC
from stochbn.learners.order.mcmc import OrderMCMC
from stochbn.learners.order.search import OrderSearch
from stochbn.learners.pilot import tuned_statistics
from stochbn.learners.registry import resolve_learner
from stochbn.learners.space import permitted
from stochbn.learners.thinning import thinned
from stochbn.scores.evidence import Evidence
from stochbn.scores.features import LINE, RAW
from stochbn.scores.statistics import GeneralStatistics

# A subclass that searches in its own way expects Gaussian statistics, as a user's learner does.
_GENERAL = (OrderMCMC, OrderSearch, GreedyBIC, ChowLiu, AutomataTeam)
_BUILT_IN = "order-mcmc, order-search, greedy-bic, chow-liu or automata"


def learn_structures(
    dataset: Dataset,
    ensemble: Ensemble,
    constraints: Constraints | None,
    rng: np.random.Generator,
    pool: Executor | None = None,
    progress: bool = False,
) -> CautiousDags:
    """Find which columns are linked, and which way the links can be trusted to point."""
    size, general = len(dataset.columns), _uses_general_score(ensemble, dataset)
    constraints = with_own_knowledge(ensemble, constraints, size)
    evidence = Evidence.of(dataset)
    statistics = tuned_statistics(evidence, dataset.link_weight, constraints, rng)
    given = statistics if general else _normal_scores(statistics)
    found = ensemble._draw(given, rng, constraints, pool, progress)
    if dataset.link_weight is not None:
        found = thinned(found, statistics, dataset.link_weight, constraints)
    draws = [edges for job in found for edges in job]
    fitted = DagList.counted(size, draws)
    trust = arrow_trust(statistics, fitted.frequencies(), constraints)
    allowed, _, limit = permitted(statistics, constraints, None)
    causal = DagList.counted(size, reoriented(draws, trust, allowed, limit))
    structures = CautiousDags(fitted, causal, constraints)
    if not statistics.fits_badly:  # chains on different subsamples are meant to differ
        structures.chain_error = ensemble._chain_error(found, size)
    return structures


def _uses_general_score(ensemble: Ensemble, dataset: Dataset) -> bool:
    """Whether the learner does. If not, refuse a table that is more than a matrix of numbers."""
    learner: Learner = ensemble
    while isinstance(learner, Bootstrap):
        learner = resolve_learner(learner.learner)
    name = type(learner).__name__
    if any(type(learner).learn_structure is known.learn_structure for known in _GENERAL):
        for option, plain in (("score", "bic"), ("components", 1)):
            if (value := getattr(learner, option, plain)) != plain:
                raise InputError(
                    f"{name}({option}={value!r}) asks for a score of linear Gaussian tables, and "
                    f"discover has a score of its own. Leave out {option}, or use learn."
                )
        return True
    empty = np.isnan(dataset.values).sum(axis=0)
    reasons = {
        "unordered categories": [
            c.name for c in dataset.columns if c.kind == "category" and len(c.levels) > 2
        ],
        "empty cells": [c.name for c, gaps in zip(dataset.columns, empty, strict=True) if gaps],
    }
    faults = [f"{what} (in {quoted(names)})" for what, names in reasons.items() if names]
    if dataset.intervened is not None and dataset.intervened.any():
        faults.append("rows in which a variable was set")
    if dataset.row_weight < 1:
        faults.append("rows that depend on each other")
    if faults:
        raise InputError(
            f"{name} takes complete, independent rows of numbers, and this table has "
            f"{' and '.join(faults)}. Use a learner that allows for that: {_BUILT_IN}."
        )
    return False


def _normal_scores(statistics: GeneralStatistics) -> Statistics:
    """The statistics of one score for each column, which is 0 throughout for a constant."""
    features = statistics.evidence.features
    lines = (features.part(j, LINE, RAW) for j in range(statistics.dimension))
    return Statistics.from_rows(np.column_stack([features.values[:, j].sum(axis=1) for j in lines]))
