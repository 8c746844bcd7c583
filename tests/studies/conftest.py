import gc

import pytest

from algorithms.studies.plan import plan_study
from algorithms.studies.results import ResultsFile
from algorithms.studies.runner import complete


@pytest.fixture(autouse=True)
def _quick_holm(monkeypatch):
    """statsmodels collects garbage in every Holm adjustment, which takes longer than the tests."""
    monkeypatch.setattr(gc, "collect", lambda *_: 0)


@pytest.fixture(scope="session")
def small_study():
    return {
        "methods": ["umda population_size=20", "emna population_size=20"],
        "problems": ["sphere", "cec2005:4"],
        "dim": 2,
        "shift": True,
        "max_evals": 200,
        "runs": 3,
    }


@pytest.fixture(scope="session")
def fill():
    """Make a study's missing runs without the report; gives its experiments and its results."""

    def fill(study, path, **options):
        experiments, results = plan_study(study), ResultsFile(path)
        complete(experiments, results, **options)
        return experiments, results

    return fill
