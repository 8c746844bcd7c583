"""A data frame as Markdown, LaTeX or CSV, in which labels stay plain text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import pandas as pd

from stochbn.support import plain_text, spreadsheet_text

# An underscore inside a word is not emphasis, so option names stay readable.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])")
_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: "{" + character + "}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
    }
)


def number(value: float, figures: int = 3) -> str:
    """A number to some significant figures, written out in full from 1,000 to a million."""
    if math.isnan(value):
        return "n/a"
    if 10**figures - 0.5 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{figures}g}")


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", plain_text(text))


def _rows(frame: pd.DataFrame, escape: Callable[[str], str]) -> list[list[str]]:
    return [
        [escape(number(cell) if isinstance(cell, float) else str(cell)) for cell in row]
        for row in [frame.columns, *frame.itertuples(index=False)]
    ]


def to_markdown(frame: pd.DataFrame) -> str:
    """A pipe table."""
    header, *body = _rows(frame, markdown_text)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *body])


def to_latex(frame: pd.DataFrame) -> str:
    """A `tabular` that needs no package."""
    rows = _rows(frame, lambda text: plain_text(text).translate(_LATEX_ESCAPES))
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    opening = rf"\begin{{tabular}}{{l{'r' * (frame.shape[1] - 1)}}}"
    return "\n".join([opening, r"\hline", header, r"\hline", *body, r"\hline", "\\end{tabular}\n"])


def to_csv(frame: pd.DataFrame) -> str:
    """CSV at full precision."""
    safe = frame.map(lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell)
    return str(safe.to_csv(index=False, lineterminator="\n"))
