"""From the cells of a column to labels and numbers, and what two spellings of a label share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from stochbn.data.cells import MISSING_MARKS, loose, quoted
from stochbn.data.frames import row_name
from stochbn.errors import InputError
from stochbn.support import Floats, Ints

# Word processors curl quotes and lengthen dashes, and web pages leave invisible characters.
_TYPEWRITER = str.maketrans("‘’“”–—−‐", "''\"\"----", "\u200b\u00ad\ufeff")
_DIGITS = re.compile(r"[-+]?\d{1,15}(\.\d*)?")
_PLAIN_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.I | re.ASCII)
_AMOUNT = re.compile(r"(-?[$€£]? ?|[$€£]-)([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d+)? ?[%€]?", re.ASCII)


def plain_label(cell: object) -> Hashable:
    """A cell as a bool, int, float or tidy text, which any file can hold."""
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, int | np.integer):
        return int(cell)
    if isinstance(cell, Real) and np.isfinite(number := float(cell)):
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def tidy_text(cell: object) -> str:
    """A label without what never tells two apart: spacing, styles of punctuation, a final ".0"."""
    text = _plain_punctuation(str(plain_label(cell)))
    return re.sub(r"^\+|\.0*$", "", text) if _DIGITS.fullmatch(text) else text


def label_key(cell: object) -> str:
    """A label without its case and zeros either. The text "2.0" and the number 2 share a key."""
    key = _plain_punctuation(loose(plain_label(cell)))
    return str(plain_label(float(key))) if _DIGITS.fullmatch(key) else key


def _plain_punctuation(text: str) -> str:
    """Straighten quotes and dashes, and drop the full stop after a word."""
    text = text.translate(_TYPEWRITER)
    return text[:-1] if re.search(r"^[^.]*[^\W\d_]{2}\.$", text) else text


def factorize(cells: pd.Series) -> tuple[Ints, list[Hashable]]:
    """As `distinct_cells`, with each as its `plain_label`."""
    codes, written = distinct_cells(cells)
    return codes, [plain_label(cell) for cell in written]


def distinct_cells(cells: pd.Series) -> tuple[Ints, list[Hashable]]:
    """Each cell's place among the distinct cells (-1 in a gap), and those as plain labels."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells).startswith("mixed"):
        # Python takes True for 1, so whichever came first would name both.
        cells = cells.map(lambda cell: str(cell) if isinstance(cell, bool | np.bool_) else cell)
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # Lists and dicts cannot be hashed.
        codes, distinct = pd.factorize(cells.map(str, na_action="ignore"))
    if cells.dtype == np.float32:  # Its shortest digits are what the user wrote.
        distinct = np.asarray(distinct).astype(str).astype(np.float64)
    return codes, distinct.tolist()


def as_numbers(labels: Sequence[Hashable]) -> Floats:
    """The number that each label spells, perhaps as "$1,200" or "12%", or else NaN."""
    return np.array([_number(label) for label in labels], np.float64)


def finite_numbers(name: Hashable, cells: pd.Series) -> Floats:
    """(n,) a column's numbers, with NaN in its gaps. A word or an infinity is an error."""
    if cells.dtype.kind == "m":
        cells = cells.dt.total_seconds()
    if cells.dtype.kind in "biuf":
        values = cells.to_numpy(np.float64, na_value=np.nan)
        wrong = np.isinf(values)
    else:
        codes, labels = factorize(cells)
        numbers = as_numbers(labels)
        faulty = ~np.isfinite(numbers)
        for at in np.flatnonzero(faulty):
            faulty[at] = label_key(labels[at]) not in MISSING_MARKS
        values, wrong = np.append(numbers, np.nan)[codes], np.append(faulty, False)[codes]
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(
            f"Column {quoted([name])} holds {quoted([str(cells.iloc[first])])} in "
            f"{row_name(cells.index, first)}, where a finite number belongs. Correct the cell or "
            "mark it as missing (--missing-values)."
        )
    return values


def _number(label: Hashable) -> float:
    if isinstance(label, Real):
        return float(label)
    text = str(label)
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    return float(re.sub(r"[^-.\d]", "", text)) if _AMOUNT.fullmatch(text) else np.nan
