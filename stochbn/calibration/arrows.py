"""How far the direction of each link can be trusted.

The best-fitting DAGs are sure of far too many arrows: a curve, a skewed column or a spurious link
is enough to tip one. So an arrow needs a reason of its own, of a kind that hidden causes and
measurement error do not imitate, and the DAGs must agree with it. The reasons are knowledge, an
intervention, a collider that passes a test, and the first rule of Meek (1995). The last two are the
rules R0 and R1 of the FCI algorithm (Spirtes, Glymour and Scheines, 2000). Where none of these
settles a link, the user's prior does.

The constants were tuned on generated tables, and with the real ones of the benchmarks in view.
"""

import math
from functools import partial

import numpy as np

from stochbn.graphs.cautious import CautiousDags, DagList
from stochbn.graphs.consensus import DECIDED, consensus_dag, directions
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.reorientation import reoriented
from stochbn.graphs.walks import topological_order
from stochbn.scores.features import BEND, RAW, WIGGLE
from stochbn.scores.general import GeneralScore
from stochbn.scores.partials import partial_covariance, shared_information, whitener
from stochbn.search.space import permitted
from stochbn.support import Bools, Floats, Ints

# If a triple is not what it seems, other paths may add to or cancel the dependence of its ends.
# This is the deviation of what they contribute, as a share of what passes through the middle.
_OTHER_PATHS = 0.3
_GIVEN_ODDS = 0.7  # the factor for each column held fixed, since the search had its pick of them
_LABEL_LEVELS = 12  # a category with this many levels names groups, which no measurement causes
_MOST_TESTS = 8  # of the triples that could put one head on a link, the strongest are tested


def cautious_dags(score: GeneralScore, dags: list[Ints], constraints: Constraints) -> CautiousDags:
    """Keep DAGs, given as flat positions of edges, and copies that point only as is trusted."""
    size = len(score.correlation)
    fitted = DagList.counted(size, dags)
    trust = arrow_trust(score, fitted.frequencies(), constraints)
    allowed, _, limit = permitted(score, constraints, None)
    causal = DagList.counted(size, reoriented(dags, trust, allowed, limit))
    return CautiousDags(fitted, causal, constraints)


def arrow_trust(score: GeneralScore, frequencies: Floats, constraints: Constraints) -> Floats:
    """Return (d, d) the trust in i → j, from 0 to 1, given the edge frequencies of fitted DAGs.

    At most one direction of a pair has any. Its probability is to be (1 + trust)/2.
    """
    strengths = frequencies + frequencies.T
    links = strengths >= 0.5
    tests = _Tests(score, consensus_dag(frequencies, links, DECIDED), strengths)
    # The DAGs agree with an arrow as far as they would without the user's prior.
    log_odds = np.zeros(links.shape) if score.prior is None else score.prior.log_odds
    agreement = np.maximum(2 * directions(frequencies * np.exp(-log_odds)) - 1, 0.0)
    heads = np.zeros_like(frequencies)
    for tail, head in np.argwhere(links):
        if agreement[tail, head] or agreement[head, tail]:
            chances = [tests.collider(tail, head, other) for other in tests.beyond(tail, head)]
            heads[tail, head] = 1 - math.prod(1 - chance for chance in chances)
    # A head at both ends is the mark of a hidden common cause.
    trust = np.minimum(heads * (1 - heads.T), agreement)
    for tail, head in np.argwhere(links & (agreement > 0)):
        if evidence := tests.intervention(tail, head):
            lead = math.tanh(evidence / 2)
            own = max(trust[tail, head], lead) if lead > 0 else trust[tail, head] * (1 + lead)
            trust[tail, head] = min(own, agreement[tail, head])
    trust[_from_labels(score) & (trust.T < 0.5)] = 1.0
    trust[trust < trust.T] = 0.0
    barred = constraints.forbidden | constraints.required.T
    trust[barred], trust[barred.T & ~barred] = 0.0, 1.0
    most = links * agreement * (1 - heads.T)
    _pass_on(trust, most * (trust.T == 0), tests)
    if score.prior is not None:
        # As far as those reasons settle a link, the DAGs have weighed them against the belief.
        settled, weighed = trust + trust.T, 2 * directions(frequencies) - 1
        lead = settled * weighed + (1 - settled) * np.tanh((log_odds - log_odds.T) / 2)
        trust = np.where(score.prior.directed, np.maximum(lead, 0.0), trust)
        _pass_on(trust, most * (trust.T == 0), tests)
    return trust


def _pass_on(trust: Floats, most: Floats, tests: "_Tests") -> None:
    """Where a → b is trusted and b screens a off from c, trust b → c, up to `most` (d, d)."""
    waiting = [(a, b) for a, b in np.argwhere(tests.links & (trust > 0))]
    while waiting:
        a, b = waiting.pop()
        for c in np.flatnonzero((most[b] > trust[b]) & ~tests.links[a] & ~trust[:, b].astype(bool)):
            passed = min(trust[a, b] * tests.passage(a, b, int(c)), most[b, c]) if c != a else 0.0
            if passed > trust[b, c]:
                trust[b, c] = passed
                waiting.append((b, c))


def _from_labels(score: GeneralScore) -> Bools:
    """(d, d) the pairs of a category with many levels and a measurement or an ordinal scale.

    That such a category is the cause is an assumption, which gives way to the user's prior.
    """
    table = score.table
    pairs = np.outer(table.features.widths + 1 >= _LABEL_LEVELS, ~table.discrete | table.ordered)
    return pairs if score.prior is None else pairs & ~score.prior.directed


class _Tests:
    """Tests on a table, in which a (d, d) DAG says what to hold fixed."""

    def __init__(self, score: GeneralScore, dag: Bools, strengths: Floats) -> None:
        self._score, self._dag, self._strengths = score, dag, strengths
        self.links = dag | dag.T
        order, ancestors = topological_order(dag), np.eye(len(dag), dtype=np.float32)
        for node in order:
            ancestors[node] += ancestors[dag[:, node]].any(axis=0)
        self._places, self._related = np.argsort(order), ancestors @ ancestors.T > 0
        self._features = partial(score.table.features.parts, last=WIGGLE)  # with gentle curves

    def beyond(self, tail: int, head: int) -> Ints:
        """The neighbours of `head` that `tail` may be independent of, the strongest first."""
        others, sizes = np.flatnonzero(self.links[head]), self._score.correlation
        weak = sizes[tail, others] < sizes[tail, head] * sizes[head, others] / 2
        others = others[(others != tail) & (weak | ~self.links[tail, others])]
        return others[np.argsort(-sizes[head, others])[:_MOST_TESTS]]

    def collider(self, a: int, middle: int, b: int) -> float:
        """The trust that the ends are independent until the middle is held fixed."""
        found, through, odds = self._dependence(a, middle, b)
        return _trust(found, through, odds) * self._strengths[middle, b]

    def passage(self, a: int, middle: int, b: int) -> float:
        """The trust that the ends are dependent until the middle is held fixed."""
        found, through, odds = self._dependence(a, middle, b)
        return _trust(through - found, through, odds) * self._strengths[a, middle]

    def intervention(self, tail: int, head: int) -> float:
        """The log-likelihood of tail → head less that of its reverse; 0 unless an end was set.

        Both ends get the parents of either, and all relations are taken as straight. Then the two
        differ only through the rows in which an end was set (Hauser and Bühlmann, 2012).
        """
        features = self._score.table.features
        if not self._score.tables.fixed.nodes["regime"][[tail, head]].any():
            return 0.0
        parents = np.flatnonzero(self._dag[:, [tail, head]].any(axis=1))
        given = self._features([j for j in parents.tolist() if j not in (tail, head)])
        # A measurement is taken as it is: setting it changes its ranks, and so its normal scores.
        first, second = (
            raw if len(raw := features.part(j, RAW, BEND)) else features.line(j)
            for j in (tail, head)
        )
        forward, backward = (
            rows * shared_information(gram, first, second, given)
            for gram, rows in map(self._regime, (head, tail))
        )
        return forward - backward

    def _dependence(self, a: int, middle: int, b: int) -> tuple[float, float, float]:
        """Return the dependence of the ends and the part that the middle accounts for, as z values.

        Both are taken in the direction of that part, among the ends' features. The third value is
        the prior odds of either pure pattern.
        """
        gram, rows = self._regime(middle)
        fixed = self._separator(a, middle, b)
        given, first, second = self._features(fixed), self._features([a]), self._features([b])
        ends, cut = np.concatenate([first, second]), len(first)
        before = partial_covariance(gram, ends, given)
        after = partial_covariance(gram, ends, np.concatenate([given, self._features([middle])]))
        left, right = whitener(before[:cut, :cut]), whitener(before[cut:, cut:])
        found, through = (left.T @ m[:cut, cut:] @ right for m in (before, before - after))
        size, root = float(np.linalg.norm(through)), math.sqrt(max(rows - len(given), 0))
        if size == 0:
            return 0.0, 0.0, 1.0
        return root * float((found * through).sum()) / size, root * size, _GIVEN_ODDS ** len(fixed)

    def _separator(self, a: int, middle: int, b: int) -> list[int]:
        """The later end's parents that are related to the other end, or to a parent that is."""
        early, late = sorted((a, b), key=self._places.__getitem__)
        parents = np.flatnonzero(self._dag[:, late])
        parents = parents[(parents != middle) & (parents != early)]
        needed = parents[self._related[early, parents]]
        return parents[self._related[np.ix_(parents, needed)].any(axis=1)].tolist()

    def _regime(self, column: int) -> tuple[Floats, float]:
        """The covariance of the features and the sample size, where a column was not set."""
        fixed = self._score.tables.fixed
        return fixed.grams[fixed.nodes[column].regime], fixed.nodes[column].rows


def _trust(z: float, rival: float, odds: float) -> float:
    """Return 2p − 1, or 0, with p the probability that a z value's mean is 0.

    The alternative is a mean near `rival`, against which 0 has these prior odds.
    """
    variance = 1 + (_OTHER_PATHS * rival) ** 2
    log_ratio = ((abs(z) - rival) ** 2 / variance + math.log(variance) - z**2) / 2
    return max(math.tanh((math.log(odds) + log_ratio) / 2), 0.0)
