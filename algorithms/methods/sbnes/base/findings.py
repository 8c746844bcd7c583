"""What a survey of links reports."""

from dataclasses import dataclass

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
