"""The figures made of boxes and edges: the network, the comparison and the gallery."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.colors import to_hex

from stochbn import InputError, StochasticBayesianNetwork, compare
from stochbn.plots import plot_comparison, plot_network, plot_samples, style
from stochbn.plots.text import wrapped

LONG = ["W" * 30, "i" * 30, "systolic blood pressure (mmHg)", "mean_annual_rainfall_in_inches"]


def collections(ax, name):
    return [item for item in ax.collections if item.get_label() == f"_{name}"]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn_edges(ax, panel=0):
    """Read a drawing back: {(source, target): its colour, opacity, width and arrowhead}."""
    boxes = [path.get_extents() for path in collections(ax, "nodes")[panel].get_paths()]
    texts = [text for text in ax.texts if not text.get_text().startswith("sample ")]
    names = [text.get_text() for text in texts[panel * len(boxes) :]]

    def node_at(point):
        (index,) = [i for i, box in enumerate(boxes) if box.padded(0.1).contains(*point)]
        return names[index]

    heads = [path.vertices for path in collections(ax, "arrowheads")[panel].get_paths()]
    lines, found = collections(ax, "edges")[panel], {}
    looks = zip(lines.get_segments(), lines.get_colors(), lines.get_linewidths(), strict=True)
    for line, color, width in looks:
        tips = [head[0] for head in heads if np.allclose(head[1:3].mean(axis=0), line[-1])]
        ends = node_at(line[0]), node_at(tips[0] if tips else line[-1])
        found[ends] = {
            "color": to_hex(color),
            "alpha": color[3],
            "width": width,
            "arrow": bool(tips),
        }
    return found


def assert_legible(ax):
    """Each label lies within its box; no two boxes meet; nothing leaves the figure."""
    ax.figure.canvas.draw()
    paths = [path for nodes in collections(ax, "nodes") for path in nodes.get_paths()]
    boxes = [path.get_extents().transformed(ax.transData) for path in paths]
    labels = [text for text in ax.texts if not text.get_text().startswith("sample ")]
    key = ax.get_legend().get_window_extent()
    pairs = [(label.get_window_extent(), box) for label, box in zip(labels, boxes, strict=True)]
    for inner, outer in [*pairs, *((box, ax.bbox) for box in boxes), (key, ax.figure.bbox)]:
        assert outer.contains(*inner.min)
        assert outer.contains(*inner.max)
    assert all(label.get_visible() for label in labels)
    assert not any(first.overlaps(second) for first, second in combinations([*boxes, key], 2))


def random_network(names, density, seed=0):
    rng = np.random.default_rng(seed)
    return StochasticBayesianNetwork(names, 0.9 * (rng.random((len(names),) * 2) < density))


def test_the_picture_says_what_the_edge_table_says(garden):
    edges = drawn_edges(plot_network(garden))
    assert list(edges) == [("soil", "growth"), ("rain", "sun"), ("rain", "soil")]
    undecided, negative, sure = edges.values()
    assert [edge["color"] for edge in edges.values()] == [style.BLUE, style.VERMILION, style.BLUE]
    assert [edge["arrow"] for edge in edges.values()] == [False, True, True]
    assert undecided["width"] < negative["width"] < sure["width"]
    assert undecided["alpha"] < negative["alpha"] < sure["alpha"]


def test_threshold_chooses_the_links(garden):
    assert ("sun", "growth") in drawn_edges(garden.plot(threshold=0.2))
    assert list(drawn_edges(garden.plot(threshold=1))) == [("rain", "soil")]


def test_an_unfitted_network_claims_no_sign(garden):
    ax = StochasticBayesianNetwork(garden.nodes, garden.edge_probabilities).plot()
    assert {edge["color"] for edge in drawn_edges(ax).values()} == {style.SLATE}
    assert "positive" not in legend(ax)
    assert "positive" in legend(garden.plot())


@pytest.mark.parametrize(
    ("options", "nodes"),
    [
        ({"focus": "sun"}, {"sun", "rain"}),
        ({"focus": "sun", "radius": 2}, {"sun", "rain", "soil"}),
        ({"focus": ["moon", "growth"]}, {"moon", "growth", "soil"}),
    ],
)
def test_focus_keeps_a_neighbourhood(garden, options, nodes):
    assert {text.get_text() for text in garden.plot(**options).texts} == nodes


def test_a_tuple_in_focus_is_one_name(awkward):
    assert len(awkward.plot(focus=("t", 1)).texts) == 3


def test_positions_are_followed_with_y_upward(garden):
    positions = nx.circular_layout(garden.nodes)
    ax = garden.plot(positions=positions)
    assert_legible(ax)
    drawn = ax.transData.transform([text.get_position() for text in ax.texts])
    drawn -= drawn.mean(axis=0)
    wanted = np.array(list(positions.values()))
    assert drawn / np.abs(drawn).max() == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"focus": "snow"}, "snow"),
        ({"focus": []}, "focus is empty"),
        ({"radius": 0}, "radius"),
        ({"threshold": 1.5}, "threshold"),
        ({"ax": "left"}, "Axes"),
        ({"positions": [(0, 0), (1, 1)]}, "must map"),
        ({"positions": {"a": (0, 0)}}, "no .* for the node 'b'"),
        ({"positions": {"a": (0, 0), "b": (0, 0)}}, "same point"),
        ({"positions": {"a": (0, 0), "b": (0, np.nan)}}, "two numbers"),
        ({"positions": {"a": (0, 0), "b": 3}}, "two numbers"),
    ],
)
def test_bad_options_are_named_and_leave_no_figure(options, message):
    with pytest.raises(InputError, match=message):
        plot_network(StochasticBayesianNetwork(["a", "b"]), **options)
    assert not pyplot.get_fignums()


def test_a_hopeless_tangle_is_refused_with_a_remedy():
    with pytest.raises(InputError, match="raise the threshold"):
        StochasticBayesianNetwork(range(120)).plot()


@pytest.mark.parametrize(("count", "density"), [(1, 0), (9, 0), (4, 1), (12, 1), (24, 0.07)])
def test_long_labels_neither_clip_nor_overlap(count, density):
    names = [f"{LONG[index % 4][:28]}{index:02}" for index in range(count)]
    assert_legible(random_network(names, density).plot())


@pytest.mark.parametrize("size", [(3, 2.5), (12, 3), (4, 9)])
def test_labels_fit_on_any_axes_and_after_resizing(size):
    figure, ax = pyplot.subplots(figsize=size, dpi=150)
    assert plot_network(random_network([*LONG, *"abcdefgh"], 0.15), ax) is ax
    assert_legible(ax)
    figure.set_size_inches(0.8 * size[0], 0.8 * size[1])
    assert_legible(ax)


def test_labels_fit_on_a_published_network(shared):
    assert_legible(StochasticBayesianNetwork.load(shared / "networks" / "arth150.json").plot())


@given(st.text("ab _-/", max_size=200))
def test_wrapping_loses_only_spaces(name):
    assert "".join(wrapped(name).split()) == "".join(name.split())


def test_wrapping_is_even_and_keeps_words_whole():
    assert wrapped(LONG[2]) == "systolic blood\npressure (mmHg)"
    assert wrapped("NormalisedTranscriptCountOfGene") == "NormalisedTranscript\nCountOfGene"
    assert wrapped(LONG[0]) == LONG[0]


def test_comparison_sorts_edges_into_four_kinds():
    estimate = [("a", "b"), ("c", "b"), ("a", "d")]
    reference = nx.DiGraph([("a", "b"), ("b", "c"), ("d", "e"), ("c", "e")])
    ax = plot_comparison(estimate, reference)
    assert legend(ax) == ["shared (1)", "reversed (1)", "extra (1)", "missing (2)"]
    shared, turned, extra, missing = (line.get_color() for line in ax.get_legend().get_lines())
    assert {ends: edge["color"] for ends, edge in drawn_edges(ax).items()} == {
        ("a", "b"): shared,
        ("c", "b"): turned,
        ("a", "d"): extra,
        ("d", "e"): missing,
        ("c", "e"): missing,
    }
    assert_legible(ax)


def test_comparison_counts_agree_with_compare():
    first, second = (random_network(range(9), 0.25, seed).sample_adjacency(1)[0] for seed in (1, 2))
    score = compare(first, second, equivalence=False)
    counts = (
        f"reversed ({score.misdirected})",
        f"extra ({score.extra})",
        f"missing ({score.missing})",
    )
    assert tuple(legend(plot_comparison(first, second))[1:]) == counts


def test_an_undecided_link_is_never_called_reversed(garden):
    ax = plot_comparison(garden, [("growth", "soil"), ("soil", "rain")], threshold=0.6)
    assert legend(ax) == ["shared (1)", "reversed (1)", "extra (1)", "missing (0)"]


@pytest.mark.parametrize("nodes", ["abcd", "abcdefgh"])
def test_gallery_shows_the_sampled_dags_in_one_layout(nodes):
    net = StochasticBayesianNetwork(list(nodes), 0.3)
    ax = plot_samples(net, count=3, seed=5)
    for panel, dag in enumerate(net.sample_adjacency(3, seed=5)):
        assert set(drawn_edges(ax, panel)) == {(nodes[i], nodes[j]) for i, j in np.argwhere(dag)}
    points = [text.get_position() for text in ax.texts if text.get_text() in list(nodes)]
    panels = np.reshape(points, (3, len(nodes), 2))
    assert np.ptp(panels - panels[:, :1], axis=0).max() < 1e-6
    assert_legible(ax)


def test_gallery_marks_what_varies(garden):
    ax = plot_samples(garden, count=12)
    always, _, sometimes = (line.get_color() for line in ax.get_legend().get_lines())
    panels = [drawn_edges(ax, panel) for panel in range(12)]
    assert {edges["rain", "soil"]["color"] for edges in panels} == {always}
    assert {e["rain", "sun"]["color"] for e in panels if ("rain", "sun") in e} == {sometimes}
