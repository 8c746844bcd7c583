"""The examples, the manual's code and the docstrings' examples run, and links lead somewhere."""

import doctest
import importlib
import inspect
import re
import runpy
from pathlib import Path
from typing import Protocol

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = [
    "stochbn",
    *(f"stochbn.{name}" for name in ("cli", "gaussian", "graphs", "learners", "plots", "support")),
    *("stochbn.estimators", "algorithms"),
    *(f"algorithms.{name}" for name in ("optuna", "problems", "studies")),
]
MAIN = [
    *("stochbn", "stochbn.learners", "stochbn.plots", "stochbn.estimators"),
    *("algorithms", "algorithms.optuna", "algorithms.problems", "algorithms.studies"),
]
MAIN_METHODS = [
    *("fit", "update", "edge_table", "save", "to_pgmpy"),
    *("simulate", "predict", "predict_proba", "predict_interval", "effect"),
    *("marginals", "edit", "counterfactual", "anomaly_scores"),
]
SOURCES = sorted([*(ROOT / "stochbn").rglob("*.py"), *(ROOT / "algorithms").rglob("*.py")])


def label(path):
    return path.relative_to(ROOT).as_posix()


def text(page):
    return page.read_text(encoding="utf-8")


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)], ids=label)
def test_code_in_the_manual_runs(page):
    namespace = {"__name__": "__main__"}
    for number, block in enumerate(python_blocks(page), 1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=label)
def test_example_runs_and_reports(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
@pytest.mark.parametrize("source", [path for path in SOURCES if ">>> " in text(path)], ids=label)
def test_examples_in_docstrings_run(source):
    name = label(source).removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(importlib.import_module(name)):
        runner.run(example)
    assert runner.tries
    assert not runner.failures


def needs_example(value):
    if inspect.isclass(value):
        return not issubclass(value, Exception) and Protocol not in value.__bases__
    return inspect.isfunction(value)


@pytest.mark.parametrize("package", MAIN)
def test_every_main_name_has_an_example(package):
    module = importlib.import_module(package)
    values = {name: getattr(module, name) for name in module.__all__}
    if package == "stochbn":
        values |= {name: getattr(module.StochasticBayesianNetwork, name) for name in MAIN_METHODS}
    docstrings = {name: value.__doc__ for name, value in values.items() if needs_example(value)}
    assert not [name for name, docstring in docstrings.items() if ">>> " not in (docstring or "")]


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere_and_no_table_is_left_empty(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    assert not re.search(r"<!-- ([\w-]+) -->\s*<!-- /\1 -->", text(page))


@pytest.mark.parametrize("package", PUBLIC)
def test_every_public_name_is_in_the_manual(package):
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", "\n".join(map(text, PAGES)), re.DOTALL))
    words, module = set(re.findall(r"\w+", code)), importlib.import_module(package)
    names = set(module.__all__)
    if package == "stochbn":
        names |= {name for name in dir(module.StochasticBayesianNetwork) if name[0] != "_"}
    assert not names - words


@pytest.mark.parametrize("package", PUBLIC)
def test_every_public_package_is_in_the_api_reference(package):
    assert f".. public-names:: {package}\n" in text(ROOT / "docs" / "api" / f"{package}.md")
