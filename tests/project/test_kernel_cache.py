import subprocess
import sys

import pytest

CALLER = """
from inner import factor
from stochbn.support import jit

@jit
def scaled(x):
    return x * factor()

print(scaled(1), sum(scaled.stats.cache_hits.values()))
"""
CALLEE = "from stochbn.support import jit\n@jit\ndef factor():\n    return {}\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a kernel in a new process; gives its result and the number of cache hits."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "outer.py").write_text(CALLER)
    (tmp_path / "inner.py").write_text(CALLEE.format(2))

    def run_once():
        command = [sys.executable, "-B", "outer.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.split()

    return run_once


def test_a_cached_kernel_follows_a_change_in_one_that_it_calls(tmp_path, run):
    assert run() == ["2", "0"]
    assert run() == ["2", "1"]
    (tmp_path / "inner.py").write_text(CALLEE.format(30))
    assert run() == ["30", "0"]


def test_a_damaged_cache_is_compiled_again(tmp_path, run):
    assert run() == ["2", "0"]
    (index,), (code,) = tmp_path.rglob("outer*.nbi"), tmp_path.rglob("inner*.nbc")
    index.write_bytes(b"")
    code.write_bytes(code.read_bytes()[:100])
    assert run() == ["2", "0"]
    assert run() == ["2", "1"]
