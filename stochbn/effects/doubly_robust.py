"""An effect from the rows, by cross-fitted augmented inverse-probability weighting.

The estimate is the mean change that a model of the outcome predicts, plus a weighted sum of that
model's residuals (Robins, Rotnitzky and Zhao, 1994). It is right if either the model or the weights
are. For a cause with arms, the weights are inverse propensities. For a measurement they are the
cause's own residuals, as in a partially linear model (Robinson, 1988). Either kind is then moved as
little as will make it balance the model's terms exactly (Deville and Särndal, 1992).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.data.lags import varies_within
from stochbn.effects.adjustment import Adjustment
from stochbn.effects.features import FEWEST_CASES
from stochbn.effects.imputation import completions, row_weights, weighted_group_means
from stochbn.effects.moments import gram_of
from stochbn.effects.nuisance import Regression, boosted, propensities, with_folds
from stochbn.effects.question import Estimate, Question, UnidentifiedError
from stochbn.effects.regression import bartlett_factor
from stochbn.effects.selection import LeastSquares
from stochbn.effects.terms import Terms, joined
from stochbn.support import Bools, Floats, Ints

_IMPUTATIONS = 5
_CHUNK_CELLS = 1 << 23  # The candidate terms of a long table are made so many cells at a time.
_PAIRED_FEATURES = 14  # Their 91 products are candidates.
_LEAST_PROPENSITY = 0.02  # As a share of an arm's overall chance; so no row counts for over 50.
_UNMATCHED = 0.05  # A row with a smaller such share has almost no chance of that arm.
_ENOUGH_GROUPS = 10  # Fewer cannot estimate a variance; their rows then count as independent.


def doubly_robust(
    dataset: Dataset,
    question: Question,
    adjustment: Adjustment,
    serial: bool,
    rng: np.random.Generator,
) -> Estimate:
    """The estimate under one adjustment. Gaps in the controls are imputed, and Rubin's rules pool.

    ``serial`` says whether the rows are a series in order.
    """
    if dataset.intervened is not None:
        dataset = dataset.take(np.flatnonzero(~dataset.intervened[:, adjustment.on_paths].any(1)))
    if dataset.cases < FEWEST_CASES:
        raise UnidentifiedError("In nearly every row, the outcome or a node on its way was set.")
    dataset, folds = with_folds(dataset, np.nan_to_num(dataset.values[:, question.cause]), rng)
    features, controls = question.features, adjustment.controls
    if np.isnan(dataset.values[:, [node for node in controls if features.of(node).size]]).any():
        matrices = completions(features, dataset, _IMPUTATIONS, rng)
    else:
        matrices = iter([np.nan_to_num(features.encode(dataset.values))])
    found = [_Sample(dataset, question, m, folds, rng).estimate(controls, serial) for m in matrices]
    mean = Estimate(*np.mean(found, axis=0))
    if len(found) == 1:
        return mean
    between = (1 + 1 / len(found)) * np.var([one.value for one in found], ddof=1)
    total = np.mean([one.error**2 for one in found]) + between
    freedom = 1 / (1 / mean.freedom + (between / (total or 1.0)) ** 2 / (len(found) - 1))
    return mean._replace(error=float(np.sqrt(total)), freedom=float(freedom))


class _Sample:
    """The rows of a table with their (n, p) features, in which the controls have no gaps.

    A row that lacks the cause or the outcome fits no model of the outcome, and belongs to neither
    arm. It still counts in the population.
    """

    def __init__(
        self,
        dataset: Dataset,
        question: Question,
        matrix: Floats,
        folds: Ints,
        rng: np.random.Generator,
    ) -> None:
        self.dataset, self.question, self.matrix = dataset, question, matrix
        self.folds, self.rng = folds, rng
        pair = dataset.values[:, [question.cause, question.outcome]]
        self.causes, self.complete = pair[:, 0], ~np.isnan(pair).any(axis=1)
        self.weights = row_weights(dataset)
        self.fitting = self.weights * self.complete
        condition = question.among.get(question.cause)
        self.selected = (
            np.ones(len(pair)) if condition is None else condition.likelihood(pair[:, 0])
        )
        self.population = self.weights * self.selected
        self.size, self.groups = self.fitting.sum(), None
        if dataset.weighted and self.size:
            self.size = self.size**2 / (self.fitting @ self.fitting)
        if dataset.groups is not None and varies_within(pair, dataset.groups).all():
            self.groups = dataset.groups
            self.size -= len(np.unique(self.groups[self.complete])) - 1
        cases = self.complete if dataset.counts is None else self.fitting
        arms = [self.causes == end for end in question.ends] if question.compares_arms else [True]
        if min((cases * arm).sum() for arm in arms) < FEWEST_CASES or not self.population.any():
            raise UnidentifiedError(
                f"Fewer than {FEWEST_CASES} of the rows in question have an outcome and one of the "
                "two values of the cause."
            )

    def estimate(self, controls: Sequence[int], serial: bool) -> Estimate:
        """Choose the terms, fit the outcome and the weights, and sum each row's influence."""
        question, features = self.question, self.question.features
        lines = joined(map(features.lines, controls))
        terms, factors, fit, overlap = self._choose(controls, lines, serial)
        pairs = terms.factors[fit.terms]
        design, outcome = self._design(factors, pairs), self._within(factors[:, question.target])
        model = self._regression(design)
        residuals = model.residuals(outcome)
        low, high = (self._factors_at(factors, end) for end in question.ends)
        change = high[:, pairs[:, 0]] * high[:, pairs[:, 1]]
        change -= low[:, pairs[:, 0]] * low[:, pairs[:, 1]]
        effects = change @ model.coefficients(outcome)
        own = np.append(features.of(question.cause), terms.stride + np.arange(terms.multipliers))
        background = design[:, ~np.isin(pairs, own).any(axis=1)]
        by_arm, unmatched = question.compares_arms and self.groups is None, 0.0
        inputs = np.append(lines, features.lines(question.cause)) if by_arm else lines
        inputs = inputs[: 0 if serial else None]  # Trees would fit a series' trend.
        if trees := boosted(factors[:, inputs], residuals, self.fitting, self.folds, self.rng):
            residuals = (residuals - self._within(trees(factors[:, inputs]))) * self.complete
            effects += trees(high[:, inputs]) - trees(low[:, inputs])
        if by_arm:
            balance, overlap, unmatched = self._inverse_propensities(background)
        else:
            balance = self._cause_residuals(background, factors[:, inputs])
        shares = self.population / self.population.sum()
        balance += model.solved @ (shares @ change - (self.fitting * balance) @ design)
        value = shares @ effects + (self.fitting * balance) @ residuals
        residuals = residuals / np.sqrt(model.kept)  # Undoes their shrinkage by the fit.
        influence = shares * (effects - shares @ effects) + self.fitting * balance * residuals
        variance, freedom = self._variance(influence, fit.freedom)
        factor = self._serial_factor(balance, residuals) if serial else 1.0
        error, freedom = np.sqrt(variance * factor), max(freedom / factor, 1.0)
        scale, left = question.scale, max(fit.freedom / factor, 1.0)
        return Estimate(scale * value, scale * error, freedom, left, overlap, unmatched, factor)

    def _choose(
        self, controls: Sequence[int], lines: Ints, serial: bool
    ) -> tuple[Terms, Floats, LeastSquares, float]:
        """The candidate terms, their (n, ·) factors, the chosen terms, and the overlap."""
        question = self.question
        own = [question.features.lines(question.cause)[0], question.target]
        within = self._within(self.matrix, keep_first=True)
        gram = gram_of(within, self.fitting)
        sizes = np.sqrt(np.maximum(gram.diagonal(), 1e-12 * gram[0, 0]))
        centred = gram - np.outer(gram[0], gram[0]) / gram[0, 0]
        relevance = np.square(centred[np.ix_(lines, own)] / np.outer(sizes[lines], sizes[own]))
        paired = np.sort(lines[np.argsort(-relevance.sum(axis=1))[:_PAIRED_FEATURES]])
        # The table holds only the subgroup's rows, so its columns need no terms of their own.
        terms = Terms(replace(question, among={}), controls, controls, paired.tolist())
        worth = 1.0
        if serial:
            worth /= self._serial_factor(*terms.linear_residuals(gram, self.size) @ within.T)
        multipliers = np.nan_to_num(question.multipliers(self.causes))
        score = self.matrix @ terms.score(gram, self.size)
        factors = np.column_stack([self.matrix, score, multipliers])
        count, step = len(factors), max(_CHUNK_CELLS // len(terms.factors), 1)
        if self.groups is not None or count <= step:
            gram = gram_of(self._design(factors, terms.factors), self.fitting)
        else:
            parts = (slice(start, start + step) for start in range(0, count, step))
            gram = np.zeros((len(terms.factors),) * 2)
            for rows in parts:
                gram += gram_of(self._design(factors[rows], terms.factors), self.fitting[rows])
        if self.dataset.groups is not None and self.groups is None:
            worth = min(worth, len(np.unique(self.dataset.groups)) / self.size)
        return terms, factors, *terms.choose(gram, self.size, worth)

    def _regression(self, design: Floats) -> Regression:
        counts = self.dataset.counts
        own = self.fitting if counts is None else np.minimum(self.fitting, 1.0)
        return Regression(design, self.fitting, own)

    def _design(self, factors: Floats, pairs: Ints) -> Floats:
        return self._within(factors[:, pairs[:, 0]] * factors[:, pairs[:, 1]], keep_first=True)

    def _within(self, values: Floats, keep_first: bool = False) -> Floats:
        """(n,) or (n, k) values less their group's mean, if the cause varies within groups."""
        if self.groups is None:
            return values
        matrix = values.reshape(len(values), -1)
        centred = matrix - weighted_group_means(matrix, self.fitting, self.groups)
        centred[np.abs(centred) <= 1e-12 * np.abs(matrix)] = 0.0  # What is left by rounding.
        if keep_first:
            centred[:, 0] = matrix[:, 0]
        return centred.reshape(values.shape)

    def _factors_at(self, factors: Floats, value: float) -> Floats:
        """The factors with the cause set to one value in every row."""
        question, changed, values = self.question, factors.copy(), np.array([value])
        basis = question.features.bases[question.cause]
        changed[:, question.features.of(question.cause)] = basis.features(values)
        changed[:, question.features.width + 1 :] = question.multipliers(values)
        return changed

    def _inverse_propensities(self, design: Floats) -> tuple[Floats, float, float]:
        """(n,) weights that make each arm resemble the population; overlap; the unmatched share."""
        known: dict[bytes, Floats] = {}

        def relative_chance(members: Bools) -> Floats:
            """A row's probability of being a member, over the members' share of all rows."""
            if (key := members.tobytes()) not in known:
                known[key] = propensities(design, members, self.weights, self.folds, self.rng)
                known[(~members).tobytes()] = 1 - known[key]
            return known[key] / np.average(members, weights=self.weights)

        arms = [(self.causes == end) & self.complete for end in self.question.ends]
        chances = [relative_chance(arm) for arm in arms]
        wanted = np.zeros(len(design))
        for level in np.unique(self.selected[self.selected > 0]):
            members = self.selected == level
            share = self.population[members].sum() / self.population.sum()
            wanted += share * (1.0 if members.all() else relative_chance(members))
        balance = np.zeros(len(design))
        for sign, arm, chance in zip((-1, 1), arms, chances, strict=True):
            ratios = arm * wanted / np.maximum(chance, _LEAST_PROPENSITY * wanted + 1e-12)
            balance += sign * ratios / (self.weights @ ratios)
        overlap = np.average(np.minimum(*chances), weights=self.weights)
        unmatched = np.average(np.minimum(*chances) < _UNMATCHED, weights=self.population)
        return balance, min(float(overlap), 1.0), float(unmatched)

    def _cause_residuals(self, design: Floats, inputs: Floats) -> Floats:
        """(n,) weights in proportion to what the controls leave unexplained of the cause."""
        question = self.question
        sides = np.diff(question.multipliers(question.ends), axis=0)[0]
        cause = self._within(np.nan_to_num(question.multipliers(self.causes)) @ sides)
        left = self._regression(design).residuals(cause)
        if trees := boosted(inputs, left, self.fitting, self.folds, self.rng):
            left = (left - self._within(trees(inputs))) * self.complete
        return left * (sides @ sides) / ((self.fitting * left) @ left or 1.0)

    def _variance(self, influence: Floats, freedom: float) -> tuple[float, float]:
        """The variance of a sum of (n,) influences, whole groups at a time; and its freedom."""
        groups, counts = self.dataset.groups, self.dataset.counts
        if groups is not None:
            count = len(np.unique(groups[self.complete]))
            if count >= _ENOUGH_GROUPS or self.groups is None:
                if count < 3:
                    raise UnidentifiedError("An effect between groups needs at least 3 of them.")
                sums = np.bincount(groups, influence)
                return float(sums @ sums * count / (count - 1)), count - 1
            influence = influence * np.sqrt(self.fitting.sum() / self.size)
        return float((influence**2 / (1.0 if counts is None else counts)).sum()), freedom

    def _serial_factor(self, first: Floats, second: Floats) -> float:
        """`bartlett_factor` of two (n,) series, unless the variance is taken by groups."""
        groups = self.dataset.groups
        if groups is not None and len(np.unique(groups)) >= _ENOUGH_GROUPS:
            return 1.0
        known = first[self.complete], second[self.complete]
        steps = (float(np.var(np.diff(x)) / (2 * np.var(x) or 1.0)) for x in known)
        return bartlett_factor(*(1 - step for step in steps))
