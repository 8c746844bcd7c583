"""Parts of a table that is known only by its moments: the arms of a cause, and subgroups."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochbn.data.cells import quoted
from stochbn.effects.features import FEWEST_CASES
from stochbn.effects.moments import Moments, Products, arm_values, gram_of
from stochbn.effects.question import Question
from stochbn.effects.selection import COLLINEAR, LeastSquares
from stochbn.errors import InputError
from stochbn.support import Floats


class Population(NamedTuple):
    """The (p,) means and (p, p) covariance of the features in some rows, and the rows' number."""

    means: Floats
    covariance: Floats
    size: float

    @classmethod
    def of(cls, gram: Floats, size: float) -> Population:
        """The rows that have a (p, p) Gram matrix."""
        means = gram[0] / gram[0, 0]
        return cls(means, gram / gram[0, 0] - np.outer(means, means), size)


def usable_products(moments: Moments, question: Question) -> Products | None:
    """The matrices that let the cause interact, if they were kept and cover the outcome."""
    products = moments.products.get(question.cause)
    return products if products is not None and question.target in products.kept else None


def arms_of(question: Question) -> Floats:
    """The cause's value in each arm; -1 for a first arm that holds a category's rare levels."""
    arms = arm_values(question.features, question.cause)
    others = np.setdiff1d(question.features.bases[question.cause].support, arms)
    return np.append(others[0] if len(others) else -1.0, arms)


def whole_grams(products: Products, gram: Floats) -> Floats:
    """(m + 1, p, p) the Gram matrices of all arms, or of the powers 0, 1 and 2 of the cause.

    Features that were not kept enter by their regression on the others, in the (p, p) ``gram``.
    """
    kept, grams = products.kept, products.grams.astype(np.float64)
    if len(kept) < len(gram):
        inverse = np.linalg.pinv(gram[np.ix_(kept, kept)], COLLINEAR / len(kept), hermitian=True)
        slopes = gram[:, kept] @ inverse
        slopes[kept] = np.eye(len(kept))
        rest = (gram - slopes @ gram[np.ix_(kept, kept)] @ slopes.T) / gram[0, 0]
        grams = slopes @ grams @ slopes.T + grams[:, :1, :1] * rest
    return np.array([gram - grams.sum(axis=0) if products.by_arm else gram, *grams])


def selected_population(
    moments: Moments, question: Question, simulate: Callable[[], Floats]
) -> Population | None:
    """The rows that ``among`` selects, or None for all.

    One condition on a column of few values is read off the Gram matrix. Otherwise the means are
    those of the (n, d) rows that ``simulate`` draws from the network under the conditions.
    """
    if not question.among:
        return None
    features, products = question.features, usable_products(moments, question)
    if products is None or not all(
        np.isin(features.of(node), products.kept).all() and features.bases[node].lines
        for node in question.among
    ):
        names = quoted(features.bases[node].column.name for node in question.among)
        raise InputError(
            f"The network does not keep how this effect varies with {names}, so among needs the "
            "rows: pass the table as data= (--data)."
        )
    gram = moments.regimes[0].gram.astype(np.float64)
    (node, condition), *others = question.among.items()
    basis = features.bases[node]
    if others or not len(basis.support) or basis.width < len(basis.support) - 1:
        rows = features.encode(simulate())
        return Population.of(gram_of(rows, np.ones(len(rows))), gram[0, 0])
    values = basis.support
    if basis.width == len(values):  # A category's rare levels form a class of their own.
        values = np.arange(float(len(basis.column.levels)))
    design = np.column_stack([np.ones(len(values)), basis.features(values)])
    selector = np.linalg.lstsq(design, condition.likelihood(values))[0]
    sums = selector @ gram[[0, *features.of(node)]]
    if not condition.likelihood(basis.support).any() or sums[0] <= 0:
        raise InputError(
            f"among selects fewer than {FEWEST_CASES} rows by {basis.column.name!r}, which are "
            "too few for an effect."
        )
    if node == question.cause and products.by_arm:
        shares = np.column_stack([np.ones(len(arms := arms_of(question))), basis.features(arms)])
        return Population.of(
            np.tensordot(shares @ selector, whole_grams(products, gram), 1), sums[0]
        )
    within = LeastSquares(gram, gram[0, 0])
    within.add(features.of(node))
    return Population(sums / sums[0], within.partial(np.arange(len(gram))) / gram[0, 0], sums[0])
