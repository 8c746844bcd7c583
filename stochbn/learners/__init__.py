"""Strategies that find a DAG from data, interchangeable in `learn` and in the optimizers."""

from stochbn.learners.adapters import PgmpyLearner
from stochbn.learners.automata import AutomataTeam
from stochbn.learners.base import Learner, run_learner
from stochbn.learners.bootstrap import Bootstrap
from stochbn.learners.chow_liu import ChowLiu
from stochbn.learners.greedy import GreedyBIC
from stochbn.learners.order_mcmc import OrderMCMC
from stochbn.learners.order_search import OrderSearch
from stochbn.learners.registry import LEARNERS, resolve_learner

__all__ = [
    "LEARNERS",
    "AutomataTeam",
    "Bootstrap",
    "ChowLiu",
    "GreedyBIC",
    "Learner",
    "OrderMCMC",
    "OrderSearch",
    "PgmpyLearner",
    "resolve_learner",
    "run_learner",
]
