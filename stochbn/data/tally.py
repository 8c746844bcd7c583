"""The levels of a column of labels: which spellings are one level, and which cells are gaps."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from stochbn.data.cells import MISSING_MARKS, Note, quoted
from stochbn.data.dataset import MAX_LEVELS
from stochbn.data.levels import as_numbers, distinct_cells, label_key, plain_label, tidy_text
from stochbn.data.vocabulary import binary_sides, calendar_ranks, is_known_word, scale_ranks
from stochbn.support import Floats, Ints

# A spelling is common if it has 2 rows and a further share of the rows of all that resemble it. A
# gene variant in 3% of chromosomes gives "Aa" 6% of the rows. People often capitalise an ordinary
# word in their own way, so there a minority must be larger to count.
_COMMON_ROWS, _COMMON_SHARE, _COMMON_SHARE_OF_WORDS = 2, 0.05, 0.2
_SHOWN_MERGES = 5  # As many as `quoted` lists.
_VERSION_OR_CODE = re.compile(r"\d+(\.(0|[1-9]\d*))?", re.ASCII)  # 3.10 or 007, but not 1.00


@dataclass(frozen=True, eq=False)
class Tally:
    """A column of labels.

    Attributes:
        labels: The commonest spelling of each level.
        keys: The `label_key` of each level. Levels such as "AA" and "Aa" share one.
        codes: (n,) the level of each cell, or -1 in a gap.
        counts: How many rows hold each level.
        merged: Each further spelling, with the label that it was taken for.
    """

    labels: list[Hashable]
    keys: list[str]
    codes: Ints
    counts: Floats
    merged: list[tuple[Hashable, Hashable]]

    @classmethod
    def of(
        cls, cells: pd.Series, row_counts: Floats | None = None, listed: Iterable[str] = ()
    ) -> Tally:
        """Merge spellings and drop marks for a missing value, unless a dtype declares the levels.

        Spellings that differ in case or zeros stay apart if two are common, or two are `listed`.
        """
        codes, written = distinct_cells(cells)
        labels = [plain_label(cell) for cell in written]
        keys = [label_key(label) for label in labels]
        counts = np.bincount(codes + 1, row_counts, len(labels) + 1)[1:].tolist()
        identities: Sequence[Hashable]
        if isinstance(cells.dtype, pd.CategoricalDtype):
            gaps, uses = {""}, Counter(labels)
            identities = labels = [
                cell if uses[label] > 1 and isinstance(cell, str) else label
                for cell, label in zip(written, labels, strict=True)
            ]
        else:
            gaps = _missing_keys(keys, labels)
            keys, identities = _identities(labels, keys, counts, gaps, listed)
        first: dict[Hashable, int] = {}
        spellings = [(str(label), isinstance(label, str)) for label in labels]
        for at in sorted(range(len(labels)), key=lambda at: (-counts[at], spellings[at])):
            if keys[at] not in gaps:
                first.setdefault(identities[at], at)
        places = {identity: place for place, identity in enumerate(first)}
        renumbered = np.array([*(places.get(identity, -1) for identity in identities), -1])
        totals = np.bincount(renumbered[:-1] + 1, counts, len(places) + 1)[1:].astype(float)
        merged = [
            (written[at], labels[first[identity]])
            for at, identity in enumerate(identities)
            if first.get(identity, at) != at and str(written[at]) != str(written[first[identity]])
        ]
        chosen = first.values()
        names, keys = [labels[at] for at in chosen], [keys[at] for at in chosen]
        return cls(names, keys, renumbered[codes], totals, merged)

    @property
    def are_versions(self) -> bool:
        """Whether the labels are numbers that their zeros tell apart, as "3.1" and "3.10"."""
        return len(set(self.keys)) < len(self.keys) <= MAX_LEVELS and self.fits_versions

    @property
    def fits_versions(self) -> bool:
        """Whether every spelling could be a version number or a code of digits."""
        spellings = (*self.labels, *(plain_label(cell) for cell, _ in self.merged))
        return all(_VERSION_OR_CODE.fullmatch(str(label)) for label in spellings)

    def ordered(self, ranks: Sequence[float] | None = None) -> Tally:
        """The same, with the levels by their ranks, or else as a dictionary would list them."""
        texts = [str(label) for label in self.labels]
        versions = self.are_versions
        natural = [_parts(text) for text in texts] if versions else map(_natural, self.keys)
        sort_keys = list(zip(ranks or [0] * len(texts), natural, texts, strict=True))
        order = sorted(range(len(texts)), key=sort_keys.__getitem__)
        places = np.append(np.argsort(order), -1).astype(np.int64)
        labels, keys = [self.labels[at] for at in order], [self.keys[at] for at in order]
        codes, counts = places[self.codes], self.counts[order]
        return replace(self, labels=labels, keys=keys, codes=codes, counts=counts)

    def spread(self, per_level: Sequence[float] | Floats | Ints) -> Floats:
        """(n,) a number for each cell from a number for each level, with NaN in the gaps."""
        return np.append(np.asarray(per_level, np.float64), np.nan)[self.codes]

    def notes(self, name: Hashable) -> tuple[Note, ...]:
        """A note on the spellings that were merged, if there were any."""
        if not (count := len(self.merged)):
            return ()
        return (
            Note(
                f"Merged {count:,} further spelling{'s' * (count > 1)} in column {quoted([name])}",
                merges_text(self.merged),
                "The levels of a pandas Categorical are never merged.",
            ),
        )


def tally_versions(cells: Sequence[object] | pd.Series) -> Tally | None:
    """The tally of cells that all read as numbers, if some could be labels that differ by zeros.

    They are such labels if `Tally.are_versions`; otherwise the rarer spellings were merged.
    """
    if len(set(islice(cells, 2 * MAX_LEVELS))) > MAX_LEVELS or len(set(cells)) > MAX_LEVELS:
        return None
    tally = Tally.of(pd.Series(cells, dtype=object))
    merged = any(tidy_text(cell) != tidy_text(label) for cell, label in tally.merged)
    return tally if tally.are_versions or (merged and tally.fits_versions) else None


def merges_text(merged: Sequence[tuple[Hashable, Hashable]]) -> str:
    """List spellings with the levels that they were taken for."""
    shown = (f"{quoted([cell])} as {quoted([level])}" for cell, level in merged[:_SHOWN_MERGES])
    rest = len(merged) - _SHOWN_MERGES
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")


def _identities(
    labels: list[Hashable],
    keys: list[str],
    counts: list[float],
    gaps: Collection[str],
    listed: Iterable[str],
) -> tuple[list[str], list[tuple[str, str]]]:
    """The key of each spelling, with synonyms made one, and what it shares with its level alone."""
    words = sorted(set(keys).difference(gaps))
    declared = Counter(map(label_key, set(listed)))
    apart = {key for key in words if declared[key] > 1}
    if sides := binary_sides(words):
        if not apart:
            keys = [next((side[0] for side in sides if key in side), key) for key in keys]
    elif len(set(keys)) < len(keys) and not _are_words_of_a_scale(words):
        apart |= {
            key for key in _with_common_variants(labels, keys, counts) if not is_known_word(key)
        }
    return keys, [
        (key, tidy_text(label) if key in apart else "")
        for key, label in zip(keys, labels, strict=True)
    ]


def _are_words_of_a_scale(keys: list[str]) -> bool:
    several_words = len(keys) > 1 and np.isnan(as_numbers(keys)).any()
    return bool(several_words and (scale_ranks(keys) or calendar_ranks(keys)))


def _with_common_variants(labels: list[Hashable], keys: list[str], counts: list[float]) -> set[str]:
    """The keys that have two or more common spellings, spacing and punctuation aside."""
    uses = Counter(keys)
    variants: dict[str, dict[str, float]] = {}
    for label, key, count in zip(labels, keys, counts, strict=True):
        if uses[key] > 1:
            rows, text = variants.setdefault(key, {}), tidy_text(label)
            rows[text] = rows.get(text, 0) + count
    return {key for key, rows in variants.items() if _are_two_common(rows)}


def _are_two_common(rows: dict[str, float]) -> bool:
    """Whether two spellings of one key are common, given the rows of each."""
    words = all(
        re.search(r"[^\W\d_]{3}", text)
        and text in (text.lower(), text.upper(), text.title(), text.capitalize())
        for text in rows
    )
    least = _COMMON_ROWS + (_COMMON_SHARE_OF_WORDS if words else _COMMON_SHARE) * sum(rows.values())
    return sum(count >= least for count in rows.values()) >= 2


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
    return number, _parts(key)


def _parts(text: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)]
