"""Tune a slow simulator on two processes, lose the power half-way, and carry on."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from algorithms import minimize

BOUNDS = {"gain": (0.01, 100.0), "damping": (0.0, 2.0), "stages": (1, 8)}


def simulate(x: np.ndarray) -> float:
    """Stands for a simulator that takes minutes a call."""
    gain, damping, stages = x
    time.sleep(0.002)
    return float((np.log10(gain) - damping) ** 2 + (damping - 0.7) ** 2 + (stages - 3) ** 2)


def power_cut(result: Any) -> None:
    """Break the run off, as Ctrl-C, a crash or `kill -9` would."""
    if result.nfev >= 150:
        raise KeyboardInterrupt


def tune(checkpoint: Path, **options: Any) -> Any:
    """Start the run, or resume it if the checkpoint exists."""
    return minimize(
        simulate,
        BOUNDS,
        integers=["stages"],
        log_scale=["gain"],
        max_evals=400,
        seed=0,
        workers=2,
        checkpoint=checkpoint,
        progress=True,
        **options,
    )


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        checkpoint = Path(folder, "tuning.jsonl")
        try:
            tune(checkpoint, callback=power_cut)
        except KeyboardInterrupt as interrupt:
            so_far = vars(interrupt)["result"]
            print(f"Interrupted after {so_far.nfev} evaluations at {so_far.fun:.3g}. Resuming.")
        print(tune(checkpoint))
