"""The packages depend on each other one way, and load nothing heavy until it is needed."""

import ast
import importlib
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest


def sources(root):
    return [*(root / "stochbn").rglob("*.py"), *(root / "algorithms").rglob("*.py")]


@pytest.fixture(scope="module")
def imports(root):
    """(importer, module, name or None) for every import that the packages run."""
    found = []
    for path in sources(root):
        importer = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        tree = ast.parse(path.read_text(encoding="utf-8"))
        tree.body = [
            node
            for node in tree.body
            if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
        ]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                found += [(importer, node.module, alias.name) for alias in node.names]
            elif isinstance(node, ast.Import):
                found += [(importer, alias.name, None) for alias in node.names]
    return found


def test_no_import_cycle(imports):
    modules = {importer for importer, _, _ in imports}
    graph = nx.DiGraph(
        (importer, f"{module}.{name}" if f"{module}.{name}" in modules else module)
        for importer, module, name in imports
    )
    assert next(nx.simple_cycles(graph), None) is None


def test_no_two_folders_import_each_other(root):
    """A folder and its subfolder count as two. The modules at the top count singly."""

    def place(path):
        parts = path.relative_to(root).parts
        return "/".join(parts[:-1] if len(parts) > 2 else parts)

    def file_of(module, name):
        stem = root / module.replace(".", "/")
        files = stem / f"{name}.py", stem / name / "__init__.py", stem.with_suffix(".py")
        return next((file for file in files if file.exists()), stem / "__init__.py")

    pairs = {
        (place(path), place(target))
        for path in sources(root)
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("stochbn", "algorithms"))
        for target in (file_of(node.module, alias.name) for alias in node.names)
    }
    assert not [(a, b) for a, b in pairs if a < b and (b, a) in pairs]


def test_no_folder_has_over_twenty_files(root):
    assert max(Counter(path.parent for path in sources(root)).values()) <= 20


def test_the_model_never_imports_the_optimizers(imports):
    assert not [i for i in imports if i[0].startswith("stochbn") and i[1].startswith("algorithms")]


def test_the_optimizers_use_only_the_models_public_names(imports, root):
    used = {(m, n) for i, m, n in imports if i.startswith("algorithms") and m.startswith("stochbn")}
    assert used
    for module, name in used:
        package = importlib.import_module(module)
        assert hasattr(package, "__path__"), module
        whole_package = name is None or (root / module / name).is_dir()
        assert whole_package or name in package.__all__, (module, name)


def test_importing_and_help_load_nothing_heavy():
    program = (
        "import sys, algorithms, algorithms.problems, stochbn, stochbn.cli, stochbn.plots\n"
        "stochbn.cli.main(['--help'])\n"
        "heavy = 'pgmpy matplotlib numba networkx sklearn statsmodels scipy.stats scipy.optimize'\n"
        "heavy += ' scipy.special'\n"
        "print('loaded:', *(name for name in heavy.split() if name in sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "optimize" in run.stdout
    assert run.stdout.splitlines()[-1] == "loaded:"
