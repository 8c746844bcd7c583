"""Small services shared by the model, the optimizers and third-party extensions."""

from stochbn.support.arrays import Bools, Floats, Ints, Seed, make_rng
from stochbn.support.checks import check_choice, check_count, check_number, require
from stochbn.support.compilation import jit
from stochbn.support.files import atomic_write
from stochbn.support.processes import Worker
from stochbn.support.progress import progress_bar
from stochbn.support.text import plain_text, spreadsheet_text
from stochbn.support.workers import LocalWorkers, worker_pool

__all__ = [
    "Bools",
    "Floats",
    "Ints",
    "LocalWorkers",
    "Seed",
    "Worker",
    "atomic_write",
    "check_choice",
    "check_count",
    "check_number",
    "jit",
    "make_rng",
    "plain_text",
    "progress_bar",
    "require",
    "spreadsheet_text",
    "worker_pool",
]
