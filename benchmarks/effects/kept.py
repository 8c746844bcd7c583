"""Results that are kept on disk, so that an interrupted benchmark resumes."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parents[1] / ".cache"


def kept_results(
    name: str, cases: Iterable[tuple[str, int]], measure: Callable[[str, int], dict[str, float]]
) -> pd.DataFrame:
    """A row for each design and seed. Delete the file in `FOLDER` to measure them again."""
    path = FOLDER / f"effects-{name}.jsonl"
    FOLDER.mkdir(exist_ok=True)
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    known = {(row["design"], row["seed"]): row for row in map(json.loads, lines)}
    rows = []
    for design, seed in cases:
        if (design, seed) not in known:
            known[design, seed] = {"design": design, "seed": seed} | measure(design, seed)
            with path.open("a", encoding="utf-8") as file:
                print(json.dumps(known[design, seed]), file=file)
        rows.append(known[design, seed])
    return pd.DataFrame(rows)
