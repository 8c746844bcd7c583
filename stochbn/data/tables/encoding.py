"""Turning the bytes of a text file into clean UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable

from stochbn.data.cells import Note, quoted
from stochbn.data.tables.job import Job, flag
from stochbn.data.tables.source import Content
from stochbn.errors import InputError

_HEAD = 1 << 16  # Bytes that the guess of an encoding is based on, to bound its time.
_DOS_END = b"\x1a"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_ASIAN = ["cp932", "gb18030", "cp949", "cp950"]
_FOREIGN_FIELD = re.compile(rb"(?<![^,;\t\r\n\"])[^,;\t\r\n\"\x80-\xff]*[\x80-\xff][^,;\t\r\n\"]*")
# What other code pages look like when read as cp1252: a run of accents, a sign inside a word,
# or a character that Western text has no use for.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[À-ÿ]{3}|[A-Za-zš][£¥¦§¨©ª¬¯±³¶¸¹¼½¾¿‡ˆ‰‹›„”Š][A-Za-zÀ-ÿ]"
    r"|[\ufffdƒ¤¦¨¬¯¸ÐÞ]"
)
_BAD_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL_CODE = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")


def to_utf8(content: Content, job: Job) -> Content:
    """Return UTF-8 without NULs or lone carriage returns. Clean content is not copied."""
    head = content.read(_HEAD)
    encoding = job.encoding or _unicode_encoding(head)
    if encoding:
        content = Content(_decode(content.read(), encoding).encode(errors="replace"))
        head = content.read(_HEAD)
    if len(_CONTROL_CODE.findall(head)) > 2 + len(head) // 100:
        raise InputError("This is not a text table, a workbook or a Parquet file.")
    lone_returns = re.search(rb"\r[^\n]", head)
    if not lone_returns and _is_clean(content.blocks()):
        return content
    data = content.read().removeprefix(codecs.BOM_UTF8).removesuffix(_DOS_END)
    # NULs that pad a cell mean nothing. Inside one they must not join two halves into a number.
    data = re.sub(rb"(?<![^,;|\s])\0+|(?<!\0)\0+(?![^,;|\"\s])", b"", data) if 0 in data else data
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = _guess_text(data, job)
    if lone_returns:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return Content(text.replace("\0", "\N{REPLACEMENT CHARACTER}").encode())


def _unicode_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by their marks, or UTF-16 by the zero half of each digit."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:_HEAD:2], data[1:_HEAD:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}; try cp1252 or utf-8.") from None
    except UnicodeError as error:
        raise InputError(
            f"The file is damaged, or not {encoding} text ({error}). Set {flag('encoding')}."
        ) from None


def _is_clean(blocks: Iterable[bytes]) -> bool:
    decoder, block = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        for block in blocks:
            if 0 in block:
                return False
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return not block.endswith(_DOS_END)


def _guess_text(data: bytes, job: Job) -> str:
    """Decode a legacy code page. Digits are the same in all, so a guess risks only words."""
    start = data.decode("ascii", "replace").index("\ufffd")
    nearby = data[max(0, start - 1000) : start + _HEAD]
    sample = b"\n".join(dict.fromkeys(_FOREIGN_FIELD.findall(nearby)))
    text = data.decode(errors="surrogateescape")
    bad = len(_BAD_BYTE.findall(text))
    if len(re.findall("[^\x00-\x7f]", text)) >= 2 * bad and _are_strays(text):
        encoding = "UTF-8 with stray cp1252 bytes"
        text = _BAD_BYTE.sub(_as_cp1252, text)
        words = re.findall(r"\w*[^\x00-\x7f]\w*", text[max(0, start - 1000) : start + _HEAD])
    else:
        encoding = _code_page(sample)
        text = data.decode(encoding, "replace")
        words = sample.decode(encoding, "replace").splitlines()
    job.notes.append(
        Note(
            f"The file is not UTF-8. Its encoding was taken to be {encoding}",
            quoted(words[:3]),
            f"If that is wrong, set {flag('encoding')}.",
        )
    )
    return text


def _are_strays(text: str) -> bool:
    """Whether bad bytes stand alone. In a double-byte code page they come in runs."""
    return not re.search("[\udc80-\udcff]{3}|[\u0250-\udc7f][\udc80-\udcff]", text)


def _as_cp1252(match: re.Match[str]) -> str:
    return match.group().encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(sample: bytes) -> str:
    """Prefer the commonest code page where it reads well: detectors need more than a few words."""
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    # Accents stand among plain letters; other scripts fill whole words.
    accented = len(re.findall(rb"[A-Za-z][\x80-\xff]|[\x80-\xff](?=[A-Za-z])", sample))
    latin = 2 * accented > sum(byte > 127 for byte in sample)
    best = from_bytes(sample, cp_isolation=_ASIAN + (_LATIN if latin else _OTHER_SCRIPTS)).best()
    return best.encoding if best else "cp1252"
