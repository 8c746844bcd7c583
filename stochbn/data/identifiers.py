"""Telling the columns that name or date a row from those that describe it."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from stochbn.data.cells import unnamed
from stochbn.support import Bools, Floats

# Names are matched as `words` spells them: "PassengerId" is "passenger id".
_COUNTER = re.compile(
    r"index|idx|level 0|row|row ?(names?|number|id)|#|n[or]|1|(.* )?id"
    r"|obs(ervation)?|case|record|sample|subject|patient|participant|student"
)
_UNIT = (
    "case|record|sample|subject|subj|patient|participant|student|respondent|person|individual"
    "|customer|client|user|member|employee|passenger|account|order|invoice|ticket|policy|claim"
    "|hospital|family|household|firm|company|animal|serial|phone|ref|reference|row|obs|sl|sr|s"
)
_IDENTIFIER = re.compile(
    rf"(.* )?(id|uuid|guid|identifier|ssn|mrn|isbn)|id .*|({_UNIT}) ?(id|no|nr|num|number|#)"
)
_GROUP = re.compile(
    "subject|subj|patient|participant|respondent|person|individual|family|household|firm|company"
    "|ticket|serial"
)
_CODE = re.compile(r"(.* )?(zip|zipcode|postcode|postal|plz|fips|code)")
_PLACE = re.compile("cabin|room|seat|lot|batch|plot|house|block")
_QUANTITY = re.compile(
    r"\b(x|y|t|time|year|month|week|day|hour|minute|second|step|age|dose|rank|size|count|total"
    r"|amount|price|cost|value|income|salary|revenue|sales|budget|profit|gdp|pop|population|area"
    r"|volume|northing|easting|utm|coord|lat|lon|distance|length|weight|epoch|trial|n|k"
    r"|score|rating|level|grade|stage|quality)s?\b"
)
_DATE_NAME = re.compile(r"(^|[ ._])(date|datum|datetime)($|[ ._])|^day$", re.I)
# The years 1950 to 2049 as spreadsheet serial numbers, and 1900 to 2099 as YYYYMMDD.
_DATE_CODES = ((18_264, 54_789), (19_000_101, 20_991_231))
_MONTH = r"(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?\d\d)?"
_DATE = re.compile(
    rf"((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\d{{4}}([-/.])\d\d?\4\d\d?"
    rf"|\d\d?([-/.])\d\d?\5(\d\d){{1,2}}|(19|20)\d\d[-/ ]?(q[1-4]|w\d\d)|(19|20)\d\d[-/][01]\d"
    rf"|(\d\d?\.?[- ]?)?{_MONTH}[- ,]*(\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}})([ t,]+{_CLOCK})?"
    rf"|{_CLOCK}",
    re.I,
)
_FEW_ROWS = 20  # In fewer rows, distinct or consecutive values may well be chance.
_FEW_CODES = 30  # Numbers that letters continue are a short list, as the 22 chromosomes are.
_LONG_NUMBER = 100_000  # Shorter whole numbers are too often amounts.
_SAMPLE = 2000  # Rows that judge case numbers; they show a rank correlation of 0.08.


def words(name: Hashable) -> str:
    """Spell a column's name as lower-case words; a name that is not text has none."""
    if not isinstance(name, str):
        return ""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def names_a_unit(name: Hashable) -> bool:
    """Whether a column is named like the identifier of a person, firm or record."""
    return bool(_IDENTIFIER.fullmatch(words(name)) or _GROUP.fullmatch(words(name)))


def names_a_code(name: Hashable) -> bool:
    """Whether a column is named like a code whose digits are no quantity, such as a zip code."""
    return bool(_CODE.fullmatch(words(name)))


def names_a_quantity(name: Hashable) -> bool:
    """Whether a column is named like an amount, a time or a position."""
    return bool(_QUANTITY.search(words(name)))


def are_whole(values: Floats) -> bool:
    """Whether all values are whole numbers, with no gap among them."""
    return all(bool((part == np.floor(part)).all()) for part in (values[:_FEW_ROWS], values))


def is_saved_index(name: Hashable, values: Floats, place: int) -> bool:
    """Whether a column counts or identifies the rows, going by both its name and its values."""
    nameless = place == 0 and name in ("", unnamed(0))
    identifier = _IDENTIFIER.fullmatch(words(name))
    counter = name != "1" and _COUNTER.fullmatch(words(name))
    if not (nameless or identifier or counter):
        return False
    values = np.asarray(values, np.float64)
    if not (np.isfinite(values).all() and are_whole(values)):
        return False
    first_or_long = place == 0 or (identifier and len(values) >= _FEW_ROWS)
    if nameless or (first_or_long and len(np.unique(values)) == len(values)):
        return True
    return len(values) > 2 and bool((np.diff(values) == 1).all())


def is_row_count(name: Hashable, values: Floats, place: int) -> bool:
    """Whether a first column runs 1, 2, 3... under a name that suggests no quantity."""
    return (
        place == 0
        and len(values) >= _FEW_ROWS
        and values[0] in (0, 1)
        and bool((np.diff(values) == 1).all())
        and not names_a_quantity(name)
    )


def are_case_numbers(name: Hashable, values: Floats, table: pd.DataFrame) -> bool:
    """Whether a column holds long, nearly all distinct whole numbers that measure nothing.

    Its name may say so. Otherwise they must have been issued in turn, and so share their leading
    digits, or be of one length, evenly spread and unrelated to every other numeric column.
    """
    sample = np.asarray(values[:_SAMPLE], np.float64)
    given = sample[np.isfinite(sample)]
    if len(given) < _FEW_ROWS or given.min() < _LONG_NUMBER or not are_whole(given):
        return False
    if len(np.unique(given)) < 0.9 * len(given) or names_a_quantity(name):
        return False
    if names_a_unit(name) or _COUNTER.fullmatch(words(name)):
        return True
    lengths = np.floor(np.log10(given))
    quartiles = [np.percentile(given[lengths == n], [25, 75]) for n in np.unique(lengths)]
    narrow = all(high - low < 0.02 * low for low, high in quartiles)
    if len(quartiles) > 1:
        return narrow and np.diff(np.sort(given)).max() > 0.5 * np.ptp(given)
    even = abs(np.ptp(quartiles[0]) / np.ptp(given) - 0.5) < 0.15
    return bool(narrow or even) and _is_unrelated(name, sample, table)


def _is_unrelated(name: Hashable, sample: Floats, table: pd.DataFrame) -> bool:
    """Whether no rank correlation with another numeric column reaches 3.5 standard errors."""
    others = table.iloc[: len(sample)].drop(columns=[name]).select_dtypes(["number", "bool"])
    ranks = others.astype(np.float64).rank(pct=True).to_numpy()
    own = pd.Series(sample).rank(pct=True).to_numpy()
    centred = np.nan_to_num(np.column_stack([own, ranks]) - 0.5 - 0.5 / len(sample))
    norms = np.linalg.norm(centred, axis=0)
    limit = 3.5 / np.sqrt(len(sample)) * norms[0] * norms[1:]
    return others.shape[1] > 0 and bool((np.abs(centred[:, 0] @ centred[:, 1:]) <= limit).all())


def are_codes(name: Hashable, text: pd.Series, stray: Bools) -> bool:
    """Whether the `stray` cells among numbers make them all codes, as "A/5 21" beside 3734 does.

    The other reading is a measurement with a mistake in it, so the numbers must be whole, and the
    name, the variety of the codes, or letters that continue the numbers must speak for codes.
    """
    numbers, others = text[~stray], text[stray]
    if not numbers.str.fullmatch(r"\d+").all():
        return False
    if names_a_unit(name) or names_a_code(name) or _PLACE.fullmatch(words(name)):
        return bool(others.str.contains(r"\d").any())
    prefixed = others[others.str.fullmatch(r"[^\W\d_].*\d.*")]
    if prefixed.nunique() >= 3 and len(prefixed) >= max(0.05 * len(text), 0.8 * len(others)):
        return True
    letters = others[others.str.fullmatch("[A-Z]")].value_counts()
    if (letters >= 3).sum() >= 2 and numbers.nunique() <= _FEW_CODES:  # 1 to 22, X and Y
        return True
    if not others.str.fullmatch(r"\d+[A-Fa-f]").all():
        return False
    running = text.str.extract(r"(\d+)", expand=False).astype(np.float64)
    return bool(running.is_monotonic_increasing and running.nunique() >= _FEW_ROWS)


def is_coded_date(name: Hashable, values: Floats) -> bool:
    """Whether a column named like a date holds spreadsheet serial numbers, or 20240131."""
    if not (isinstance(name, str) and _DATE_NAME.search(name)) or np.isnan(values).all():
        return False
    return any(low <= np.nanmin(values) and np.nanmax(values) <= high for low, high in _DATE_CODES)


def are_dates(labels: list[Hashable]) -> bool:
    """Whether nine in ten of a column's distinct labels are dates or times of day."""
    sample = labels[:: 1 + len(labels) // 200]
    return sum(bool(_DATE.fullmatch(str(label).strip())) for label in sample) >= 0.9 * len(sample)
