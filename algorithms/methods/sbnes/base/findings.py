"""What the measurements of links report."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochbn.support import Bools, Floats, Ints


@dataclass
class Survey:
    """What a survey has found so far. The matrices (d, d) are symmetric."""

    beliefs: Floats  # the probability of each link before the survey
    proven: Bools  # pairs that were seen to interact
    inferred: list[tuple[Ints, float]]  # large groups, and the probability of each untested pair
    settled: Bools  # pairs that were tested or inferred
    cleared: Bools  # pairs that were tested and did not interact
    hidden: Bools  # (d,) variables whose links may be lost in the rounding of the value
    effects: Floats  # (d,) how much each variable's own step changes the value
    density: float | None = None  # set if so many pilot pairs interact that the survey ended
    interrupted: bool = False  # whether it used up its allowance, and another should go on soon
    complete: bool = False  # whether the links passed a check at another point

    @classmethod
    def blank(cls, beliefs: Floats) -> "Survey":
        size = len(beliefs)
        proven, cleared = np.zeros((2, size, size), dtype=bool)
        settled, hidden = np.eye(size, dtype=bool), np.zeros(size, dtype=bool)
        return cls(beliefs, proven, [], settled, cleared, hidden, np.zeros(size))

    @property
    def links(self) -> Bools:
        """The proven and the inferred links."""
        return self.proven | (self.settled & ~self.cleared & ~np.eye(len(self.hidden), dtype=bool))


class MixedCurvatures(NamedTuple):
    """A measurement of every pair i < j, in units of `TYPICAL_LINK` times √(H_ii H_jj)."""

    estimates: Floats  # (pairs,) of H_ij
    errors: Floats  # (pairs,) their standard errors
    negligible: float  # the size of a curvature that is no link, such as one that misfit causes

    def probabilities(self, prior: Floats) -> Floats:
        """The posterior (d, d) of each link, from its `prior` (d, d).

        The curvature of a link is taken to be normal with the variance 1, and that of a free pair
        with the variance `negligible`². A measurement whose error is large has a Bayes factor near
        1, and so leaves the prior as it is.
        """
        squares, pairs = self.estimates**2, np.triu_indices(len(prior), 1)
        with np.errstate(all="ignore"):
            linked, free = self.errors**2 + 1, self.errors**2 + self.negligible**2
            evidence = np.nan_to_num(
                (np.log(free / linked) + squares * (1 / free - 1 / linked)) / 2
            )
        odds, posterior = np.exp(evidence.clip(-30, 30)) * prior[pairs], np.zeros_like(prior)
        posterior[pairs] = odds / (odds + 1 - prior[pairs])
        return posterior + posterior.T
