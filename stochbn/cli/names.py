"""From words on the command line to the names of columns and nodes."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from typing import Any

from stochbn.data.cells import loose, quoted
from stochbn.errors import InputError, warn_about_data


def json_array(text: str) -> list[str] | None:
    """The items of a text such as '["a, b", "c"]', or None if it is no such array."""
    try:
        items: Any = json.loads(text) if text.lstrip().startswith("[") else None
    except (ValueError, RecursionError):
        return None
    plain = items and all(isinstance(item, str | int) for item in items)
    return [str(item) for item in items] if plain else None


class Names:
    """The names that flags may use. They may hold commas, colons and spaces themselves.

    Where such names make a list or an edge ambiguous, JSON says what is meant: '["a:b", "c"]'.
    """

    def __init__(self, names: Iterable[Hashable]) -> None:
        self._names = {str(name): name for name in names}

    def one(self, text: str, flag: str) -> Hashable:
        """Return the name that a word spells."""
        spelled = self._spelled(text)
        if spelled is not None:
            return self._names[spelled]
        similar = {loose(name): name for name in self._names}
        close = [similar[key] for key in get_close_matches(loose(text), similar, n=1)]
        hint = (
            f"Did you mean {quoted(close)}?" if close else f"There are {quoted(self._names, 20)}."
        )
        raise InputError(f"{flag} names {text.strip()!r}, but there is no such variable. {hint}")

    def several(self, texts: list[str] | None, flag: str) -> list[Hashable]:
        """Return the names of a flag that may be repeated or hold a list with commas."""
        lists = (
            self._listed(text) or ([text] if self._spelled(text) else text.split(","))
            for text in texts or []
        )
        return [self.one(item, flag) for items in lists for item in items]

    def edges(self, texts: list[str] | None, flag: str) -> list[tuple[Hashable, Hashable]]:
        """Return the pairs of items such as "a:b" and "a->b", alone or in a list with commas."""
        lists = (
            [text] if self._listed(text) or self._cuts(text) else text.split(",")
            for text in texts or []
        )
        return [self._edge(item, flag) for items in lists for item in items]

    def settings(self, texts: list[str] | None, flag: str, example: str) -> dict[Hashable, str]:
        """Return the text after each name in items such as "a=1.5" and "income=<=50K"."""
        settings: dict[Hashable, str] = {}
        for text in texts or []:
            items = text.split(",")
            listed = all(map(self._setting, items)) or (
                text.count("=") > 1 and not self._setting(text)
            )
            for item in items if listed else [text]:
                word, value = self._setting(item) or item.rpartition("=")[::2]
                if not word or not value.strip():
                    raise InputError(f"{flag} takes NAME=VALUE, as in {example}, not {item!r}.")
                if (name := self.one(word, flag)) in settings:
                    raise InputError(f"{flag} sets {name!r} twice.")
                settings[name] = value.strip()
        return settings

    def _setting(self, text: str) -> tuple[str, str] | None:
        """Cut an item after the longest name that an equals sign follows."""
        cuts = [at for at, letter in enumerate(text) if letter == "=" and self._spelled(text[:at])]
        return (text[: cuts[-1]], text[cuts[-1] + 1 :]) if cuts else None

    def _listed(self, text: str) -> list[str] | None:
        """The items of a JSON array, unless the text is better read as a name or a plain edge."""
        items = json_array(text)
        if items is None or all(self._spelled(item) is not None for item in items):
            return items
        return None if self._spelled(text) or self._cuts(text) else items

    def _spelled(self, text: str) -> str | None:
        forms = (text, unicodedata.normalize("NFC", text.strip()))
        return next((form for form in forms if form in self._names), None)

    def _cuts(self, text: str) -> list[tuple[str, str]]:
        """Every way to read a text as two names with a colon, a comma or an arrow between."""
        cuts = ((text[: cut.start()], text[cut.end() :]) for cut in re.finditer("->|[:,]", text))
        return [ends for ends in cuts if all(map(self._spelled, ends))]

    def _edge(self, text: str, flag: str) -> tuple[Hashable, Hashable]:
        listed, cuts = self._listed(text), self._cuts(text)
        if not listed and len(cuts) > 1:
            other = json.dumps(cuts[1], ensure_ascii=False)
            warn_about_data(
                f"{flag} {text!r} was read as {cuts[0][0]!r} -> {cuts[0][1]!r}. For the other "
                f"reading, write '{other}'."
            )
        ends = listed or (cuts[0] if cuts else re.split("->|:", text))
        if len(ends) != 2:
            raise InputError(
                f"{flag} takes PARENT:CHILD, or 'PARENT->CHILD' in quotes, not {text!r}."
            )
        return self.one(ends[0], flag), self.one(ends[1], flag)
