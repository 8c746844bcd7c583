"""Figures and the report of networks with kinds, curves, lags, stand-ins and diagnostics."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from stochbn import StochasticBayesianNetwork, discover, plots
from stochbn.plots import style
from stochbn.plots.layout.fixed import passes_through_a_box
from stochbn.plots.layout.timeline import timeline_layout
from stochbn.summaries.notes import ARROW_NOTE


def texts(ax):
    return [text.get_text() for text in ax.texts]


def drawn(ax, name):
    return [item for item in ax.collections if item.get_label() == f"_{name}"]


@pytest.fixture(scope="module")
def twins():
    """Sales are surely linked to one of two temperatures, and to each in half of the DAGs."""
    same = ("celsius", "fahrenheit")
    dags = [[same, (scale, "sales")] for scale in same]
    net = StochasticBayesianNetwork.from_dags([*same, "sales"], dags)
    net._state.structures = net._state.structures.with_twins([(0, 1)])
    return net


def test_nodes_bear_their_kinds_and_arrows_their_meaning(clinic):
    ax = plots.plot_network(clinic)
    note, *labels = texts(ax)
    assert dict(zip(labels[::2], labels[1::2], strict=True)) == dict(clinic.kinds)
    assert note.startswith(ARROW_NOTE)
    ax.figure.canvas.draw()
    assert ax.figure.bbox.contains(*ax.texts[0].get_window_extent().min)


def test_a_curve_that_turns_has_no_sign_and_is_drawn_on_its_link(clinic):
    ax = plots.plot_network(clinic)
    assert "no one sign" in [text.get_text() for text in ax.get_legend().get_texts()]
    lines = [lines for lines in drawn(ax, "inset lines") if len(lines.get_segments()) == 2]
    (valley,) = [line for line in lines if to_hex(line.get_colors()[1]) == style.PURPLE]
    heights = -valley.get_segments()[1][:, 1]
    assert min(heights[0], heights[-1]) > heights.min() + np.ptp(heights) / 2


@pytest.mark.parametrize("plot", [plots.plot_matrix, plots.plot_samples, plots.plot_strengths])
def test_the_other_figures_can_be_saved(clinic, plot, tmp_path):
    plots.save_figure(plot(clinic), path := tmp_path / "figure.svg")
    assert ("kept (" if plot is plots.plot_strengths else ">dose<") in path.read_text()


def test_a_comparison_keeps_the_kinds(clinic):
    assert "category" in texts(plots.plot_comparison(clinic, [("ward", "dose")]))


def test_the_report_gives_kinds_tables_and_curves(visit, clinic, clinic_table):
    page = visit(clinic)
    page.get_by_role("button", name="ward", exact=True).click()
    assert page.inner_text("#details .note >> nth=0") == "category"
    page.locator("#details tr", has_text="dose").click()
    cells = page.locator("#details .levels td").all_inner_texts()
    means = dict(
        zip(cells[::2], (float(cell.replace("−", "-")) for cell in cells[1::2]), strict=True)
    )
    assert means == pytest.approx(clinic_table.groupby("ward")["dose"].mean().to_dict(), abs=0.15)
    row = page.locator("#edges tbody tr", has_text="dose").filter(has_text="pain")
    assert row.locator("td").last.inner_text() == "curve"
    row.click()
    assert page.get_by_role("img", name="Mean of pain by dose").is_visible()
    assert page.inner_text("#arrow-meaning") == ARROW_NOTE


def test_an_undecided_link_is_read_from_its_category(visit, clinic_table):
    table = clinic_table[["dose", "ward"]]
    net = StochasticBayesianNetwork(table.columns, 0.5, "exclusive")
    net._state.parameters = discover(table)._state.parameters
    page = visit(net)
    page.locator("#edges tbody tr").click()
    assert page.inner_text("#details h3 >> nth=0") == "Mean of dose by ward"


def test_the_report_lists_the_diagnostics_as_text(visit, garden):
    found = {"check": "twins", "columns": ["rain"], "finding": "<b>a</b>.", "remedy": "Drop it."}
    garden.metadata["diagnostics"] = [found]
    assert visit(garden).inner_text("#diagnostics li") == "Twins. <b>a</b>. Drop it."


def test_a_stand_in_is_dashed_and_names_its_alternative(twins):
    ax = plots.plot_network(twins, threshold=0.9)
    assert [dashes is not None for _, dashes in drawn(ax, "edges")[0].get_linestyles()] == [1, 0]
    assert "celsius -- sales stands in for fahrenheit -- sales" in texts(ax)[0]


def test_the_slider_keeps_stand_ins_as_the_edge_table_does(visit, twins):
    page = visit(twins)
    for threshold in (0.3, 0.5, 0.9):
        page.fill("#threshold", str(threshold))
        assert page.locator(".edge:not(.off)").count() == len(twins.edge_table(threshold))
    assert page.locator(".edge.stand-in:not(.off)").count() == 1
    assert "stands in for fahrenheit" in page.inner_text("#details")


def test_lagged_nodes_stand_before_their_series_and_idle_ones_are_left_out():
    noise = np.random.default_rng(0).standard_normal((2, 400))
    table = pd.DataFrame({"ads": noise[0], "sales": np.roll(noise[0], 2) + noise[1] / 2})
    net = discover(table.assign(week=range(400)), time="week", lags=2)
    places = {text.get_text(): text.get_position() for text in plots.plot_network(net).texts[1:]}
    assert set(places) == {"ads", "sales", "ads[t-2]"}
    assert places["ads[t-2]"][1] == places["ads"][1] != places["sales"][1]
    assert places["ads[t-2]"][0] < places["ads"][0] == places["sales"][0]


def test_links_of_one_step_pass_through_no_box():
    series, lags = np.tile(np.arange(6), 2), np.repeat([0, 1], 6)
    edges = np.argwhere(np.tri(12, k=-1, dtype=bool) & (lags == 0))
    layout = timeline_layout(np.tile([70.0, 19], (12, 1)), edges, series, lags)
    assert not passes_through_a_box(layout, edges)
    assert len({tuple(route[-1]) for route in layout.routes}) == len(edges)
