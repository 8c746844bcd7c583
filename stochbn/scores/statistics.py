"""What the learners are given for a table with categories, gaps, curves or interventions."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.gaussian.statistics import canonical_order
from stochbn.scores.evidence import MOST_ROWS, Evidence
from stochbn.scores.features import (
    BEND,
    LINE,
    RAW,
    WIGGLE,
    Features,
    evenly_spaced,
    log_jacobian,
)
from stochbn.scores.general import GeneralScore
from stochbn.scores.partials import whitener
from stochbn.support import Floats, Ints

# No model is exact, so a link must keep this share of its ends' plain correlation.
_RELATIVE_FLOOR, _FLOOR_ALLOWANCE = 0.1, 4.0
# From this misfit on, chains see subsamples, of this share of the table's worth but no fewer rows.
_BAD_MISFIT, _BAG_SHARE, _SMALLEST_BAG = 2.0, 0.4, 500
_KEY_BITS = 53  # that a float holds


@dataclass(frozen=True, eq=False)
class GeneralStatistics(Statistics):
    """Statistics with which a learner uses the general score in place of the Gaussian one.

    `count` is what the rows are worth, and `correlation` holds the size of the correlation that
    would have each pair's mutual information. `scale` is 1, or 0 for a constant column.
    """

    _: KW_ONLY
    evidence: Evidence
    score: GeneralScore

    @classmethod
    def of(cls, evidence: Evidence) -> GeneralStatistics:
        """Summarise a table."""
        features, size, total = evidence.features, len(evidence.levels), evidence.row_count
        gram = evidence.gram()
        widths = features.bounds[:, RAW] - features.bounds[:, LINE]
        varies = np.array([gram.diagonal()[features.part(j, LINE, RAW)].sum() for j in range(size)])
        varies = (varies > 1e-9) & (widths > 0)
        rows = min(evidence.rows, MOST_ROWS)
        association = _association(gram, features, rows)
        order = canonical_order(association.round(4))
        counted = evenly_spaced(total, MOST_ROWS)
        grams, used, regimes = [gram], [np.ones(len(counted), np.uint8)], np.zeros(size, np.int64)
        terms = np.empty((size, 3))
        for j in range(size):
            natural = evidence.natural_rows(j)
            share = 1.0 if natural is None else len(natural) / total
            if natural is not None:
                regimes[j] = len(grams)
                grams.append(evidence.gram(natural))
                used.append(np.isin(counted, natural).astype(np.uint8))
            worth = rows * share
            terms[j] = worth, worth * _raw_offset(features, j, natural), evidence.entropies[j]
        keys = np.random.default_rng(0).integers(1, 1 << _KEY_BITS, size=(size, 2))
        ranks = np.argsort(order)
        nodes = np.column_stack(
            [
                features.bounds,
                evidence.levels,
                evidence.ordered,
                regimes,
                ranks,
                keys,
            ]
        )
        floor = rows * (_RELATIVE_FLOOR * association) ** 2 / 2
        factor = evidence.typical_information / evidence.information
        costs = np.maximum(floor - _FLOOR_ALLOWANCE, 0) + 2 * (factor - 1) - evidence.bonus
        doubts = np.array([factor, costs])
        products, partners = np.zeros((size, size, 2), np.int64), np.full((size, size), -1)
        for *triple, first, last in evidence.products[::-1]:
            child, a, b = ranks[triple]
            products[a, b] = products[b, a] = first, last
            partners[child, a], partners[child, b] = b, a
        score = GeneralScore(
            nodes,
            terms,
            rows,
            evidence.curve_cost,
            np.array(grams),
            products,
            partners,
            doubts.take(order, 1).take(order, 2),
            np.vstack([evidence.codes[order].take(counted, 1), *used]),
        )
        scale = varies.astype(np.float64)
        return cls(round(rows), np.zeros(size), scale, association, evidence=evidence, score=score)

    @property
    def row_count(self) -> int:
        return self.evidence.row_count

    @property
    def fits_badly(self) -> bool:
        """Whether the model's faults are large enough to call for `bags`."""
        return self.evidence.misfit >= _BAD_MISFIT

    def resample(self, chosen: Ints) -> GeneralStatistics:
        return GeneralStatistics.of(self.evidence.take(chosen))

    def bags(self, count: int, rng: np.random.Generator) -> list[GeneralStatistics]:
        """Return random subsamples to learn from if the model fits badly, and otherwise none.

        A posterior is too sure of itself under a wrong model. The mean of the posteriors of
        subsamples is not (Huggins and Miller, 2023). Each is too small for the misfit to show.
        """
        evidence = self.evidence
        if not self.fits_badly:
            return []
        worth = max(self.count * _BAG_SHARE, min(self.count, _SMALLEST_BAG))
        size = max(round(self.row_count * worth / (evidence.rows * evidence.misfit)), 2)
        picks = (np.sort(rng.choice(self.row_count, size, replace=False)) for _ in range(count))
        return [GeneralStatistics.of(replace(evidence.take(rows), misfit=1.0)) for rows in picks]


def _association(gram: Floats, features: Features, rows: float) -> Floats:
    """From the squared canonical correlations of two columns' blocks, less chance's share.

    One column's line is set against the other's line or its curve, whichever tells more.
    """
    size = len(features.bounds)
    lines, curves = np.zeros((2, len(gram), size))
    turn = np.zeros_like(gram)
    for j in range(size):
        line, block = features.part(j, LINE, RAW), features.part(j, LINE, WIGGLE)
        rest = block[len(line) :]
        basis = whitener(gram[np.ix_(line, line)])
        turn[np.ix_(line, line[: basis.shape[1]])] = basis
        lines[line[: basis.shape[1]], j] = 1
        slopes = basis @ basis.T @ gram[np.ix_(line, rest)]
        basis = whitener(gram[np.ix_(rest, rest)] - gram[np.ix_(rest, line)] @ slopes)
        turn[np.ix_(block, rest[: basis.shape[1]])] = np.vstack([-slopes @ basis, basis])
        curves[rest[: basis.shape[1]], j] = 1
    shared = np.square(turn.T @ gram @ turn) - 1 / rows
    straight = lines.T @ shared @ lines + 1 / rows
    bent = np.maximum(curves.T @ (shared - 1 / rows) @ lines, 0)
    squares = np.maximum(straight + np.maximum(bent, bent.T), 0)
    # Several canonical pairs can sum to over 1, so the sum is drawn in below that.
    widths = lines.sum(axis=0)
    several = np.minimum.outer(widths, widths) > 1
    squares = np.where(several, -np.expm1(-squares * (1 + squares / 2)), np.minimum(squares, 1))
    np.fill_diagonal(squares, 1.0)
    return np.sqrt(squares)


def _raw_offset(features: Features, column: int, rows: Ints | None) -> float:
    """The log-likelihood a row of a measurement's values, less that of its normal scores."""
    first, raw, bend = features.bounds[column, [LINE, RAW, BEND]]
    if bend == raw or (rows is not None and len(rows) < 2):
        return 0.0
    chosen = slice(None) if rows is None else rows
    scores, values = (np.sort(features.values[chosen, j]).astype(np.float64) for j in (first, raw))
    if scores[0] == scores[-1] or values[0] == values[-1]:
        return 0.0
    return -log_jacobian(scores / scores.std(), values / values.std()) / len(scores)
