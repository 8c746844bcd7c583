"""From a table to a fitted network with edge probabilities."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from stochbn.calls import recording
from stochbn.data.preparation import prepare
from stochbn.gaussian.preparation import prepare_linear
from stochbn.graphs.constraints import Edges
from stochbn.network import StochasticBayesianNetwork
from stochbn.pipeline.general import GeneralTask
from stochbn.pipeline.linear import LinearTask
from stochbn.pipeline.run import Knowledge, Search, run
from stochbn.support import Seed


@recording
def discover(
    data: Any,
    learner: Any = None,
    seed: Seed = 0,
    *,
    required: Edges = (),
    forbidden: Edges = (),
    tiers: Iterable[Iterable[Hashable]] | None = None,
    max_parents: int | None = None,
    expert_knowledge: Any = None,
    resamples: int | None = None,
    workers: int = 1,
    executor: Any = None,
    progress: bool = False,
    kinds: Mapping[Any, str] | None = None,
    exogenous: Iterable[Hashable] = (),
    intervened: Hashable = None,
    group: Hashable = None,
    time: Hashable = None,
    lags: int = 0,
    prior: Any = None,
    counts: Hashable = None,
    weights: Hashable = None,
) -> StochasticBayesianNetwork:
    """Learn which columns of any table depend on which, and how sure that is.

    Columns may be measurements, counts, yes/no, scales or categories, and cells may be empty.
    Identifiers, dates and free text are left out, with a warning. The arguments from ``learner``
    to ``progress``, ``prior``, ``counts`` and ``weights`` are those of :func:`learn`.

    Args:
        data: A DataFrame, a mapping of columns or an (n, d) array.
        kinds: "continuous", "ordinal", "binary" or "category" for any column whose kind should
            not be guessed.
        exogenous: Columns that only other such columns can cause, like age, sex or a treatment
            assigned at random.
        intervened: A column that names, in each row, the nodes that an experimenter set. Several
            are separated by commas, and an empty cell means none.
        group: A column that identifies the rows of one person, firm or site.
        time: A column of numbers or dates that orders the rows.
        lags: How many earlier steps of each column become nodes, named like ``"sales[t-1]"``.

    >>> import numpy as np
    >>> from stochbn import discover
    >>> rng = np.random.default_rng(0)
    >>> soil = rng.choice(["clay", "loam", "sand"], 300)
    >>> crop = 3.0 * (soil == "loam") + rng.normal(10, 1, 300)
    >>> net = discover({"soil": soil, "crop": crop}, exogenous=["soil"])
    >>> net.kinds
    {'soil': 'category', 'crop': 'continuous'}
    >>> list(net.consensus().edges)
    [('soil', 'crop')]
    """
    search = Search(learner, resamples, seed, workers, executor, progress)
    table = prepare(data, kinds, intervened, group, time, lags, counts=counts, weights=weights)
    task = GeneralTask(table, exogenous)
    knowledge = Knowledge(required, forbidden, tiers, max_parents, expert_knowledge, prior)
    return run(task, knowledge, search)


@recording
def learn(
    data: Any,
    learner: Any = None,
    seed: Seed = 0,
    required: Edges = (),
    forbidden: Edges = (),
    tiers: Iterable[Iterable[Hashable]] | None = None,
    *,
    max_parents: int | None = None,
    expert_knowledge: Any = None,
    transform: str | None = None,
    missing: str = "drop",
    resamples: int | None = None,
    workers: int = 1,
    executor: Any = None,
    progress: bool = False,
    prior: Any = None,
    counts: Hashable = None,
    weights: Hashable = None,
) -> StochasticBayesianNetwork:
    """Learn which numeric columns depend on which, as a linear Gaussian network.

    Other columns and incomplete rows are left out. `discover` uses them, and finds curves too.

    Args:
        data: A DataFrame, a mapping of columns or an (n, d) array.
        learner: None averages over DAGs by their posterior probability. A learner of single
            DAGs, or its name, is run on bootstrap resamples.
        seed: An int, a Generator or None.
        required: (parent, child) pairs that every DAG has.
        forbidden: (parent, child) pairs that no DAG has.
        tiers: Groups of columns, earliest first; no edge points to an earlier group.
        max_parents: The most parents that a column may have.
        expert_knowledge: More of the same, as pgmpy's ``ExpertKnowledge``.
        transform: "rank" first maps each column to normal scores, for skewed data.
        missing: "drop" leaves out incomplete rows; "raise" refuses them.
        resamples: How many DAGs the probabilities are counted from.
        workers: Local processes to use (-1: one a core). The result does not depend on it.
        executor: Instead, a ``concurrent.futures`` executor, a Dask client or its address.
        progress: Whether to show a progress bar on a terminal.
        prior: Beliefs that the data are to update: a network, or a mapping from (parent, child)
            pairs to probabilities, which count as 0.001 to 0.999. Other pairs keep the default.
        counts: A column that says how many rows each row stands for, as in a frequency table.
        weights: A column of survey weights. Their scale does not matter: the table counts as
            Kish's effective number of rows.

    >>> import numpy as np
    >>> from stochbn import learn
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 300))
    >>> net = learn({"a": a, "b": b, "sum": a + b + noise})
    >>> sorted(net.consensus().edges)
    [('a', 'sum'), ('b', 'sum')]
    """
    search = Search(learner, resamples, seed, workers, executor, progress)
    task = LinearTask(
        prepare_linear(data, missing=missing, transform=transform, counts=counts, weights=weights)
    )
    knowledge = Knowledge(required, forbidden, tiers, max_parents, expert_knowledge, prior)
    return run(task, knowledge, search)
