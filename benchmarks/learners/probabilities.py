"""Brier score and calibration of `learn` against a bootstrap of FLOP."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.common import PAGES, publish
from benchmarks.learners.methods import brier, by_pair, default_links, flop_can_resample, flop_links
from benchmarks.networks import GROUPS, SUITE, tables
from stochbn import learn
from stochbn.support import Floats

ROWS, TABLES, NOISE_TABLES = (100, 1000), 5, 20
BINS = np.array([0.02, 0.1, 0.25, 0.45, 0.65, 0.85, 0.98])
METHODS = {"learn()": default_links, "Bootstrap of FLOP": flop_links}
COLOURS = ("#0072b2", "#d55e00")


def measure(rows: int) -> tuple[pd.DataFrame, list[Floats]]:
    """Return mean Brier scores by network, and each method's (2, pairs) predictions and truths."""
    scores, pairs = [], []
    for name in SUITE:
        for data, truth in tables(name, rows, TABLES):
            if not flop_can_resample(data):
                scores.append((name, brier(default_links(data), truth), np.nan))
                continue
            found = [method(data) for method in METHODS.values()]
            scores.append((name, brier(found[0], truth), brier(found[1], truth)))
            pairs.append([by_pair(links, truth) for links in found])
    frame = pd.DataFrame(scores, columns=["name", "ours", "theirs"])
    return frame.groupby("name", sort=False).mean(), list(np.concatenate(pairs, axis=2))


def columns(rows: int, scores: pd.DataFrame) -> dict[str, list[str]]:
    """Return the table's two columns for one number of rows."""
    groups = [scores.loc[names] for names in GROUPS.values()]
    lines = np.vstack([np.vstack([group, group.dropna().mean()]) for group in groups])
    cells = [f"{1e3 * ours:.2f} / {1e3 * theirs:.2f}" for ours, theirs in lines]
    return {
        f"{rows:,} rows": [cell.replace("nan", "fails") for cell in cells],
        f"Ratio at {rows:,}": [f"{ours / theirs:.2f}".replace("nan", "") for ours, theirs in lines],
    }


def draw_calibration(pairs: dict[int, list[Floats]]) -> None:
    """Plot the share of true links against the mean probability, in bins."""
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    for ax, (rows, results) in zip(figure.subplots(1, 2, sharey=True), pairs.items(), strict=True):
        ax.plot([0, 1], [0, 1], color="0.7", linewidth=1)
        for label, colour, (predicted, linked) in zip(METHODS, COLOURS, results, strict=True):
            bins = pd.DataFrame({"x": predicted, "y": linked}).groupby(np.digitize(predicted, BINS))
            x, y, errors = bins.x.mean(), bins.y.mean(), 2 * bins.y.sem()
            ax.errorbar(x, y, errors, marker="o", markersize=4, color=colour, label=label)
        ax.set(title=f"{rows:,} rows", xlabel="Stated probability of a link", aspect="equal")
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Share of those links that are true")
    figure.axes[0].legend(frameon=False)
    figure.savefig(PAGES / "calibration.png", dpi=110)


def main() -> None:
    """Publish the Brier scores, the calibration curve and the result on noise."""
    titles = [[*names, f"**{group}**, where FLOP runs"] for group, names in GROUPS.items()]
    table, pairs = {"Network": [title for group in titles for title in group]}, {}
    for rows in ROWS:
        scores, pairs[rows] = measure(rows)
        table |= columns(rows, scores)
    publish("learners", "probabilities", pd.DataFrame(table))
    draw_calibration(pairs)
    noise = np.random.default_rng(0).standard_normal((NOISE_TABLES, 200, 20))
    edges = np.mean([learn(data).consensus_adjacency().sum() for data in noise])
    publish("learners", "noise", f"Mean consensus edges in {NOISE_TABLES} tables: {edges:.2f}.")


if __name__ == "__main__":
    main()
