"""What SBN-ES believes about the links, and when it looks again."""

import numpy as np

from algorithms.core.memory import check_memory
from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.findings import MixedCurvatures, Survey
from stochbn import StochasticBayesianNetwork
from stochbn.support import Bools, Floats


def _require_memory(dimension: int) -> None:
    """Raise `MemoryError` now if a run would later run out of memory."""
    needed = parameters.MATRICES * 8 * dimension**2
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
        uniform = min(parameters.HIGHEST_PRIOR, parameters.PRIOR_DEGREE / max(1, dimension - 1))
        self._prior, self._noisy = uniform if prior is None else prior, False
        self._believe(self._prior)
        self.links = self.likely
        self.additive = self.links_complete = True
        # The number of evaluations at which the next look is due.
        self.due = (
            np.inf if dimension == 1 else 1 if prior is None else parameters.PRIOR_GRACE * dimension
        )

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
        if self._noisy:
            return (
                f"the noise leaves {count:,} of {self._pairs:,} pairs undecided, near their prior"
            )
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
        beliefs[cleared] = found.beliefs[cleared] / parameters.INCONCLUSIVE_TEST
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
                self._believe(min(found.density, parameters.HIGHEST_DENSITY))
            self.due = now + self._pairs / parameters.SIDE_SHARE / 2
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
        if self._noisy:  # noise looks like a dependence on every variable
            return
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

    def note_noise(self) -> None:
        """Note that the values are noisy, so that no exact test of a pair can be made."""
        self._noisy, self.additive, self.links_complete, self.due = True, False, False, np.inf
        self._tested, self._proven = (
            np.eye(len(self.links), dtype=bool),
            np.zeros_like(self._proven),
        )
        self._believe(self._prior)
        self.links = self.likely

    def note_regression(self, measured: MixedCurvatures) -> None:
        """Take in what noisy values show. It replaces what fewer of them showed before."""
        self._believe(probabilities := self._posterior(measured))
        decided = np.zeros_like(self._tested)
        decided[np.triu_indices(len(decided), 1)] = measured.errors < parameters.DECISIVE_ERROR
        self._tested = (
            decided | decided.T | np.eye(len(decided), dtype=bool) | (probabilities > 0.9)
        )
        self.links = self.likely

    def note_infeasible(self) -> None:
        """Note failed or infeasible points: their border may tie any variables together."""
        self.links_complete = len(self.links) == 1

    def note_curvature(self, measured: MixedCurvatures | None, cost: int, now: int) -> None:
        """Take in a measurement of all pairs at one point; it outweighs those at earlier ones."""
        self._postpone(cost, now)
        if measured is not None:
            trust = parameters.NEWEST_CURVATURE if self.informed else 1.0
            beliefs = (1 - trust) * self.probabilities + trust * self._posterior(measured)
            self._tested[:] = True
            self._believe(np.where(self._proven, 1.0, beliefs))
            self._adopt_links()

    def note_curved_pairs(self, curved: Bools) -> None:
        """Take in the pairs (d, d) that a descent found `curved`, if nothing better is known yet.

        One point proves little, so they wait for a survey before they become `links`.
        """
        if not (self.informed or self._noisy) and self.untested_pairs == self._pairs:
            self._tested[:] = True
            self._believe(
                np.where(
                    curved,
                    parameters.CURVED_PAIR,
                    self.probabilities / parameters.INCONCLUSIVE_TEST,
                )
            )

    def _posterior(self, measured: MixedCurvatures) -> Floats:
        """A user's prior may be wrong, so none counts as certain."""
        prior = np.broadcast_to(self._prior, self.links.shape)
        return measured.probabilities(prior.clip(0.001, 0.999))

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
        self.due = now + max(cost / parameters.SIDE_SHARE, now / 2)
