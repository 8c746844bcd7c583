"""The README's figures are those that the benchmarks wrote into their pages."""

import re

import pytest

# For the anchor that a headline links to: the page's table, and the cells of ours and the peer's.
# A cell is given by the first cell of its row, and by its column. Slashes separate several figures.
UNTUNED, BUDGETS = "**Mean, not tuned on**", [f"{n} (d + 1)" for n in (10, 20, 50, 200)]
SOURCES = {
    "published-discrete-networks": (
        "discrete",
        [(UNTUNED, f"`discover`, {n} rows") for n in ("200", "1,000")],
        [(UNTUNED, f"bnlearn, {n} rows") for n in ("200", "1,000")],
    ),
    "predicting-the-columns-of-real-tables": (
        "r-datasets",
        [("`discover`", "R²")],
        [("Peer", "R²")],
    ),
    "nonlinear-constraints": (
        "constrained",
        [("SBN-ES", "52 held out")],
        [("SLSQP", "52 held out")],
    ),
    "the-gap-at-the-returned-point": (
        "held-out",
        [("Geometric mean", "SBN-ES, 200"), ("Geometric mean", "SBN-ES, 5,000")],
        [("Geometric mean", "PyBADS, 200"), ("Geometric mean", "pycma, 5,000")],
    ),
    "smooth-problems-from-cutest": (
        "cutest",
        [("SBN-ES", budget) for budget in BUDGETS],
        [("L-BFGS-B", budget) for budget in BUDGETS],
    ),
}


def table_rows(text):
    lines = re.findall(r"^\|(.*)\|$", text, re.MULTILINE)
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
    return header, rows


def published(page, name):
    """The header and the rows of a table that a benchmark wrote."""
    table = re.search(f"<!-- {name} -->(.*?)<!-- /{name} -->", page.read_text("utf-8"), re.DOTALL)
    return table_rows(table[1])


@pytest.fixture(scope="module")
def headlines(root):
    """The page of each line of results, our figures and the peer's."""
    section = (root / "README.md").read_text("utf-8").split("## Results")[1].split("\n## ")[0]
    found = {}
    for measure, ours, theirs, _ in table_rows(section)[1]:
        page, anchor = re.search(r"\]\((\S+)#(\S+)\)", measure).groups()
        found[anchor] = root / page, ours.split(", "), theirs.split(", ")
    return found


def test_every_headline_has_a_source(headlines):
    assert headlines.keys() == {*SOURCES, "randomised-trials"}


@pytest.mark.parametrize("anchor", SOURCES)
def test_a_headline_equals_its_benchmark(headlines, anchor):
    (page, *figures), (name, *sides) = headlines[anchor], SOURCES[anchor]
    header, rows = published(page, name)
    table = {
        (row[0], column): cell for row in rows for column, cell in zip(header, row, strict=True)
    }
    assert figures == [[part for cell in side for part in table[cell].split("/")] for side in sides]


def test_the_headline_of_effects_counts_the_trials(headlines):
    page, ours, _ = headlines["randomised-trials"]
    header, rows = published(page, "held-out")
    distances = [float(row[header.index("`effect`")].split(",")[0]) for row in rows]
    assert ours == [f"{sum(abs(distance) <= 0.5 for distance in distances)} of {len(rows)}"]
