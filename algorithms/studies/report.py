"""Write a study's tables and figures, and the page that gathers them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from algorithms.studies import figures
from algorithms.studies.comparison import compare_methods
from algorithms.studies.frames import PROBLEM, runs_frame, runs_of, scores, summary
from algorithms.studies.plan import Experiment
from algorithms.studies.results import ResultsFile
from algorithms.studies.tables import markdown_text, number, to_csv, to_latex, to_markdown
from stochbn.support import atomic_write

REPORT = "report.md"

_METRICS = {
    "error": "the error (0 once solved; the value itself where the optimum is unknown)",
    "evals": "evaluations (an unsolved run is charged its whole budget)",
    "seconds": "CPU seconds",
}
_TESTS = {
    "ranks": "Mean ranks over the problems, with Holm's test; z > 0 favours {control}.",
    "friedman": "Friedman's test (chi2) and Iman and Davenport's (f) of equal ranks.",
    "wilcoxon": "Wilcoxon's signed-rank test over the problems; r_plus favours {control}.",
    "welch": "Welch's t test on each problem; t < 0 favours {control}.",
}
_FORMATS = {"md": to_markdown, "csv": to_csv, "tex": to_latex}


def write_report(experiments: list[Experiment], results: ResultsFile, folder: Path) -> None:
    """Write `runs.csv`, `report.md`, and a folder of tables and figures for each experiment."""
    _write(folder / "runs.csv", to_csv(runs_frame(experiments, results)))
    parts = [part for experiment in experiments for part in _section(experiment, results, folder)]
    _write(folder / REPORT, "\n".join(parts))


def overview(frame: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Problems down, methods across: mean ± standard deviation (runs solved, if any)."""
    cells = frame.assign(score=scores(frame, metric)).groupby([*PROBLEM, "method"], sort=False)
    rows: dict[tuple[str, int], list[str]] = {}
    for (problem, dim, _), cell in cells:
        rows.setdefault((problem, dim), []).append(_spread(cell["score"], cell["solved"].sum()))
    body = [[*problem, *texts] for problem, texts in rows.items()]
    return pd.DataFrame(body, columns=[*PROBLEM, *frame["method"].unique()])


def _spread(sample: pd.Series, solved: int) -> str:
    text = number(sample.mean())
    if sample.nunique() > 1 and sample.abs().max() < 1e150:
        text += f" ± {number(sample.std(), 2)}"
    return f"{text} ({solved}/{len(sample)})" if solved else text


def _section(experiment: Experiment, results: ResultsFile, folder: Path) -> Iterator[str]:
    """Write an experiment's files, and yield its paragraphs of the report."""
    frame = runs_frame([experiment], results)
    folder = folder / experiment.name
    folder.mkdir(exist_ok=True)
    yield f"# {markdown_text(experiment.title)}\n"
    yield (
        f"Mean ± standard deviation of {_METRICS[experiment.metric]} over "
        f"{len(experiment.seeds)} runs. Brackets count the runs that reached the target.\n"
    )
    yield _write_table(folder / "overview", overview(frame, experiment.metric))
    _write_table(folder / "summary", summary(frame))
    yield from _write_figures(experiment, results, frame, folder)
    if frame["method"].nunique() > 1:
        comparison = compare_methods(frame, control=experiment.control, metric=experiment.metric)
        for name, caption in _TESTS.items():
            yield caption.format(control=markdown_text(experiment.control)) + "\n"
            yield _write_table(folder / name, getattr(comparison, name))


def _write_figures(
    experiment: Experiment, results: ResultsFile, frame: pd.DataFrame, folder: Path
) -> Iterator[str]:
    from stochbn.plots import save_figure

    runs = runs_of(experiment, results)
    drawn = {
        "convergence": figures.convergence_figure(experiment, runs),
        "runtimes": figures.runtime_figure(experiment, runs),
        "scaling": figures.scaling_figure(experiment, frame),
    }
    for name, ax in drawn.items():
        if ax is not None:
            save_figure(ax, folder / f"{name}.png")
            yield f"![{name}]({experiment.name}/{name}.png)\n"


def _write_table(stem: Path, table: pd.DataFrame) -> str:
    """Write a table in every format, and return its Markdown."""
    for suffix, render in _FORMATS.items():
        _write(stem.with_suffix(f".{suffix}"), render(table))
    return to_markdown(table)


def _write(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))
