"""English words that people use as levels: which mean the same, and which come in an order."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

# Two sides of a binary column, each with its spellings.
_OPPOSITES = (
    (("no", "n", "false", "f", "0"), ("yes", "y", "true", "t", "1")),
    (("female", "f", "woman"), ("male", "m", "man")),
)

# Scales from low to high. Words joined by "|" stand at the same point of a scale.
_MIDDLE = "neutral|neither|undecided"
_SCALES = (
    "strongly disagree|completely disagree|totally disagree, disagree,"
    " somewhat disagree|slightly disagree|tend to disagree,"
    f" {_MIDDLE}|neither agree nor disagree|neither disagree nor agree,"
    " somewhat agree|slightly agree|tend to agree, agree,"
    " strongly agree|completely agree|totally agree",
    "very dissatisfied|very unsatisfied|extremely dissatisfied, dissatisfied|unsatisfied,"
    f" somewhat dissatisfied, {_MIDDLE}|neither satisfied nor dissatisfied, somewhat satisfied,"
    " satisfied, very satisfied, extremely satisfied",
    f"very unlikely|extremely unlikely, unlikely, somewhat unlikely, {_MIDDLE}, somewhat likely,"
    " likely, very likely, extremely likely",
    f"very negative, negative, {_MIDDLE}|mixed, positive, very positive",
    f"very unhappy, unhappy|not too happy, {_MIDDLE}, happy|pretty happy, very happy",
    "never|no, almost never|very rarely, rarely|seldom, occasionally, sometimes,"
    " often|frequently, very often, usually|most of the time, almost always, always",
    "never, rarely, yearly|annually, quarterly, monthly, weekly, daily, hourly",
    "none|no|zero, very low|vlow, low|lo, lower middle|medium low,"
    " medium|med|mid|middle|moderate|normal|average|intermediate, upper middle|medium high,"
    " high|hi, very high|vhigh, extreme",
    "none|no|absent|normal, minimal|trace, slight, mild|light|minor|weak, moderate|medium,"
    " severe|heavy|major|strong, very severe, critical|extreme",
    "very poor|very bad|terrible, poor|bad, below average, fair, average|ok|okay|neutral|medium,"
    " above average, good, very good, great, excellent, outstanding",
    "not at all, a little|slightly, somewhat, moderately, quite a bit, very|a lot|very much,"
    " extremely",
    "much worse, worse, same|no change|unchanged|about the same, better, much better",
    "xxs, xs|tiny|very small, s|small, m|medium|med, l|large|big, xl|very large|extra large, xxl",
    "first|1st, second|2nd, third|3rd, fourth|4th, fifth|5th, sixth|6th",
    "zero|none, one, two, three, four, five, six, seven, eight, nine, ten, eleven, twelve",
    "0, i, ii, iii, iv, v, vi",
    "infant, child, teen|teenager|adolescent, young|young adult, adult|middle|middle aged,"
    " old|senior|elderly",
    "none, primary|elementary|no diploma|less than high school, some high school,"
    " secondary|high school, some college, associate,"
    " tertiary|college|university|bachelor|bachelors|bachelor's, master|masters|master's,"
    " phd|doctorate",
    "beginner|novice, intermediate, advanced, expert",
    "cold, cool, mild, warm, hot",
)
_RANKS = [
    {word: rank for rank, step in enumerate(scale.split(", ")) for word in step.split("|")}
    for scale in _SCALES
]
_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_CALENDARS = [
    {spelled: rank for rank, word in enumerate(names) for spelled in (word, word[:3], word[:4])}
    for names in (_MONTHS.split(), _DAYS.split())
]
_WORDS = {word for words in (*_RANKS, *_CALENDARS) for word in words}.union(
    *(side for sides in _OPPOSITES for side in sides), ("other", "unknown", "maybe")
)

_NUMBER = r"[$€£]?(\d[\d,]*(?:\.\d+)?)(k?)"
_BELOW = re.compile(rf"(?:<=?|≤|under|below|less than|up to) ?{_NUMBER}\D*")
_ABOVE = re.compile(rf"(?:>=?|≥|over|above|more than) ?{_NUMBER}\D*")
_FROM = re.compile(rf"{_NUMBER} ?(?:\+\D*|(?:or |and )?(?:more|over|older|above)|plus)")
_RANGE = re.compile(rf"{_NUMBER} ?(?:-|–|to) ?{_NUMBER}\D*")
_INTERVAL = re.compile(r"[(\[](-?[\d.]*\d|-inf)(), ?(?:-?[\d.]+|inf)[)\]]")
_EXACT = re.compile(rf"{_NUMBER}(?: (?:day|week|month|year|hour|star|time|point)s?)?")


def is_known_word(key: str) -> bool:
    """Whether a label is a word whose case means nothing. Shorter ones, as "ii", may be codes."""
    return key in _WORDS and (len(key) > 2 or key == "no")


def binary_sides(keys: Collection[str]) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    """Return the spellings of both sides, if the labels are all spellings of no/yes or of a sex."""
    present = set(keys)
    if {"n", "t"} <= present and not {"y", "f"} <= present and len(present) > 2:
        return None  # Letters of different pairs are more likely codes.
    for low, high in _OPPOSITES:
        if present <= {*low, *high} and present & {*low} and present & {*high}:
            return low, high
    return None


def scale_ranks(keys: Sequence[str]) -> list[float] | None:
    """Place labels on a scale, if they are the words of one or ranges such as "18-24" and "65+"."""
    spelled = [re.sub(r"[-_]", " ", key) for key in keys]
    for ranks in _RANKS:
        if all(word in ranks for word in spelled):
            return [ranks[word] for word in spelled]
    starts = [_range_start(key) for key in keys]
    found = [start for start in starts if start is not None]
    return found if len(set(found)) == len(keys) else None


def calendar_ranks(keys: Sequence[str]) -> list[float] | None:
    """Place the names of months or of weekdays in their order."""
    for ranks in _CALENDARS:
        if all(key in ranks for key in keys):
            return [ranks[key] for key in keys]
    return None


def _range_start(key: str) -> float | None:
    """Where a number or a range starts; "<5" stands just below 5, and ">5" just above."""
    if key == "more":
        return float("inf")
    shifts = ((_BELOW, -1), (_ABOVE, 1), (_FROM, 0), (_RANGE, 0), (_INTERVAL, 0), (_EXACT, 0))
    for pattern, shift in shifts:
        if match := pattern.fullmatch(key):
            start = float(match[1].replace(",", "")) * (1000 if match[2] else 1)
            return start + shift * 1e-6
    return None
