"""Join the page, its styles, its scripts and a network's data into one file."""

import base64
import hashlib
import html
import json
from importlib import resources
from string import Template
from typing import Any

from stochbn.errors import InputError
from stochbn.io.links import as_network, lacks_network
from stochbn.plots import style
from stochbn.plots.report.content import page_data
from stochbn.support import plain_text

_SCRIPTS = "state", "answer"
_NETWORK_SCRIPTS = (
    *("sections", "graph", "shapes", "details", "table", "whatif", "bars"),
    *("orientation", "commands", "settling", "controls"),
)
_SHEETS = "report", "answer", "whatif", "settling"
_COLORS = "BLUE VERMILION GREEN ORANGE PURPLE SKY INK SLATE GREY NODE_FACE NODE_BORDER FOCUS_FACE"


def page_of(source: Any, title: str | None, optimum: float | None) -> str:
    """The HTML of the report of a network or of a result; see `write_report`."""
    net = None if lacks_network(source) else as_network(source)
    result = None if net is source else source
    if result is None and optimum is not None:
        raise InputError("optimum belongs to the result of minimize, and this is a network")
    if title is None:
        title = "Bayesian network" if result is None else "Optimizer run"
    colors = (f"--{key.lower().replace('_', '-')}: {vars(style)[key]};" for key in _COLORS.split())
    sheet = f":root {{ {' '.join(colors)} }}\n"
    sheet += "\n".join(_asset(f"{name}.css") for name in _SHEETS)
    scripts = _SCRIPTS if net is None else _SCRIPTS + _NETWORK_SCRIPTS
    script = "\n".join(_asset(f"{name}.js") for name in scripts)
    data = json.dumps(page_data(net, result, optimum), allow_nan=False, separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        # The browser itself then refuses any request, and any script but this one.
        policy=f"default-src 'none'; img-src data:; style-src {_hash(sheet)}; "
        f"script-src {_hash(script)}",
        title=html.escape(plain_text(title)),
        style=sheet,
        script=script,
        data=data.replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
