"""Fewer effective rows for a table that the model does not fit.

No model is exact, and with enough rows any small fault would pass for a link. Raising the
likelihood to a power below 1 keeps a posterior from resting on such faults (Holmes and Walker,
2017). Here the power is 1/λ, where λ is how much too dependent the unlinked pairs are.
"""

from dataclasses import replace

import numpy as np

from stochbn.calibration.residuals import Residuals
from stochbn.scores.encoded import EncodedTable
from stochbn.scores.general import GeneralScore
from stochbn.support import Bools, Floats

# The pilot's sample size, at most. With more it would fit the faults with links, and hide them.
PILOT_ROWS = 1000
_FEWEST_ROWS = 300  # below which neither tempering nor bagging brings the sample size
# From this inflation on, chains see subsamples, of this share of the sample size. These constants
# were tuned on generated tables and on Sachs's proteins.
_BAGGING_INFLATION, _BAG_SHARE = 2.0, 0.4
# A link must keep this share of its ends' plain correlation. Any edge pays about so many nats.
_FLOOR, _USUAL_COST = 0.1, 4.0


def inflation(table: EncodedTable, residuals: Residuals, allowed: Bools) -> float:
    """Return λ ≥ 1, from the residuals of a sample of the table and the (d, d) allowed edges."""
    # A fault's share of a squared z statistic grows in proportion to the rows.
    excess = (residuals.inflation(allowed) - 1) * table.sample_size / residuals.rows
    # Dependent rows and gaps inflate the residuals too, and the rows already count for less.
    unexplained = (1 + excess) * table.effective_rows / table.sample_size
    return max(min(unexplained, table.effective_rows / _FEWEST_ROWS), 1.0)


def floor_costs(score: GeneralScore) -> Floats:
    """Return (d, d) log odds against links that are a small remainder of a strong correlation.

    Measurement error in a mediator leaves such a remainder, and a table of few columns has too few
    unlinked pairs for λ to show it. A partial correlation r gains about n·r²/2.
    """
    gains = score.sample_size * (_FLOOR * score.correlation) ** 2 / 2
    np.fill_diagonal(gains, 0.0)
    return np.maximum(gains - _USUAL_COST, 0.0)


def bags(score: GeneralScore, count: int, rng: np.random.Generator) -> list[GeneralScore]:
    """Return the scores of random subsamples if the model fits badly, and otherwise none.

    A posterior is too sure of itself under a wrong model. The mean of the posteriors of
    subsamples is not (Huggins and Miller, 2023). Each is too small for the misfit to show, and so
    needs no tempering.
    """
    if score.inflation < _BAGGING_INFLATION:
        return []
    rows = max(score.sample_size * _BAG_SHARE, _FEWEST_ROWS)
    share = rows / score.table.effective_rows
    return [replace(score, inflation=1.0).resample(share, rng) for _ in range(count)]
