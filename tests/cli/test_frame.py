"""What every command shares: help, faults, output paths, pipes and announcements."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import stochbn

OURS = [
    "discover",
    "learn",
    "fit",
    "edit",
    "query",
    "effect",
    "show",
    "plot",
    "report",
    "export",
    "simulate",
    "predict",
    "compare",
    "demo",
]


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_version_and_help(run):
    assert run("--version").out == f"stochbn {stochbn.__version__}\n"
    assert run("") == run("--help")
    assert set(re.findall(r"^  (\w+)  ", run("-h").out, re.M)) == {*OURS, "optimize", "study"}


@pytest.mark.parametrize("command", OURS)
def test_the_manual_names_every_flag(run, root, command):
    manual = (root / "docs/command-line.md").read_text() + (
        root / "docs/formats/tables.md"
    ).read_text()
    flags = set(re.findall(r"--[a-z][-a-z]+", run(f"{command} --help").out))
    assert flags <= set(re.findall(r"--[a-z][-a-z]+", manual))


def test_help_imports_nothing_heavy():
    code = "import sys, stochbn.cli; stochbn.cli.main(['--help']); print(*sys.modules)"
    loaded = set(python(code, check=True).stdout.splitlines()[-1].split())
    assert "pandas" in loaded
    assert not loaded & {"numba", "pgmpy", "matplotlib", "sklearn", "networkx", "scipy.stats"}


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("lean", 2, "lean"),
        ("learn", 2, "TABLE"),
        ("learn data.csv --seed x", 2, "--seed"),
        ("show model.json --fromat csv", 2, "--format"),
        ("learn absent.csv", 1, "absent.csv: No such file"),
        ("learn .", 1, "directory"),
        ("learn model.json", 1, "JSON, not a table"),
        ("show data.csv", 1, "model file data.csv"),
        ("learn absent.csv -o nowhere/m.json", 1, "folder that does not exist"),
        ("learn absent.csv --plot f.gif", 1, ".png"),
        ("learn data.csv -o .", 1, "is a folder"),
        ("learn data.csv -o -", 1, "must be a file"),
        ("learn data.csv -o x --report x", 1, "two outputs"),
        ("learn data.csv -o ./data.csv", 1, "also an input"),
        ("learn data.csv -o link.csv", 1, "also an input"),
        ("predict model.json data.csv -o data.csv", 1, "also an input"),
        ("export model.json -o model.json", 1, "also an input"),
        ("report model.json -o model.json", 1, "also an input"),
    ],
)
def test_a_fault_is_one_line_and_changes_no_file(run, net, tmp_path, line, status, cause):
    Path("link.csv").symlink_to("data.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = run(line)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert cause in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted."),
        (signal.SIGTERM, 130, "Interrupted."),
        (OSError(28, "No space left on device"), 1, "Error: rows.csv: No space left on device"),
        (MemoryError(), 1, "Error: Out of memory."),
        (RuntimeError("two\nlines \x1b[2J"), 1, "Error: RuntimeError: two lines \\x1b[2J"),
    ],
)
def test_a_fault_while_writing_keeps_the_old_file(
    run, net, tmp_path, monkeypatch, fault, status, message
):
    def fail(*_, **__):
        if fault is signal.SIGTERM:
            signal.raise_signal(fault)
        raise fault

    Path("rows.csv").write_text("old")
    monkeypatch.setattr("pandas.DataFrame.to_csv", fail)
    outcome = run("simulate model.json -o rows.csv")
    assert (outcome.status, outcome.err.count("\n")) == (status, 1)
    assert outcome.err.startswith(message)
    assert Path("rows.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_debugging_shows_the_traceback(run, monkeypatch):
    monkeypatch.setenv("STOCHBN_DEBUG", "1")
    with pytest.raises(FileNotFoundError):
        run("learn absent.csv")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "stochbn", "--version"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_compilation_is_announced_once_and_only_when_it_happens(tmp_path):
    (tmp_path / "tiny.py").write_text("from stochbn.support import jit\n@jit\ndef f(x): return x")
    code = (
        "from stochbn.cli.messages import announced_compilation\n"
        "with announced_compilation():\n"
        "    import stochbn.graphs.walk_kernels, tiny\n"
        "    tiny.f(1), tiny.f(1.5)"
    )
    first, second = (python(code, cwd=tmp_path, check=True).stderr for _ in range(2))
    assert (first.count("Compiling"), second) == (1, "")
