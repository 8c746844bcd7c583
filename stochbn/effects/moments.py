"""What a learned network keeps of its table for effects: sums of products of features, no rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.data.lags import varies_within
from stochbn.effects.copies import with_copies_merged
from stochbn.effects.features import FEWEST_CASES, Features
from stochbn.effects.imputation import (
    completions,
    row_weights,
    weighted_group_means,
    with_gaps_spread,
)
from stochbn.graphs.labels import Labels
from stochbn.support import Bools, Floats, Ints

IMPUTATIONS = 8
NO_TIER = -1
COPIES, SERIES = "repeated rows", "dependent rows"  # The diagnostics that bear on an effect.
# The numbers, of 5 bytes each, that a file may spend on interactions: for the likeliest cause,
# for all likely ones, and for any others.
_FIRST_CAUSE_NUMBERS, _LIKELY_CAUSE_NUMBERS, _OTHER_CAUSE_NUMBERS = 50_000, 12_000, 2500
_REGIME_NUMBERS = 500_000  # The same for the patterns of intervention; the largest are kept.
_CHUNK_CELLS, _RUN = 1 << 19, 64  # Long tables are summed in chunks of interleaved runs of rows.


class Regime(NamedTuple):
    """The Gram matrices, each (p, p), of the rows in which the same nodes were set.

    Attributes:
        held: Those nodes.
        gram: The sum of f fᵀ over the rows' features f; with groups, about their group's mean.
        between: With groups, the same sum for the means of the rows' groups.
        steps: In a series, the same sum for the differences between neighbouring rows.
        groups: The number of groups, and Kish's effective number; both 0 without groups.
    """

    held: tuple[int, ...]
    gram: Floats
    between: Floats | None
    steps: Floats | None
    groups: tuple[float, float]


class Products(NamedTuple):
    """The Gram matrices that let a cause interact with the other columns.

    Attributes:
        kept: (q,) the features that they cover.
        by_arm: Whether there is one for the rows of each of the cause's values but the first.
            Otherwise there are two, in which each row is weighted by the cause and by its square.
        grams: (m, q, q).
    """

    kept: Ints
    by_arm: bool
    grams: Floats


@dataclass(frozen=True, eq=False)
class Moments:
    """All that a regression of one column on any others needs. Matrices are in single precision.

    Attributes:
        products: For as many causes as there is room for.
        missing: (d,) each column's share of empty cells.
        varies: (d,) whether a column varies within groups.
        tiers: (d,) each column's tier, or `NO_TIER`.
    """

    features: Features
    regimes: tuple[Regime, ...]
    products: Mapping[int, Products]
    missing: Floats
    varies: Bools
    tiers: Ints

    @property
    def is_series(self) -> bool:
        """Whether the rows were found to resemble their neighbours."""
        return any(regime.steps is not None for regime in self.regimes)


def tier_numbers(labels: Labels, tiers: Iterable[Iterable[Hashable]] | None) -> Ints:
    """(d,) the position of each node's tier, or `NO_TIER`."""
    numbers = np.full(len(labels), NO_TIER)
    for number, tier in enumerate(tiers or ()):
        numbers[[labels.position(name, "tiers") for name in tier]] = number
    return numbers


def summarise(
    dataset: Dataset, tiers: Ints, checks: Collection[str] = (), straight: bool = False
) -> Moments:
    """Sum the products of a table's features.

    Args:
        dataset: The rows, in the table's own units.
        tiers: (d,) from `tier_numbers`.
        checks: The diagnostics raised, which say whether rows are copies or form a series.
        straight: Whether all relations are taken for straight lines, as in a linear network.
    """
    if COPIES in checks:
        dataset = with_copies_merged(dataset)[0]
    features = Features.fit(dataset, curves=not straight)
    missing = np.zeros(len(tiers))
    if np.isnan(dataset.values.min()):
        shares = np.average(np.isnan(dataset.values), axis=0, weights=dataset.frequencies)
        missing = np.minimum(shares, 1.0)
        dataset = with_gaps_spread(dataset)
    if dataset.groups is not None:
        dataset = dataset.take(np.argsort(dataset.groups, kind="stable"))
    patterns = _patterns(dataset, features.width)
    simple = dataset.groups is None and [rows.all() for rows in patterns.values()] == [True]
    products = _planned_products(dataset, features, tiers, missing, straight) if simple else {}
    sums = np.zeros((len(patterns), 3, features.width, features.width), np.float64)
    for rows, part, matrix, weights in _batches(dataset, features):
        for total, members in zip(sums, patterns.values(), strict=True):
            inside = slice(None) if simple else np.flatnonzero(members[rows])
            groups = None if part.groups is None else part.groups[inside]
            series = rows[inside] if SERIES in checks else None
            _add_grams(total, matrix[inside], weights[inside], groups, series)
        for cause, planned in products.items():
            _add_products(planned, features, cause, part.values[:, cause], matrix, weights)
    regimes = tuple(
        Regime(
            held,
            _rounded(total[0]),
            None if dataset.groups is None else _rounded(total[1]),
            _rounded(total[2]) if SERIES in checks else None,
            _group_counts(dataset, members),
        )
        for total, (held, members) in zip(sums, patterns.items(), strict=True)
    )
    products = {at: found._replace(grams=_rounded(found.grams)) for at, found in products.items()}
    varies = np.ones(len(tiers), np.bool_)
    if dataset.groups is not None:
        varies = varies_within(dataset.values, dataset.groups)
    return Moments(features, regimes, products, missing, varies, tiers)


def gram_of(matrix: Floats, weights: Floats) -> Floats:
    """(p, p) the weighted sum of f fᵀ over the rows f of an (n, p) matrix."""
    if len(weights) and (weights == weights[0]).all():
        return weights[0] * (matrix.T @ matrix)
    return (matrix.T * weights) @ matrix


def _rounded(grams: Floats) -> Floats:
    """Exactly symmetric, and in the precision of the file, so that saving changes no answer."""
    return ((grams + grams.swapaxes(-1, -2)) / 2).astype(np.float32)


def _patterns(dataset: Dataset, width: int) -> dict[tuple[int, ...], Bools]:
    """The rows in which each set of nodes was set, for the sets that have enough cases."""
    if dataset.intervened is None:
        return {(): np.ones(len(dataset.values), np.bool_)}
    patterns, places = np.unique(dataset.intervened, axis=0, return_inverse=True)
    cases, places = np.bincount(places.ravel(), dataset.counts), places.ravel()
    largest = np.argsort(-cases, kind="stable")[: 1 + 2 * _REGIME_NUMBERS // width**2]
    return {
        tuple(np.flatnonzero(patterns[at]).tolist()): np.equal(places, at)
        for at in largest
        if cases[at] >= FEWEST_CASES
    }


def _batches(
    dataset: Dataset, features: Features
) -> Iterator[tuple[Ints, Dataset, Floats, Floats]]:
    """Positions of rows, those rows, their completed features, and their weights in a sum.

    The rows of a group must stand together.
    """
    count, rng = len(dataset.values), np.random.default_rng(0)
    chunks = 1 + count * features.width // max(_CHUNK_CELLS, 20 * features.width**2)
    runs = np.arange(0, count, _RUN)
    if dataset.groups is not None:
        runs = np.flatnonzero(np.diff(dataset.groups, prepend=-1))
    lengths = np.diff(runs, append=count)
    featured = np.array([basis.width > 0 for basis in features.bases])
    for chunk in range(chunks):
        starts, sizes = runs[chunk::chunks], lengths[chunk::chunks]
        if len(rows := np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())):
            part = dataset if chunks == 1 else dataset.take(rows)
            draws = IMPUTATIONS if (np.isnan(part.values.min(axis=0)) & featured).any() else 1
            for matrix in completions(features, part, draws, rng):
                yield rows, part, matrix, row_weights(part) / draws


def _add_grams(
    total: Floats, matrix: Floats, weights: Floats, groups: Ints | None, series: Ints | None
) -> None:
    """Add some rows to the three matrices of a `Regime`; ``series`` holds their positions."""
    if groups is not None and len(groups):
        means = weighted_group_means(matrix, weights, groups)
        total[1] += gram_of(means, weights)
        matrix = np.column_stack([matrix[:, 0], (matrix - means)[:, 1:]])
    total[0] += gram_of(matrix, weights)
    if series is not None:
        follows = (np.diff(series) == 1) & (True if groups is None else np.diff(groups) == 0)
        steps = np.diff(matrix, axis=0)
        steps[:, 0] = 1.0  # So that the first entry counts the steps.
        total[2] += gram_of(steps, weights[1:] * follows)


def _group_counts(dataset: Dataset, members: Bools) -> tuple[float, float]:
    if dataset.groups is None:
        return 0.0, 0.0
    sizes = np.bincount(dataset.groups[members], row_weights(dataset)[members])
    return float(np.count_nonzero(sizes)), float(sizes.sum() ** 2 / (sizes @ sizes))


def _planned_products(
    dataset: Dataset, features: Features, tiers: Ints, missing: Floats, straight: bool
) -> dict[int, Products]:
    """Empty matrices for the likeliest causes: those between two tiers, then those of few arms."""
    counts = Counter[int]()
    by_arm = [basis.has_arms and not missing[at] for at, basis in enumerate(features.bases)]
    for at, basis in enumerate(features.bases):
        if basis.lines and by_arm[at]:
            counts[at] = basis.lines
        elif basis.lines == 1 and not straight:
            counts[at] = 2
    known = tiers[tiers != NO_TIER]
    between = (tiers > known.min(initial=len(tiers))) & (tiers < known.max(initial=NO_TIER))
    products: dict[int, Products] = {}
    spent, size = 0, features.width * (features.width + 1) // 2
    for cause in sorted(counts, key=lambda at: (not between[at], counts[at])):
        room = _LIKELY_CAUSE_NUMBERS if spent else _FIRST_CAUSE_NUMBERS
        if not (between[cause] or by_arm[cause]):
            room = _OTHER_CAUSE_NUMBERS
        causes_nothing = len(known) == len(tiers) and (tiers >= tiers[cause]).sum() == 1
        if spent + counts[cause] * size <= room and not causes_nothing:
            spent += counts[cause] * size
            kept = _safe_features(dataset, features, cause if by_arm[cause] else None)
            grams = np.zeros((counts[cause], len(kept), len(kept)))
            products[cause] = Products(kept, by_arm[cause], grams)
    return products


def _safe_features(dataset: Dataset, features: Features, cause: int | None) -> Ints:
    """The features, less those of any column that has a level with one to four cases in an arm.

    The sums over so few cases would give away their other cells.
    """
    kept = np.ones(features.width, np.bool_)
    if cause is not None:
        arms = _classes(features, cause, dataset.values[:, cause])
        for node, basis in enumerate(features.bases):
            if len(basis.support):
                values = dataset.values[:, node]
                cells = _classes(features, node, values) * (arms.max() + 1) + arms
                cases = np.bincount(cells, ~np.isnan(values) * _cases(dataset))
                kept[features.of(node)] = not ((cases > 0) & (cases < FEWEST_CASES)).any()
    return np.flatnonzero(kept)


def _cases(dataset: Dataset) -> Floats | float:
    return 1.0 if dataset.counts is None else dataset.counts


def arm_values(features: Features, node: int) -> Floats:
    """The values of a column of few values that its features tell from the remaining ones."""
    basis = features.bases[node]
    return basis.support[-basis.lines :] if basis.has_arms and basis.lines else basis.support[1:]


def _classes(features: Features, node: int, values: Floats) -> Ints:
    """(n,) 1 + each value's position among the `arm_values`, or 0."""
    classes = np.zeros(len(values), np.int64)
    for number, value in enumerate(arm_values(features, node), 1):
        classes[values == value] = number
    return classes


def _add_products(
    products: Products,
    features: Features,
    cause: int,
    values: Floats,
    matrix: Floats,
    weights: Floats,
) -> None:
    if products.by_arm:
        for gram, value in zip(products.grams, arm_values(features, cause), strict=True):
            rows = np.flatnonzero(values == value)
            gram += gram_of(matrix[rows][:, products.kept], weights[rows])
    else:
        line = matrix[:, features.lines(cause)[0]]
        products.grams[0] += gram_of(matrix, weights * line)
        products.grams[1] += gram_of(matrix, weights * line**2)
