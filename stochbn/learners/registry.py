"""Learners by name."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

from stochbn.errors import InputError
from stochbn.learners.adapters import PgmpyLearner
from stochbn.learners.automata import AutomataTeam
from stochbn.learners.base import Learner
from stochbn.learners.chow_liu import ChowLiu
from stochbn.learners.greedy import GreedyBIC
from stochbn.learners.order_mcmc import OrderMCMC
from stochbn.learners.order_search import OrderSearch
from stochbn.support import check_choice

LEARNERS: dict[str, Callable[..., Learner]] = {
    "chow-liu": ChowLiu,
    "greedy-bic": GreedyBIC,
    "automata": AutomataTeam,
    "order-search": OrderSearch,
    "order-mcmc": OrderMCMC,
    "pc": partial(PgmpyLearner, "pc"),
    "ges": partial(PgmpyLearner, "ges"),
}
# Those that search by any score, and so take every table and a prior; for messages.
ANY_SCORE = "order-mcmc, order-search, greedy-bic, chow-liu or automata"


def resolve_learner(learner: Any) -> Learner:
    """Return a private learner, given one to copy, its class, its name or a pgmpy estimator.

    >>> resolve_learner("chow-liu")
    ChowLiu(components=1)
    """
    if isinstance(learner, str):
        return LEARNERS[check_choice("learner", learner, LEARNERS)]()
    if not (hasattr(learner, "learn_structure") or hasattr(learner, "fit")):
        raise InputError(
            f"a learner is one of {', '.join(LEARNERS)}, an estimator of pgmpy, or an object with "
            f"the method learn_structure(statistics, rng); {learner!r} is none of these"
        )
    fresh = learner() if isinstance(learner, type) else copy.deepcopy(learner)
    return fresh if hasattr(fresh, "learn_structure") else PgmpyLearner(fresh)
