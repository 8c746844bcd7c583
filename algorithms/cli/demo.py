"""`stochbn demo`: a tour made of the commands that a user would type."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from algorithms.problems import cec2005
from stochbn import InputError
from stochbn.cli import main
from stochbn.support import atomic_write, plain_text

_PLAIN_NAMES = {
    "bp": "pressure",
    "s1": "cholesterol",
    "s2": "LDL",
    "s3": "HDL",
    "s4": "cholesterol/HDL",
    "s5": "log_triglycerides",
    "s6": "glucose",
    "target": "progression",
}


def demo(
    directory: Annotated[
        Path, Argument(metavar="[DIRECTORY]", help="Where to write the figures and reports.")
    ] = Path("stochbn-demo"),
) -> None:
    """Take an offline tour: learn from a real table, then optimize."""
    from sklearn.datasets import load_diabetes

    if directory.exists() and not directory.is_dir():
        raise InputError(f"Cannot write into {directory}: it is a file. Name a folder.")
    directory.mkdir(parents=True, exist_ok=True)
    table = load_diabetes(as_frame=True, scaled=False).frame.rename(columns=_PLAIN_NAMES)
    data, run = directory / "diabetes.csv", directory / "rosenbrock.png"
    with atomic_write(data) as file:
        table.to_csv(file, index=False)

    print(f"1. Which measurements of {len(table)} diabetes patients depend on which?")
    print("   The data are from Efron, Hastie, Johnstone and Tibshirani (2004). Age and sex come")
    print("   first in time, and the progression of the disease, a year on, comes last.")
    tiers = ["age,sex", ",".join(table.columns[2:-1]), "progression"]
    _step(
        *("learn", data, "-o", data.with_suffix(".json")),
        *(word for tier in tiers for word in ("--tier", tier)),
        *("--plot", data.with_suffix(".png"), "--report", data.with_suffix(".html")),
    )
    print("\n2. Where is the minimum of Rosenbrock's function, and which variables interact?")
    _step(
        *("optimize", "cec2005:6", "--dim", 10, "--target", (cec2005(6).optimum or 0) + 1e-8),
        *("--plot", run, "--report", run.with_suffix(".html")),
    )
    pages = (plain_text(path.with_suffix(".html")) for path in (data, run))
    print(f"\nOpen {' and '.join(pages)} in a browser.")
    print("To try a table of your own: stochbn learn TABLE -o model.json --report report.html")


def _step(*arguments: object) -> None:
    words = [str(argument) for argument in arguments]
    print(f"\n$ stochbn {plain_text(shlex.join(words))}\n", flush=True)
    if status := main(words):
        raise Exit(status)
