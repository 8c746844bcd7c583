"""The scores from which a posterior is sampled.

A bootstrap measures the uncertainty in the rows themselves. A posterior takes the model at its
word, so it needs more protection from a table that does not fit.
"""

from collections.abc import Sequence

import numpy as np

from stochbn.calibration.tempering import bags
from stochbn.calibration.winsorizing import robust_score
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.general import GeneralScore
from stochbn.scores.protocol import Score
from stochbn.search.space import SearchSpace
from stochbn.search.walker import rough_dag
from stochbn.support import Bools


def chain_scores(
    score: Score, space: SearchSpace, chains: int, rng: np.random.Generator
) -> tuple[Sequence[Score], Bools]:
    """Return one score for all chains or one for each, and a rough (d, d) DAG."""
    if isinstance(score, GaussianScore) and score.moments.rows is not None:
        score, dag = robust_score(score, lambda trial: rough_dag(space, trial, rng))
        return [score], dag
    dag = rough_dag(space, score, rng)
    subsamples = bags(score, chains, rng) if isinstance(score, GeneralScore) else []
    return subsamples or [score], dag
