"""Rewrite docs/replication.md from the committed results, or with --run from new ones."""

import argparse
from pathlib import Path

from algorithms.studies import run_study
from algorithms.studies.results import ResultsFile
from algorithms.studies.runner import RESULTS
from benchmarks.common import publish
from benchmarks.replication.measured import condense
from benchmarks.replication.page import PAPERS, sections


def main() -> None:
    """Run the studies that are asked for, then write the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", nargs="+", default=[], choices=PAPERS, help="run or resume these")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(__file__).parents[1] / ".cache" / "replication",
        help="holds a folder of results for each study; empty it after changing a method",
    )
    arguments = parser.parse_args()
    for paper in arguments.run:
        folder = arguments.folder / paper
        run_study(paper, folder, workers=arguments.workers, progress=True)
        condense(paper, ResultsFile(folder / RESULTS))
    for name, text in sections().items():
        publish("../replication", name, f"\n{text}")


if __name__ == "__main__":
    main()
