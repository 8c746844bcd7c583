"""Other tools' files of discrete networks: BIF, XMLBIF, GeNIe's XDSL and Hugin's NET.

pgmpy's readers parse them. Each expects the layout that pgmpy writes and skips what it does not
know, so a file is first brought into that layout, and refused if a node would be lost.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

from stochbn.errors import InputError, warn_about_data
from stochbn.graphs.labels import Labels
from stochbn.io.bif import with_original_labels
from stochbn.io.pgmpy_bridge import level_tables
from stochbn.state import NetworkState
from stochbn.stated.tables import StatedTables

_STRING = r'"(?:[^"\\]|\\.)*"'
_LAST_KNOWN_PYAGRUM = (3, 3, 1)
_ONLY_TABLES = "only chance nodes with tables of probabilities can be read"


def read_network(content: bytes, form: str) -> NetworkState:
    """The network in a file's bytes, in a format that `documents.recognised_format` named."""
    try:
        model = _READERS[form](content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The readers check little, and fail with whatever error follows.
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(f"it is damaged, or {form} that pgmpy cannot read ({cause})") from None
    if not len(model):
        raise InputError(f"it is {form} with no node")
    tables = level_tables(model)
    if form == "BIF":
        tables = with_original_labels(tables, _text(content))
    parameters = StatedTables.of(tables)
    labels = Labels(table.column.name for table in tables)
    return NetworkState.certain(labels, parameters.full.dag, parameters)


def _text(content: bytes) -> str:
    """Text in UTF-8 or else Latin-1, whose lines all end in a bare newline."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return "".join(f"{line.rstrip()}\n" for line in text.splitlines())


def _bif(content: bytes) -> Any:
    text = re.sub(rf"({_STRING})|/\*.*?\*/|//[^\n]*", r"\1", _text(content), flags=re.DOTALL)
    text = re.sub(rf"(?<=[;{{])\s*property\s(?:{_STRING}|[^;\"])*;", "", text)
    reader = _bif_reader()(string=re.sub(r"\}(?!\s*;)", "}\n", text))
    _check_distinct(reader.variable_names)
    return reader.get_model()


@cache
def _bif_reader() -> Any:
    """pgmpy's reader, with grammars that are built once: that takes longer than a small file."""
    from pgmpy.readwrite import BIFReader

    class Reader(BIFReader):
        get_variable_grammar = staticmethod(cache(partial(BIFReader.get_variable_grammar, None)))
        get_probability_grammar = staticmethod(
            cache(partial(BIFReader.get_probability_grammar, None))
        )

    return Reader


def _xmlbif(content: bytes) -> Any:
    from pgmpy.readwrite import XMLBIFReader

    root = _xml(content)
    for variable in root.iter("VARIABLE"):
        if (kind := variable.get("TYPE", "nature")).lower() not in ("nature", "discrete"):
            raise InputError(f"{variable.findtext('NAME')!r} is a {kind} node; {_ONLY_TABLES}")
        for note in variable.findall("PROPERTY"):
            variable.remove(note)
    for network in root.iter("NETWORK"):
        ElementTree.SubElement(network, "NAME")  # pgmpy needs one, and takes the first.
    reader = XMLBIFReader(string=ElementTree.tostring(root, "unicode"))
    _check_distinct(reader.variables)
    return reader.get_model()


def _xdsl(content: bytes) -> Any:
    from pgmpy.readwrite import XDSLReader

    root = _xml(content)
    if root.find("dynamic") is not None:
        raise InputError("it holds a dynamic network; unroll it in GeNIe first")
    for node in root.findall("nodes/*"):
        if node.tag == "deterministic":
            states = [state.get("id") for state in node.findall("state")]
            results = node.findtext("resultingstates", "").split()
            ones = (str(int(state == result)) for result in results for state in states)
            node.tag, ElementTree.SubElement(node, "probabilities").text = "cpt", " ".join(ones)
        if node.tag != "cpt":
            raise InputError(f"{node.get('id')!r} is a {node.tag} node; {_ONLY_TABLES}")
        for empty in [parents for parents in node.findall("parents") if not parents.text]:
            node.remove(empty)
    _mend_parents_of_pyagrum(root)
    root.set("id", "network")
    reader = XDSLReader(string=ElementTree.tostring(root, "unicode"))
    _check_distinct(reader.variables)
    return reader.get_model()


def _mend_parents_of_pyagrum(root: ElementTree.Element) -> None:
    """In GeNIe's tables the last parent changes fastest, but pyAgrum lists that parent first."""
    writer = root.find("extensions/genie[@app]")
    found = re.match(r"aGrUM (\d+)\.(\d+)\.(\d+)", "" if writer is None else writer.attrib["app"])
    if not found:
        return
    if tuple(map(int, found.groups())) > _LAST_KNOWN_PYAGRUM:
        warn_about_data(
            "Earlier releases of pyAgrum list a node's parents backward in XDSL. Check a table "
            "with two parents, or save the network from pyAgrum as BIF."
        )
        return
    for parents in root.iter("parents"):
        parents.text = " ".join(reversed((parents.text or "").split()))


def _xml(content: bytes) -> ElementTree.Element:
    """A document with single spaces in its texts. No external entity is ever fetched."""
    root = ElementTree.fromstring(content.lstrip())
    for element in root.iter():
        element.text = " ".join((element.text or "").split())
    return root


def _net(content: bytes) -> Any:
    from pgmpy.readwrite import NETReader

    strings: list[str] = []

    def hidden(match: re.Match[str]) -> str:
        """A string's number, so that nothing in it is taken for syntax; nothing for a comment."""
        strings.append(re.sub(r"\\(.)", r"\1", match[0][1:-1]))
        return f'"{len(strings) - 1}"' if match[0].startswith('"') else ""

    text = re.sub(rf"{_STRING}|%[^\n]*|//[^\n]*", hidden, _text(content))
    if other := re.search(r"\b(decision|utility|function|continuous\s+node)\s+(\w+)\s*\{", text):
        raise InputError(f"{other[2]!r} is a {other[1].split()[0]} node; {_ONLY_TABLES}")
    nodes = re.findall(r"\bnode\s+([^\s{]+)\s*\{[^}]*?\bstates\s*=\s*\(([^)]*)\)", text)
    _check_distinct([name for name, _ in nodes])
    states = {
        name: [strings[int(w[1:-1])] if '"' in w else w for w in re.findall(r'"\d+"|[^\s",]+', own)]
        for name, own in nodes
    }
    tables = re.findall(r"\bpotential\s*\(([^)]*)\)\s*\{[^}]*?\bdata\s*=([^;]*);", text)

    class Reader(NETReader):
        """pgmpy's own reads the whole file again for each node, and splits levels at spaces."""

        def get_variables(self) -> list[str]:
            return list(states)

        def get_states(self) -> dict[str, list[str]]:
            return states

    plain = (f"potential ({family}) {{ data = {data}; }}\n" for family, data in tables)
    return Reader(string="".join(["net {}\n", *plain])).get_model()


def _check_distinct(names: list[str]) -> None:
    """Refuse a node that is declared twice, which a graph would take for one."""
    if names:
        Labels(names)


_READERS: dict[str, Callable[[bytes], Any]] = {
    "BIF": _bif,
    "XMLBIF": _xmlbif,
    "XDSL": _xdsl,
    "NET": _net,
}
