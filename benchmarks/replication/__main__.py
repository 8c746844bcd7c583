"""Rewrite docs/replication.md from the committed results, or with --run from new ones."""

import argparse
from pathlib import Path

from algorithms.studies.results import ResultsFile
from algorithms.studies.runner import RESULTS
from benchmarks.common import publish
from benchmarks.replication.measured import EXTRAS, refresh
from benchmarks.replication.page import PAPERS, TABLES, sections, tables


def main() -> None:
    """Run the studies that are asked for, then write the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    studies = [*PAPERS, *EXTRAS]
    parser.add_argument("--run", nargs="+", default=[], choices=studies, help="run or resume these")
    parser.add_argument(
        "--methods", nargs="+", default=[], help="run only these, and any cell that has no results"
    )
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(__file__).parents[1] / ".cache" / "replication",
        help="holds a folder of results for each study; empty it after changing a method",
    )
    arguments = parser.parse_args()
    if arguments.methods and not arguments.run:
        parser.error("--methods needs --run")
    for study in arguments.run:
        results = ResultsFile(arguments.folder / study / RESULTS)
        refresh(study, results, arguments.methods, arguments.workers)
    TABLES.write_text(tables(), encoding="utf-8")
    for name, text in sections().items():
        publish("../replication", name, f"\n{text}")


if __name__ == "__main__":
    main()
