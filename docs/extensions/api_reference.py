"""The directive `public-names`: a package's `__all__` as a table, and then each docstring."""

import importlib
import inspect
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


class PublicNames(SphinxDirective):
    """Documents the functions and classes of the package that is its argument."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        package = importlib.import_module(self.arguments[0])
        self.env.note_dependency(inspect.getfile(package))
        values = {name: getattr(package, name) for name in sorted(package.__all__, key=str.lower)}
        functions = [name for name, value in values.items() if inspect.isfunction(value)]
        classes = [name for name, value in values.items() if _is_ours(value)]
        lines = [f".. module:: {package.__name__}", "", ".. autosummary::", "   :nosignatures:"]
        lines += ["", *(f"   {name}" for name in functions + classes), ""]
        for name in functions:
            lines += [f".. autofunction:: {name}", ""]
        for name in classes:
            lines += [f".. autoclass:: {name}", "   :members:", *_bases(values[name], values), ""]
        return self.parse_text_to_nodes("\n".join(lines))


def _is_ours(value: Any) -> bool:
    """Whether this is a class of the project's, and not an alias of another library's type."""
    return inspect.isclass(value) and value.__module__.startswith(("stochbn", "algorithms"))


def _bases(kind: type, public: dict[str, Any]) -> list[str]:
    """Options that list what a class inherits from bases that have no entry of their own."""
    documented = [base for base in kind.__mro__[1:] if base.__name__ in public]
    if documented or not any(map(_is_ours, kind.__mro__[1:])):
        return []
    foreign = ", ".join(base.__name__ for base in kind.__mro__ if not _is_ours(base))
    return [f"   :inherited-members: {foreign}"]


def keep_sentence(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Give a property an empty type, or napoleon takes all before its first colon for one."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def skip_generated(
    app: Sphinx, what: str, name: str, value: Any, skip: bool, options: Any
) -> bool | None:
    """Leave out the methods that scikit-learn adds to a class, which cite its own manual."""
    return True if str(getattr(value, "__module__", "")).startswith("sklearn") else None


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_directive("public-names", PublicNames)
    app.connect("autodoc-process-docstring", keep_sentence, priority=100)  # before napoleon
    app.connect("autodoc-skip-member", skip_generated)
    return {"parallel_read_safe": True}
