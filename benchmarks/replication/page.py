"""Gather the generated sections of docs/replication.md, and the tables behind its verdicts."""

from collections import Counter
from functools import cache
from pathlib import Path

import pandas as pd

from algorithms.studies.tables import to_markdown
from benchmarks.replication import cega, ebcoa, la_rboa, layout, measured, rboa, rsboa
from benchmarks.replication.verdicts import FAILS, HOLDS, IMPOSSIBLE, PARTLY, UNDECIDED, UNTESTED

PAPERS = {"rsboa": rsboa, "la-rboa": la_rboa, "rboa": rboa, "cega": cega, "ebcoa": ebcoa}
TABLES = Path(__file__).with_name("tables.md")
_VERDICTS = (HOLDS, PARTLY, UNDECIDED, FAILS, IMPOSSIBLE, UNTESTED)
_PREFACE = """# The papers' figures beside ours

`python -m benchmarks.replication` writes this file. [The manual](../../docs/replication.md) has the
set-up, the verdicts and the meaning of their words.

Numbers are mean errors (value minus minimum); published values are converted to errors. "0 in 12k"
means that every run was solved, in 12,000 evaluations on average. In a cell "a → b", a is published
and b is ours.
"""


@cache
def _results() -> dict[str, measured.Measured]:
    results = {paper: measured.load(paper) for paper in PAPERS}
    for study, (paper, _) in measured.EXTRAS.items():
        results[paper] |= measured.load(study)
    return results


def tables() -> str:
    """The Markdown of every published figure beside ours, and of what was run."""
    results = _results()
    parts = [_PREFACE]
    for paper, module in PAPERS.items():
        parts += [f"## {paper}\n", *module.tables(results[paper])]
    return "\n".join([*parts, "## What was run\n", layout.coverage(results)])


def sections() -> dict[str, str]:
    """The Markdown of each section, by the name of its marker on the page."""
    results = _results()
    texts, totals = {}, []
    for paper, module in PAPERS.items():
        claims = module.claims(results[paper])
        texts[paper] = layout.claims_table(claims)
        counts = Counter(claim.verdict for claim in claims)
        totals.append({"Paper": paper, **{verdict: counts[verdict] for verdict in _VERDICTS}})
    return texts | {"totals": to_markdown(pd.DataFrame(totals))}
