"""How often the arrows that follow from one true answer are right, on tables with a known order."""

import warnings

import numpy as np
import pandas as pd

from benchmarks.common import publish
from benchmarks.discovery import real_tables
from stochbn import DataWarning, discover
from stochbn.graphs.orientation import Orientation


def judged(name: str, tiers: list[list[str]]) -> tuple[int, int, int]:
    """The answers that the order gives, and how many arrows that follow agree with it or not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        net = discover(real_tables.load(name))
    level = {column: rank for rank, tier in enumerate(tiers) for column in tier}
    levels = np.array([level.get(str(node), np.nan) for node in net.nodes])
    forward, orientation = levels[:, None] < levels, Orientation(net._state.structures)
    answers = [way for a, b in orientation.undecided for way in ((a, b), (b, a)) if forward[way]]
    following = {arrow for answer in answers for arrow in orientation.consequences(answer)}
    right = sum(forward[a, b] for a, b in following)
    return len(answers), right, sum(forward[b, a] for a, b in following)


def main() -> None:
    """Publish the counts over all tables."""
    counts = [judged(name, tiers) for name, tiers in real_tables.orders().items()]
    columns = ["True answers given", "Arrows that follow, right", "Wrong"]
    publish("figures", "settling", pd.DataFrame([np.sum(counts, axis=0)], columns=columns))


if __name__ == "__main__":
    main()
