import contextlib
import json
import os
import shlex
import sys
import time
import types
from pathlib import Path

import numpy as np
import psutil
import pytest

from algorithms import minimize
from algorithms.cli.task import split_command
from algorithms.problems import cec2005
from stochbn import StochasticBayesianNetwork
from stochbn.cli import main

PYTHON = shlex.join([sys.executable, "-S", "-E"])
MODEL = """
import os, threading
from dataclasses import dataclass
from neighbour import CENTRE

@dataclass
class Settings:
    lock: "object"

SETTINGS = Settings(threading.Lock())

def loss(x):
    with SETTINGS.lock, open("calls", "a") as log:
        if os.path.exists("broken") and log.tell() == 25:
            raise RuntimeError("no licence")
        log.write(".")
    return ((x - CENTRE) ** 2).sum(axis=-1)

def at_least_two(x):
    return 2 - x[0]

if __name__ == "__main__":
    raise SystemExit("must not run")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("model.py").write_text(MODEL)
    Path("neighbour.py").write_text("CENTRE = 1\n")


@pytest.fixture
def optimize(capsys):
    def run(line, *words, status=0):
        code = main(["optimize", "--format=json", *shlex.split(line), *words])
        out, err = capsys.readouterr()
        assert code == status, err
        lines = [line for line in err.splitlines() if not line.startswith("Compiling")]
        return json.loads(out) if out else None, lines

    return run


def test_a_built_in_problem_with_every_output(optimize):
    outputs = "-o result.json --model model.json --plot run.png --report run.html"
    options = "--method rsboa --learner chow-liu --option population-size=40 --max-evals 1e3"
    printed, _ = optimize(f"cec2005:7 --dim 2 --seed 3 {options} {outputs}")
    problem = cec2005(7, dim=2)
    options = {"learner": "chow-liu", "population_size": 40, "enforce_bounds": False}
    expected = minimize(problem, problem.bounds, "rsboa", 1000, seed=3, batch=True, **options)

    assert printed == json.loads(Path("result.json").read_text())
    assert printed["history"] == expected.history.to_dict("list")
    assert printed["x"] == expected.x.tolist()
    network = StochasticBayesianNetwork.load("model.json")
    assert network.edge_probabilities.equals(expected.network.edge_probabilities)
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert "<html" in Path("run.html").read_text()
    sample = json.loads(Path(__file__).with_name("result-v1.json").read_text())
    assert {key: type(printed[key]) for key in sample} == {k: type(v) for k, v in sample.items()}


def test_the_summary_gives_the_error(capsys):
    assert main(["optimize", "sphere", "--dim", "2", "--shift", "--target", "1e-9"]) == 0
    assert "above the known minimum" in capsys.readouterr().out


def test_a_function_in_a_file_with_all_kinds_of_variable(optimize):
    result, _ = optimize(
        "model.py:loss --bounds a=-5:5,n=-9:9 --bounds rate=1e-3:1e3 --integer n --log-scale 2 "
        "--constraint model.py:at_least_two --x0 -1,0,5 --target 1.0001"
    )
    assert result["names"] == ["a", "n", "rate"]
    assert result["x"] == pytest.approx([2, 1, 1], abs=0.011)


def test_workers_and_batches_give_the_same_result(optimize):
    line = "model.py:loss --bounds -5:5 --dim 3 --max-evals 50"
    assert optimize(line) == optimize(line, "--workers=2") == optimize(line, "--batch")


def test_a_failure_prints_the_best_so_far_and_the_same_command_resumes(optimize):
    line = "model.py:loss --bounds -5:5 --dim 3 --max-evals 60"
    Path("broken").touch()
    so_far, (error,) = optimize(line, "--checkpoint=run", status=1)
    assert so_far["nfev"] == 25
    assert "no licence" in error
    assert "resumes" in error
    Path("broken").unlink()
    resumed = optimize(line, "--checkpoint=run")
    assert len(Path("calls").read_text()) == 60
    assert resumed == optimize(line)


@pytest.mark.parametrize("header", ["value,b,a", "Value,B,a"])
def test_earlier_evaluations_from_a_table(optimize, header):
    Path("old.csv").write_text(f"{header}\n0,1,1\n5,2,3\n1.25,0,0.5\n,4,4\n")
    result, _ = optimize("model.py:loss --bounds a=-5:5,b=-5:5 --earlier old.csv --max-evals 9")
    assert (result["x"], result["nfev"]) == ([1, 1], 9)


@pytest.mark.parametrize(
    ("row", "words"),
    [("2,#DIV/0!", "'#DIV/0!' in column 'value', data row 2"), (",4", "empty cell in column 'a'")],
)
def test_a_bad_cell_among_earlier_evaluations_is_named(optimize, row, words):
    Path("old.csv").write_text(f"a,value\n1,0\n{row}\n3,4\n")
    _, (error,) = optimize("model.py:loss --bounds a=-5:5 --earlier old.csv", status=1)
    assert words in error


def test_a_program_gets_its_values_as_arguments_with_no_shell(optimize):
    Path("my sim.py").write_text(
        "import sys\n"
        "assert sys.argv[1] == '$HOME; {other} *'\n"
        "print('step 1 of 1')\n"
        "print(float(sys.argv[2].removeprefix('--a=')) + int(sys.argv[3]), end='\\n\\n')\n"
    )
    line, program = "--bounds a=-1:1,n=0:9 --integer n --max-evals 8", f"{PYTHON} 'my sim.py'"
    appended, _ = optimize(line, "--command", program + " '$HOME; {other} *'")
    placed, _ = optimize(line, "--command", program, "--", "$HOME; {other} *", "--a={a}", "{n}")
    assert appended == placed
    assert placed["fun"] == sum(placed["x"])


def test_a_program_can_print_constraint_values(optimize):
    code = "import sys; x = float(sys.argv[1]); print(x, 0.5 - x, -1)"
    line = "--bounds 0:1 --constraint returned --max-evals 12 --command"
    result, _ = optimize(line, f"{PYTHON} -c '{code}'")
    assert result["fun"] >= 0.5


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ('raise SystemExit("mesh failed")', "exited with status 1: mesh failed"),
        ('print("done")', "must print a number"),
        ('print("1,5")', "must print a number"),
        ("print(1, 5)", "must print one number"),
    ],
)
@pytest.mark.filterwarnings("default:a call failed")
def test_a_failed_call_stops_the_run_or_ranks_worst(optimize, code, words):
    line = ["--bounds 0:1 --max-evals 2 --command", f"{PYTHON} -c '{code}'"]
    _, (error,) = optimize(*line, status=1)
    assert words in error
    result, (warning, error) = optimize(*line, "--on-error=worst", status=1)
    assert (result["nfev"], result["fun"], result["success"]) == (2, None, False)
    assert words in warning
    assert "no finite value" in error


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups and named pipes")
def test_a_time_out_ends_the_program_and_its_children(optimize):
    os.mkfifo("alive")
    with os.fdopen(os.open("alive", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        command = "sh -c '(sleep 60; echo survived) > alive & wait'"
        _, (error,) = optimize("--bounds 0:1 --timeout 0.3 --command", command, status=1)
        os.set_blocking(pipe.fileno(), True)
        assert pipe.read() == b""
    assert "took more than 0.3 s" in error


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "give one problem"),
        ("spear", "no problem 'spear'"),
        ("sphere --method cma", "method must be one of"),
        ("sphere --option population=5", "Did you mean 'population_size'"),
        ("sphere --option seed=5", "no option 'seed'"),
        ("sphere --option oops", "NAME=VALUE"),
        ("sphere --max-evals 0.5", "whole number"),
        ("sphere --timeout 0", "above 0"),
        ("sphere --x0 a,b", "--x0 takes numbers"),
        ("sphere -o nowhere/result.json", "does not exist"),
        ("model.py --bounds 0:1", "FILE.py:FUNCTION"),
        ("absent.py:loss --bounds 0:1", "absent.py"),
        ("model.py:gain --bounds 0:1", "no function 'gain'"),
        ("model.py:loss", "--bounds"),
        ("model.py:loss --bounds 0,1", "LOW:HIGH"),
        ("model.py:loss --bounds -5 5", "LOW:HIGH"),
        ("model.py:loss --bounds a=1:0", "'a') are reversed"),
        ("model.py:loss --bounds a=0:1,a=0:2", "twice"),
        ("model.py:loss --bounds 0:1,0:2 --dim 3", "3 variables"),
        ("model.py:loss --bounds 0:1 -o model.py", "also an input"),
        ("model.py:loss --bounds 0:1 --plot run.docx", "docx"),
        ("model.py:loss --bounds 0:1 --checkpoint neighbour.py", "not a stochbn checkpoint"),
        ("--command no-such-program --bounds 0:1", "no program"),
        (f"--command '{sys.executable} {{a}}' --bounds a=0:1,b=0:1", "none for {b}"),
    ],
)
def test_bad_input_gets_one_line_before_any_call(optimize, line, words):
    printed, (error,) = optimize(line, status=1)
    assert words in error
    assert printed is None
    assert not Path("calls").exists()


def test_maximize_asynchronous_and_a_time_limit_on_a_function(optimize):
    Path("slow.py").write_text(
        "import time\ndef f(x):\n    time.sleep(60 * (x[0] == 1))\n    return x[0]"
    )
    line = "slow.py:f --bounds 0:2 --x0 1 --timeout 2 --method umda --max-evals 40 -o result.json"
    _, (error,) = optimize(line, status=1)
    assert "more than 2 s at x0 = 1.0; with --on-error worst" in error
    optimize("model.py:loss --bounds 1:3 --maximize --asynchronous --max-evals 90 -o result.json")
    result = json.loads(Path("result.json").read_text())
    assert (result["maximize"], result["fun"]) == (True, pytest.approx(4, abs=0.1))


def test_a_changed_script_is_noticed_by_a_finished_checkpoint(optimize):
    line = "--bounds 0:1 --max-evals 3 --checkpoint run --command"
    Path("solver.py").write_text("print(1)")
    optimize(line, f"{PYTHON} solver.py")
    Path("solver.py").write_text("print(2)")
    assert "other values" in optimize(line, f"{PYTHON} solver.py", status=1)[1][0]


def test_quotes_are_removed_from_a_command_on_windows():
    words = split_command(r""""C:\My Tools\run.exe" --in="a b" D:\o'clock\#1""", windows=True)
    assert words == [r"C:\My Tools\run.exe", "--in=a b", r"D:\o'clock\#1"]


def test_a_time_out_ends_the_children_where_there_are_no_process_groups(optimize, monkeypatch):
    monkeypatch.setattr("algorithms.cli.objectives.sys", types.SimpleNamespace(platform="win32"))
    Path("parent.py").write_text(
        "import subprocess, sys\n"
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(60)'])\n"
        "open('pid', 'w').write(str(child.pid))\n"
        "child.wait()"
    )
    optimize("--bounds 0:1 --timeout 2 --command", f"{PYTHON} parent.py", status=1)
    with contextlib.suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(Path("pid").read_text()))
        while child.status() != psutil.STATUS_ZOMBIE:
            assert time.time() < child.create_time() + 30


def test_a_program_that_prints_residuals_and_constraints(optimize):
    Path("fit.py").write_text(
        "import sys\na, b = map(float, sys.argv[1:])\n"
        "print('starting'); print(*[a - 1, b - 2, a + b - 3.3] * 4000, ';', a - 5, ';', 0)"
    )
    line = "--bounds a=0:4,b=0:4 --x0 1.1,2.1 --residuals --constraint returned --method umda"
    result, _ = optimize(
        line, "--max-evals=8", "--report=fit.html", "--command", f"{PYTHON} fit.py"
    )
    assert (len(result["residuals"]), result["active"]) == (12_000, ["equalities[0]"])
    variance = 0.01 / (12_000 - 2) * 3
    assert np.array(result["covariance"]) == pytest.approx(
        variance / 3 * np.array([[2, -1], [-1, 2]])
    )
    assert "Correlations of the parameters" in Path("fit.html").read_text()


def test_equalities_noise_and_priors_have_flags(optimize):
    line = "model.py:loss --bounds a=0:5,b=0:5 --max-evals 90"
    flags = "--method umda --equality model.py:at_least_two --constraint-tol 0.5"
    assert 1.5 <= optimize(f"{line} {flags}")[0]["x"][0] <= 2.5
    noisy, _ = optimize(f"{line} --method umda --noisy")
    assert (noisy["noisy"], noisy["fun_error"]) == (True, pytest.approx(0))
    Path("links.csv").write_text("Source,Target,Probability\na,b,0.9\n")
    for method in ("rsboa", "sbn-es"):
        optimize(f"{line} --method {method} --prior links.csv --model net.json")
        optimize(f"{line} --method {method} --prior net.json")
    assert "no option 'prior'" in optimize(f"{line} --method umda --prior net.json", status=1)[1][0]
