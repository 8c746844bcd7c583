"""What SBN-ES believes about the links, and when it looks again."""

import numpy as np

from algorithms.core.memory import check_memory
from algorithms.methods.sbnes.base.findings import Survey
from stochbn import StochasticBayesianNetwork
from stochbn.support import Bools, Floats

# All are tuned on the families of `benchmarks/sbnes/families.py`.
_PRIOR_DEGREE = 2  # the links that each variable is expected to have before any test
_HIGHEST_PRIOR = 0.25  # keeps an untested pair unlikely when there are few variables
_DOUBT = 4  # a test that finds no link divides its probability by this, unless it is conclusive
_TRUST = 0.7  # in the newest measurement of curvature, against all earlier ones
_SHARE = 0.05  # of the evaluations may go to looking again
_PRIOR_GRACE = 50  # evaluations for each variable before a user's prior is checked
_CURVATURE_WAIT = 10  # times its cost must be spent before every pair's curvature is measured

_MATRICES = 15  # measured: the most arrays of d x d doubles that a run holds at one time


def _require_memory(dimension: int) -> None:
    """Raise `MemoryError` now if a run would later run out of memory."""
    needed = _MATRICES * 8 * dimension**2
    try:
        check_memory(needed)
        np.empty(needed, dtype=np.uint8)  # touches no memory, but meets a limit on address space
    except MemoryError as error:
        raise MemoryError(
            f"SBN-ES needs about {needed / 1e9:.1f} GB for {dimension:,} variables, which is more "
            "than is free. Fix some of the variables, or allow more memory."
        ) from error


class Structure:
    """A `network` with a probability for each link, kept across restarts.

    An interaction has no direction, so a link's probability is split evenly between its two edges.
    It is `informed` once it has a user's prior or has adopted what a measurement found.
    `additive` holds until many pairs have been seen to interact, if only faintly.
    `links_complete` says that no pair beside the `links` interacts: they passed a check, and no
    later survey found one that an earlier survey had cleared.
    """

    def __init__(self, dimension: int, prior: Floats | None) -> None:
        _require_memory(dimension)
        self._pairs = dimension * (dimension - 1) // 2
        self.informed = prior is not None
        self.revision = int(self.informed)  # rises when `links` change or become complete
        self._tested = np.eye(dimension, dtype=bool)
        self.established = np.zeros_like(self._tested)  # links that a survey proved or inferred
        self._proven = np.zeros_like(self._tested)
        self._vouched = np.zeros_like(self._tested)  # the pairs that `links` speaks for
        self.effects = np.zeros(dimension)  # of each variable's step in the last survey
        uniform = min(_HIGHEST_PRIOR, _PRIOR_DEGREE / max(1, dimension - 1))
        self._believe(uniform if prior is None else prior)
        self.links = self.likely
        self.additive = self.links_complete = True
        # The number of evaluations at which the next look is due.
        self.due = np.inf if dimension == 1 else 1 if prior is None else _PRIOR_GRACE * dimension

    @property
    def probabilities(self) -> Floats:
        """The probability (d, d) of each link."""
        return 2 * self.edge_probabilities

    @property
    def likely(self) -> Bools:
        """The pairs (d, d) thought to interact; `links` lags behind until they pass a check."""
        return self.edge_probabilities >= 0.25

    @property
    def untested_pairs(self) -> int:
        return int(self._tested.size - np.count_nonzero(self._tested)) // 2

    @property
    def caveat(self) -> str | None:
        """What a reader of the network must be told, if anything."""
        if not (count := self.untested_pairs):
            return None
        start = f"the survey of links is unfinished: {count:,} of {self._pairs:,} pairs"
        if self.additive or self.informed:
            return f"{start} are untested and keep their prior"
        return f"{start} have only the probability that a small sample of pairs suggests"

    def note_progress(self, found: Survey) -> None:
        """Take in what a survey has found so far."""
        beliefs = found.beliefs.copy()
        for group, probability in found.inferred:
            beliefs[np.ix_(group, group)] = probability
        cleared = found.cleared & ~found.hidden & ~found.hidden[:, None]
        beliefs[cleared] = found.beliefs[cleared] / _DOUBT
        if found.complete:  # only a link that was thought likely may yet exist elsewhere
            beliefs[cleared & (found.beliefs < 0.5)] = 0
        self._proven |= found.proven
        self.established = self._proven | (self.established & ~cleared) | found.links
        self._tested |= cleared | self.established
        beliefs[self._proven] = 1
        self.effects = found.effects
        self._believe(beliefs)

    def note_survey(self, found: Survey | None, cost: int, now: int) -> None:
        """Take in a survey's outcome; None means that it met failed or infeasible points."""
        self._postpone(cost, now)
        if found is None:
            self.note_infeasible()
        elif found.density is not None:
            self.additive = self.links_complete = False
            if not self.informed:  # any pair is as likely as those that were tried
                self._believe(found.density)
            self.due = now + _CURVATURE_WAIT * self._pairs
        else:
            missed = (found.proven & self._vouched & ~self.links).any()
            complete = found.complete and not missed
            self.revision += complete and not self.links_complete
            self.links_complete = complete
            self.note_progress(found)
            if found.complete:  # adapting fast to a few of many links does more harm than good
                self._adopt_links()
            elif found.interrupted:
                self.due = now + cost

    def note_pattern(self, depends: Bools, least_squares: bool) -> None:
        """Link the variables on which one output `depends` (k, d), but for an objective's value.

        A sum of squares has no other links. Any other objective may, so its pairs stay untested.
        """
        rows = depends[0 if least_squares else 1 :].astype(np.float32)
        shared = (rows.T @ rows > 0) & ~np.eye(len(rows.T), dtype=bool)
        open_pairs = np.outer(depends[0], depends[0]) & (not least_squares)
        self._proven |= shared
        self.established |= shared
        self._tested |= shared | ~open_pairs
        self._believe(np.where(self._proven, 1.0, self.probabilities * open_pairs))
        self._adopt_links()
        self.links_complete &= least_squares
        if not self.untested_pairs:
            self.due = np.inf

    def note_infeasible(self) -> None:
        """Note failed or infeasible points: their border may tie any variables together."""
        self.links_complete = len(self.links) == 1

    def note_curvature(self, measured: Floats | None, cost: int, now: int) -> None:
        """Take in the probability (d, d) of each link from a measurement of all pairs."""
        self._postpone(cost, now)
        if measured is not None:
            trust = _TRUST if self.informed else 1.0
            beliefs = (1 - trust) * self.probabilities + trust * measured
            self._tested[:] = True
            self._believe(np.where(self._proven, 1.0, beliefs))
            self._adopt_links()

    def _believe(self, probabilities: Floats | float) -> None:
        nodes = range(len(self._tested))
        self.network = StochasticBayesianNetwork(nodes, probabilities / 2, "exclusive")
        # The network hands out copies, and this one is read in every generation.
        self.edge_probabilities: Floats = self.network.edge_probabilities.to_numpy()
        self.edge_probabilities.flags.writeable = False

    def _adopt_links(self) -> None:
        links = self.likely
        self.revision += not (self.informed and np.array_equal(links, self.links))
        self.links, self._vouched, self.informed = links, self._tested.copy(), True

    def _postpone(self, cost: int, now: int) -> None:
        self.due = now + max(cost / _SHARE, now / 2)
