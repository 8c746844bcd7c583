"""Reading one column: its kind, its levels and its numbers, or the reason to leave it out."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from stochbn.data import identifiers
from stochbn.data.cells import Note, quoted
from stochbn.data.dataset import MAX_LEVELS, Column, Kind
from stochbn.data.frames import row_name
from stochbn.data.levels import as_numbers, finite_numbers
from stochbn.data.tally import Tally
from stochbn.data.units import MANY_UNITS
from stochbn.data.vocabulary import binary_sides, calendar_ranks, scale_ranks
from stochbn.errors import InputError
from stochbn.support import Floats, Ints

POOLED_LEVEL = "(other)"

_RARE = 5  # A level with fewer rows has too rough an estimate to keep.
_SCALE_SPAN = 10  # Ratings run from 0 to 10 at most; wider whole numbers are counts or amounts.
_MOST_RANGES = 25  # Five-year age bands, the longest common scale of ranges, number about 20.
_ROWS_A_UNIT = 20  # With so many rows each, units can be modelled as the levels of a category.
_YEARS = (1800, 2100)  # A few whole numbers in this range are years, and not a rating.
_CATEGORY_NAME = re.compile(
    r"(.* )?(type|category|cat|kind|species|region|state|country|county|district|city|origin|race"
    r"|ethnicity|religion|marital|occupation|job|industry|sector|department|dept|brand|colou?r"
    r"|site|cluster|group|method|variety|cultivar|breed|diagnosis|weekday|season|store|school)"
)
_DATE_TYPES = ("date", "datetime", "datetime64", "time", "period")

Reason = Literal["empty", "date", "identifier", "free-text", "unreadable"]


class Reading(NamedTuple):
    """A column that becomes a node, its (n,) numbers, and what the user should know of it.

    If labels are pooled, `rare` is (n,) each cell's position among them, or -1.
    """

    column: Column
    values: Floats
    notes: tuple[Note, ...] = ()
    rare: Ints | None = None

    def described(self, frequencies: Floats | None) -> Column:
        """The column, with the shares of its pooled labels under the rows' (n,) frequencies."""
        if self.rare is None:
            return self.column
        sizes = np.bincount(self.rare + 1, frequencies)[1:]
        return replace(self.column, pooled_shares=tuple((sizes / sizes.sum()).tolist()))


def read_column(
    table: pd.DataFrame, place: int, kind: Kind | None = None, counts: Floats | None = None
) -> Reading | Reason:
    """Read a column as the given kind, or as the kind that its dtype, name and values suggest.

    With (n,) `counts`, each cell stands for so many rows.
    """
    name, cells = table.columns[place], table.iloc[:, place]
    name = name.item() if isinstance(name, np.generic) else name
    if cells.isna().all():
        return "empty"
    if cells.dtype.kind == "m":
        note = Note(f"Read the durations in {quoted([name])} as seconds")
        return _measurement(name, finite_numbers(name, cells))._replace(notes=(note,))
    if cells.dtype.kind in "iuf":
        return _read_numbers(name, cells, kind, table, place, counts)
    content = pd.api.types.infer_dtype(cells)
    if kind is None and content in (*_DATE_TYPES, "bytes", "complex"):
        return "date" if content in _DATE_TYPES else "unreadable"
    if kind is None and isinstance(cells[cells.notna()].iloc[0], list | dict | set | np.ndarray):
        return "unreadable"
    tally = Tally.of(cells, counts)
    if not tally.labels:
        return "empty"
    if isinstance(cells.dtype, pd.CategoricalDtype) and kind != "continuous":
        return _read_declared(name, tally, cells, kind)
    reading = _read_text(name, tally, kind, table, place, counts)
    # Among the many values of a measurement, "1.5" and "1.50" need no note.
    if isinstance(reading, Reading) and (
        reading.column.is_discrete or len(tally.labels) <= MAX_LEVELS
    ):
        return reading._replace(notes=tally.notes(name) + reading.notes)
    return reading


def _read_text(
    name: Hashable,
    tally: Tally,
    kind: Kind | None,
    table: pd.DataFrame,
    place: int,
    counts: Floats | None,
) -> Reading | Reason:
    """Read cells of any type as numbers if they all spell one, and otherwise as labels."""
    cells = table.iloc[:, place]
    numbers = as_numbers(tally.labels)
    if kind == "continuous" or _are_written_numbers(tally, numbers):
        merged = len(numbers) <= 2 and np.isin(numbers, (0, 1)).all()  # "no" may be one with 0
        values = tally.spread(numbers) if merged else finite_numbers(name, cells)
        numeric = pd.Series(values, cells.index)
        return _read_numbers(name, numeric, kind, table, place, counts)
    if kind is not None:
        return _as_told(name, tally, kind)
    _refuse_stray_words(name, tally, numbers, cells.index)
    return _read_labels(name, tally)


def _are_written_numbers(tally: Tally, numbers: Floats) -> bool:
    """Whether all labels are numbers, and not truth values, versions or codes such as 02134."""
    return not (np.isnan(numbers).any() or tally.are_versions) and not any(
        isinstance(label, bool) or (isinstance(label, str) and re.fullmatch(r"0\d{3,}", label))
        for label in tally.labels
    )


def _read_numbers(
    name: Hashable,
    cells: pd.Series,
    kind: Kind | None,
    table: pd.DataFrame,
    place: int,
    counts: Floats | None,
) -> Reading | Reason:
    values = finite_numbers(name, cells)
    if kind == "continuous":
        return _measurement(name, values)
    if kind is not None:
        return _as_told(name, Tally.of(cells, counts), kind)
    if identifiers.is_coded_date(name, values):
        return "date"
    if (
        identifiers.is_saved_index(name, values, place)
        or identifiers.is_row_count(name, values, place)
        or identifiers.are_case_numbers(name, values, table)
    ):
        return "identifier"
    given = values[~np.isnan(values)]
    whole = identifiers.are_whole(given)
    if not whole and len(np.unique(given[:100])) > 2:
        return _measurement(name, values)
    distinct, levels = np.unique(given, return_inverse=True)
    sizes = np.bincount(levels, None if counts is None else counts[~np.isnan(values)])
    if len(distinct) == 2:
        return _discrete(name, "binary", Tally.of(cells).ordered())
    if len(distinct) == 1 or not whole:
        return _measurement(name, values)
    if _are_named_codes(name, distinct, sizes.sum()):
        return _category(name, Tally.of(cells, counts).ordered())
    if _is_scale(distinct, sizes):
        return _discrete(name, "ordinal", Tally.of(cells).ordered())
    return _measurement(name, values)


def _are_named_codes(name: Hashable, distinct: Floats, count: float) -> bool:
    """Whether whole numbers are named like codes, or like a category and look like its list."""
    if identifiers.names_a_unit(name) or identifiers.names_a_code(name):
        return True
    if identifiers.names_a_quantity(name) or not _CATEGORY_NAME.fullmatch(identifiers.words(name)):
        return False
    listed = distinct[0] in (0, 1) and np.ptp(distinct) <= 2 * len(distinct)
    return bool(len(distinct) <= min(MAX_LEVELS if listed else _SCALE_SPAN, count / _RARE))


def _is_scale(distinct: Floats, counts: np.ndarray) -> bool:
    """Whether whole numbers are the few steps of a scale, and neither years nor a count."""
    years = _YEARS[0] <= distinct[0] and distinct[-1] <= _YEARS[1]
    # A count starts at 0 and thins out, so its largest value so far is no upper end.
    count = distinct[0] == 0 and len(distinct) > 5 and counts[-2:].sum() < 0.05 * counts.sum()
    repeats = counts.sum() >= 3 * len(distinct)
    return bool(np.ptp(distinct) <= _SCALE_SPAN and repeats and not (years or count))


def _measurement(name: Hashable, values: Floats) -> Reading:
    return Reading(Column(name, whole=identifiers.are_whole(values[~np.isnan(values)])), values)


def _discrete(name: Hashable, kind: Kind, tally: Tally) -> Reading:
    if len(tally.labels) > MAX_LEVELS:
        raise _too_many_levels(name, len(tally.labels))
    column = Column(name, kind if len(tally.labels) > 1 else "category", tuple(tally.labels))
    return Reading(column, tally.spread(np.arange(len(tally.labels))))


def _read_declared(
    name: Hashable, tally: Tally, cells: pd.Series, kind: Kind | None
) -> Reading | Reason:
    """Read a pandas Categorical, whose levels keep their order."""
    places = np.zeros(len(tally.labels) + 1)
    places[tally.codes] = cells.cat.codes
    tally = tally.ordered(places[:-1].tolist())
    if kind == "ordinal" and cells.cat.ordered:
        return _discrete(name, kind, tally)
    if kind is not None:
        return _as_told(name, tally, kind)
    if len(tally.labels) == 2 or cells.cat.ordered:
        return _discrete(name, "binary" if len(tally.labels) == 2 else "ordinal", tally)
    return _category(name, tally)


def _read_labels(name: Hashable, tally: Tally) -> Reading | Reason:
    if identifiers.are_dates(tally.labels):
        return "date"
    ranks = scale_ranks(tally.keys) if len(tally.keys) <= _MOST_RANGES else None
    if len(tally.labels) == 2:
        return _discrete(name, "binary", _two_sides(tally, ranks))
    if ranks and not identifiers.names_a_code(name) and np.isnan(as_numbers(tally.labels)).any():
        return _discrete(name, "ordinal", tally.ordered(ranks))
    return _category(name, tally.ordered(calendar_ranks(tally.keys)))


def _two_sides(tally: Tally, ranks: Sequence[float] | None) -> Tally:
    sides = binary_sides(tally.keys)
    return tally.ordered([key in sides[1] for key in tally.keys] if sides else ranks)


def _category(name: Hashable, tally: Tally) -> Reading | Reason:
    """A category, unless its levels are too many and too small to learn from."""
    counts = tally.counts
    kept = _common_levels(counts)[: MAX_LEVELS - 1] if len(counts) > MAX_LEVELS else None
    common = _common_levels(counts) if kept is None else kept
    share = counts[common].sum() / counts.sum()
    units = identifiers.names_a_unit(name) and len(counts) >= MANY_UNITS
    if share < (0.5 if kept is None else 0.8) or (units and counts.mean() < _ROWS_A_UNIT):
        spaces = np.mean([str(label).count(" ") for label in tally.labels[:200]])
        return "free-text" if spaces >= 3 else "identifier"
    return _pooled(name, tally, common)


def _common_levels(counts: np.ndarray) -> np.ndarray:
    """The levels that are not rare, commonest first. A small table has a lower bar."""
    order = np.argsort(-counts, kind="stable")
    return order[counts[order] >= np.clip(counts.sum() // 50, 2, _RARE)]


def _pooled(name: Hashable, tally: Tally, common: np.ndarray) -> Reading:
    """A category whose other levels share one, if there are several of them."""
    kept = np.sort(common)
    if len(tally.labels) - len(kept) < 2 or not len(kept):
        return _discrete(name, "category", tally)
    if len(kept) >= MAX_LEVELS:
        raise _too_many_levels(name, len(tally.labels))
    places = np.full(len(tally.labels), len(kept))
    places[kept] = np.arange(len(kept))
    rare = tuple(label for label, at in zip(tally.labels, places, strict=True) if at == len(kept))
    shared = POOLED_LEVEL
    while shared in tally.keys:
        shared = f"({shared})"
    column = Column(name, "category", (*(tally.labels[at] for at in kept), shared), rare)
    note = Note(f"Pooled {len(rare):,} rare levels of {quoted([name])} as {shared!r}", quoted(rare))
    is_rare = places == len(kept)
    among_rare = np.append(np.where(is_rare, is_rare.cumsum() - 1, -1), -1)
    return Reading(column, tally.spread(places), (note,), among_rare[tally.codes])


def _as_told(name: Hashable, tally: Tally, kind: Kind) -> Reading:
    """Read labels as the kind that the user gave."""
    numbers = as_numbers(tally.labels)
    ranks = (
        scale_ranks(tally.keys) or calendar_ranks(tally.keys)
        if np.isnan(numbers).any()
        else numbers.tolist()
    )
    if tally.are_versions:
        tally, ranks = tally.ordered(), list(range(len(numbers)))
    if kind == "category":
        tally = tally.ordered(ranks)
        if len(_common_levels(tally.counts)) == 0 and len(tally.labels) > MAX_LEVELS:
            raise _too_many_levels(name, len(tally.labels))
        return _pooled(name, tally, _common_levels(tally.counts))
    if kind == "binary":
        if len(tally.labels) > 2:
            raise InputError(
                f"Column {quoted([name])} cannot be binary: it has the {len(tally.labels):,} "
                f"levels {quoted(tally.labels)}."
            )
        return _discrete(name, kind, _two_sides(tally, ranks))
    reading = _discrete(name, kind, tally.ordered(ranks))
    if ranks or len(tally.labels) < 3:
        return reading
    note = Note(
        f"Took the levels of {quoted([name])} in alphabetical order",
        quoted(reading.column.levels, 10),
        "For another order, pass an ordered Categorical (on the command line, "
        "--kind 'NAME=low<middle<high').",
    )
    return reading._replace(notes=(note,))


def _refuse_stray_words(name: Hashable, tally: Tally, numbers: Floats, index: pd.Index) -> None:
    """Raise an error if a column is numeric but for a few cells, so that it is no category."""
    words, counts = np.isnan(numbers), tally.counts
    if not words.any() or binary_sides(tally.keys):
        return
    # One word repeated, such as "<LOD", marks a numeric column however often it stands there.
    mostly_words = 2 * counts[words].sum() > counts.sum()
    if mostly_words and (~words).sum() <= max(words.sum(), 2):
        return
    if _are_open_ended(tally, numbers):
        return
    filled = tally.codes[tally.codes >= 0]
    text = pd.Series(np.array(list(map(str, tally.labels)), object)[filled], dtype=object)
    if identifiers.are_codes(name, text, words[filled]):
        return
    first = int(np.append(words, False)[tally.codes].argmax())
    raise InputError(
        f"Column {quoted([name])} holds {quoted([tally.labels[tally.codes[first]]])} in "
        f"{row_name(index, first)}, where a number belongs. Correct the cell or mark it as missing "
        "(--missing-values). If the numbers are labels, give the column the kind 'category'."
    )


def _are_open_ended(tally: Tally, numbers: Floats) -> bool:
    """Whether a few whole numbers go on in ranges, as in 0, 1, 2, "3+"."""
    words = np.isnan(numbers)
    ranks = scale_ranks(tally.keys) if len(tally.keys) <= _MOST_RANGES else None
    if not ranks or not identifiers.are_whole(numbers[~words]) or tally.counts[words].min() < 3:
        return False
    starts = np.array(ranks)[words]
    return bool(((starts < np.nanmin(numbers)) | (starts > np.nanmax(numbers))).all())


def _too_many_levels(name: Hashable, count: int) -> InputError:
    return InputError(
        f"Column {quoted([name])} has {count:,} levels; the limit is {MAX_LEVELS}. Merge levels, "
        "leave the column out, or pass it as group if it identifies people, firms or sites."
    )
