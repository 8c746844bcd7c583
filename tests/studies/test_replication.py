import importlib
from collections import Counter

import numpy as np
import pytest

from algorithms.studies.plan import PAPERS, Place


@pytest.fixture
def part(root, monkeypatch):
    monkeypatch.syspath_prepend(root)
    return lambda name: importlib.import_module(f"benchmarks.replication.{name}")


@pytest.mark.parametrize(
    "paper", [*sorted(path.stem for path in PAPERS.glob("*.toml")), "la-rboa-cec2011"]
)
def test_committed_results_are_those_of_the_study_file(part, paper):
    measured = part("measured")
    committed = {p: (s.settings, len(s.error)) for p, s in measured.load(paper).items()}
    planned = {
        (place, (measured.fingerprint(cell), len(experiment.seeds)))
        for experiment in measured.planned(paper)
        for place, cell in experiment.cells.items()
    }
    assert set(committed.items()) == planned


def test_a_published_rival_is_beaten_only_by_every_run(part):
    rivals = {Place(f"p{k}", 2, "them"): figure(part, "5.0", statistic="error") for k in range(3)}
    runs = ([1, 4], [1, 9], [6, 9])
    measured = {Place(f"p{k}", 2, "us"): sample(part, errors) for k, errors in enumerate(runs)}
    claim = part("verdicts").beats_published("", measured, "us", rivals)
    assert (claim.verdict, claim.evidence) == ("Undecided", "1–1–1 against them.")


def test_the_page_is_what_the_results_give(part, root):
    page = (root / "docs" / "replication.md").read_text(encoding="utf-8")
    for name, text in part("page").sections().items():
        assert f"<!-- {name} -->\n\n{text}\n<!-- /{name} -->" in page, name
    assert part("page").TABLES.read_text(encoding="utf-8") == part("page").tables()


def figure(part, printed, problem="cec2005:8", std="", statistic="value"):
    row = {"paper": "la-rboa", "table": "1", "problem": problem, "dim": "10", "evals": ""}
    row |= {"printed": printed, "std": std, "statistic": statistic}
    return part("published").read_figure(row)


def sample(part, errors):
    errors = np.array(errors, dtype=float)
    return part("measured").Sample("", 100, errors, errors, errors, errors)


def test_impossible_figures_allow_for_rounding(part):
    assert figure(part, "-4.7", "michalewicz").flaw is None
    assert figure(part, "-9.7", "michalewicz").flaw is None  # the minimum is -9.66
    assert figure(part, "-9.70", "michalewicz").flaw == "below the minimum"
    assert figure(part, "1.98e+2", statistic="error").flaw == "above the function's maximum"
    assert figure(part, "1.00", std="7.0", statistic="error").flaw is None
    assert "deviation" in figure(part, "1.00", std="7.2", statistic="error").flaw


@pytest.mark.parametrize(
    ("errors", "statistic", "verdict"),
    [
        ([1.4, 1.4], "value", "met"),
        ([1.4, 9.0], "value", "near"),
        ([1.4, 9.0], "best value", "met"),
        ([1.6, 1.6], "value", "missed"),
    ],
)
def test_a_figures_verdict_follows_the_runs(part, errors, statistic, verdict):
    published = figure(part, "-1.39e+02", statistic=statistic)
    assert part("verdicts").judge(published, sample(part, errors)) == verdict


@pytest.mark.parametrize(
    ("won", "drawn", "lost", "verdict"),
    [
        (3, 0, 2, "Holds"),
        (1, 3, 1, "Undecided"),
        (0, 4, 1, "Does not hold"),
        (2, 0, 2, "Does not hold"),
    ],
)
def test_majorities(part, won, drawn, lost, verdict):
    assert part("verdicts").by_majority(Counter(lower=won, level=drawn, higher=lost)) == verdict


@pytest.mark.parametrize(
    ("offset", "verdict"), [(20, "Holds"), (0.5, "Undecided"), (-20, "Does not hold")]
)
def test_comparisons_follow_the_runs(part, offset, verdict):
    measured = {
        Place("p", 2, "m rate=1"): sample(part, np.arange(10) + 50),
        Place("p", 2, "m rate=2"): sample(part, np.arange(10) + 50 + offset),
    }
    verdicts = part("verdicts")
    assert verdicts.is_best_at("", measured, "rate", [1]).verdict == verdict
    assert verdicts.beats("", measured, [("p", 2)], "m rate=1", {"": "m rate=2"}).verdict == verdict
