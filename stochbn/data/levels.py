"""From the cells of a column to its levels: one for each label, however it was spelled."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from stochbn.data.cells import MISSING_MARKS, loose, quoted
from stochbn.data.frames import row_name
from stochbn.data.vocabulary import binary_sides, scale_ranks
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


def label_key(cell: object) -> str:
    """What two spellings of one level share. The text "2.0" and the number 2 share it too."""
    key = loose(plain_label(cell)).translate(_TYPEWRITER)
    key = key[:-1] if re.search(r"^[^.]*[^\W\d_]{2}\.$", key) else key
    return str(plain_label(float(key))) if _DIGITS.fullmatch(key) else key


def factorize(cells: pd.Series) -> tuple[Ints, list[Hashable]]:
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
    return codes, [plain_label(cell) for cell in distinct.tolist()]


@dataclass(frozen=True, eq=False)
class Tally:
    """A column of labels.

    Attributes:
        labels: The commonest spelling of each level.
        keys: The `label_key` of each level.
        codes: (n,) the level of each cell, or -1 in a gap.
        counts: How many rows hold each level.
    """

    labels: list[Hashable]
    keys: list[str]
    codes: Ints
    counts: Floats

    @classmethod
    def of(cls, cells: pd.Series, row_counts: Floats | None = None) -> Tally:
        """Merge spellings and drop marks for a missing value, unless a dtype declares them."""
        codes, labels = factorize(cells)
        keys = [label_key(label) for label in labels]
        declared = isinstance(cells.dtype, pd.CategoricalDtype)
        gaps = {""} if declared else _missing_keys(keys, labels)
        if not declared and (sides := binary_sides(set(keys) - gaps)):
            keys = [next((side[0] for side in sides if key in side), key) for key in keys]
        counts = np.bincount(codes + 1, row_counts, len(labels) + 1)[1:].tolist()
        commonest: dict[str, Hashable] = {}
        spellings = [(str(label), isinstance(label, str)) for label in labels]
        for at in sorted(range(len(labels)), key=lambda at: (-counts[at], spellings[at])):
            if keys[at] not in gaps:
                commonest.setdefault(keys[at], labels[at])
        places = {key: place for place, key in enumerate(commonest)}
        renumbered = np.array([*(places.get(key, -1) for key in keys), -1])
        totals = np.bincount(renumbered[:-1] + 1, counts, len(places) + 1)[1:]
        return cls(list(commonest.values()), list(commonest), renumbered[codes], totals)

    def ordered(self, ranks: Sequence[float] | None = None) -> Tally:
        """The same, with the levels by their ranks, or else as a dictionary would list them."""
        order = sorted(
            range(len(self.keys)),
            key=lambda at: (ranks[at] if ranks else 0, _natural(self.keys[at])),
        )
        places = np.append(np.argsort(order), -1).astype(np.int64)
        labels, keys = [self.labels[at] for at in order], [self.keys[at] for at in order]
        return Tally(labels, keys, places[self.codes], self.counts[order])

    def spread(self, per_level: Sequence[float] | Floats | Ints) -> Floats:
        """(n,) a number for each cell from a number for each level, with NaN in the gaps."""
        return np.append(np.asarray(per_level, np.float64), np.nan)[self.codes]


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


def _missing_keys(keys: list[str], labels: list[Hashable]) -> set[str]:
    """The marks that stand for a gap here. Among some labels "None", "NA" and "-" are levels."""
    marks = set(MISSING_MARKS & set(keys))
    others = [label for label, key in zip(labels, keys, strict=True) if key not in marks]
    rest = sorted(set(keys) - marks)
    if not marks or not rest or binary_sides(rest):
        return marks
    if 2 * np.isfinite(as_numbers(others)).sum() >= len(others) and not (
        "none" in marks and scale_ranks(rest) and np.isnan(as_numbers(others)).any()
    ):
        return marks
    marks.discard("none")
    if "na" in marks and _is_among_abbreviations(labels[keys.index("na")], others):
        marks.discard("na")
    for sign, companions in (("-", {"+", "++"}), ("--", {"++"}), ("*", {"**", "***"})):
        if companions & set(rest):
            marks.discard(sign)
    return marks


def _is_among_abbreviations(label: Hashable, others: list[Hashable]) -> bool:
    """Whether "NA" stands beside "EU" and "APAC", or "Na" beside "K" and "Ca"."""
    pattern = {"NA": "[A-Z]{2,5}", "Na": "[A-Z][a-z]?"}.get(str(label))
    return (
        pattern is not None
        and len(others) > 1
        and all(re.fullmatch(pattern, str(other)) for other in others)
        and any(len(str(other)) == 2 or other in ("EMEA", "APAC") for other in others)
        and not scale_ranks([label_key(other) for other in others])
    )


def _natural(key: str) -> tuple[float, list[str]]:
    """A sort key that puts numbers in their order, and "R9" before "R10"."""
    number = float(key) if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", key) else np.inf
    return number, [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", key)]
