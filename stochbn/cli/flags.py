"""Arguments and flags that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from stochbn.learners import LEARNERS


def option(metavar: str, text: str, *names: str) -> Any:
    """Describe a flag whose help says what its default means."""
    return Option(*names, metavar=metavar, help=text, show_default=False)


Texts = list[str] | None

Model = Annotated[Path, Argument(metavar="MODEL", help="A model file, or pgmpy's JSON.")]
Table = Annotated[
    Path, Argument(metavar="TABLE", help="CSV or other text, Excel, Parquet, or - for a pipe.")
]
CsvOutput = Annotated[
    Path | None, option("FILE.csv", "Write here instead of printing.", "--output", "-o")
]
Seed = Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same result.")]
Threshold = Annotated[
    float | None, option("P", "Keep links of this strength or more; the default is the model's.")
]

SavedModel = Annotated[Path | None, option("MODEL.json", "Save the model.", "--output", "-o")]
Plot = Annotated[Path | None, option("FILE", "Draw the network: PNG, SVG or PDF.")]
Report = Annotated[Path | None, option("FILE.html", "Write a report to share.")]
Columns = Annotated[Texts, option("NAMES", "Use only these columns.")]
Exclude = Annotated[Texts, option("NAMES", "Leave these columns out.")]
Counts = Annotated[str | None, option("NAME", "A column of how many rows each row stands for.")]
Weights = Annotated[str | None, option("NAME", "A column of survey weights.")]
Require = Annotated[Texts, option("PARENT:CHILD", "An edge that must be; repeatable.")]
Forbid = Annotated[Texts, option("PARENT:CHILD", "An edge that cannot be; repeatable.")]
Tier = Annotated[
    Texts, option("NAMES", "A group that no later --tier may point to; earliest first.")
]
Prior = Annotated[
    Path | None,
    option("FILE", "Beliefs to update: a model, or a table of parent, child and probability."),
]
MaxParents = Annotated[int | None, option("N", "The most parents of a variable.")]
Learner = Annotated[
    str | None, option("NAME", f"order-mcmc by default; one of {', '.join(LEARNERS)}.")
]
Resamples = Annotated[int | None, option("N", "The number of DAGs to average over.")]
Workers = Annotated[int, option("N", "Use N processes; -1 for one a core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Use a Dask cluster.")]

Separator = Annotated[
    str | None, option("CHAR", "The table's separator: a character, tab, space or whitespace.")
]
Decimal = Annotated[str | None, option("MARK", "The table's decimal mark: . or ,")]
Encoding = Annotated[str | None, option("NAME", "The table's encoding, such as cp1250.")]
Header = Annotated[
    bool | None,
    Option(
        "--header/--no-header", help="Whether the table has a row of names.", show_default=False
    ),
]
SkipRows = Annotated[int | None, option("N", "The number of lines above the table's header.")]
Sheet = Annotated[str | None, option("NAME", "The workbook's sheet.")]
MissingValues = Annotated[Texts, option("TEXT", "A further mark for a missing value; repeatable.")]
